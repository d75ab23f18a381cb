using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Catalogues;

/// <summary>Photometric redshifts, one a row, each with percentiles or an error.</summary>
internal sealed class PhotoZColumns
{
    /// <summary>
    /// What a column's name may start with, without its punctuation. All the patterns here are for such plain names.
    /// </summary>
    private const string Stem = "(z|zphot|zph|zp|photoz|photz|zpdf|zbest|zpeak|zml|redshift)",
        Low = "(l|lo|low|lower|min|inf)",
        High = "(u|hi|high|up|upper|max|sup)",
        Error = "(e|err|error|sig|sigma|std|unc)";

    /// <summary>The share of an interval at each end in which a best redshift does not serve as the median.</summary>
    private const double Margin = 0.15;

    /// <summary>A catalogue with the results of several codes starts each one's columns with its name.</summary>
    private static readonly string[] Codes = ["", "ez", "eazy", "lp"];

    /// <summary>
    /// The names of a best redshift, in order of preference. From zpeak to za they are classic EAZY's.
    /// </summary>
    private static readonly string[] Bests =
    [
        .. "zphot photoz photz zph zpeak zm2 zp zm1 za zbest zml zmap redshift z".Split(' '),
    ];

    private readonly double[] centres,
        bests;
    private readonly bool isMedian;

    /// <summary>The innermost first.</summary>
    private readonly Interval[] intervals;

    private PhotoZColumns(Table table, Column? best, Column? median, Interval[] intervals)
    {
        (centres, bests) = (
            RedshiftColumns.Values(table, median ?? best),
            RedshiftColumns.Values(table, best ?? median)
        );
        (isMedian, this.intervals) = (median is not null, intervals);
        Used = [.. new[] { median ?? best! }.Concat(intervals.SelectMany(interval => interval.Columns)).Distinct()];

        // Columns such as z_lo and z_hi hold the errors in some catalogues, and the ends of an interval in most.
        int[] fitted = [.. Enumerable.Range(0, table.RowCount).Where(row => Valid(row).Length > 0 && bests[row] > 0)];
        var outside = Array.FindAll(fitted, row =>
            centres[row] < Valid(row)[^1].Low[row] || centres[row] > Valid(row)[^1].High[row]
        );
        if (2 * outside.Length > fitted.Length)
        {
            throw Used[0]
                .Fault(
                    outside[0],
                    $"most redshifts lie outside {Used[^2].Name} to {Used[^1].Name}; if those are errors, name them z_err_lo and z_err_hi"
                );
        }
    }

    /// <summary>The columns that give the prior.</summary>
    public Column[] Used { get; }

    /// <summary>Null if the table has no redshift, or nothing that gives its uncertainty.</summary>
    public static PhotoZColumns? Find(Table table) =>
        Codes.Select(code => Find(table, code)).FirstOrDefault(found => found is not null);

    /// <summary>A column that can only hold photometric redshifts, or null.</summary>
    public static Column? Bare(Table table) => ObjectRows.Named(table, Bests[..^2]);

    /// <summary>A row's prior. Null if its fit failed, which catalogues mark with -1, -99 or an empty cell.</summary>
    public Prior? Of(int row)
    {
        var valid = Valid(row);
        if (!(bests[row] > 0 && centres[row] > 0) || valid is not [var inner, ..])
        {
            return null;
        }

        // The peak of a p(z) with several modes may lie at the end of its interval, or outside it.
        var (low, high) = (inner.Low[row], inner.High[row]);
        var margin = isMedian ? 0 : Margin * (high - low);
        var median = Math.Clamp(centres[row], low + margin, high - margin);
        return PhotoZ.ofPercentiles(
            [.. Enumerable.Reverse(valid).Select(one => one.Tail), 0.5, .. valid.Select(one => 1 - one.Tail)],
            [.. Enumerable.Reverse(valid).Select(one => one.Low[row]), median, .. valid.Select(one => one.High[row])]
        );
    }

    private static PhotoZColumns? Find(Table table, string code)
    {
        // The longest name is the most particular: z_phot_err before z_err.
        Column? Named(string pattern) =>
            table
                .Columns.Where(column =>
                    column.IsScalar && Regex.IsMatch(ObjectRows.Plain(column.Name), $"^{code}({pattern})$")
                )
                .MaxBy(column => column.Name.Length);
        var best = Bests.Select(Named).FirstOrDefault(column => column is not null);
        var median = Named($"{Stem}p?(500|50|med|median)|zpdf");
        if ((best ?? median) is not { } centre)
        {
            return null;
        }

        Interval? Ends(double tail, string lows, string highs) =>
            (Named(lows), Named(highs)) is ({ } low, { } high)
                ? new(tail, Numbers(low), Numbers(high), [low, high])
                : null;
        Interval? Quoted(double tail, int percent, string below, string above) =>
            Ends(
                tail,
                $"{Stem}p?({below})|{Stem}?({Low}{percent}|{percent}{Low})",
                $"{Stem}p?({above})|{Stem}?({High}{percent}|{percent}{High})"
            );
        Interval? Errors(string lows, string highs)
        {
            if (Ends(0.16, lows, highs) is not { } errors)
            {
                return null;
            }

            var redshifts = RedshiftColumns.Values(table, centre);
            double[] Moved(double[] sizes, int sign) =>
                [.. redshifts.Zip(sizes, (z, size) => size == 0 ? double.NaN : z + (sign * Math.Abs(size)))];
            return errors with { Low = Moved(errors.Low, -1), High = Moved(errors.High, 1) };
        }

        // Beside a column z of its own, z_err is the error of that: a spectroscopic redshift, or a magnitude.
        var own = Regex.Escape(ObjectRows.Plain(centre.Name)[code.Length..]);
        var stem = Named("z") is { } z && z != centre ? $"({own})" : $"({own}|z)";
        var sigma = $"{stem}{Error}|({Error}|d){stem}|{Error}";
        var (minus, plus) = ($"({Low}|minus|neg|down)", $"({High}|plus|pos)");
        Interval?[] intervals =
        [
            Quoted(0.16, 68, "160|16", "840|84")
                ?? Ends(0.16, $"{Stem}(lo|low|lower|inf)", $"{Stem}(hi|high|up|upper|sup)")
                ?? Errors($"({sigma}){minus}|{stem}{minus}{Error}", $"({sigma}){plus}|{stem}{plus}{Error}"),
            Quoted(0.025, 95, "025|02", "975|97"),
        ];
        intervals = intervals is [null, null] ? [Errors(sigma, sigma)] : intervals;
        return intervals.OfType<Interval>().ToArray() is [_, ..] found ? new(table, best, median, found) : null;
    }

    /// <summary>
    /// A column's values, with NaN for the marks of a failed fit. The low end of an interval may be negative.
    /// </summary>
    private static double[] Numbers(Column column) =>
        Array.ConvertAll(column.ToDoubles(), value => value is -1 or <= -9 or >= 50 ? double.NaN : value);

    private Interval[] Valid(int row) => Array.FindAll(intervals, interval => interval.Low[row] <= interval.High[row]);

    /// <summary>The ends of an interval in each row, and the share of p(z) that lies beyond each end.</summary>
    private sealed record Interval(double Tail, double[] Low, double[] High, Column[] Columns);
}
