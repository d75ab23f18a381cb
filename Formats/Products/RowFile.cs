using System.Net;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Products;

/// <summary>A fit as one row of a catalogue, with the columns of Python grizli's <c>row.fits</c> and then our own.</summary>
internal static class RowFile
{
    /// <summary>The column of the quantiles of p(z), and the keyword for their number.</summary>
    public const string Quantiles = "cdf_z",
        QuantileCount = "NCDF";

    /// <summary>The layout has columns for this many lines, whether or not the fit has them.</summary>
    private const int LineSlots = 64;

    private static readonly string[] ScanKeys = (
        "CHI2POLY CHI2SPL SPLF01 SPLE01 SPLF02 SPLE02 SPLF03 SPLE03 SPLF04 SPLE04 HUBERDEL ST_DF ST_LOC ST_SCL AS_EPSF DOF CHIMIN CHIMAX "
        + "BIC_POLY BIC_SPL BIC_TEMP Z02 Z16 Z50 Z84 Z97 ZWIDTH1 ZWIDTH2 ZRMIN ZRMAX Z_MAP Z_RISK MIN_RISK VEL_BL VEL_NL VEL_Z VEL_NFEV VEL_FLAG "
        + "D4000 D4000_E DN4000 DN4000_E"
    ).Split(' ');

    private static readonly string[] Grisms = ["G102", "G141", "G800L"],
        PerLine = ["FLUX", "ERR", "EW50", "EWHW"];

    /// <summary>The stellar-population columns, which a fit does not measure.</summary>
    private static readonly string[] Unmeasured = ["lv", "mlv", "mlv_rms", "sfrv", "sfrv_rms", "ssfr", "stellar_mass"];

    public static Hdu[] Hdus(ProductLabel label, FullReader full) =>
        [Hdu.Primary(new(label.Cards())), Hdu.FromTable(Table(label, full))];

    public static Table Table(ProductLabel label, FitKeywords full)
    {
        var (primary, peak) = (full.Primary, full.Pdf.Max());
        var cumulative = Array.ConvertAll(
            RowFigures.cumulativeRedshifts(
                full.ScanHeader.GetString(ScanTable.Method) is not null,
                full.Grid,
                full.Pdf
            ),
            z => (float)z
        );
        IEnumerable<Column> Quality(FitsHeader scan, string prefix) =>
            RowFigures
                .quality(Interop.Function<string, double>(key => FitKeywords.Number(scan, key)), peak)
                .Select(figure => Real(prefix + figure.Item1, figure.Item2));
        return new(
            [
                Column.Of("root", [CardFormatter.Unescaped(CardFormatter.Printable(label.Root))]),
                Column.Of("id", [label.Id]),
                Real(primary, "RA"),
                Real(primary, "DEC"),
                Whole(primary, "NINPUT"),
                Real(primary, "REDSHIFT"),
                .. Grisms.Select(grism => Real(primary, $"T_{grism}")),
                .. Grisms.Select(grism => Whole(primary, $"N_{grism}")),
                .. Grisms.Select(grism => Whole(primary, $"P_{grism}")),
                Whole(primary, "NUMLINES"),
                Text("haslines", primary.GetString("HASLINES")),
                .. ScanKeys.Select(key =>
                    key is "DOF" or "AS_EPSF" ? Whole(full.ScanHeader, key) : Real(full.ScanHeader, key)
                ),
                .. ScanKeys.Select(key => Real(full.BeamScanHeader, key, "beam_")),
                Text("dlineid", full.LineHeader.GetString("DLINEID")),
                Real(full.LineHeader, "DLINESN"),
                .. LineColumns(full),
                Real("pdf_max", peak),
                Column.Of(Quantiles, cumulative, cellShape: [cumulative.Length]),
                .. Unmeasured.Select(name => Real(name, double.NaN)),
                .. full.Lines.Select(line => Real($"sn_{line.Name}", RowFigures.significance(line.Flux, line.Error))),
                .. Quality(full.ScanHeader, ""),
                .. Quality(full.BeamScanHeader, "beam_").Take(3),
                Real("log_mass", double.NaN),
                .. Links(label),
                Text("mtime", null),
                Text("grizli_version", primary.GetString("GRIZLIV")),
                .. Additions(full),
            ],
            [new(QuantileCount, cumulative.Length)]
        );
    }

