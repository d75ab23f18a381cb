using System.Buffers.Binary;

namespace Grizli.Functional.Formats.Tables.Parquet;

/// <summary>
/// Checks the lengths in a Parquet file's footer and page headers, which the library would allocate unseen. They are in
/// Thrift's compact protocol, where a struct's fields go by number.
/// </summary>
internal sealed class ParquetFraming(Stream file)
{
    /// <summary>
    /// The types of each struct's fields from 1 on, as the library reads a field by its number whatever its type says.
    /// They are i for an integer, b for bytes, t for a Boolean, a capital for a struct, [ for a list, and ? for anything.
    /// </summary>
    private static readonly Dictionary<char, string[]> Layouts = new()
    {
        ['F'] = ["i", "[E", "i", "[G", "[K", "b", "[U", "U", "b"], // the footer
        ['E'] = ["i", "i", "i", "b", "i", "i", "i", "i", "i", "U"], // an element of the schema
        ['G'] = ["[C", "i", "i", "[U", "i", "i", "i"], // a row group
        ['C'] = ["b", "i", "M", "i", "i", "i", "i", "U", "b"], // its chunk of a column
        ['M'] = ["i", "[i", "[b", "i", "i", "i", "i", "[K", "i", "i", "i", "S", "[U", "i", "i", "U", "U"], // that chunk's metadata
        ['K'] = ["b", "b"], // a key and its value
        ['S'] = ["b", "b", "i", "i", "b", "b", "t", "t"], // statistics
        ['P'] = ["i", "i", "i", "i", "D", "U", "W", "V"], // a page's header
        ['D'] = ["i", "i", "i", "i", "S"], // its part for data
        ['W'] = ["i", "i", "t"], // for a dictionary
        ['V'] = ["i", "i", "i", "i", "i", "i", "t", "S"], // for data of version 2
    };

    private readonly long size = file.Length;
    private long at;

    /// <exception cref="FormatException">The file claims more than it can hold.</exception>
    public void Check()
    {
        const int RowGroups = 4,
            Columns = 1,
            MetaData = 3;
        at = size < 12 ? -1 : size - 8 - FooterLength();
        foreach (var chunk in Items(ReadStruct('F', 0), RowGroups).SelectMany(group => Items(group, Columns)))
        {
            CheckPages(chunk.GetValueOrDefault(MetaData));
        }
    }

    private static IEnumerable<Dictionary<long, object?>> Items(Dictionary<long, object?> owner, int field) =>
        (owner.GetValueOrDefault(field) as List<object?> ?? []).OfType<Dictionary<long, object?>>();

    private static long Number(object? owner, int field) =>
        (owner as Dictionary<long, object?>)?.GetValueOrDefault(field) as long? ?? 0;

    private static long Within(long value, long most)
    {
        if (value >= 0 && value <= most)
        {
            return value;
        }

        throw new FormatException($"it claims a length of {value}, more than it can hold");
    }

    private uint FooterLength()
    {
        Span<byte> word = stackalloc byte[4];
        file.Position = size - 8;
        file.ReadExactly(word);
        return BinaryPrimitives.ReadUInt32LittleEndian(word);
    }

    private void CheckPages(object? chunk)
    {
        const int Codec = 4,
            Snappy = 1,
            Values = 5,
            DataOffset = 9,
            DictionaryOffset = 11,
            Unpacked = 2,
            Packed = 3,
            Data = 5,
            Dictionary = 7,
            DataV2 = 8,
            Count = 1;
        var most = Limits.ParquetValues(size);
        var (data, dictionary) = (Number(chunk, DataOffset), Number(chunk, DictionaryOffset));
        at = dictionary > 0 && (dictionary < data || data == 0) ? dictionary : data;
        for (var left = Within(Number(chunk, Values), most); left > 0; )
        {
            var page = ReadStruct('P', 0);
            Within(Number(page.GetValueOrDefault(Dictionary), Count), 8 * Within(Number(page, Unpacked), most));
            left -= Within(Number(page.GetValueOrDefault(Data) ?? page.GetValueOrDefault(DataV2), Count), left);
            var start = at;
            if (Number(chunk, Codec) == Snappy && Number(page, Packed) > 0)
            {
                CheckSnappy(page.GetValueOrDefault(DataV2), Number(page, Packed), Number(page, Unpacked));
            }

            at = start;
            Skip(Number(page, Packed));
        }
    }

    /// <summary>
    /// Checks the uncompressed length that starts Snappy data. In a version 2 page it follows the levels, unless the
    /// page is uncompressed.
    /// </summary>
    private void CheckSnappy(object? version2, long packed, long unpacked)
    {
        const int Definitions = 5,
            Repetitions = 6,
            IsCompressed = 7;
        var levels = Within(Number(version2, Definitions) + Number(version2, Repetitions), packed);
        if (levels < packed && (version2 as Dictionary<long, object?>)?.GetValueOrDefault(IsCompressed) is not false)
        {
            Skip(levels);
            Within(Unsigned(), unpacked);
        }
    }

    private Dictionary<long, object?> ReadStruct(char layout, int depth)
    {
        Dictionary<long, object?> fields = [];
        for (long field = 0; Next() is var head and not 0; )
        {
            // Thrift stores a Boolean field's value in its type code, with no further bytes.
            field = head >> 4 == 0 ? Signed() : field + (head >> 4);
            var expected = Layouts.GetValueOrDefault(layout)?.ElementAtOrDefault((int)field - 1) ?? "?";
            fields[field] =
                (head & 15) is 1 or 2 && expected is "t" or "?"
                    ? (head & 15) == 1
                    : ReadValue(head & 15, expected, depth + 1);
        }

        return fields;
    }

    private object? ReadValue(int type, string expected, int depth)
    {
        const int Byte = 3,
            Long = 6,
            Double = 7,
            Binary = 8,
            List = 9,
            Set = 10,
            Struct = 12;
        return (type, expected[0]) switch
        {
            _ when depth > Limits.Nesting => throw new FormatException(
                $"its metadata has more than {Limits.Nesting} levels"
            ),
            (<= Byte, '?') => Skip(1),
            (> Byte and <= Long, 'i' or '?') => Signed(),
            (Double, '?') => Skip(8),
            (Binary, 'b' or '?') => Skip(Unsigned()),
            (List or Set, '[' or '?') => ReadList(expected.TrimStart('['), depth),
            (Struct, (>= 'A' and <= 'Z') or '?') => ReadStruct(expected[0], depth),
            _ => throw new FormatException("its metadata has a value of the wrong type"),
        };
    }

    private List<object?> ReadList(string expected, int depth)
    {
        var head = Next();
        var count = head >> 4 == 15 ? Unsigned() : head >> 4;
        return
        [
            .. Enumerable
                .Range(0, (int)Within(count, size - at))
                .Select(_ => ReadValue(head & 15, expected, depth + 1)),
        ];
    }

    private object? Skip(long length)
    {
        at += Within(length, size - at);
        return null;
    }

    private int Next()
    {
        if (at >= 0 && at < size)
        {
            file.Position = at++;
            return (byte)file.ReadByte();
        }

        throw new FormatException("its metadata lies outside it");
    }

    private long Signed() => Unsigned() is var folded && (folded & 1) == 0 ? folded >>> 1 : ~(folded >>> 1);

    private long Unsigned()
    {
        long value = 0;
        for (int shift = 0, part = 128; part >= 128; shift += 7)
        {
            value |= (long)((part = Next()) & 127) << shift;
        }

        return value;
    }
}
