using System.Text.Json;

namespace Grizli.Functional.Pipeline.Web;

internal static class JsonReplies
{
    /// <summary>The reply to a POST, which must be a JSON object.</summary>
    public static JsonElement AskJson(this WebSession web, Uri address, Func<HttpContent> body)
    {
        var reply = web.Ask(address, body);
        try
        {
            // By way of text, so that a byte which is not UTF-8 costs one letter and not the reply.
            using var document = JsonDocument.Parse(Formats.TextFile.DecodeNarrow(reply).TrimStart('\ufeff'));
            return document.RootElement.ValueKind == JsonValueKind.Object
                ? document.RootElement.Clone()
                : throw web.Unexpected(address, "a JSON object", reply);
        }
        catch (JsonException)
        {
            throw web.Unexpected(address, "JSON", reply);
        }
    }

    /// <summary>Null if it is absent or null, or if this is no object.</summary>
    public static JsonElement? Member(this JsonElement element, string name) =>
        element.ValueKind == JsonValueKind.Object
        && element.TryGetProperty(name, out var value)
        && value.ValueKind != JsonValueKind.Null
            ? value
            : null;
}