    private static IEnumerable<Column> LineColumns(FitKeywords full) =>
        Enumerable
            .Range(0, Math.Max(LineSlots, full.Lines.Length))
            .SelectMany(i =>
                PerLine.Select(key =>
                    Real(
                        $"{key.ToLowerInvariant()}_{(i < full.Lines.Length ? full.Lines[i].Name : $"{i:000}")}",
                        FitKeywords.Number(full.LineHeader, $"{key}_{i:000}")
                    )
                )
            );

    /// <summary>Cells of HTML, for a page that lies beside the figures.</summary>
    private static Column[] Links(ProductLabel label)
    {
        Column Figure(string kind, string folder = "")
        {
            var address =
                folder + Uri.EscapeDataString(FormattableString.Invariant($"{label.Root}_{label.Id:00000}.{kind}.png"));
            return Text($"png_{kind}", $"<a href=\"{address}\"><img src=\"{address}\" height=200></a>");
        }

        var search = label.Position is var (ra, dec)
            ? FormattableString.Invariant($"https://vizier.cds.unistra.fr/viz-bin/VizieR?-c={ra:F6}+{dec:F6}&-c.rs=2")
            : "";
        return
        [
            Text(
                "idx",
                FormattableString.Invariant($"<a href=\"{WebUtility.HtmlEncode(search)}\">#{label.Id:00000}</a>")
            ),
            Figure("stack"),
            Figure("full"),
            Figure("line"),
            Figure("rgb", "../Thumbnails/"),
        ];
    }

    private static IEnumerable<Column> Additions(FitKeywords full) =>
        [
            Text("warnings", full.Primary.GetString("WARNINGS")),
            .. Enumerable
                .Range(1, 3)
                .SelectMany(n =>
                    new[]
                    {
                        Real($"cand_z{n}", FitKeywords.Number(full.Primary, $"CAND_Z{n}")),
                        Real($"cand_dchi2_{n}", FitKeywords.Number(full.Primary, $"CAND_D{n}")),
                        Real($"cand_prob{n}", FitKeywords.Number(full.Primary, $"CAND_P{n}")),
                    }
                ),
            .. ((string[])["D4NU", "D4NU_E", "DN4NU", "DN4NU_E"]).Select(key => Real(full.ScanHeader, key)),
            Real("z_revised", FitKeywords.Number(full.ScanHeader, Provenance.Revised)),
            .. full.ScanHeader.Contains(ScanTable.Odds)
                ? [Real(full.ScanHeader, ScanTable.Odds)]
                : Array.Empty<Column>(),
            .. full.ScanHeader.GetString(ScanTable.Class) is { } name
                ? [Text("class", name), .. ScanTable.ClassKeys.Select(key => Real(full.ScanHeader, key))]
                : Array.Empty<Column>(),
        ];

    private static Column Text(string name, string? value) => Column.Of(name, [CardFormatter.Printable(value ?? "")]);

    private static Column Real(string name, double value) => Column.Of(name, [value]);

    private static Column Real(FitsHeader header, string key, string prefix = "") =>
        Real(prefix + key.ToLowerInvariant(), FitKeywords.Number(header, key));

    /// <summary>
    /// An integer column from a keyword. A missing keyword gives 0, so that the column has one type in every row.
    /// </summary>
    private static Column Whole(FitsHeader header, string key) =>
        Column.Of(key.ToLowerInvariant(), [header.GetInteger(key) ?? 0]);
}
