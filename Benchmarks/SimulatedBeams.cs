using Grizli.Functional.Core;

namespace Grizli.Functional.Benchmarks;

/// <summary>Emission-line galaxies at high resolution, each in four beams of white noise.</summary>
internal static class SimulatedBeams
{
    private const int Count = 4;

    /// <summary>A galaxy at z = 7.9 in NIRCam's F444W, with a running median taken out of its beams.</summary>
    public static Target Nircam(Calibration calibration) =>
        Galaxy(
            "nircam",
            Beams(
                    calibration,
                    ObservingMode.Parse("NIRCAM", "F444W GRISMR"),
                    Spectrum(7.9, 1e-20, ("OIII", 1e-17), ("Hb", 2e-18)),
                    noise: 0.01
                )
                .Select(beam => BeamModule.subtractMedian(RunningMedian.defaults, beam))
        );

    /// <summary>A galaxy at z = 1.5 in Roman's grism.</summary>
    public static Target Roman(Calibration calibration) =>
        Galaxy(
            "roman",
            Beams(
                calibration,
                ObservingMode.Parse("Roman", "GRISM", "WFI01"),
                Spectrum(1.5, 5e-19, ("Ha", 3e-16), ("NII", 1e-16), ("OIII", 2e-16), ("Hb", 7e-17)),
                noise: 0.05
            )
        );

    private static Target Galaxy(string root, IEnumerable<Beam> beams) =>
        TargetModule.create(root, null, [], [.. beams]);

    /// <summary>A continuum that is flat in f_λ, and lines of 230 km/s with fluxes in erg/s/cm².</summary>
    private static Core.Spectrum Spectrum(
        double redshift,
        double continuum,
        params (string Name, double Flux)[] lines
    ) =>
        SpectrumModule.sum([
            SpectrumModule.create([8000, 60000], [continuum, continuum]),
            .. lines.Select(line =>
                SpectrumModule.scale(line.Flux, SpectrumModule.redshift(redshift, Lines.named(230, line.Name).Spectrum))
            ),
        ]);

    private static IEnumerable<Beam> Beams(
        Calibration calibration,
        ObservingMode mode,
        Core.Spectrum spectrum,
        double noise
    )
    {
        var conf = GrismConf.ForMode(calibration, mode).Inner;
        for (var seed = 1; seed <= Count; seed++)
        {
            var source = Simulation.gaussianSource(32, 2, 1e-20, 0.1 * seed, 0);
            var optics = DisperserModule.create(conf, "A", DisperserModule.defaults, source);
            var raw = Simulation.beam(seed, noise, spectrum, optics);
            yield return BeamModule.create(
                optics,
                mode.ToExposure($"{seed}", 1000),
                1.0,
                raw.Science,
                raw.Error,
                raw.Dq,
                raw.Contamination
            );
        }
    }
}
