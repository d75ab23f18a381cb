using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;

namespace Grizli.Functional.Formats.Tables.Astropy;

/// <summary>An array as one cell of text: JSON, with Python's <c>NaN</c> and <c>Infinity</c>.</summary>
internal static class JsonCells
{
    public static string Format(Column column, int row)
    {
        var (next, count) = column.Cell(row);
        var shape = column.IsVariableLength ? [count] : column.CellShape;
        var json = new StringBuilder();
        void Append(int axis)
        {
            json.Append('[');
            for (var i = 0; i < shape[axis]; i++)
            {
                json.Append(i > 0 ? "," : "");
                if (axis + 1 < shape.Count)
                {
                    Append(axis + 1);
                }
                else
                {
                    json.Append(Value(column, next++));
                }
            }

            json.Append(']');
        }

        Append(0);
        return json.ToString();
    }

    /// <summary>Adds the values at every depth, in order.</summary>
    public static void Parse(string json, ColumnBuilder builder)
    {
        for (var at = 0; at < json.Length; at++)
        {
            var start = at;
            if (json[at] == '"')
            {
                for (at++; at < json.Length && json[at] != '"'; at += json[at] == '\\' ? 2 : 1) { }

                builder.Add(builder.Parse(Unquote(json[start..Math.Min(at + 1, json.Length)])));
            }
            else if (json[at] is not ('[' or ']' or ',') && !char.IsWhiteSpace(json[at]))
            {
                at = json.IndexOfAny([',', ']'], at) is var end and >= 0 ? end : json.Length;
                var word = json.AsSpan(start, at - start).Trim();
                builder.Add(word is "null" ? null : builder.Parse(word));
            }
        }
    }

    private static string? Unquote(string quoted)
    {
        try
        {
            using var document = JsonDocument.Parse(quoted);
            return document.RootElement.GetString();
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            throw new FormatException($"{quoted} is not valid JSON", error);
        }
    }

    private static string Value(Column column, int index) =>
        column.Text(index) switch
        {
            // Astropy has no masks within lists of any length.
            "" when column.IsVariableLength && column.ElementType.IsReal() => "NaN",
            "" when !(column.IsVariableLength && column.Data is string[]) => "null",
            var text when column.ElementType == typeof(bool) => text.ToLowerInvariant(),
            var text when column.ElementType.IsNumber() => text.Replace("inf", "Infinity", StringComparison.Ordinal),
            var text => $"\"{JavaScriptEncoder.UnsafeRelaxedJsonEscaping.Encode(text)}\"",
        };
}
