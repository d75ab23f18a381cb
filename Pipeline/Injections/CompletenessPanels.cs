using Grizli.Functional.Figures;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline.Injections;

/// <summary>Chooses the curves of an injection's figure.</summary>
internal static class CompletenessPanels
{
    /// <summary>A bin of one class of flux is drawn if it has this many sources.</summary>
    private const int LeastInClass = 5;

    public static Figure Draw(InjectionResult result)
    {
        var bins = result.Bins.ToLookup(bin => bin.By);
        var title = Invariant($"{result.Root}: {result.Sources.Length} injected sources on {result.Area:0.##} arcmin²");
        return CompletenessFigure.Draw(
            title,
            [
                new("log₁₀ flux of the brightest line (erg/s/cm²)", Steps(bins[CompletenessBins.Flux], Math.Log10)),
                new($"{result.Band} magnitude", Steps(bins[CompletenessBins.Magnitude], edge => edge)),
                new(
                    "Wavelength of the brightest line (µm)",
                    Classes(bins[CompletenessBins.Wavelength], edge => edge / 1e4)
                ),
                new(
                    "log₁₀ half-light radius (arcsec)",
                    Classes(bins[CompletenessBins.Size].Where(bin => bin.Range.High > 0), Math.Log10)
                ),
            ]
        );
    }

    /// <summary>A curve for each step of the reduction.</summary>
    private static CompletenessCurve[] Steps(IEnumerable<CompletenessBin> bins, Func<double, double> axis) =>
        [
            Curve("right redshift", bins, axis, bin => bin.Right),
            Curve("and line at 3 σ", bins, axis, bin => bin.LineFound),
            Curve("fitted", bins, axis, bin => bin.Fitted),
            Curve("detected", bins, axis, bin => bin.Detected),
            Curve("has a line on a detector", bins, axis, bin => bin.LineOnDetector),
        ];

    /// <summary>The right redshifts: a curve for all sources, and one for each class of line flux.</summary>
    private static CompletenessCurve[] Classes(IEnumerable<CompletenessBin> bins, Func<double, double> axis) =>
        [
            .. bins.Where(bin => bin.Fluxes is null || bin.Injected >= LeastInClass)
                .GroupBy(bin => bin.Fluxes)
                .Select(same =>
                    Curve(
                        same.Key is var (low, high)
                            ? Invariant($"log flux {Math.Log10(low):0.0} to {Math.Log10(high):0.0}").Replace('-', '−')
                            : "right redshift, all",
                        same,
                        axis,
                        bin => bin.Right
                    )
                ),
        ];

    private static CompletenessCurve Curve(
        string name,
        IEnumerable<CompletenessBin> bins,
        Func<double, double> axis,
        Func<CompletenessBin, int> recovered
    ) =>
        new(
            name,
            [.. bins.Select(bin => ((axis(bin.Range.Low) + axis(bin.Range.High)) / 2, recovered(bin), bin.Injected))]
        );
}
