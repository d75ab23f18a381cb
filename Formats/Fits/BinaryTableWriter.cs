using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Fits;

/// <summary>A column of doubles too large to be worth holding, whose cells are made as they are encoded.</summary>
/// <param name="Place">How many of the table's columns come before it.</param>
/// <param name="Name">Its name.</param>
/// <param name="CellShape">The shape of each cell.</param>
/// <param name="Cell">The values of a row. It is called for each row in turn.</param>
internal sealed record ComputedColumn(int Place, string Name, int[] CellShape, Func<int, double[]> Cell);

/// <summary>Turns columns into the rows, heap and cards of a binary table.</summary>
internal static class BinaryTableWriter
{
    /// <summary>Adds the table's bytes to <paramref name="data"/>, and gives the cards that describe them.</summary>
    public static List<FitsCard> Encode(Table table, MemorySource data, ComputedColumn? computed = null)
    {
        List<Column> columns = [.. table.Columns];
        if (computed is not null)
        {
            columns.Insert(computed.Place, new(computed.Name, Array.Empty<double>(), cellShape: computed.CellShape));
        }

        if (columns.Count > 999)
        {
            throw new ArgumentException($"a FITS table holds 999 columns, and this one has {columns.Count}");
        }

        var cards = new List<FitsCard> { new("TFIELDS", columns.Count) };
        var heap = new MemorySource(data.Path);
        var cells = columns.Select((column, i) => Encode(column, i + 1, cards, heap)).ToArray();
        var width = cells.Sum(cell => cell.Width);
        var step = Math.Max(1, ByteSource.Piece / Math.Max(width, 1));
        for (var first = 0; first < table.RowCount; first += step)
        {
            var count = Math.Min(step, table.RowCount - first);
            var (piece, offset) = (GC.AllocateUninitializedArray<byte>(count * width), 0);
            for (var i = 0; i < cells.Length; offset += cells[i++].Width)
            {
                if (i != computed?.Place)
                {
                    cells[i].CopyRows(first, count, piece.AsSpan(offset), width);
                    continue;
                }

                for (var row = 0; row < count; row++)
                {
                    var cell = cells[i] with { Values = computed.Cell(first + row) };
                    cell.CopyRows(0, 1, piece.AsSpan(offset + (row * width)), width);
                }
            }

            data.Add(piece);
        }

        data.Add(heap);
        return [.. StructuralCards.Opening("BINTABLE", 8, [table.RowCount, width], heap.Length), .. cards];
    }

    private static Cells Encode(Column column, int number, List<FitsCard> cards, MemorySource heap)
    {
        var (stored, code, size, zero, blank) = Values(column);
        var shape = code == 'A' ? [.. column.CellShape, size] : column.CellShape;
        var repeat = column.CellSize * (code == 'A' ? size : 1);
        var longest = column.IsVariableLength
            ? Enumerable.Range(0, column.RowCount).Select(row => column.Cell(row).Count).DefaultIfEmpty().Max()
            : 0;
        var suffix = number.ToString(CultureInfo.InvariantCulture);
        void Describe(string key, object? value)
        {
            if (value is not null)
            {
                cards.Add(new(key + suffix, value));
            }
        }

        Describe("TTYPE", column.Name);
        Describe(
            "TFORM",
            column.IsVariableLength ? $"P{code}({longest})"
                : repeat == 1 ? code.ToString()
                : $"{repeat}{code}"
        );
        Describe("TUNIT", column.Unit);
        Describe("TDIM", shape.Count > 1 || column.CellShape is [1] ? $"({string.Join(',', shape.Reverse())})" : null);
        Describe("TZERO", zero);
        Describe("TNULL", blank);
        Describe("TCOMM", column.Description);
        if (!column.IsVariableLength)
        {
            return new(stored, column.CellSize * size);
        }

        var descriptors = new int[2 * column.RowCount];
        for (var row = 0; row < column.RowCount; row++)
        {
            var (start, count) = column.Cell(row);
            (descriptors[2 * row], descriptors[(2 * row) + 1]) = (count, checked((int)heap.Length + (start * size)));
        }

        heap.AddBigEndian(stored);
        return new(descriptors, 8);
    }

