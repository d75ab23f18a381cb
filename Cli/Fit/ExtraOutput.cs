using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Cli;

/// <summary>The results of <see cref="ExtraSteps"/>, for people to read.</summary>
internal static class ExtraOutput
{
    public static IEnumerable<string> Rows(FitSummary fit)
    {
        var extras = fit.Extras;
        if (extras.LineWidth is var (width, z))
        {
            yield return double.IsNaN(z)
                ? "  line width: no line is seen at 3 sigma"
                : $"  line width: FWHM {width.Fwhm:F0} km/s (68%: {width.Low:F0} to {width.High:F0}) at z = {z:F4}";
        }

        foreach (var shift in extras.Shifts ?? [])
        {
            yield return $"  trace shift of {shift.Angle}: {shift.Rows:+0.00;-0.00} +/- {shift.Error:F2} pixels{(shift.IsApplied ? "" : ", not applied as the source is not found")}";
        }

        if (extras.Scale is { } scale)
        {
            yield return $"  spectra over photometry: {scale}";
        }

        if (extras.Photometry is { Count: > 0 } bands)
        {
            yield return $"  {"filter", -22} {"pivot", 7} {"flux", 9} {"error", 7} {"model", 9}   (1e-19 erg/s/cm2/A)";
            foreach (var (point, model) in bands)
            {
                yield return $"  {point.Filter, -22} {point.Pivot, 7:F0} {point.Flux * 1e19, 9:F3} {point.Error * 1e19, 7:F3} {model * 1e19, 9:F3}";
            }
        }

        foreach (var (name, chi2) in extras.Stars ?? [])
        {
            yield return $"  star {name}: chi2 = {chi2:F1} ({chi2 - fit.Chi2Min:+0.0;-0.0} from the galaxy's)";
        }
    }
}
