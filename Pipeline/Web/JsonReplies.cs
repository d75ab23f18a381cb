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
            using var document = JsonDocument.Parse(Formats.TextFile.AsUtf8(reply));
            if (document.RootElement.ValueKind != JsonValueKind.Object)
            {
                throw web.Unexpected(address, "a JSON object", reply);
            }

            return document.RootElement.Clone();
        }
        catch (JsonException)
        {
            throw web.Unexpected(address, "JSON", reply);
        }
    }

    /// <summary>A JSON property's value. Null if it is absent or null, or if the element is not an object.</summary>
    public static JsonElement? Member(this JsonElement element, string name) =>
        element.ValueKind == JsonValueKind.Object
        && element.TryGetProperty(name, out var value)
        && value.ValueKind != JsonValueKind.Null
            ? value
            : null;
}
