using System.Globalization;
using System.Numerics;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Fits;

/// <summary>Turns the rows and heap of a binary table into columns.</summary>
internal sealed class BinaryTableReader
{
    private readonly DataUnit unit;
    private readonly BinaryField[] fields,
        wanted;
    private readonly Array[] words;
    private readonly long heap;

    /// <summary>Reads the rows. The heap is read as it is asked for.</summary>
    /// <param name="unit">The table.</param>
    /// <param name="chosen">The indices of the rows to read; null for all.</param>
    /// <param name="columns">The indices, from 0, of the only columns that will be asked for; null for all.</param>
    public BinaryTableReader(DataUnit unit, int[]? chosen = null, int[]? columns = null)
    {
        this.unit = unit;
        var width = (int)unit.Header.Size("NAXIS1");
        Rows = (int)unit.Header.Size("NAXIS2", most: int.MaxValue);
        heap = unit.Header.Size("THEAP", (long)width * Rows, unit.Length);
        fields = new BinaryField[unit.Header.Size("TFIELDS", most: Limits.FitsColumns)];
        long offset = 0;
        for (var i = 0; i < fields.Length; offset += fields[i++].Width)
        {
            fields[i] = BinaryField.Parse(unit, i + 1, offset);
        }

        if (offset > width || (long)width * Rows > unit.Length)
        {
            throw unit.Fault(
                $"the columns take {offset} bytes of each row, but the table has {width} in {Rows} rows and {unit.Length} in all"
            );
        }

        if ((long)Rows * Math.Max(1, fields.Length) > Limits.ImpliedValues(unit.Length))
        {
            throw unit.Fault(
                $"the table claims {Rows} rows of {fields.Length} cells, far more than its {unit.Length} bytes hold"
            );
        }

        if (chosen?.Any(row => (uint)row >= Rows) == true)
        {
            throw unit.Fault($"the table has only {Rows} rows");
        }

        Rows = chosen?.Length ?? Rows;
        wanted = columns is null ? fields : Array.ConvertAll(columns, index => fields[index]);
        words = new Array[fields.Length];
        foreach (var field in wanted)
        {
            var type = field.Pointer switch
            {
                0 => field.Word,
                4 => typeof(uint),
                _ => typeof(long),
            };
            words[field.Number - 1] = Array.CreateInstance(
                type,
                unit.Holdable(field.Width / type.Size() * Rows, "values")
            );
        }

        ReadRows(width, chosen);
    }

    public int Rows { get; }

    public BinaryField? Find(string name) =>
        Array.Find(fields, field =>
            name.Equals(unit.Header.Label($"TTYPE{field.Number}"), StringComparison.OrdinalIgnoreCase)
        );

    public Column[] ReadColumns() => Array.ConvertAll(wanted, ReadColumn);

    /// <summary>Reads a column, without its name. Call once per column: its values are scaled in place.</summary>
    public Column ReadColumn(BinaryField field)
    {
        var starts = new int[field.Pointer > 0 || field.Repeat == 0 ? Rows + 1 : 0];
        var stored = field.Pointer > 0 ? ReadHeap(field, starts) : words[field.Number - 1];
        var shape = starts.Length > 0 ? [] : Dimensions(field);
        int Count(int row) => starts.Length > 0 ? starts[row + 1] - starts[row] : field.Repeat;
        if (field.Code == 'A')
        {
            return Texts((byte[])stored, Count, shape);
        }

        var (values, mask) = Decode(field, stored, Count);
        var size = (int)StructuralCards.Count(shape);
        var column = new Column(
            "",
            values,
            mask,
            starts.Length > 0 || size < field.Repeat ? null : shape,
            starts.Length > 0 ? starts : null
        );
        return starts.Length > 0 || size == field.Repeat || field.Repeat == 1
            ? column
            : Trim(column, field.Repeat, shape);
    }

    /// <summary>The words of one variable-length cell.</summary>
    public Array ReadCell(BinaryField field, int row)
    {
        var (count, offset) = Descriptor(field, row);
        var cell = Array.CreateInstance(field.Word, unit.Holdable(field.Words(count), "values"));
        unit.Source.Read(offset, cell, 0, cell.Length);
        return cell;
    }

    /// <summary>Trims cells to their TDIM, which may describe fewer values than a cell has room for.</summary>
    private static Column Trim(Column flat, int repeat, int[] shape)
    {
        var size = (int)StructuralCards.Count(shape);
        var kept = flat.Take([.. Enumerable.Range(0, flat.RowCount).Where(i => i % repeat < size)]);
        return new Column("", kept.Data, kept.Mask, shape);
    }

    private void ReadRows(int width, int[]? chosen)
    {
        var step = Math.Max(1, ByteSource.Piece / Math.Max(width, 1));
        var buffer = new byte[Math.Min(step, Rows) * width];
        for (long first = 0; first < Rows; first += step)
        {
            var count = (int)Math.Min(step, Rows - first);
            if (chosen is null)
            {
                unit.Source.Read(unit.Offset + (first * width), buffer.AsSpan(0, count * width));
            }

            for (var row = 0; chosen is not null && row < count; row++)
            {
                unit.Source.Read(unit.Offset + ((long)chosen[first + row] * width), buffer.AsSpan(row * width, width));
            }

            foreach (var field in wanted)
            {
                var (bytes, size) = ((int)field.Width, words[field.Number - 1].ElementType().Size());
                var target = words[field.Number - 1].Bytes((int)first * (bytes / size), count * (bytes / size));
                for (var row = 0; row < count; row++)
                {
                    buffer.AsSpan((row * width) + (int)field.Offset, bytes).CopyTo(target[(row * bytes)..]);
                }

                Arrays.SwapBigEndianInPlace(target, size);
            }
        }
    }

