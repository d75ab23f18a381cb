using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Benchmarks;

/// <summary>
/// A random scene on two of Roman's detectors at four rolls, with all effects, from ASDF files to a catalogue. An emitter
/// is any galaxy with Hα over the limit and in the band that lies on a detector at some roll, whether it is found or not.
/// The PSF is the same at all wavelengths, which makes the simulation three times as quick.
/// </summary>
internal sealed class RomanFieldSection : Section
{
    /// <summary>Hα's least flux, in erg/s/cm², and its wavelength at rest and the band's ends, in Å.</summary>
    private const double LeastFlux = 1e-16,
        HydrogenAlpha = 6564.61,
        Bluest = 10000,
        Reddest = 19300;

    /// <summary>A redshift is right within this, times 1 + z: three times the scatter that the survey allows.</summary>
    private const double Tolerance = 0.003;

    private const double MatchArcseconds = 0.5;

    public override string Name => "roman-field";

    public override void Run(Bench bench)
    {
        var (calibration, folder) = (RomanSurvey.Calibration(bench), bench.Temporary($"{Name}/field"));
        var scene = Scene(calibration, bench.Seed);
        if (!Directory.Exists(Path.Combine(folder, "Prep")))
        {
            scene.Write(folder, overwrite: true);
        }

        var run = bench.Grizli(
            new() { ["GRIZLI"] = calibration.Root },
            [
                "run",
                folder,
                "--products",
                "none",
                "--mag-range",
                "16",
                bench.Magnitude,
                "--to",
                "gather",
                "--no-figures",
                "--method",
                "calibrated",
                "--psf-model",
                "none",
            ]
        );
        var fits = Fits(Path.Combine(folder, "Extractions/field_redshifts.fits"), scene.Sources);
        Report($"The run, with {fits.Length} fits", $"{run.CpuSeconds:F0} s of CPU, {run.PeakMegabytes:F0} MB");

        var fitOf = fits.Where(fit => fit.Source is not null)
            .DistinctBy(fit => fit.Source!.Id)
            .ToDictionary(fit => fit.Source!.Id);
        foreach (var rolls in (int[])[1, RomanSurvey.Rolls.Length])
        {
            SimulatedSource[] emitters =
            [
                .. scene.Sources.Where(source => IsEmitter(source) && RollsOf(source, scene) >= rolls),
            ];
            Fit[] found = [.. emitters.Select(source => fitOf.GetValueOrDefault(source.Id)).OfType<Fit>()];
            Fit[] secure = Array.FindAll(found, fit => fit.IsSecure);
            Console.WriteLine($"Emitters on a detector at {rolls} or more rolls:");
            Share("  found and fitted", found.Length, emitters.Length);
            Share("  right", found.Count(fit => fit.IsRight), emitters.Length);
            Share("  right and without a warning (completeness)", secure.Count(fit => fit.IsRight), emitters.Length);
            Share("  right, of those without a warning", secure.Count(fit => fit.IsRight), secure.Length, "97%");
        }

        Fit[] chosen = Array.FindAll(fits, fit => fit.IsSecure && fit.Flux > LeastFlux && IsInBand(fit.Redshift));
        Share("Right, of those chosen by fitted Hα (purity)", chosen.Count(fit => fit.IsRight), chosen.Length, "97%");
        Share(
            "Right, of all without a warning",
            fits.Count(fit => fit.IsSecure && fit.IsRight),
            fits.Count(fit => fit.IsSecure)
        );
    }

    private static FieldSimulator Scene(Calibration calibration, int seed) =>
        FieldSimulator.Random(
            new()
            {
                Camera = Camera.Roman with { Detectors = [2, 3] },
                Visits =
                [
                    .. RomanSurvey.Rolls.Select(roll => new SimulatedVisit
                    {
                        Angle = roll,
                        Dithers = [(0, 0)],
                        Seconds = RomanSurvey.Seconds,
                    }),
                ],
                Calibration = new(calibration.Root) { PsfModel = "none" },
                Effects = SimulatedEffects.All,
                MosaicSeconds = 0,
                Seed = seed,
            },
            new() { Magnitudes = (16, 25.5) }
        );

    private static void Share(string what, int part, int whole, string target = "") =>
        Report(what, $"{part} of {whole}: {(double)part / whole:P1}", target);

    private static bool IsInBand(double redshift) => HydrogenAlpha * (1 + redshift) is > Bluest and < Reddest;

    private static bool IsEmitter(SimulatedSource source) =>
        source.Lines.GetValueOrDefault("Ha") > LeastFlux && IsInBand(source.Redshift!.Value);

    private static int RollsOf(SimulatedSource source, FieldSimulator scene) =>
        scene.Frames.Count(frame =>
            frame.SkyToPixel(source.Ra, source.Dec) is var (x, y)
            && PointingModule.isWithin(WindowModule.ofSize(frame.Rows, frame.Columns), new(x, y))
        );

    /// <summary>Each fit, with the brightest source that lies near it.</summary>
    private static Fit[] Fits(string catalogue, IReadOnlyList<SimulatedSource> sources)
    {
        var table = TableFile.Read(catalogue);
        var (ra, dec, z) = (table["ra"].ToDoubles(), table["dec"].ToDoubles(), table["redshift"].ToDoubles());
        var (flux, warnings) = (table["flux_Ha"].ToDoubles(), table["warnings"].ToStrings());
        SimulatedSource? Near(int row, double arcseconds) =>
            sources
                .Where(source =>
                    Math.Abs(source.Dec - dec[row]) < arcseconds / 3600
                    && SkyPointModule.separation(new(source.Ra, source.Dec), new(ra[row], dec[row])) < arcseconds
                )
                .MinBy(source => source.Magnitude);

        // With no reference stars, the field keeps the pointing error of its first visit.
        var errors = (
            from row in Enumerable.Range(0, Math.Min(500, z.Length))
            let source = Near(row, 2 * MatchArcseconds)
            where source is not null
            select (Ra: ra[row] - source.Ra, Dec: dec[row] - source.Dec)
        ).ToArray();
        var (east, north) = (Median(errors.Select(error => error.Ra)), Median(errors.Select(error => error.Dec)));
        (ra, dec) = ([.. ra.Select(value => value - east)], [.. dec.Select(value => value - north)]);
        return
        [
            .. z.Select(
                (redshift, row) =>
                    new Fit(Near(row, MatchArcseconds), redshift, flux[row], string.IsNullOrEmpty(warnings[row]))
            ),
        ];
    }

    private sealed record Fit(SimulatedSource? Source, double Redshift, double Flux, bool IsSecure)
    {
        public bool IsRight => Source?.Redshift is { } truth && Math.Abs(Redshift - truth) < Tolerance * (1 + truth);
    }
}
