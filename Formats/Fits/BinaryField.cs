using System.Globalization;

namespace Grizli.Functional.Formats.Fits;

/// <summary>Where one column lies in the rows of a binary table (FITS 4.0, section 7.3).</summary>
/// <param name="Number">The n of TFORMn.</param>
/// <param name="Code">The letter of the values' type.</param>
/// <param name="Repeat">Values in a cell.</param>
/// <param name="Pointer">Bytes in each half of a descriptor, if the values are in the heap; otherwise 0.</param>
/// <param name="Offset">The column's byte offset in a row.</param>
internal sealed record BinaryField(int Number, char Code, int Repeat, int Pointer, long Offset)
{
    public long Width => Pointer > 0 ? 2L * Pointer * Repeat : Bytes(Repeat);

    /// <summary>
    /// The element type that values are read into. A complex number takes two elements, and eight bits share one.
    /// </summary>
    public Type Word =>
        Code switch
        {
            'I' => typeof(short),
            'J' => typeof(int),
            'K' => typeof(long),
            'E' or 'C' => typeof(float),
            'D' or 'M' => typeof(double),
            _ => typeof(byte),
        };

    public static BinaryField Parse(DataUnit unit, int number, long offset)
    {
        var form = unit.Header.Label($"TFORM{number}")?.ToUpperInvariant()
            ?? throw unit.Fault($"the table lacks TFORM{number}");
        var letters = form.AsSpan().TrimStart("0123456789");
        var digits = form.AsSpan(0, form.Length - letters.Length);
        var pointer = letters switch
        {
            ['P', ..] => 4,
            ['Q', ..] => 8,
            _ => 0,
        };
        var repeat = 1;
        if (
            letters[(pointer > 0 ? 1 : 0)..] is [var code, ..]
            && "LXBIJKAEDCM".Contains(code)
            && (digits.IsEmpty || int.TryParse(digits, CultureInfo.InvariantCulture, out repeat))
            && (pointer == 0 || repeat <= 1)
        )
        {
            return new BinaryField(number, code, repeat, repeat == 0 ? 0 : pointer, offset);
        }

        throw unit.Fault($"TFORM{number} = '{form}' is not a column format");
    }

    public long Words(long values) =>
        Code switch
        {
            'X' => (values + 7) / 8,
            'C' or 'M' => 2 * values,
            _ => values,
        };

    public long Bytes(long values) => Words(values) * Word.Size();
}
