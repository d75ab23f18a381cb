using static Grizli.Functional.Formats.Tables.TablePrinter;

namespace Grizli.Functional.Cli;

/// <summary>A comparison with known redshifts, as text for people to read.</summary>
internal static class ValidationText
{
    /// <summary>How many of the wrong fits without a warning are listed. The JSON has them all.</summary>
    private const int MostListed = 30;

    public static string Of(RedshiftValidation validation) =>
        string.Join(
            Environment.NewLine,
            [
                .. Matching(validation),
                "",
                .. Summary(validation.All, validation.Tolerance),
                .. ByMagnitude(validation),
                .. ByOdds(validation.All),
                .. UnwarnedWrong(validation.All),
            ]
        );

    /// <summary>What became of the known redshifts, in sentences.</summary>
    public static IEnumerable<string> Matching(RedshiftValidation validation)
    {
        var (counts, match) = (validation.Counts, validation.Match);
        var selected = counts.Selected < counts.Rows ? $"{counts.Selected} selected, " : "";
        yield return $"Known: {Counted(counts.Rows, "row")}, {selected}{counts.WithRedshift} with a redshift in the column {validation.KnownColumn}.";
        yield return validation.Offset is var (east, north)
            ? $"Their positions lie {Formats.Catalogues.FieldFrame.Describe(east, north)} of the catalogue's."
            : $"Too few sources share an offset of up to {KnownMatch.Reach} arcsec, so none is removed, and a match may be chance: see --offset and --radius.";
        (int Count, string Text)[] apart =
        [
            (match.Repeated, "with a source that a nearer row has"),
            (counts.Unfitted, "with no fitted redshift"),
            (counts.OutsideRange, "outside the range that was scanned"),
        ];
        yield return $"Matched within {match.Radius:F2} arcsec: {counts.Matched + match.Repeated}.";
        foreach (var (count, text) in apart.Where(kind => kind.Count > 0))
        {
            yield return $"Left out: {count} {text}.";
        }

        if (validation.Revised > 0)
        {
            yield return $"Fitted near a corrected redshift, and so no test of the method: {validation.Revised}.";
        }
    }

    public static IEnumerable<string> Summary(RedshiftScore score, double tolerance)
    {
        static string Row(string name, string value) => $"{name, -30} {value}";
        yield return Row($"Right, within {tolerance} (1+z)", Share(score.Right, score.Count));
        yield return Row(
            "Scatter of dz/(1+z), NMAD",
            $"{Error(score.Nmad)}; of the right ones {Error(score.RightNmad)}, about a median of {Error(score.RightBias)}"
        );
        yield return Row("In the 68% interval", Share(score.In68.Inside, score.In68.Count));
        yield return Row("In the 95% interval", Share(score.In95.Inside, score.In95.Count));
        yield return Row(
            "Sum of odds",
            score.Odds is (> 0 and var count, var sum, var right)
                ? $"{sum:F1}, where {right} of {count} are within 0.01 (1+z)"
                : "the catalogue has no odds; --method calibrated gives them"
        );
        yield return Row(
            "Without a warning",
            score.Unwarned is var (unwarned, wrong)
                ? $"{unwarned}: {wrong} wrong, and {Share(unwarned - wrong, score.Right)} of the right ones"
                : "the catalogue has no column of warnings"
        );
    }

    public static IEnumerable<string> ByOdds(RedshiftScore score)
    {
        if (score.Odds.Count == 0)
        {
            yield break;
        }

        yield return "";
        yield return $"{"odds", -12} {"fits", 6} {"right", 6} {"mean odds", 10} {"share right", 12}";
        foreach (var (tenth, (count, sum, right)) in score.OddsByTenth.Index().Where(one => one.Item.Count > 0))
        {
            yield return $"{$"{tenth / 10.0:F1} to {(tenth + 1) / 10.0:F1}", -12} {count, 6} {right, 6} {sum / count, 10:F2} {(double)right / count, 12:F2}";
        }
    }

    private static IEnumerable<string> ByMagnitude(RedshiftValidation validation)
    {
        yield return "";
        if (validation.ByMagnitude.Count == 0)
        {
            yield return "Neither table has magnitudes; --mag-column names a column of them.";
            yield break;
        }

        static string Row(params object?[] cells) =>
            $"{cells[0], -12} {string.Join(' ', cells.Skip(1).Select(cell => $"{cell ?? "-", 8}"))}";
        yield return $"By magnitude ({validation.MagnitudeName}):";
        yield return Row("magnitude", "fits", "right", "NMAD", "in 68%", "in 95%", "odds", "unwarned", "wrong");
        foreach (var (brightest, faintest, score) in validation.ByMagnitude)
        {
            yield return Row(
                RedshiftValidation.BinName(brightest, faintest),
                score.Count,
                score.Right,
                Error(score.Nmad),
                score.In68.Count > 0 ? score.In68.Inside : null,
                score.In95.Count > 0 ? score.In95.Inside : null,
                score.Odds.Count > 0 ? $"{score.Odds.Sum:F1}" : null,
                score.Unwarned?.Count,
                score.Unwarned?.Wrong
            );
        }

        if (validation.Fits.Count(fit => double.IsNaN(fit.Magnitude)) is > 0 and var unknown)
        {
            yield return Row("none", unknown);
        }
    }

    private static IEnumerable<string> UnwarnedWrong(RedshiftScore score)
    {
        if (score.UnwarnedWrong.Count == 0)
        {
            yield break;
        }

        yield return "";
        yield return "Wrong, without a warning:";
        yield return $"{"id", -12} {"mag", 6} {"redshift", 9} {"known", 9} {"odds", 6}";
        foreach (var fit in score.UnwarnedWrong.Take(MostListed))
        {
            yield return $"{fit.Id, -12} {Number(fit.Magnitude, "F1"), 6} {fit.Fitted, 9:F4} {fit.Known, 9:F4} {Number(fit.Odds, "F2"), 6}";
        }

        if (score.UnwarnedWrong.Count > MostListed)
        {
            yield return $"and {score.UnwarnedWrong.Count - MostListed} more, which --json lists";
        }
    }

    private static string Share(int count, int total) =>
        total == 0 ? "none" : $"{count} of {total} ({100.0 * count / total:F0}%)";

    private static string Error(double value) => Number(value, "0.0000;-0.0000;0.0000");

    private static string Number(double value, string format) =>
        double.IsNaN(value) ? "-" : value.ToString(format, System.Globalization.CultureInfo.InvariantCulture);
}
