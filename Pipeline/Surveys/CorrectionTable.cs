using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Catalogues;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline.Surveys;

/// <summary>A source under the name that its products have.</summary>
internal sealed record NamedSource(string Root, long Id, (double Ra, double Dec)? Position)
{
    public string Name => Invariant($"{Root}_{Id:00000}");

    /// <summary>
    /// The separation in arcsec. If either source has no position, 0 for the same root and id, and NaN otherwise.
    /// </summary>
    public double DistanceTo(NamedSource other) =>
        (Position, other.Position) is ({ } here, { } there)
            ? SkyPointModule.separation(new(here.Ra, here.Dec), new(there.Ra, there.Dec))
        : Name == other.Name ? 0
        : double.NaN;

    public override string ToString() => Position is var (ra, dec) ? Invariant($"{Name} at {ra:F6}, {dec:F6}") : Name;
}

/// <summary>A redshift that someone chose by eye, and the source as it was then.</summary>
internal sealed record Correction(NamedSource Source, double Redshift);

/// <summary>
/// The file of a folder's corrected redshifts. A field keeps it beside <c>Extractions</c>, which may be deleted.
/// </summary>
/// <param name="folder">The folder of products.</param>
internal sealed class CorrectionTable(string folder)
{
    public const string Name = "grizli-corrections.ecsv";

    /// <summary>A folder with more fits than this is searched for corrections in headers only once.</summary>
    private const int ManyFits = 1000;

    private static readonly TimeSpan LongestWait = TimeSpan.FromMinutes(1);

    private readonly string home = FieldOf(folder) ?? folder;

    public string Location => Path.Combine(home, Name);

    /// <summary>The field's folder, if the given folder is a field's <c>Extractions</c>; otherwise null.</summary>
    public static string? FieldOf(string folder)
    {
        var place = new DirectoryInfo(Path.GetFullPath(Path.Combine(folder, ".")));
        if (place is not { Name: "Extractions", Parent.FullName: var parent })
        {
            return null;
        }

        var layout = new FieldLayout(parent);
        return Directory.Exists(layout.Prep) || File.Exists(Runs.Journal.PathIn(parent)) ? parent : null;
    }

    /// <summary>
    /// The corrections. Where there is no table yet, it is made from those in the headers of the products.
    /// </summary>
    public Correction[] Read(Action<string> notice)
    {
        if (!File.Exists(Location) && InHeaders() is [_, ..] found)
        {
            Change(known => known.UnionBy(found, correction => correction.Source));
            notice(
                $"took {TablePrinter.Counted(found.Length, "corrected redshift")} from the products' headers into {Location}"
            );
        }

        return Stored();
    }

    /// <summary>Rewrites the table. Shards that share the folder take turns.</summary>
    public void Change(Func<Correction[], IEnumerable<Correction>> change)
    {
        using var turn = FileLock.Take(JsonRecords.In(home, "corrections.lock"), LongestWait);
        Correction[] rows = [.. change(Stored()).OrderBy(row => row.Source.Name, StringComparer.Ordinal)];
        Column[] columns =
        [
            Column.Of("root", [.. rows.Select(row => row.Source.Root)]),
            Column.Of(
                "id",
                [.. rows.Select(row => row.Source.Id)],
                description: "When it was corrected; the position decides"
            ),
            Column.Of("ra", [.. rows.Select(row => row.Source.Position?.Ra ?? double.NaN)], "deg"),
            Column.Of("dec", [.. rows.Select(row => row.Source.Position?.Dec ?? double.NaN)], "deg"),
            Column.Of("z_corrected", [.. rows.Select(row => row.Redshift)]),
        ];
        TableFile.Write(Location, new([.. columns, .. AddedColumns(columns, rows)]), new() { Overwrite = true });
    }

    /// <summary>The columns that the user added to the table, such as notes, as text for the new rows.</summary>
    private IEnumerable<Column> AddedColumns(Column[] ours, Correction[] rows)
    {
        if (!File.Exists(Location))
        {
            return [];
        }

        var table = TableFile.Read(Location);
        var (roots, ids) = (table["root"].ToStrings(), table["id"]);
        var bySource = Enumerable.Range(0, table.RowCount).ToLookup(row => (roots[row], ids.Text(row)));
        var origins = Array.ConvertAll(rows, row => bySource[(row.Source.Root, $"{row.Source.Id}")].FirstOrDefault(-1));
        return table
            .Columns.Where(column =>
                column.IsScalar && !ours.Any(own => own.Name.Equals(column.Name, StringComparison.OrdinalIgnoreCase))
            )
            .Select(column =>
                Column.Of(column.Name, Array.ConvertAll(origins, origin => origin < 0 ? "" : column.Text(origin)))
            );
    }

    private Correction[] Stored()
    {
        if (!File.Exists(Location))
        {
            return [];
        }

        var table = TableFile.Read(Location);
        Column Require(string name) =>
            table.Find(name) ?? throw new InputException(Location, $"it has no column {name}");
        var (roots, ids) = (Require("root"), Require("id"));
        var (ra, dec, redshifts) = (
            Require("ra").ToDoubles(),
            Require("dec").ToDoubles(),
            Require("z_corrected").ToDoubles()
        );
        return
        [
            .. from row in Enumerable.Range(0, table.RowCount)
            where redshifts[row] > -1
            let position = double.IsFinite(ra[row] + dec[row]) ? (ra[row], dec[row]) : default((double, double)?)
            select new Correction(new(roots.Text(row), ObjectRows.Id(ids, row), position), redshifts[row]),
        ];
    }

    private Correction[] InHeaders()
    {
        var (place, searched) = (Path.Combine(folder, "."), JsonRecords.In(folder, "no-corrections.json"));
        if (!Directory.Exists(place) || File.Exists(searched))
        {
            return [];
        }

        string[] fits =
        [
            .. Directory
                .EnumerateFiles(place, "*.row.fits")
                .UnionBy(Directory.EnumerateFiles(place, "*.full.fits"), BatchItem.NameOf),
        ];
        Correction[] found = [.. fits.Select(InHeader).OfType<Correction>()];
        if (found.Length == 0 && fits.Length > ManyFits)
        {
            JsonRecords.Write(searched, fits.Length);
        }

        return found;
    }

    private static Correction? InHeader(string path)
    {
        if (ProductFolder.OurHeader(path) is not { } header || header.GetDouble(Provenance.Revised) is not { } redshift)
        {
            return null;
        }

        var label = ProductLabel.Read(header, path);
        return new(new(label.Root, label.Id, label.Position), redshift);
    }
}
