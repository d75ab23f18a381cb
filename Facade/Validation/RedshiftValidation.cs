using Grizli.Functional.Core;
using Grizli.Functional.Formats.Catalogues;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Tables.Operations;
using static System.FormattableString;

namespace Grizli.Functional;

/// <summary>A catalogue's redshifts against known ones.</summary>
public sealed class RedshiftValidation
{
    private RedshiftValidation(Table catalogue, Table known, ValidationOptions options)
    {
        Check.positive("the tolerance", options.Tolerance);
        Tolerance = options.Tolerance;
        var column = RedshiftColumns.Known(known, options.RedshiftColumn);
        var (truths, fitted) = (
            RedshiftColumns.Values(known, column),
            RedshiftColumns.Values(catalogue, RedshiftColumns.Fitted(catalogue))
        );
        int[] selected =
        [
            .. Enumerable.Range(0, known.RowCount).Where(row => options.Where?.Invoke(new(known, row)) != false),
        ];
        var wanted = Array.FindAll(selected, row => !double.IsNaN(truths[row]));
        (KnownColumn, Match) = (column.Name, new(catalogue, known, wanted, options));

        var isScanned = Scanned(catalogue, options.Range);
        var withFit = Array.FindAll(Match.Pairs, pair => !double.IsNaN(fitted[pair.Row]));
        var compared = Array.FindAll(withFit, pair => isScanned(pair.Row, truths[pair.KnownRow]));
        Counts = new(
            known.RowCount,
            selected.Length,
            wanted.Length,
            Match.Pairs.Length,
            Match.Pairs.Length - withFit.Length,
            withFit.Length - compared.Length
        );

        var rows = new GTable(Rows.Take(catalogue, [.. compared.Select(pair => pair.Row)]));
        var knownRows = Rows.Take(known, [.. compared.Select(pair => pair.KnownRow)]);
        (MagnitudeName, var magnitudes) = Magnitudes(rows, knownRows, options.MagnitudeColumn);
        Fits = Checked(rows, Array.ConvertAll(compared, pair => (fitted[pair.Row], truths[pair.KnownRow])), magnitudes);
        Revised = RedshiftColumns.Values(rows, rows.Find("z_revised")).Count(double.IsFinite);
        All = new(Fits, Tolerance);
        ByMagnitude = Binned(options.MagnitudeEdges);
        Matches = new([
            .. ((string[])["root", "id", "ra", "dec"]).Select(rows.Find).OfType<Column>(),
            Column.Of("separation", Array.ConvertAll(compared, pair => pair.Separation)),
            Column.Of("mag", magnitudes),
            Column.Of<double>("redshift", [.. Fits.Select(fit => fit.Fitted)]),
            Column.Of<double>("z_known", [.. Fits.Select(fit => fit.Known)]),
            Column.Of<bool>("right", [.. Fits.Select(fit => fit.IsRight(Tolerance))]),
            .. ((string[])["z02", "z16", "z84", "z97", "z_odds", "warnings"]).Select(rows.Find).OfType<Column>(),
        ]);
    }

    /// <summary>
    /// Where the known positions lie from the catalogue's, in arcseconds. Null if too few sources agree on it.
    /// </summary>
    public (double East, double North)? Offset => Match.Offset;

    /// <summary>
    /// The score of every match that has a fit, and a known redshift within the range that was scanned.
    /// </summary>
    public RedshiftScore All { get; }

    /// <summary>The score of each bin of magnitude that has a match. A bin includes its bright end.</summary>
    public IReadOnlyList<(double Brightest, double Faintest, RedshiftScore Score)> ByMagnitude { get; }

    /// <summary>
    /// A row for each redshift that was compared, with <c>z_known</c> and whether it is <c>right</c>.
    /// </summary>
    public GTable Matches { get; }

    internal double Tolerance { get; }

    internal string KnownColumn { get; }

    /// <summary>Where the magnitudes come from; null if there are none.</summary>
    internal string? MagnitudeName { get; }

    internal KnownMatch Match { get; }

    internal KnownCounts Counts { get; }

    /// <summary>How many of the fits were made near a redshift that someone gave.</summary>
    internal int Revised { get; }

    internal IReadOnlyList<CheckedFit> Fits { get; }

    /// <summary>
    /// Matches two tables by position, with the offset between their frames removed, and compares their redshifts.
    /// </summary>
    /// <param name="catalogue">Fits, as <c>grizli gather</c> or Python grizli writes them.</param>
    /// <param name="known">Any table with positions and redshifts.</param>
    /// <param name="options">What counts as right, and which rows count.</param>
    /// <exception cref="Formats.InputException">A table from a file lacks positions or redshifts.</exception>
    public static RedshiftValidation Compare(Table catalogue, Table known, ValidationOptions? options = null) =>
        new(catalogue, known, options ?? new());

