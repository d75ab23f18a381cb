namespace Grizli.Functional.Formats.Fits;

/// <summary>The cards that describe how data are stored, which only the writer may make.</summary>
internal static class StructuralCards
{
    public const int Block = 2880;

    public static bool Describes(string keyword) =>
        Frames(keyword) || keyword is "BSCALE" or "BZERO" or "BLANK" or "GROUPS" || DescribesTable(keyword);

    /// <summary>Whether a keyword depends on an HDU's position in its file, or on its exact bytes.</summary>
    public static bool Frames(string keyword) =>
        keyword
            is "SIMPLE"
                or "XTENSION"
                or "BITPIX"
                or "NAXIS"
                or "EXTEND"
                or "PCOUNT"
                or "GCOUNT"
                or "CHECKSUM"
                or "DATASUM"
                or "LONGSTRN"
        || Stem(keyword) is "NAXIS";

    public static bool DescribesTable(string keyword) =>
        keyword is "TFIELDS" or "THEAP"
        || Stem(keyword)
            is "TTYPE"
                or "TFORM"
                or "TUNIT"
                or "TNULL"
                or "TSCAL"
                or "TZERO"
                or "TDIM"
                or "TBCOL"
                or "TDISP"
                or "TCOMM";

    /// <summary>A numbered keyword without its number; empty for any other.</summary>
    public static ReadOnlySpan<char> Stem(string keyword)
    {
        var length = keyword.Length;
        while (length > 0 && char.IsAsciiDigit(keyword[length - 1]))
        {
            length--;
        }

        return length < keyword.Length ? keyword.AsSpan(0, length) : [];
    }

    /// <summary>The cards that must open a header.</summary>
    /// <param name="extension">The XTENSION, or null for a primary header.</param>
    /// <param name="bitpix">The type of the data.</param>
    /// <param name="shape">Slowest axis first.</param>
    /// <param name="heap">PCOUNT.</param>
    public static List<FitsCard> Opening(string? extension, long bitpix, IReadOnlyList<int> shape, long heap = 0)
    {
        List<FitsCard> cards =
        [
            extension is null ? new("SIMPLE", true, "conforms to the FITS standard") : new("XTENSION", extension),
            new("BITPIX", bitpix),
            new("NAXIS", shape.Count),
            .. shape.Reverse().Select((length, axis) => new FitsCard($"NAXIS{axis + 1}", length)),
        ];
        cards.AddRange(extension is null ? [new("EXTEND", true)] : [new("PCOUNT", heap), new("GCOUNT", 1)]);
        return cards;
    }

    /// <summary>The lengths under NAXISn or ZNAXISn, slowest axis first.</summary>
    public static int[] Shape(FitsHeader header, string key)
    {
        var shape = new int[header.Size(key, most: Limits.Axes)];
        for (var axis = 1; axis <= shape.Length; axis++)
        {
            shape[^axis] = (int)header.Size($"{key}{axis}", most: int.MaxValue);
        }

        return shape;
    }

    /// <summary>The number of elements in a shape, capped at <c>long.MaxValue</c>.</summary>
    public static Int128 Count(ReadOnlySpan<int> shape)
    {
        Int128 count = shape.IsEmpty ? 0 : 1;
        foreach (var length in shape)
        {
            count = Int128.Min(count * length, long.MaxValue);
        }

        return count;
    }

    public static Type StoredType(FitsHeader header, string key) =>
        header.GetInteger(key) switch
        {
            8 => typeof(byte),
            16 => typeof(short),
            32 => typeof(int),
            64 => typeof(long),
            -32 => typeof(float),
            -64 => typeof(double),
            null => throw new InputException(header.Path, $"a header lacks {key}"),
            var other => throw new InputException(header.Path, $"{key} = {other} is not a FITS data type"),
        };

    public static long Padded(long length) => (length + Block - 1) / Block * Block;
}
