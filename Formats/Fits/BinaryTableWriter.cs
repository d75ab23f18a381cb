using System.Buffers.Binary;
using System.Text;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Fits;

/// <summary>Turns columns into the rows, heap and cards of a binary table.</summary>
internal static class BinaryTableWriter
{
    /// <summary>Adds the table's bytes to <paramref name="data"/>, and gives the cards that describe them.</summary>
    public static List<FitsCard> Encode(Table table, MemorySource data)
    {
        if (table.Columns.Count > 999)
        {
            throw new ArgumentException($"a FITS table holds 999 columns, and this one has {table.Columns.Count}");
        }

        var cards = new List<FitsCard> { new("TFIELDS", table.Columns.Count) };
        var heap = new MemoryStream();
        var cells = table.Columns.Select((column, i) => Encode(column, i + 1, cards, heap)).ToArray();
        var width = cells.Sum(cell => cell.Width);
        var step = Math.Max(1, ByteSource.Piece / Math.Max(width, 1));
        for (var first = 0; first < table.RowCount; first += step)
        {
            var count = Math.Min(step, table.RowCount - first);
            var (piece, offset) = (new byte[count * width], 0);
            foreach (var (bytes, size) in cells)
            {
                for (var row = 0; row < count; row++)
                {
                    bytes.AsSpan((first + row) * size, size).CopyTo(piece.AsSpan((row * width) + offset));
                }

                offset += size;
            }

            data.Add(piece);
        }

        data.Add(heap.ToArray());
        return [.. StructuralCards.Opening("BINTABLE", 8, [table.RowCount, width], heap.Length), .. cards];
    }

    private static (byte[] Bytes, int Width) Encode(Column column, int number, List<FitsCard> cards, MemoryStream heap)
    {
        var (bytes, code, size, zero, blank) = Values(column);
        var shape = code == 'A' ? [.. column.CellShape, size] : column.CellShape;
        var repeat = column.CellSize * (code == 'A' ? size : 1);
        var longest = column.IsVariableLength
            ? Enumerable.Range(0, column.RowCount).Select(row => column.Cell(row).Count).DefaultIfEmpty().Max()
            : 0;
        (string Key, object? Value)[] described =
        [
            ("TTYPE", column.Name),
            (
                "TFORM",
                column.IsVariableLength ? $"P{code}({longest})"
                : repeat == 1 ? $"{code}"
                : $"{repeat}{code}"
            ),
            ("TUNIT", column.Unit),
            ("TDIM", shape.Count > 1 || column.CellShape is [1] ? $"({string.Join(',', shape.Reverse())})" : null),
            ("TZERO", zero),
            ("TNULL", blank),
            ("TCOMM", column.Description),
        ];
        cards.AddRange(
            described
                .Where(card => card.Value is not null)
                .Select(card => new FitsCard($"{card.Key}{number}", card.Value))
        );
        if (!column.IsVariableLength)
        {
            return (bytes, column.CellSize * size);
        }

        var descriptors = new byte[8 * column.RowCount];
        for (var row = 0; row < column.RowCount; row++)
        {
            var (start, count) = column.Cell(row);
            BinaryPrimitives.WriteInt32BigEndian(descriptors.AsSpan(8 * row), count);
            BinaryPrimitives.WriteInt32BigEndian(descriptors.AsSpan((8 * row) + 4), (int)heap.Length + (start * size));
        }

        heap.Write(bytes);
        return (descriptors, 8);
    }

    /// <summary>All the values as stored, with their letter, the bytes in each, and their TZERO and TNULL.</summary>
    private static (byte[] Bytes, char Code, int Size, object? Zero, long? Blank) Values(Column column)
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
        var bytes = stored.Bytes().ToArray();
        Arrays.SwapBigEndianInPlace(bytes, Math.Min(type.Size(), 8));
        var code = type.Size() switch
        {
            1 => 'B',
            2 => 'I',
            4 => type.IsReal() ? 'E' : 'J',
            8 => type.IsReal() ? 'D' : 'K',
            _ => 'M',
        };
        return (bytes, code, type.Size(), zero, blank);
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
}
