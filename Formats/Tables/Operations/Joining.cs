using Grizli.Functional.Core;

namespace Grizli.Functional.Formats.Tables.Operations;

/// <summary>Pairs the rows of two tables: in the first's order, and then the second's rows that found no partner.</summary>
internal static class Joining
{
    public const string Separation = "separation";

    /// <summary>Every pair of rows whose keys are equal. A masked key equals nothing.</summary>
    public static Table OnKeys(Table left, Table right, IReadOnlyList<string> names, JoinKind kind)
    {
        if (names.Count == 0)
        {
            throw new ArgumentException("a join needs at least one key column");
        }

        // Concatenating gives both tables' keys one type, so that 3 and 3.0 match.
        var keys = names
            .Select(name => Stacking.Concatenate([Sorting.Key(left, name), Sorting.Key(right, name)]))
            .ToArray();
        string? Key(int row) =>
            Array.Exists(keys, key => key.IsMasked(row)) ? null : string.Join('\0', keys.Select(key => key.Text(row)));
        var partners = Enumerable.Range(0, right.RowCount).ToLookup(row => Key(left.RowCount + row));
        var (lefts, rights) = Pairs(left, right, row => Key(row) is { } key ? partners[key] : [], kind);
        int[] keyRows =
        [
            .. lefts.Zip(rights, (first, second) => first != Rows.Missing ? first : left.RowCount + second),
        ];
        return Stacking.Beside(
            new Table(
                left.Columns.Select(column =>
                    Array.Find(keys, key => key.Name == column.Name)?.Take(keyRows) ?? column.Take(lefts)
                ),
                left.Metadata
            ),
            new Table(right.Columns.Except(names.Select(name => right[name])), right.Metadata).Take(rights)
        );
    }

    /// <summary>Each row of the first table with its match in the second, and the angle between them.</summary>
    public static Table OnSky(Table left, Table right, SkyPairs matches, JoinKind kind, Action<string>? notice)
    {
        if (
            notice is not null
            && matches.Rows.Where(row => row >= 0).CountBy(row => row).Count(uses => uses.Value > 1)
                is var shared
                    and > 0
        )
        {
            notice($"{TablePrinter.Counted(shared, "row")} of the second table matched more than one of the first");
        }

        var (lefts, rights) = Pairs(left, right, row => matches.Rows[row] < 0 ? [] : [matches.Rows[row]], kind);
        var both = Stacking.Beside(left.Take(lefts), right.Take(rights));
        var name = Stacking.Unused(
            Separation,
            both.Columns.Select(column => column.Name).ToHashSet(StringComparer.OrdinalIgnoreCase)
        );
        var angles = new Column(name, matches.Separation)
        {
            Unit = "arcsec",
            Description = "Angle between the matched positions",
        };
        return new Table([.. both.Columns, angles.Take(lefts)], both.Metadata);
    }

    private static (int[] Lefts, int[] Rights) Pairs(
        Table left,
        Table right,
        Func<int, IEnumerable<int>> partners,
        JoinKind kind
    )
    {
        var (lefts, rights) = (new List<int>(), new List<int>());
        for (var row = 0; row < left.RowCount; row++)
        {
            foreach (
                var partner in kind is JoinKind.Left or JoinKind.Outer
                    ? partners(row).DefaultIfEmpty(Rows.Missing)
                    : partners(row)
            )
            {
                lefts.Add(row);
                rights.Add(partner);
            }
        }

        int[] alone = kind is JoinKind.Right or JoinKind.Outer
            ? [.. Enumerable.Range(0, right.RowCount).Except(rights)]
            : [];
        return ([.. lefts, .. alone.Select(_ => Rows.Missing)], [.. rights, .. alone]);
    }
}
