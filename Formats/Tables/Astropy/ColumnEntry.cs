using System.Globalization;

namespace Grizli.Functional.Formats.Tables.Astropy;

/// <summary>What astropy's YAML says of one column.</summary>
internal sealed record ColumnEntry(string Name, string? DataType, string? Subtype, string? Unit, string? Description)
{
    /// <summary>
    /// The column's type and cell shape. The shape is null for variable-length lists. Unsupported types, such as JSON
    /// objects and dates, stay text.
    /// </summary>
    public (Type Type, int[]? Shape) Declared()
    {
        static Type? Known(string? name) => Array.Find(AstropyHeader.Types, known => known.Name == name).Type;
        if (Subtype?.TrimEnd(']').Split('[') is not [var element, var lengths] || Known(element) is not { } type)
        {
            return (Known(DataType) ?? typeof(string), []);
        }

        if (lengths.Contains("null", StringComparison.Ordinal))
        {
            return (type, null);
        }

        var shape = Array.ConvertAll(lengths.Split(','), length =>
            int.TryParse(length, CultureInfo.InvariantCulture, out var count) ? count : 0
        );
        if (shape.Min() > 0 && shape.Aggregate(1.0, (product, length) => product * length) <= Limits.CellValues)
        {
            return (type, shape);
        }

        throw new FormatException($"'{Subtype}' is not a shape that a cell can have");
    }
}
