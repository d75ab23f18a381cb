using Grizli.Functional.Formats.Templates;
using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Cli;

/// <summary>Formats fit results as text for people to read.</summary>
internal static class FitText
{
    /// <summary>What a call that names no method is told.</summary>
    public const string MethodHint =
        "Method: grizli, which gives Python grizli's numbers. --method calibrated gives sounder intervals, and odds";

    /// <summary>
    /// An emission line below this many σ is only named; its flux is left to the JSON and the products.
    /// </summary>
    private const double Shown = 2;

    public static string Templates(TemplateChoice choice) =>
        choice.ScanOrigin == choice.LineOrigin
            ? $"Templates: {choice.ScanOrigin}"
            : $"Templates: {choice.ScanOrigin}; for the lines, {choice.LineOrigin}";

    public static string Summary(FitSummary fit) => string.Concat(Rows(fit).Select(row => row + Environment.NewLine));

    /// <summary>A one-line summary of a fit, for batch output.</summary>
    public static string Brief(FitSummary fit) =>
        $"Object {fit.Id}: {(double.IsNaN(fit.Redshift) ? "no redshift" : $"z = {fit.Redshift:F4}")}{(fit.Revision is { } z ? $", revised near {z:F4}" : "")}"
        + $"{string.Concat(fit.Warnings.Select(warning => "  " + warning.Name).Distinct())}{Environment.NewLine}";

    private static IEnumerable<string> Rows(FitSummary fit)
    {
        var place = fit.Position is var (ra, dec) ? $" at {ra:F6}, {dec:F6}" : "";
        yield return $"Object {fit.Id}{place}: {fit.Beams} beam{(fit.Beams == 1 ? "" : "s")}";
        if (double.IsNaN(fit.Redshift))
        {
            yield return "  no redshift";
        }
        else
        {
            yield return $"  z = {fit.Redshift:F4}   68%: {fit.Interval68.Low:F4} to {fit.Interval68.High:F4}   95%: {fit.Interval95.Low:F4} to {fit.Interval95.High:F4}";
            yield return $"  chi2 = {fit.Chi2Min:F1} for {fit.DegreesOfFreedom} degrees of freedom";
        }

        if (fit.Odds is { } odds and not double.NaN)
        {
            yield return $"  probability {odds:F3} within 0.01 (1+z) of that redshift";
        }

        if (fit.Classes is { } classes)
        {
            yield return $"  a {classes.Best}: {classes}";
        }

        if (fit.Revision is { } revision)
        {
            yield return $"  fitted near its corrected redshift, {revision:F4}; --drop-revisions undoes that";
        }

        if (fit.Candidates.Count > 1)
        {
            yield return $"  {"candidate", -12} {"dchi2", 9} {"p", 7}";
            foreach (var (z, deltaChi2, probability) in fit.Candidates)
            {
                yield return $"  {z, -12:F4} {deltaChi2, 9:F1} {probability, 7:F3}";
            }
        }

        var lines = fit.Lines.ToLookup(line => line.Value.Flux >= Shown * line.Value.Error);
        if (lines[true].Any())
        {
            yield return $"  {"line", -12} {"flux", 9} {"error", 7} {"S/N", 6}   (1e-17 erg/s/cm2)";
        }

        foreach (var (name, (flux, error)) in lines[true])
        {
            yield return $"  {name, -12} {flux * 1e17, 9:F2} {error * 1e17, 7:F2} {flux / error, 6:F1}";
        }

        if (lines[false].Any())
        {
            yield return $"  under {Shown} sigma: {string.Join(' ', lines[false].Select(line => line.Key))}";
        }

        foreach (var row in ExtraOutput.Rows(fit))
        {
            yield return row;
        }

        foreach (var warning in fit.Warnings)
        {
            yield return $"  warning {warning}";
        }

        if (fit.Products.Count > 0)
        {
            yield return $"  wrote {string.Join(' ', fit.Products)}";
        }
    }
}
