using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline.Archives;

namespace Grizli.Functional.Pipeline;

/// <summary>A catalogue that exposures can be aligned to.</summary>
public enum StarCatalogue
{
    /// <summary>Pan-STARRS DR1.</summary>
    Ps1,

    /// <summary>Gaia DR3, which has proper motions.</summary>
    Gaia,

    /// <summary>SDSS DR12.</summary>
    Sdss,

    /// <summary>AllWISE.</summary>
    Wise,
}

/// <summary>Sources of known position, in one form whatever catalogue they come from.</summary>
public sealed class ReferenceStars
{
    private const string OriginKey = "CATALOG";

    private ReferenceStars(GTable table) => Table = table;

    /// <summary>The name of the catalogue at VizieR, or of the file.</summary>
    public string Origin => (string)Table.Metadata[OriginKey];

    /// <summary>
    /// The sources, with columns <c>ra</c> and <c>dec</c> (degrees), <c>ra_error</c> and <c>dec_error</c> (arcsec),
    /// <c>pmra</c> (with cos δ) and <c>pmdec</c> (mas/yr), <c>epoch</c> (Julian year) and <c>mag</c>. All but the
    /// position may be NaN.
    /// </summary>
    public GTable Table { get; }

    /// <summary>The number of sources.</summary>
    public int Count => Table.RowCount;

    /// <summary>
    /// Reads a table in any format, with columns named as ours, VizieR's or the Gaia archive's. If the columns have no
    /// names, the first two are the position.
    /// </summary>
    /// <exception cref="InputException">The table cannot be read, or has no positions.</exception>
    public static ReferenceStars Read(string path, Action<string>? notice = null)
    {
        var table = TableFile.Read(path, new() { Notice = notice });
        var origin = table.Metadata.GetValueOrDefault(OriginKey) as string ?? Path.GetFileName(path);
        return Interop.WithFileErrors(path, () => From(table, origin, null, notice));
    }

    /// <summary>
    /// The sources moved by proper motion to a modified Julian date. A source with no known motion stays put.
    /// </summary>
    public ReferenceStars At(double mjd)
    {
        Check.finite("the date", mjd);
        var year = ProperMotion.yearOfMjd(mjd);
        double[] ra = Table["ra"].ToDoubles(),
            dec = Table["dec"].ToDoubles(),
            epoch = Table["epoch"].ToDoubles();
        double[] east = Table["pmra"].ToDoubles(),
            north = Table["pmdec"].ToDoubles();
        foreach (
            var row in Enumerable.Range(0, Count).Where(row => double.IsFinite(epoch[row] + east[row] + north[row]))
        )
        {
            var moved = ProperMotion.move(year - epoch[row], east[row], north[row], new(ra[row], dec[row]));
            (ra[row], dec[row], epoch[row]) = (moved.Ra, moved.Dec, year);
        }

        return new(
            Table
                .WithColumn(Column.Of("ra", ra, "deg"))
                .WithColumn(Column.Of("dec", dec, "deg"))
                .WithColumn(Column.Of("epoch", epoch, "yr"))
        );
    }

    /// <summary>The number of sources and their origin.</summary>
    public override string ToString() => $"{TablePrinter.Counted(Count, "source")} of {Origin}";

    internal static ReferenceStars From(Table table, string origin, VizierTable? known, Action<string>? notice)
    {
        Column? Named(params string?[] names) =>
            names.OfType<string>().Select(table.Find).FirstOrDefault(column => column is { IsScalar: true });
        double[] All(double value) => [.. Enumerable.Repeat(value, table.RowCount)];

        // Prefer the ICRS columns: VizieR's Gaia also has positions for 2000, to which its epoch does not apply.
        var names = Positions.Find(table, [new("RA_ICRS", "DE_ICRS")])
            ?? Positions.Find(table)
            ?? Positions.Find(table, [new("col1", "col2")]);
        var places = Positions.Read(table, names, notice);
        var isGaia =
            known?.Name == VizierTable.Of(StarCatalogue.Gaia).Name
            || Named("source_id", "Gmag", "phot_g_mean_mag") is not null;
        double[] Angles(string unit, string usual, params string[] choices) =>
            Named(choices) is { } column ? InUnit(column, unit, usual) : All(double.NaN);
        double[] Errors(params string[] choices) => Angles("arcsec", isGaia ? "mas" : "arcsec", choices);

        var stated = table.Metadata.FirstOrDefault(fact => fact.Key.ToUpperInvariant() is "EPOCH" or "REF_EPOCH").Value;
        var common = Numbers.TryParse(
            Convert.ToString(stated, CultureInfo.InvariantCulture)?.TrimStart('J') ?? "",
            out var value
        )
            ? value
            : known?.Epoch ?? double.NaN;
        var epochs = Array.ConvertAll(
            Named("ref_epoch", "epoch", "ObsDate", "epochMean", "mjd")?.ToDoubles() ?? All(common),
            ProperMotion.year
        );
        var east = Angles("mas", "mas", "pmra", "pm_ra_cosdec", "pm_ra");
        if (east.Where((motion, row) => double.IsFinite(motion) && double.IsNaN(epochs[row])).Any())
        {
            notice?.Invoke(
                $"{origin}: proper motions are not used without an epoch; give the table a column named epoch"
            );
        }

        Column[] columns =
        [
            Column.Of("ra", places.Ra, "deg"),
            Column.Of("dec", places.Dec, "deg"),
            Column.Of("ra_error", Errors("ra_error", "ra_err", "e_RA_ICRS", "e_RAJ2000", "eeMaj"), "arcsec"),
            Column.Of("dec_error", Errors("dec_error", "dec_err", "e_DE_ICRS", "e_DEJ2000", "eeMaj"), "arcsec"),
            Column.Of("pmra", east, "mas/yr"),
            Column.Of("pmdec", Angles("mas", "mas", "pmdec", "pmDE", "pm_dec"), "mas/yr"),
            Column.Of("epoch", epochs, "yr"),
            Column.Of(
                "mag",
                Named(known?.Magnitude, "mag", "mag_auto", "phot_g_mean_mag", "Gmag", "imag", "rmag", "W1mag")
                    ?.ToDoubles()
                    ?? All(double.NaN),
                "mag"
            ),
        ];
        return new(
            new GTable(columns, [new(OriginKey, origin)]).Where(row =>
                double.IsFinite(row.Number("ra") + row.Number("dec"))
            )
        );
    }

    /// <summary>
    /// Converts a column of angles or proper motions to <paramref name="unit"/>. A column with no unit is taken to be
    /// in <paramref name="usual"/>.
    /// </summary>
    private static double[] InUnit(Column column, string unit, string usual)
    {
        double Size(string name) =>
            string.Concat(name.ToLowerInvariant().Where(char.IsAsciiLetter))
                .Replace("year", "", StringComparison.Ordinal)
                .Replace("yr", "", StringComparison.Ordinal) switch
            {
                "mas" or "marcsec" or "milliarcsec" => 1,
                "arcsec" or "arcs" or "arcsecond" => 1e3,
                "arcmin" => 6e4,
                "deg" or "degree" => 3.6e6,
                _ => throw column.Fault(0, $"'{name}' is not a unit such as mas, arcsec or mas/yr"),
            };
        var factor = column.RowCount == 0 ? 1 : Size(column.Unit ?? usual) / Size(unit);
        return Array.ConvertAll(column.ToDoubles(), value => value * factor);
    }
}
