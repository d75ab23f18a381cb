using Grizli.Functional.Core;

namespace Grizli.Functional.Pipeline.Injections;

/// <summary>The injected sources in one bin of a true property, and how many came through each step.</summary>
/// <param name="By">The property: one of the names in <see cref="CompletenessBins"/>.</param>
/// <param name="Range">The bin's edges, in the property's unit.</param>
/// <param name="Fluxes">The range of line flux that the bin is limited to; null for all sources.</param>
/// <param name="Sources">The sources in the bin, whatever became of them.</param>
internal sealed record CompletenessBin(
    string By,
    (double Low, double High) Range,
    (double Low, double High)? Fluxes,
    InjectedSource[] Sources
)
{
    public int Injected => Sources.Length;

    public int Detected => Sources.Count(source => source.Detection is not null);

    public int Fitted => Sources.Count(source => source.Status == InjectionStatus.Fitted);

    /// <summary>The sources whose brightest line falls on some exposure, whatever became of them.</summary>
    public int LineOnDetector => Sources.Count(source => source.Line?.Exposures > 0);

    public int Right => Sources.Count(source => source.IsRight);

    /// <summary>The right redshifts that have no warning.</summary>
    public int Unwarned => Sources.Count(source => source.IsRight && source.Fit!.Warnings.Count == 0);

    public int LineFound => Sources.Count(source => source.IsLineFound);

    /// <summary>The share of all injected sources whose redshift is right.</summary>
    public double Share => (double)Right / Injected;

    /// <summary>The 68% interval of <see cref="Share"/>.</summary>
    public (double Low, double High) Interval => Completeness.interval(Right, Injected).ToValueTuple();
}

/// <summary>Bins injected sources by line flux, wavelength, size and magnitude.</summary>
internal static class CompletenessBins
{
    public const string Flux = "line_flux",
        Wavelength = "wavelength",
        Size = "size",
        Magnitude = "magnitude";

    /// <summary>Bins of flux and of size are this wide in powers of ten, and the classes of flux twice as wide.</summary>
    private const double Dex = 0.25;

    /// <summary>
    /// The bins of each property that hold a source, and then those of wavelength and size in each class of line flux.
    /// A source without a line in the grisms' range is binned by size and magnitude only.
    /// </summary>
    public static CompletenessBin[] Of(InjectedSource[] sources)
    {
        var emitters = Array.FindAll(sources, source => source.Line is not null);
        var span = emitters.Length == 0 ? 0 : emitters.Max(WaveOf) - emitters.Min(WaveOf);
        var waveStep = Completeness.roundStep(12, Math.Max(span, 100));
        CompletenessBin[] byWave = [.. Linear(Wavelength, emitters, WaveOf, waveStep)];

        // A point source has no logarithm of its size, and so a bin of its own.
        var points = Array.FindAll(sources, source => SizeOf(source) == 0);
        CompletenessBin[] bySize =
        [
            new(Size, (0, 0), null, points),
            .. Logarithmic(Size, Array.FindAll(sources, source => SizeOf(source) > 0), SizeOf, Dex),
        ];
        var inClasses =
            from bins in new[] { byWave, bySize }
            from fluxClass in Logarithmic(Flux, emitters, FluxOf, 2 * Dex)
            from bin in bins
            select bin with
            {
                Fluxes = fluxClass.Range,
                Sources =
                [
                    .. bin.Sources.IntersectBy(fluxClass.Sources.Select(source => source.Id), source => source.Id),
                ],
            };
        CompletenessBin[] all =
        [
            .. Logarithmic(Flux, emitters, FluxOf, Dex),
            .. byWave,
            .. bySize,
            .. Linear(Magnitude, sources, source => source.Truth.Magnitude, 0.5),
            .. inClasses,
        ];
        return Array.FindAll(all, bin => bin.Injected > 0);
    }

    private static double FluxOf(InjectedSource source) => source.Line!.Flux;

    private static double WaveOf(InjectedSource source) => source.Line!.Wavelength;

    private static double SizeOf(InjectedSource source) => source.Truth.Profile.HalfLightRadius;

    private static IEnumerable<CompletenessBin> Linear(
        string by,
        InjectedSource[] sources,
        Func<InjectedSource, double> value,
        double step
    )
    {
        var edges = Completeness.edges(step, [.. sources.Select(value)]);
        return sources
            .GroupBy(source => Completeness.binOf(edges, value(source)))
            .OrderBy(bin => bin.Key)
            .Select(bin => new CompletenessBin(by, (edges[bin.Key], edges[bin.Key + 1]), null, [.. bin]));
    }

    private static IEnumerable<CompletenessBin> Logarithmic(
        string by,
        InjectedSource[] sources,
        Func<InjectedSource, double> value,
        double dex
    ) =>
        Linear(by, sources, source => Math.Log10(value(source)), dex)
            .Select(bin => bin with { Range = (Math.Pow(10, bin.Range.Low), Math.Pow(10, bin.Range.High)) });
}
