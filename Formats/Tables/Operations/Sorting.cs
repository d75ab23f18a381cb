namespace Grizli.Functional.Formats.Tables.Operations;

/// <summary>Orders rows. Equal rows keep their order, and masked cells come last either way.</summary>
internal static class Sorting
{
    public static int[] Order(Table table, IReadOnlyList<string> names, bool descending)
    {
        var keys = names.Select(name => Comparison(Key(table, name), descending ? -1 : 1)).ToArray();
        var rows = Enumerable.Range(0, table.RowCount).ToArray();
        Array.Sort(rows, (a, b) =>
        {
            foreach (var key in keys)
            {
                if (key(a, b) is var order and not 0)
                {
                    return order;
                }
            }

            return a - b;
        });
        return rows;
    }

    /// <summary>A column that rows can be sorted or joined by.</summary>
    public static Column Key(Table table, string name)
    {
        if (table[name] is not { IsScalar: true, Data: not System.Numerics.Complex[] } column)
        {
            throw new ArgumentException($"column {name} is {table[name].TypeText}, so it cannot be a key");
        }

        return column;
    }

    private static Comparison<int> Comparison(Column column, int sign)
    {
        var texts = column.Data as string[];
        var wholes = column.ElementType.IsInteger() ? column.Data.As<Int128>() : null;
        var reals = texts is null && wholes is null ? column.ToDoubles() : null;
        return (a, b) =>
            column.IsMasked(a) || column.IsMasked(b)
                ? column.IsMasked(a).CompareTo(column.IsMasked(b))
                : sign
                    * (
                        reals?[a].CompareTo(reals[b])
                        ?? wholes?[a].CompareTo(wholes[b])
                        ?? string.CompareOrdinal(texts![a], texts[b])
                    );
    }
}
