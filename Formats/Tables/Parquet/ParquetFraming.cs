using System.Buffers.Binary;

namespace Grizli.Functional.Formats.Tables.Parquet;

/// <summary>
/// Checks the lengths in a Parquet file's footer and page headers, which the library would allocate unseen. They are in
/// Thrift's compact protocol, where a struct's fields go by number.
/// </summary>
internal sealed class ParquetFraming(byte[] bytes)
{
    private const int Struct = 12;

    private long at;

    /// <exception cref="FormatException">The file claims more than it can hold.</exception>
    public void Check()
    {
        const int RowGroups = 4, Columns = 1, MetaData = 3;
        at = bytes.Length < 12 ? -1 : bytes.Length - 8L - BinaryPrimitives.ReadUInt32LittleEndian(bytes.AsSpan(^8));
        foreach (var chunk in Items(ReadStruct(0), RowGroups).SelectMany(group => Items(group, Columns)))
        {
            CheckPages(chunk.GetValueOrDefault(MetaData));
        }
    }

    private static IEnumerable<Dictionary<long, object?>> Items(Dictionary<long, object?> owner, int field) =>
        (owner.GetValueOrDefault(field) as List<object?> ?? []).OfType<Dictionary<long, object?>>();

    private static long Number(object? owner, int field) => (owner as Dictionary<long, object?>)?.GetValueOrDefault(field) as long? ?? 0;

    private static long Within(long value, long most) => value >= 0 && value <= most ? value : throw new FormatException($"it claims a length of {value}, more than it can hold");

    private void CheckPages(object? chunk)
    {
        const int Values = 5, DataOffset = 9, DictionaryOffset = 11, Unpacked = 2, Packed = 3, Data = 5, Dictionary = 7, DataV2 = 8, Count = 1;
        var most = Limits.ParquetValues(bytes.Length);
        var (data, dictionary) = (Number(chunk, DataOffset), Number(chunk, DictionaryOffset));
        at = dictionary > 0 && (dictionary < data || data == 0) ? dictionary : data;
        for (var left = Within(Number(chunk, Values), most); left > 0;)
        {
            var page = ReadStruct(0);
            Within(Number(page.GetValueOrDefault(Dictionary), Count), 8 * Within(Number(page, Unpacked), most));
            left -= Within(Number(page.GetValueOrDefault(Data) ?? page.GetValueOrDefault(DataV2), Count), left);
            Skip(Number(page, Packed));
        }
    }

    private Dictionary<long, object?> ReadStruct(int depth)
    {
        Dictionary<long, object?> fields = [];
        for (long field = 0; Next() is var head and not 0;)
        {
            // A Boolean field is its type alone.
            field = head >> 4 == 0 ? Signed() : field + (head >> 4);
            fields[field] = (head & 15) is 1 or 2 ? null : ReadValue(head & 15, depth + 1);
        }

        return fields;
    }

    private object? ReadValue(int type, int depth)
    {
        const int Byte = 3, Long = 6, Double = 7, Binary = 8, List = 9, Set = 10;
        return type switch
        {
            _ when depth > Limits.Nesting => throw new FormatException($"its metadata has more than {Limits.Nesting} levels"),
            <= Byte => Skip(1),
            <= Long => Signed(),
            Double => Skip(8),
            Binary => Skip(Unsigned()),
            List or Set => ReadList(depth),
            Struct => ReadStruct(depth),
            _ => throw new FormatException("its metadata has a value of no known type"),
        };
    }

    private List<object?> ReadList(int depth)
    {
        var head = Next();
        var count = head >> 4 == 15 ? Unsigned() : head >> 4;
        return [.. Enumerable.Range(0, (int)Within(count, bytes.Length - at)).Select(_ => ReadValue(head & 15, depth + 1))];
    }

    private object? Skip(long length)
    {
        at += Within(length, bytes.Length - at);
        return null;
    }

    private int Next() => at >= 0 && at < bytes.Length ? bytes[at++] : throw new FormatException("its metadata lies outside it");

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