    /// <summary>How many are right.</summary>
    public override string ToString() => All.ToString();

    /// <summary>A bin's name, such as "22 to 23" or "under 21.5".</summary>
    internal static string BinName(double brightest, double faintest) =>
        double.IsInfinity(brightest) ? Invariant($"under {faintest}")
        : double.IsInfinity(faintest) ? Invariant($"from {brightest}")
        : Invariant($"{brightest} to {faintest}");

    /// <summary>
    /// Whether a row's scan included a redshift. A revised fit's own range is narrow, and would excuse a wrong
    /// revision, so every redshift counts for it.
    /// </summary>
    private static Func<int, double, bool> Scanned(Table catalogue, (double Low, double High)? range)
    {
        if (range is var (low, high))
        {
            Check.positive("the width of the range of redshifts", high - low);
            return (_, z) => z >= low && z <= high;
        }

        double[] Read(string name) => RedshiftColumns.Values(catalogue, catalogue.Find(name));
        var (lows, highs, revised) = (Read("zrmin"), Read("zrmax"), Read("z_revised"));
        return (row, z) => !double.IsNaN(revised[row]) || !(z < lows[row] || z > highs[row]);
    }

    private static (string? Name, double[] Values) Magnitudes(Table fits, Table known, string? name)
    {
        Column? In(Table table) => name is null ? RedshiftColumns.Magnitude(table) : table.Find(name);
        if ((In(fits) ?? In(known)) is { } column)
        {
            return (column.Name, RedshiftColumns.Magnitudes(fits, column));
        }

        if (name is not null)
        {
            throw new ArgumentException($"neither table has a column {name} of magnitudes");
        }

        return RedshiftColumns.ContinuumMagnitudes(fits) is var (wave, values)
            ? (Invariant($"the spectra at {wave / 1e4} um"), values)
            : (null, RedshiftColumns.Numbers(fits, null));
    }

    private static CheckedFit[] Checked(Table fits, (double Fitted, double Known)[] redshifts, double[] magnitudes)
    {
        double[] Read(params string[] names) => RedshiftColumns.Values(fits, ObjectRows.Named(fits, names));
        var (z02, z16, z84, z97) = (
            Read("z02", "z025", "l95"),
            Read("z16", "z160", "l68"),
            Read("z84", "z840", "u68"),
            Read("z97", "z975", "u95")
        );
        var (odds, warnings) = (Read("z_odds", "odds"), fits.Find("warnings"));
        var (ids, roots) = (ObjectRows.IdColumn(fits), fits.Find("root"));
        var hasSeveralRoots = roots?.ToStrings().Distinct().Skip(1).Any() == true;
        string Id(int row) => (hasSeveralRoots ? $"{roots!.Text(row).Trim()}_" : "") + (ids?.Text(row) ?? "?");
        return
        [
            .. redshifts.Select(
                (z, row) =>
                    new CheckedFit(
                        Id(row),
                        new(z.Fitted, z.Known, (z16[row], z84[row]), (z02[row], z97[row]), odds[row]),
                        magnitudes[row],
                        warnings?.CellText(row).Trim()
                    )
            ),
        ];
    }

    private (double, double, RedshiftScore)[] Binned(IReadOnlyList<double>? edges)
    {
        (double Brightest, double Faintest) Bin(double mag) =>
            edges is null
                ? (Math.Floor(mag), Math.Floor(mag) + 1)
                : (
                    edges.Where(edge => edge <= mag).Append(double.NegativeInfinity).Max(),
                    edges.Where(edge => edge > mag).Append(double.PositiveInfinity).Min()
                );
        return
        [
            .. Fits.Where(fit => !double.IsNaN(fit.Magnitude))
                .GroupBy(fit => Bin(fit.Magnitude))
                .OrderBy(bin => bin.Key)
                .Select(bin => (bin.Key.Brightest, bin.Key.Faintest, new RedshiftScore(bin, Tolerance))),
        ];
    }
}

/// <summary>What became of the rows of a table of known redshifts.</summary>
/// <param name="Rows">All its rows.</param>
/// <param name="Selected">Those that were selected.</param>
/// <param name="WithRedshift">Of those, the ones with a redshift.</param>
/// <param name="Matched">Of those, the ones with a source in the catalogue.</param>
/// <param name="Unfitted">Of the matched, those whose source has no redshift.</param>
/// <param name="OutsideRange">Of the matched, those whose redshift was not scanned.</param>
internal sealed record KnownCounts(
    int Rows,
    int Selected,
    int WithRedshift,
    int Matched,
    int Unfitted,
    int OutsideRange
);