    /// <summary>All the values as stored, with their letter, the bytes in each, and their TZERO and TNULL.</summary>
    private static (Array Stored, char Code, int Size, object? Zero, long? Blank) Values(Column column)
    {
        if (column.Data is string[] texts)
        {
            if (column.IsVariableLength)
            {
                throw new ArgumentException($"column {column.Name}: FITS cannot hold lists of text whose lengths vary");
            }

            var width = texts.Select(Encoding.UTF8.GetByteCount).Append(1).Max();
            var letters = new byte[checked(texts.Length * width)];
            for (var i = 0; i < texts.Length; i++)
            {
                Encoding.UTF8.GetBytes(texts[i], letters.AsSpan(i * width));
            }

            return (letters, 'A', width, null, null);
        }

        if (column.ElementType == typeof(bool))
        {
            return (
                (byte[])
                    [
                        .. ((bool[])column.Data).Select(
                            (truth, i) =>
                                (byte)(
                                    column.IsMasked(i) ? '\0'
                                    : truth ? 'T'
                                    : 'F'
                                )
                        ),
                    ],
                'L',
                1,
                null,
                null
            );
        }

        var (stored, zero) = Scaling.Store(column.Mask is null ? column.Data : Signed(column.Data));
        var blank = column.Mask is null ? null : (long?)FillBlanks(ref stored, column.Mask);
        var type = stored.ElementType();
        var code = type.Size() switch
        {
            1 => 'B',
            2 => 'I',
            4 => type.IsReal() ? 'E' : 'J',
            8 => type.IsReal() ? 'D' : 'K',
            _ => 'M',
        };
        return (stored, code, type.Size(), zero, blank);
    }

    /// <summary>
    /// Widens a masked column to a type that needs no TZERO, as readers differ on whether TNULL applies before TZERO.
    /// </summary>
    private static Array Signed(Array values) =>
        Type.GetTypeCode(values.ElementType()) switch
        {
            TypeCode.SByte or TypeCode.Byte => values.As<short>(),
            TypeCode.UInt16 => values.As<int>(),
            TypeCode.UInt32 => values.As<long>(),
            TypeCode.UInt64 when ((ulong[])values).Max() <= long.MaxValue => values.As<long>(),
            _ => values,
        };

    /// <summary>Replaces the array by one with an unused value in the masked places, and gives that value.</summary>
    private static long FillBlanks(ref Array stored, bool[] mask)
    {
        var size = stored.ElementType().Size();
        var wholes = (long[])stored.As<long>().Clone();
        var used = wholes.Where((_, i) => !mask[i]).ToHashSet();
        size = size == 2 && used.Count > ushort.MaxValue ? 4 : size;
        var blank = -1L << ((8 * size) - 1);
        while (used.Contains(blank))
        {
            blank++;
        }

        for (var i = 0; i < wholes.Length; i++)
        {
            wholes[i] = mask[i] ? blank : wholes[i];
        }

        stored = size switch
        {
            2 => wholes.As<short>(),
            4 => wholes.As<int>(),
            _ => wholes,
        };
        return blank;
    }

    /// <summary>A column's values in this machine's byte order, and the bytes that they take in each row.</summary>
    private readonly record struct Cells(Array Values, int Width)
    {
        /// <summary>Copies the cells of some rows, big-endian, to places that are <paramref name="stride"/> bytes apart.</summary>
        public void CopyRows(int first, int count, Span<byte> target, int stride)
        {
            var size = Values.ElementType().Size();
            var source = Values.Bytes(first * (Width / size), count * (Width / size));
            for (var row = 0; row < count; row++)
            {
                var from = source.Slice(row * Width, Width);
                var to = target.Slice(row * stride, Width);
                if (Width == sizeof(long) && size == Width)
                {
                    BinaryPrimitives.WriteInt64BigEndian(to, BitConverter.ToInt64(from));
                }
                else
                {
                    from.CopyTo(to);
                    Arrays.SwapBigEndianInPlace(to, Math.Min(size, 8));
                }
            }
        }
    }
}
