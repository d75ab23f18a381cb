using System.Diagnostics;
using System.Globalization;
using System.Numerics;

namespace Grizli.Functional.Formats.Tables;

/// <summary>
/// An immutable, named column of Booleans, integers, reals, complex numbers or text. A cell is one value, an array of
/// fixed shape, or a list of any length; the values of all cells lie in one flat array, row after row.
/// </summary>
/// <remarks>A masked real is NaN and masked text is empty, and the other way round: files do not tell them apart.</remarks>
[DebuggerDisplay("{ToString(),nq}")]
public sealed class Column
{
    private readonly int[] shape;

    /// <summary>Takes the arrays over, without a copy, and blanks the masked values in them.</summary>
    internal Column(string name, Array values, bool[]? mask = null, int[]? cellShape = null, int[]? starts = null)
    {
        Name = name;
        Data = values;
        ElementType = values.ElementType();
        shape = cellShape ?? [];
        Starts = starts;
        CellSize = 1;
        foreach (var length in shape)
        {
            CellSize = checked(CellSize * length);
        }

        RowCount = starts is null ? values.Length / CellSize : starts.Length - 1;
        Mask = mask is null ? null : BlankInPlace(values, mask);
    }

    private Column(Column other, string name)
    {
        (Name, Data, ElementType, shape, Starts) = (name, other.Data, other.ElementType, other.shape, other.Starts);
        (CellSize, RowCount, Mask) = (other.CellSize, other.RowCount, other.Mask);
    }

    /// <summary>The name.</summary>
    public string Name { get; }

    /// <summary>The unit as the file spells it, or null.</summary>
    public string? Unit
    {
        get;
        internal init => field = string.IsNullOrWhiteSpace(value) ? null : value;
    }

    /// <summary>What the column holds, or null.</summary>
    public string? Description
    {
        get;
        internal init => field = string.IsNullOrWhiteSpace(value) ? null : value;
    }

    /// <summary>The type of one value.</summary>
    public Type ElementType { get; }

    /// <summary>The number of cells.</summary>
    public int RowCount { get; }

    /// <summary>The shape of a cell, slowest axis first. Empty if a cell is one value, or a list of any length.</summary>
    public IReadOnlyList<int> CellShape => shape.AsReadOnly();

    /// <summary>Whether the cells are lists of any length.</summary>
    public bool IsVariableLength => Starts is not null;

    internal bool IsScalar => Starts is null && shape.Length == 0;

    internal Array Data { get; }

    /// <summary>Null unless some integers or Booleans are masked.</summary>
    internal bool[]? Mask { get; }

    /// <summary>Where each list of any length starts, and then where the last ends.</summary>
    internal int[]? Starts { get; }

    internal int CellSize { get; }

    /// <summary>A cell: its value, null if that is masked, or a flat copy of its array.</summary>
    public object? this[int row]
    {
        get
        {
            var (start, count) = Cell(row);
            if (IsScalar)
            {
                return IsMasked(start) ? null : Data.GetValue(start);
            }

            var cell = Array.CreateInstance(ElementType, count);
            Array.Copy(Data, start, cell, 0, count);
            return cell;
        }
    }

    /// <summary>A column with a copy of some values.</summary>
    /// <typeparam name="T">Boolean, an integer type, float, double, Complex or string.</typeparam>
    /// <param name="name">The column's name.</param>
    /// <param name="values">The values, row after row.</param>
    /// <param name="unit">Their unit.</param>
    /// <param name="mask">For each value, whether it is missing.</param>
    /// <param name="cellShape">For a vector column, the shape of a cell, slowest axis first.</param>
    /// <param name="description">What the column holds.</param>
    public static Column Of<T>(
        string name,
        T[] values,
        string? unit = null,
        bool[]? mask = null,
        IReadOnlyList<int>? cellShape = null,
        string? description = null
    )
    {
        var size = cellShape?.Aggregate(1L, (product, length) => product * Math.Max(length, 0)) ?? 1;
        if (size is <= 0 or > int.MaxValue || values.Length % size != 0)
        {
            throw new ArgumentException(
                $"column {name}: {values.Length} values do not fill cells of shape [{string.Join(", ", cellShape!)}]"
            );
        }

        if (mask is not null && mask.Length != values.Length)
        {
            throw new ArgumentException($"column {name} has {values.Length} values, but its mask has {mask.Length}");
        }

        return new Column(name, Own(name, values.AsSpan().ToArray()), mask?.AsSpan().ToArray(), cellShape?.ToArray())
        {
            Unit = unit,
            Description = description,
        };
    }

    /// <summary>A column whose cells are lists of any length.</summary>
    /// <typeparam name="T">Boolean, an integer type, float, double, Complex or string.</typeparam>
    /// <param name="name">The column's name.</param>
    /// <param name="cells">A list for each row.</param>
    /// <param name="unit">The unit of the values.</param>
    /// <param name="description">What the column holds.</param>
    public static Column OfLists<T>(
        string name,
        IEnumerable<T[]> cells,
        string? unit = null,
        string? description = null
    )
    {
        T[][] lists = [.. cells];
        var (values, starts) = (new T[lists.Sum(list => list.Length)], new int[lists.Length + 1]);
        foreach (var (row, list) in lists.Index())
        {
            list.CopyTo(values, starts[row]);
            starts[row + 1] = starts[row] + list.Length;
        }

        return new Column(name, Own(name, values), starts: starts) { Unit = unit, Description = description };
    }

    /// <summary>Whether a value is missing.</summary>
    /// <param name="index">The index into the flat values: the row, if a cell is one value.</param>
    public bool IsMasked(int index) =>
        Data switch
        {
            double[] reals => double.IsNaN(reals[index]),
            float[] reals => float.IsNaN(reals[index]),
            string[] texts => texts[index].Length == 0,
            Complex[] numbers => Complex.IsNaN(numbers[index]),
            _ => Mask is not null && Mask[index],
        };

