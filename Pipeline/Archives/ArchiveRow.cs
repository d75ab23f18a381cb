using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Pipeline.Archives;

/// <summary>A row of MAST's list of observations, under the names that a footprint table gives its columns.</summary>
internal sealed partial class ArchiveRow
{
    /// <summary>Radius, in degrees, assumed for an observation that has a position but no footprint.</summary>
    private const double UsualRadius = 1.0 / 60;

    /// <summary>
    /// The footprint table's columns, named as Python grizli reads them. A column with a unit is numeric.
    /// </summary>
    private static readonly (string Name, string InMast, string? Unit)[] Columns =
    [
        ("obs_id", "obs_id", null),
        ("obsid", "obsid", null),
        ("obs_collection", "obs_collection", null),
        ("proposal_id", "proposal_id", null),
        ("proposal_pi", "proposal_pi", null),
        ("instrument_name", "instrument_name", null),
        ("filter", "filters", null),
        ("target", "target_name", null),
        ("ra", "s_ra", "deg"),
        ("dec", "s_dec", "deg"),
        ("exptime", "t_exptime", "s"),
        ("t_min", "t_min", "d"),
        ("t_max", "t_max", "d"),
        ("dataRights", "dataRights", null),
        ("dataURL", "dataURL", null),
        ("footprint", "s_region", null),
    ];

    private readonly Dictionary<string, string> cells;

    private ArchiveRow(Func<(string Name, string InMast, string? Unit), string> cell)
    {
        cells = Columns.ToDictionary(
            column => column.Name,
            column => NotAscii().Replace(cell(column).ReplaceLineEndings(" ").Replace('\t', ' '), "?").Trim()
        );
        var centre = new SkyPoint(Number("ra"), Number("dec"));
        var polygons =
            Polygons(this["footprint"]) is { Length: > 0 } given ? given
            : IsOnSky(centre) ? [OutlineModule.circle(centre, UsualRadius)]
            : [];
        Outline = polygons.Length > 0 ? new Outline(polygons) : null;
    }

    /// <summary>MAST's <c>obsid</c>, by which the observation's products are looked up.</summary>
    public string Key => this["obsid"];

    /// <summary>Whether JWST took the observation, by its collection or its instrument.</summary>
    public bool IsJwst =>
        this["obs_collection"] == "JWST"
        || ObservingMode.Parse(this["instrument_name"], "").Telescope.UsesJwstReferences;

    /// <summary>The observation's footprint; null if it has no position on the sky.</summary>
    public Outline? Outline { get; }

    /// <summary>The observation's filters and grisms, such as G141, or for JWST F150W and GR150R.</summary>
    public string[] Filters =>
        [
            .. this["filter"]
                .ToUpperInvariant()
                .Split([';', ' '], StringSplitOptions.RemoveEmptyEntries)
                .Where(name => !name.StartsWith("CLEAR", StringComparison.Ordinal))
                .Order(),
        ];

    public string this[string name] => cells[name];

    public static ArchiveRow FromMast(Func<string, string> cell) => new(column => cell(column.InMast));

    public static ArchiveRow[] FromTable(Table table) =>
        [
            .. Enumerable
                .Range(0, table.RowCount)
                .Select(row => new ArchiveRow(column =>
                    (table.Find(column.Name) ?? table.Find(column.InMast))?.CellText(row) ?? ""
                )),
        ];

    public static GTable ToTable(IReadOnlyList<ArchiveRow> rows) =>
        new(
            Columns.Select(column =>
                column.Unit is null
                    ? Column.Of(column.Name, [.. rows.Select(row => row[column.Name])])
                    : Column.Of(column.Name, [.. rows.Select(row => row.Number(column.Name))], column.Unit)
            )
        );

    public double Number(string name) => Numbers.TryParse(this[name], out var value) ? value : double.NaN;

    /// <summary>
    /// Parses an STC-S region, such as <c>POLYGON ICRS 53.1 -27.7 …</c>, into polygons. Invalid shapes are skipped.
    /// </summary>
    private static SkyPoint[][] Polygons(string region) =>
        [
            .. Shape()
                .Matches(region)
                .Select(shape =>
                    shape
                        .Groups["number"]
                        .Captures.Select(text => Numbers.TryParse(text.ValueSpan, out var value) ? value : double.NaN)
                        .ToArray() switch
                    {
                        [var ra, var dec, > 0 and < 10 and var radius]
                            when shape.Groups["circle"].Success && IsOnSky(new(ra, dec)) => OutlineModule.circle(
                            new(ra, dec),
                            radius
                        ),
                        { Length: >= 6 } values when values.Length % 2 == 0 =>
                        [
                            .. values.Chunk(2).Select(pair => new SkyPoint(pair[0], pair[1])),
                        ],
                        _ => [],
                    }
                )
                .Where(corners => corners.Length > 0 && corners.All(IsOnSky)),
        ];

    private static bool IsOnSky(SkyPoint point) => double.IsFinite(point.Ra) && point.Dec is >= -90 and <= 90;

    [GeneratedRegex(
        @"(?:POLYGON|(?<circle>CIRCLE))(?:[\s(']+[A-Z]\w*'?)*(?:[\s(,]+(?<number>[-+.0-9][-+.0-9E]*))+",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant | RegexOptions.ExplicitCapture
    )]
    private static partial Regex Shape();

    /// <summary>Matches the characters that a FITS table cannot hold.</summary>
    [GeneratedRegex("[^ -~]")]
    private static partial Regex NotAscii();
}
