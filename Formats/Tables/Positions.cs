using System.Text.RegularExpressions;
using Grizli.Functional.Core;

namespace Grizli.Functional.Formats.Tables;

/// <summary>Finds a table's positions, and reads them as degrees from numbers in any unit of angle, or from sexagesimal text.</summary>
internal static partial class Positions
{
    private static readonly SkyColumns[] Usual =
    [
        new("ra", "dec"),
        new("ALPHA_J2000", "DELTA_J2000"),
        new("X_WORLD", "Y_WORLD"),
        new("ALPHA_SKY", "DELTA_SKY"),
        new("ALPHAWIN_J2000", "DELTAWIN_J2000"),
        new("_RAJ2000", "_DEJ2000"),
        new("RAJ2000", "DEJ2000"),
        new("RAJ2000", "DECJ2000"),
        new("RA_J2000", "DEC_J2000"),
        new("RA_ICRS", "DE_ICRS"),
        new("RAdeg", "DEdeg"),
        new("ra_deg", "dec_deg"),
        new("raMean", "decMean"),
        new("s_ra", "s_dec"),
        new("ra", "decl"),
        new("ra", "de"),
        new("RA (deg)", "Dec (deg)"),
        new("R.A.", "Dec."),
        new("coord.ra", "coord.dec"),
        new("R.A.", "Decl."),
        new("Right Ascension", "Declination"),
        new("right_ascension", "declination"),
        new("sky_centroid.ra", "sky_centroid.dec"),
    ];

    /// <summary>The first pair of RA and Dec columns that the table has, in the table's own spelling.</summary>
    public static SkyColumns? Find(Table table, IEnumerable<SkyColumns>? pairs = null) =>
        (pairs ?? Usual)
            .Select(pair =>
                table.Find(pair.Ra) is { } ra && table.Find(pair.Dec) is { } dec
                    ? new SkyColumns(ra.Name, dec.Name)
                    : null
            )
            .FirstOrDefault(pair => pair is not null);

    public static SkyColumns Require(Table table, SkyColumns? names)
    {
        if (Find(table, names is null ? null : [names]) is { } found)
        {
            return found;
        }

        var wanted = names is null ? "no pair of columns such as ra and dec" : $"no columns {names.Ra} and {names.Dec}";
        var cause = $"has {wanted}, only {string.Join(", ", table.Columns.Select(column => column.Name))}";
        throw table.Columns is [{ Origin: { } origin }, ..]
            ? new InputException(origin.Path, cause)
            : new ArgumentException($"the table {cause}");
    }

    public static SkyPositions Read(Table table, SkyColumns? names, Action<string>? notice = null)
    {
        var (ra, dec) = Require(table, names);
        var places = new SkyPositions(Degrees(table[ra], isRa: true), Degrees(table[dec], isRa: false));
        if (
            notice is not null
            && Enumerable.Range(0, table.RowCount).Where(row => double.IsNaN(places.Ra[row] + places.Dec[row])).ToList()
                is [var first, ..] unknown
        )
        {
            notice(
                table[ra]
                    .Fault(
                        first,
                        $"no position, so no match ({TablePrinter.Counted(unknown.Count, "such row")} in all)"
                    )
                    .Message
            );
        }

        return places;
    }

    public static Table InDegrees(Table table, SkyColumns? names)
    {
        var (ra, dec) = Require(table, names);
        return new Table(
            table.Columns.Select(column =>
                column.Name != ra && column.Name != dec
                    ? column
                    : new Column(column.Name, Degrees(column, column.Name == ra))
                    {
                        Unit = "deg",
                        Description = column.Description,
                        Origin = column.Origin,
                    }
            ),
            table.Metadata
        );
    }

    private static double[] Degrees(Column column, bool isRa)
    {
        if (!column.IsScalar)
        {
            throw column.Fault(0, $"a position is one value, not {column.TypeText}");
        }

        double? unit = column.Unit?.Trim('"', '\'', ' ').ToLowerInvariant() switch
        {
            null or "" or "-" or "---" => null,
            "deg" or "degree" or "degrees" or "d" or "°" or "d:m:s" or "dms" => 1,
            "h" or "hr" or "hour" or "hours" or "hourangle" or "h:m:s" or "hms" => 15,
            "rad" or "radian" or "radians" => 180 / Math.PI,
            "arcmin" => 1 / 60.0,
            "arcsec" => 1 / 3600.0,
            "mas" => 1 / 3.6e6,
            _ when column.RowCount == 0 => null,
            _ => throw column.Fault(0, $"'{column.Unit}' is not a unit of angle"),
        };
        var texts = column.Data as string[];
        var degrees = texts is null ? column.ToDoubles() : new double[texts.Length];
        for (var row = 0; row < degrees.Length; row++)
        {
            degrees[row] =
                texts is null ? degrees[row] * (unit ?? 1)
                : Text.CellText.IsMissingNumber(texts[row].AsSpan().Trim()) ? double.NaN
                : Numbers.TryParse(texts[row].Replace(',', '.'), out var plain) ? plain * (unit ?? 1)
                : Sexagesimal(texts[row], unit ?? (isRa ? 15 : 1))
                    ?? throw column.Fault(
                        row,
                        $"'{texts[row]}' is not an angle such as 53.07, 03:32:16.8 or -27d43m05s"
                    );
            if (Math.Abs(degrees[row]) > (isRa ? 360 : 90) + 1e-9)
            {
                throw column.Fault(
                    row,
                    $"{column.Text(row)} is not a {(isRa ? "right ascension (beyond 360 degrees, or 24 hours)" : "declination (beyond 90 degrees)")}"
                );
            }
        }

        return degrees;
    }

    /// <summary>
    /// Parses a sexagesimal angle. A letter after the first number overrides the column's unit. The sign is read
    /// separately, for <c>-00:30:00</c>.
    /// </summary>
    private static double? Sexagesimal(string text, double unit)
    {
        var match = Angle().Match(text.Replace(',', '.'));
        var parts = match
            .Groups["part"]
            .Captures.Select(part => Numbers.TryParse(part.ValueSpan, out var value) ? value : 0)
            .ToArray();
        if (
            !match.Success
            || parts.Skip(1).Any(part => part > 60)
            || parts is [_, 60, ..]
            || parts.SkipLast(1).Any(part => !double.IsInteger(part))
        )
        {
            return null;
        }

        var size =
            match.Groups["hours"].Success ? 15
            : match.Groups["degrees"].Success ? 1
            : unit;
        return (match.Groups["minus"].Success ? -size : size)
            * parts.Reverse().Aggregate((below, part) => part + (below / 60));
    }

    [GeneratedRegex(
        """^\s*(?:\+|(?<minus>[-−–]))?\s*(?<part>[0-9]+(?:\.[0-9]*)?)(?:\s*(?:(?<hours>[hʰ])|(?<degrees>[d°º])|:)\s*|\s+)(?:(?<part>[0-9]+(?:\.[0-9]*)?)(?:(?:\s*[:m'′’ᵐ]\s*|\s+)(?:(?<part>[0-9]+(?:\.[0-9]*)?)\s*(?:[s"″”ˢ]|'')?)?)?)?\s*$""",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex Angle();
}
