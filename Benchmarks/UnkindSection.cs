using System.Globalization;
using Grizli.Functional.Tests.Runs;

namespace Grizli.Functional.Benchmarks;

/// <summary>
/// Takes a random scene from the archive to its redshifts with all of the simulator's effects, and with clean frames.
/// Each detector is cut to two amplifiers and 576 lines. It has three dithers of 1200 s,
/// and the simulator's default scene.
/// </summary>
internal abstract class UnkindSection : Section
{
    protected static SimulatedVisit Visit { get; } = new() { Dithers = SimulatedVisit.Pattern(3) };

    /// <summary>The faintest magnitude that is fitted.</summary>
    protected abstract string Faintest { get; }

    protected abstract (Camera Camera, SimulatedVisit[] Visits)[] Detectors { get; }

    public override void Run(Bench bench)
    {
        var data = Bench.Shared("data");
        var calibration = LinkedCalibration.WithFlightNiriss(data, bench.Temporary($"{Name}/calibration"));
        UnkindField scene = new(
            [
                .. Detectors.Select(detector => new SimulationOptions
                {
                    Camera = detector.Camera,
                    Visits = detector.Visits,
                    Calibration = calibration,
                    Centre = (150, 2),
                    Seed = bench.Seed,
                }),
            ],
            new(),
            (variables, arguments) => bench.Grizli(variables, arguments)
        );
        Dictionary<long, FittedGalaxy> Trial(string label, SimulatedEffects effects)
        {
            var folder = bench.Temporary($"{Name}/{(int)effects}");
            var field = scene.Reduce(effects, folder, data, Faintest);
            var (frames, found) = (scene.Light(effects, field), scene.Fits(field));
            string Figure(Func<KeptLight, double> of, string format) =>
                string.Format(
                    CultureInfo.InvariantCulture,
                    $"{{0:{format}}} ({{1:{format}}} to {{2:{format}}} by visit)",
                    of(KeptLight.Pooled(frames)),
                    frames.Min(of),
                    frames.Max(of)
                );
            Report($"{label}: light kept at 0.1-0.3 σ", Figure(light => light.Faint.Share, "P1"), "85%");
            Report($"{label}: light kept at 0.3-1 σ", Figure(light => light.Middling.Share, "P1"), "95%");
            Report(
                $"{label}: of modelled sources, at 0.1-0.3 σ",
                Figure(light => light.ModelledFaint.Share, "P1"),
                "85%"
            );
            Report(
                $"{label}: of modelled sources, at 0.3-1 σ",
                Figure(light => light.ModelledMiddling.Share, "P1"),
                "95%"
            );
            Report($"{label}: stripes left, σ", Figure(light => light.Stripes, "F3"), "under 0.15");
            Directory.Delete(folder, recursive: true);
            return found;
        }

        var clean = Trial("Clean frames", SimulatedEffects.Archive);
        var unkind = Trial("All effects", SimulatedEffects.All);
        var (right, ofClean) = (unkind.Values.Count(fit => fit.IsRight), clean.Values.Count(fit => fit.IsRight));
        Report(
            "Right redshifts, with all effects and with clean frames",
            $"{right} of {unkind.Count} and {ofClean} of {clean.Count}: {(double)right / ofClean:P0}",
            "95%"
        );
        var ratios = UnkindField.FluxRatios(unkind, clean);
        Report(
            "Median line flux, over that from clean frames",
            $"{Median(ratios):F3}, of {ratios.Length} lines",
            "within 3%"
        );
    }
}

/// <summary>Both of NIRISS's grisms, in three bands.</summary>
internal sealed class UnkindNirissSection : UnkindSection
{
    public override string Name => "unkind-niriss";

    protected override string Faintest => "25";

    protected override (Camera, SimulatedVisit[])[] Detectors =>
        [
            (
                Camera.Niriss with
                {
                    Rows = 1024,
                    Columns = 576,
                },
                [
                    .. from band in (string[])["F150W", "F115W", "F200W"]
                    from grism in (string[])["GR150C", "GR150R"]
                    select Visit with
                    {
                        Band = band,
                        Grism = grism,
                    },
                ]
            ),
        ];
}

/// <summary>Both of NIRCam's grisms in F444W, in both modules, which lie 44 arcsec apart.</summary>
internal sealed class UnkindNircamSection : UnkindSection
{
    public override string Name => "unkind-nircam";

    protected override string Faintest => "23.5";

    protected override (Camera, SimulatedVisit[])[] Detectors =>
        [
            (Camera.NircamA with { Rows = 576, Columns = 1024 }, BothGrisms(east: 54)),
            (Camera.NircamB with { Rows = 576, Columns = 1024 }, BothGrisms(east: -54)),
        ];

    private static SimulatedVisit[] BothGrisms(double east) =>
        [Visit with { Grism = "GRISMR", Offset = (east, 0) }, Visit with { Grism = "GRISMC", Offset = (east, 0) }];
}
