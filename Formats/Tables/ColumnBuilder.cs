using System.Globalization;
using System.Numerics;
using Grizli.Functional.Formats.Tables.Text;

namespace Grizli.Functional.Formats.Tables;

/// <summary>Gathers a column of a declared type, value by value. What does not fit is a <see cref="FormatException"/>.</summary>
/// <param name="type">The type of a value.</param>
/// <param name="shape">The shape of a cell, or null for lists of any length.</param>
/// <param name="allowance">The padding budget of the whole file.</param>
internal sealed class ColumnBuilder(Type type, int[]? shape, PaddingBudget allowance)
{
    private readonly List<bool> mask = [];
    private readonly List<int> starts = [0];
    private readonly int? size = shape?.Aggregate(1, (product, length) => checked(product * length));
    private Array values = Array.CreateInstance(type, 16);

    public Type Type => type;

    /// <summary>An integer that stands for a missing one.</summary>
    public object? Blank { get; set; }

    /// <summary>Adds a value; null is a missing one.</summary>
    public void Add(object? value)
    {
        if (mask.Count == values.Length)
        {
            values = Resized(checked(2 * mask.Count));
        }

        values.SetValue(value, mask.Count);
        mask.Add(value is null || value.Equals(Blank));
    }

    /// <summary>Ends a cell. One with no values is masked, or an empty list.</summary>
    public void EndCell()
    {
        var count = mask.Count - starts[^1];
        allowance.Spend(count == 0 ? size ?? 0 : 0);
        for (var i = 0; count == 0 && i < size; i++)
        {
            Add(null);
        }

        if (count > 0 && size is not null && count != size)
        {
            throw new FormatException($"the cell has {count} values, but is declared with {size}");
        }

        starts.Add(mask.Count);
    }

    public Column Build(string name, string? unit, string? description) =>
        new(name, Resized(mask.Count), [.. mask], shape, shape is null ? [.. starts] : null)
        {
            Unit = unit,
            Description = description,
        };

    /// <summary>The value that some text spells, or null for a missing one.</summary>
    public object? Parse(ReadOnlySpan<char> text)
    {
        if (type == typeof(string))
        {
            return text.ToString();
        }

        text = text.Trim();
        try
        {
            return CellText.IsMissingNumber(text) || text is "?" ? null : ParseValue(text);
        }
        catch (Exception error) when (error is FormatException or OverflowException)
        {
            throw new FormatException($"'{text}' is not a value of type {type.Name.ToLowerInvariant()}", error);
        }
    }

    private static double Real(ReadOnlySpan<char> text)
    {
        if (!Numbers.TryParse(text, out var real))
        {
            throw new FormatException();
        }

        return real;
    }

    /// <summary>Parses a complex number as Python writes it: <c>(1-2j)</c>.</summary>
    private static Complex ParseComplex(ReadOnlySpan<char> text)
    {
        if (text is not [.. var both, 'j'])
        {
            return Real(text);
        }

        var sign = both.LastIndexOfAny('+', '-');
        sign = sign > 0 && both[sign - 1] is 'e' or 'E' ? both[..sign].LastIndexOfAny('+', '-') : sign;
        return sign > 0 ? new Complex(Real(both[..sign]), Real(both[sign..])) : new Complex(0, Real(both));
    }

    private object ParseValue(ReadOnlySpan<char> text) =>
        Type.GetTypeCode(type) switch
        {
            TypeCode.Double => Real(text),
            TypeCode.Single => (float)Real(text),
            TypeCode.Boolean => text is "1" or "T" or "t" || (text is not ("0" or "F" or "f") && bool.Parse(text)),
            TypeCode.Object => ParseComplex(text.Trim("()")),
            TypeCode.UInt64 => ulong.Parse(text, CultureInfo.InvariantCulture),
            _ => Convert.ChangeType(
                text is ['0', 'x' or 'X', .. var hex]
                    ? long.Parse(hex, NumberStyles.HexNumber, CultureInfo.InvariantCulture)
                    : long.Parse(text, CultureInfo.InvariantCulture),
                type,
                CultureInfo.InvariantCulture
            ),
        };

    private Array Resized(int length)
    {
        var resized = Array.CreateInstance(type, length);
        Array.Copy(values, resized, mask.Count);
        return resized;
    }
}