    /// <summary>All the values, without a copy. Masked integers are zero.</summary>
    /// <typeparam name="T">The <see cref="ElementType"/>.</typeparam>
    public ReadOnlySpan<T> Values<T>()
    {
        if (typeof(T) != ElementType)
        {
            throw new InvalidOperationException($"column {Name} holds {ElementType.Name}, not {typeof(T).Name}");
        }

        return (T[])Data;
    }

    /// <summary>A copy of all the values, as an array of <see cref="ElementType"/>, for languages without spans.</summary>
    public Array CopyValues() => (Array)Data.Clone();

    /// <summary>A copy of all the values as reals, with NaN for the masked ones.</summary>
    /// <exception cref="InputException">The column came from a file, and holds something other than numbers.</exception>
    /// <exception cref="ArgumentException">
    /// The column was made in memory, and holds something other than numbers.
    /// </exception>
    public double[] ToDoubles()
    {
        if (Data is double[] same)
        {
            return (double[])same.Clone();
        }

        if (!ElementType.IsNumber() && ElementType != typeof(bool))
        {
            return ParseDoubles();
        }

        var reals = Data.As<double>();
        for (var i = 0; i < Mask?.Length; i++)
        {
            reals[i] = Mask[i] ? double.NaN : reals[i];
        }

        return reals;
    }

    /// <summary>All the values as text that keeps every digit, and is empty for the masked ones.</summary>
    public string[] ToStrings() => [.. Enumerable.Range(0, Data.Length).Select(Text)];

    /// <summary>The same column under another name.</summary>
    public Column WithName(string name) => With(name, Unit, Description, Origin);

    /// <summary>The same values, labelled with another unit.</summary>
    public Column WithUnit(string? unit) => With(Name, unit, Description, Origin);

    /// <summary>The name, type, shape and unit.</summary>
    public override string ToString() => $"{Name}: {TypeText}{(Unit is null ? "" : $" [{Unit}]")}, {RowCount} rows";

    /// <summary>The file that the column came from, for messages.</summary>
    internal ColumnOrigin? Origin { get; init; }

    internal string TypeText => ElementType.Name.ToLowerInvariant() + (IsScalar ? "" : $"[{string.Join(',', shape)}]");

    internal Column With(string name, string? unit, string? description, ColumnOrigin? origin) =>
        new(this, name)
        {
            Unit = unit,
            Description = description,
            Origin = origin,
        };

    internal (int Start, int Count) Cell(int row)
    {
        if ((uint)row >= (uint)RowCount)
        {
            throw new ArgumentOutOfRangeException(nameof(row), $"row {row} is not among {RowCount}");
        }

        return Starts is null ? (row * CellSize, CellSize) : (Starts[row], Starts[row + 1] - Starts[row]);
    }

    internal string Text(int index) =>
        IsMasked(index)
            ? ""
            : Data.GetValue(index) switch
            {
                double real => Numbers.Format(real),
                float real => Numbers.Format(real),
                Complex z =>
                    $"({Numbers.Format(z.Real)}{(double.IsNegative(z.Imaginary) ? "" : "+")}{Numbers.Format(z.Imaginary)}j)",
                var other => Convert.ToString(other, CultureInfo.InvariantCulture)!,
            };

    /// <summary>A whole cell as text: an array is JSON.</summary>
    internal string CellText(int row) => IsScalar ? Text(row) : Astropy.JsonCells.Format(this, row);

    /// <summary>The error for a value that cannot be used, which names its file and line where they are known.</summary>
    internal Exception Fault(int row, string cause) =>
        Origin is null
            ? new ArgumentException($"row {row + 1}, column {Name}: {cause}")
            : new InputException(Origin.Path, $"{Origin.Place(row)}, column {Name}: {cause}");

    private static T[] Own<T>(string name, T[] copy)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        if (copy is string?[] texts)
        {
            texts.AsSpan().Replace(null, "");
        }
        else if (
            typeof(T).IsEnum || !(typeof(T).IsNumber() || typeof(T) == typeof(bool) || typeof(T) == typeof(Complex))
        )
        {
            throw new ArgumentException($"column {name}: a table cannot hold {typeof(T).Name}");
        }

        return copy;
    }

    /// <summary>
    /// Blanks the masked values. Returns the mask only if the type has no blank of its own (NaN or empty text).
    /// </summary>
    private static bool[]? BlankInPlace(Array values, bool[] mask)
    {
        object? blank = values switch
        {
            double[] => double.NaN,
            float[] => float.NaN,
            string[] => "",
            Complex[] => Complex.NaN,
            _ => null,
        };
        var any = false;
        for (var i = 0; i < mask.Length; i++)
        {
            if (mask[i])
            {
                values.SetValue(blank, i);
                any = true;
            }
        }

        return any && blank is null ? mask : null;
    }

    private double[] ParseDoubles()
    {
        var reals = new double[Data.Length];
        for (var row = 0; row < RowCount; row++)
        {
            var (start, count) = Cell(row);
            for (var i = start; i < start + count; i++)
            {
                reals[i] =
                    IsMasked(i) ? double.NaN
                    : Numbers.TryParse(Text(i), out var real) ? real
                    : throw Fault(row, $"'{Text(i)}' is not a number");
            }
        }

        return reals;
    }
}

/// <summary>The file that a column was read from and, for text, the line of each row.</summary>
internal sealed record ColumnOrigin(string Path, int[]? Lines = null)
{
    public string Place(int row) => Lines is null ? $"row {row + 1}" : $"line {Lines[row]}";
}
