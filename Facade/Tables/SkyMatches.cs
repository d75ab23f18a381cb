using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional;

/// <summary>How two tables are matched on the sky.</summary>
public sealed record SkyMatchOptions
{
    /// <summary>This table's position columns. By default, what <see cref="GTable.ParseRaDecColumns"/> finds.</summary>
    public SkyColumns? Columns { get; init; }

    /// <summary>
    /// The other table's position columns. By default, what <see cref="GTable.ParseRaDecColumns"/> finds.
    /// </summary>
    public SkyColumns? OtherColumns { get; init; }

    /// <summary>Which neighbour to take: 1 is the nearest, and 2 is the nearest other source when a table is matched to itself.</summary>
    public int NthNeighbour { get; init; } = 1;

    /// <summary>How many threads search. The answer does not depend on it.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;

    /// <summary>Receives messages about rows that have no position, and rows that a join uses more than once.</summary>
    public Action<string>? Notice { get; init; }

    internal SkyPairs Nearest(Table catalogue, SkyColumns? columns, Table sought, SkyColumns? soughtColumns) =>
        SkyMatch.nearest(
            new Work(Threads, CancellationToken.None, null),
            NthNeighbour,
            Positions.Read(catalogue, columns, Notice),
            Positions.Read(sought, soughtColumns, Notice)
        );
}

/// <summary>
/// The matches on the sky, with an entry for each row of the other table. Angles are in arcseconds, and NaN where there
/// is no match.
/// </summary>
public sealed class SkyMatches
{
    private readonly SkyPairs pairs;

    internal SkyMatches(SkyPairs pairs) => this.pairs = pairs;

    /// <summary>The matching row of this table, the first of any that are as near. -1 for a masked position, or too few rows.</summary>
    public IReadOnlyList<int> Rows => pairs.Rows.AsReadOnly();

    /// <summary>The separation between each source and its match, in arcseconds.</summary>
    public IReadOnlyList<double> Separation => pairs.Separation.AsReadOnly();

    /// <summary>How far east of its match the other table's source lies.</summary>
    public IReadOnlyList<double> East => pairs.East.AsReadOnly();

    /// <summary>How far north of its match the other table's source lies.</summary>
    public IReadOnlyList<double> North => pairs.North.AsReadOnly();

    /// <summary>The same matches, without those beyond a radius.</summary>
    public SkyMatches Within(double arcseconds) => new(SkyMatch.within(arcseconds, pairs));
}
