using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Catalogues;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Pipeline.Surveys;

/// <summary>The corrected redshifts of a table: the page's <c>grades.csv</c>, or one that was made by hand.</summary>
internal sealed class Revisions
{
    private const double HighestRedshift = 100;

    /// <summary>Graders whose corrections lie within this fraction of 1 + z agree, here and on the page.</summary>
    private const double Agreement = 0.005;

    private readonly string path;
    private readonly Row[] rows;

    public Revisions(string path, Action<string> notice)
    {
        this.path = path;
        var table = TableFile.Read(path, new() { Notice = notice });
        var ids = ObjectRows.IdColumn(table) ?? throw new InputException(path, "it has no column id");
        var column = ObjectRows.Named(table, "z_corrected", "z", "redshift")
            ?? throw new InputException(path, "it has no column z_corrected, z or redshift");
        var (redshifts, roots) = (column.ToDoubles(), ObjectRows.Named(table, "root", "field"));
        var (ra, dec) = (ObjectRows.Named(table, "ra")?.ToDoubles(), ObjectRows.Named(table, "dec")?.ToDoubles());

        Row RowAt(int row) =>
            new(
                ObjectRows.Id(ids, row),
                Formats.Fits.CardFormatter.Unescaped(roots?.Text(row) ?? ""),
                ra is not null && dec is not null && double.IsFinite(ra[row] + dec[row])
                    ? new SkyPoint(ra[row], dec[row])
                    : null,
                redshifts[row] > HighestRedshift
                    ? throw column.Fault(row, $"{column.Text(row)} is no redshift")
                    : redshifts[row]
            );

        // Only the page's own layout has grades that mean what ours do.
        var grades = column == ObjectRows.Named(table, "z_corrected") ? ObjectRows.Named(table, "grade") : null;
        var all = Enumerable.Range(0, table.RowCount);
        var rejected = all.Where(row =>
                grades is not null && Numbers.TryParse(grades.Text(row), out var grade) && grade == 0
            )
            .Select(RowAt)
            .ToLookup(row => (row.Root, row.Id));

        // Catalogues have -1 or -99 for no redshift.
        var isRejected = all.Where(row => redshifts[row] > -1)
            .Select(RowAt)
            .ToLookup(row =>
                rejected[(row.Root, row.Id)]
                    .Any(other => row.IsNear(other.Place is { } at ? (at.Ra, at.Dec) : null) != false)
            );
        rows = [.. isRejected[false]];
        if (isRejected[true].Select(row => $"{row.Root} {row.Id}".Trim()).Distinct().ToArray() is [_, ..] names)
        {
            notice($"{path}: graded 0, and so not refitted: {string.Join(", ", names)}");
        }
    }

    public int Count => rows.Length;

    /// <summary>
    /// The items that the table corrects, each with its redshift, and a failure for each row that does not match
    /// exactly one item.
    /// </summary>
    public (BatchItem[] Items, FitFailure[] Failures) Choose(BatchItem[] items, int threads)
    {
        var (ids, roots) = (rows.Select(row => row.Id).ToHashSet(), rows.Select(row => row.Root).ToHashSet());
        var likely = Array.FindAll(items, item =>
            item.Id is not { } id || ids.Contains(id) || roots.Contains(item.Name)
        );
        var byId = likely
            .Zip(Ordered.Map(likely, threads, Identify), (item, identity) => (Item: item, Identity: identity))
            .ToLookup(known => known.Identity?.Id ?? known.Item.Id);
        List<FitFailure> failures = [];
        List<BatchItem> chosen = [];
        foreach (var row in rows)
        {
            var near = byId[row.Id].Where(known => row.IsNear(known.Identity?.Position) != false).ToArray();
            var named = Array.FindAll(near, known =>
                row.IsOf(known.Item.Source?.Root ?? BeamsFile.RootOf(known.Item.Files[0], row.Id))
            );

            // A spreadsheet may have changed the root, and then the position decides.
            var found =
                named.Length > 0 ? named : Array.FindAll(near, known => row.IsNear(known.Identity?.Position) == true);
            if (found is [var only])
            {
                chosen.Add(only.Item with { Revision = row.Redshift });
            }
            else
            {
                var cause =
                    named.Length > 0
                        ? $"could be {found[0].Item.Name} or {found[1].Item.Name}; give its {(row.Root == "" ? "root" : "position")}"
                    : near.Length < byId[row.Id].Count() ? "is not where its beams file has it"
                    : "has no beams file among those given";
                failures.Add(new(path, $"{path}: object {row.Id}{(row.Root == "" ? "" : $" of {row.Root}")} {cause}"));
            }
        }

        var twice = chosen
            .DistinctBy(item => (item.Name, item.Revision))
            .GroupBy(item => item.Name)
            .ToLookup(same =>
                same.Max(item => item.Revision) - same.Min(item => item.Revision)
                > Agreement * (1 + same.Min(item => item.Revision))
            );
        failures.AddRange(
            twice[true].Select(same => new FitFailure(path, $"{path}: its rows differ on the redshift of {same.Key}"))
        );
        return (
            [.. twice[false].Select(same => same.First() with { Revision = same.Average(item => item.Revision) })],
            [.. failures]
        );
    }

    private static ObjectIdentity? Identify(BatchItem item) =>
        item.Source is { } source ? new(source.Id, source.Position) : ObjectFiles.TryIdentify(item.Files[0]);

    private sealed record Row(long Id, string Root, SkyPoint? Place, double Redshift)
    {
        /// <summary>
        /// Whether the row has this root, or none. The report page puts an apostrophe before text that a spreadsheet
        /// would run as a formula.
        /// </summary>
        public bool IsOf(string root) => Root == "" || Root == root || Root == "'" + root;

        /// <summary>
        /// Whether the row lies within the match radius of a position; null if either has no position.
        /// </summary>
        public bool? IsNear((double Ra, double Dec)? position) =>
            Place is { } place && position is var (ra, dec)
                ? SkyPointModule.separation(place, new(ra, dec)) <= ObjectRows.DefaultRadius
                : null;
    }
}
