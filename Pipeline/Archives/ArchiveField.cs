using Grizli.Functional.Core;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline.Archives;

namespace Grizli.Functional.Pipeline;

/// <summary>Observations that overlap on the sky, and so are reduced together.</summary>
public sealed class ArchiveField
{
    private readonly ArchiveRow[] rows;

    internal ArchiveField(SkyPoint centre, double area, ArchiveRow[] rows, double? ebv)
    {
        (Name, Ra, Dec, Area, Ebv, this.rows) = (
            OutlineModule.fieldName(centre),
            centre.Ra,
            centre.Dec,
            area,
            ebv,
            rows
        );
        var table = ArchiveRow
            .ToTable(rows)
            .WithMetadata("NAME", Name)
            .WithMetadata("RA", Ra)
            .WithMetadata("DEC", Dec)
            .WithMetadata("AREA", area);
        Observations = ebv is null ? table : table.WithMetadata(FieldLayout.EbvKey, ebv);
    }

    /// <summary>
    /// The field's name, from its position, as in <c>j033216m2743</c>: to 4 s of right ascension and 1′ of declination.
    /// </summary>
    public string Name { get; }

    /// <summary>
    /// Right ascension of the centroid of the observations that the query itself matched, in degrees.
    /// </summary>
    public double Ra { get; }

    /// <summary>Declination of the field's centroid, in degrees.</summary>
    public double Dec { get; }

    /// <summary>Area of the observations that the query itself matched, in square arcminutes.</summary>
    public double Area { get; }

    /// <summary>The Galactic E(B−V) at the centre. Null if the service did not give it.</summary>
    public double? Ebv { get; }

    /// <summary>The footprint table: a row for each observation.</summary>
    public GTable Observations { get; }

    /// <summary>Each combination of camera and filters, with its observations.</summary>
    internal IEnumerable<IGrouping<string, ArchiveRow>> ByFilter =>
        rows.GroupBy(row => $"{row["instrument_name"]} {string.Join('+', row.Filters)}".Trim())
            .OrderBy(group => group.Key, StringComparer.Ordinal);

    /// <summary>Plots the observations' footprints on the sky, by filter.</summary>
    public Figure ShowFootprints() =>
        FootprintFigure.Draw(
            new(Ra, Dec),
            Name,
            Ebv,
            [
                .. ByFilter.Select(group => new FootprintSet(
                    group.Key,
                    [.. group.Select(row => row.Outline!)],
                    Seconds(group)
                )),
            ]
        );

    /// <summary>Makes the field's folder, with its footprint table, that table's figure and an empty <c>RAW</c>.</summary>
    /// <param name="parent">The folder in which the field's folder is made.</param>
    /// <param name="overwrite">Whether a table of other observations, or with another E(B−V), may be replaced. Nothing else ever is.</param>
    /// <param name="withFigure">Whether the figure is drawn.</param>
    /// <returns>The field's folder.</returns>
    public string Save(string parent, bool overwrite = false, bool withFigure = true)
    {
        var layout = new FieldLayout(Path.Combine(parent, Name));
        var old = overwrite || !File.Exists(layout.Footprint) ? null : TableFile.Read(layout.Footprint);
        var oldEbv = old is null ? null : layout.Ebv;
        if (
            old is not null
            && (
                !ArchiveRow.FromTable(old).Select(row => row.Key).ToHashSet().SetEquals(rows.Select(row => row.Key))
                || Math.Abs((oldEbv - Ebv) ?? 0) > 1e-9
            )
        )
        {
            throw new IOException(
                $"{layout.Footprint}: exists, with other observations or another E(B-V); move it, or ask to overwrite it"
            );
        }

        var isNew = old is null || (oldEbv is null && Ebv is not null);
        if (isNew)
        {
            Observations.Write(layout.Footprint, new() { Overwrite = true });
        }

        layout.Create();
        if (withFigure && (isNew || !File.Exists(layout.FootprintFigure)))
        {
            ShowFootprints().Save(layout.FootprintFigure, overwrite: true);
        }

        return layout.Folder;
    }

    /// <summary>The field's name and number of observations.</summary>
    public override string ToString() => $"{Name}: {TablePrinter.Counted(rows.Length, "observation")}";

    internal static double Seconds(IEnumerable<ArchiveRow> group) =>
        group.Select(row => row.Number("exptime")).Where(double.IsFinite).Sum();
}
