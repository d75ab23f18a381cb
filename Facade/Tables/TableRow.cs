using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional;

/// <summary>A view of one row of a table.</summary>
public sealed class TableRow
{
    private readonly Table table;

    internal TableRow(Table table, int index) => (this.table, Index) = (table, index);

    /// <summary>The row's index in the table, from 0.</summary>
    public int Index { get; }

    /// <summary>A cell: its value in the column's own type, null if that is masked, or a flat copy of its array.</summary>
    public object? this[string name] => table[name][Index];

    /// <summary>A cell as a real number. A masked one is NaN, which fails every comparison.</summary>
    public double Number(string name) =>
        this[name] switch
        {
            null => double.NaN,
            IConvertible value and not string => value.ToDouble(null),
            _ => throw table[name].Fault(Index, $"is {table[name].TypeText}, not a number"),
        };

    /// <summary>A cell as text that keeps every digit. A masked one is empty.</summary>
    public string Text(string name) => table[name].CellText(Index);
}