    private (long Count, long Offset) Descriptor(BinaryField field, int row)
    {
        var pairs = words[field.Number - 1];
        var (count, offset) = field.Pointer switch
        {
            4 => (((uint[])pairs)[2 * row], ((uint[])pairs)[(2 * row) + 1]),
            8 => (((long[])pairs)[2 * row], ((long[])pairs)[(2 * row) + 1]),
            _ => throw unit.Fault($"column {field.Number} must be of variable length"),
        };
        if (
            count == 0
            || (count is > 0 and <= uint.MaxValue && offset >= 0 && offset <= unit.Length - heap - field.Bytes(count))
        )
        {
            return (count, count == 0 ? 0 : unit.Offset + heap + offset);
        }

        throw unit.Fault($"row {row + 1} of column {field.Number} points outside the table's heap");
    }

    private Array ReadHeap(BinaryField field, int[] starts)
    {
        long total = 0;
        for (var row = 0; row < Rows; row++)
        {
            var count = Descriptor(field, row).Count;
            starts[row + 1] = unit.Holdable(starts[row] + count, "values");
            total += field.Words(count);
        }

        // Cells may share their bytes, but not so much that a small file fills the memory.
        if (total > Limits.HeapValues(unit.Length))
        {
            throw unit.Fault($"column {field.Number} claims {total} values, far more than its heap holds");
        }

        var stored = Array.CreateInstance(field.Word, unit.Holdable(total, "values"));
        for (int row = 0, done = 0; row < Rows; row++)
        {
            var (count, offset) = Descriptor(field, row);
            unit.Source.Read(offset, stored, done, (int)field.Words(count));
            done += (int)field.Words(count);
        }

        return stored;
    }

    /// <summary>
    /// A cell's shape from TDIM, slowest axis first. In a text column the last axis is the string length.
    /// </summary>
    private int[] Dimensions(BinaryField field)
    {
        if (unit.Header.Label($"TDIM{field.Number}") is not { } text)
        {
            return field.Repeat == 1 && field.Code != 'A' ? [] : [field.Repeat];
        }

        int[] shape =
        [
            .. text.Trim('(', ')')
                .Split(',')
                .Reverse()
                .Select(part => int.TryParse(part, CultureInfo.InvariantCulture, out var length) ? length : 0),
        ];
        if (shape.Min() > 0 && StructuralCards.Count(shape) <= field.Repeat)
        {
            return shape;
        }

        throw unit.Fault($"TDIM{field.Number} = '{text}' does not fit the column's {field.Repeat} values");
    }

    private Column Texts(byte[] bytes, Func<int, int> count, int[] shape)
    {
        var each = shape.Length > 1 ? (int)StructuralCards.Count(shape.AsSpan()[..^1]) : 1;
        var texts = new string[Rows * each];
        for (int row = 0, start = 0; row < Rows; start += count(row++))
        {
            var length = shape.Length > 0 ? shape[^1] : count(row);
            for (var i = 0; i < each; i++)
            {
                var text = bytes.AsSpan(start + (i * length), length);
                texts[(row * each) + i] = TextFile.DecodeNarrow(
                    text[..(text.IndexOf((byte)0) is var end and >= 0 ? end : length)].TrimEnd((byte)' ')
                );
            }
        }

        return new Column("", texts, cellShape: shape.Length > 1 ? shape[..^1] : null);
    }

    private (Array Values, bool[]? Mask) Decode(BinaryField field, Array stored, Func<int, int> count)
    {
        if (field.Code == 'L')
        {
            return (
                Array.ConvertAll((byte[])stored, letter => letter == 'T'),
                Array.ConvertAll((byte[])stored, letter => letter is not ((byte)'T' or (byte)'F'))
            );
        }

        if (field.Code == 'X')
        {
            var (bytes, bits) = ((byte[])stored, new List<bool>());
            for (int row = 0, start = 0; row < Rows; start += (int)field.Words(count(row++)))
            {
                bits.AddRange(
                    Enumerable.Range(0, count(row)).Select(bit => (bytes[start + (bit / 8)] & (0x80 >> (bit % 8))) != 0)
                );
            }

            return (bits.ToArray(), null);
        }

        var scaling = Scaling.Read(
            unit.Header,
            field.Word,
            $"TSCAL{field.Number}",
            $"TZERO{field.Number}",
            $"TNULL{field.Number}"
        );
        if (field.Code is 'C' or 'M')
        {
            return (
                stored
                    .As<double>()
                    .Chunk(2)
                    .Select(parts => new Complex((parts[0] * scaling.Scale) + scaling.Zero, parts[1] * scaling.Scale))
                    .ToArray(),
                null
            );
        }

        var mask = scaling.Mask(stored);
        return (scaling.Apply(stored), mask);
    }
}
