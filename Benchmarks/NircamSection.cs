using Grizli.Functional.Core;

namespace Grizli.Functional.Benchmarks;

/// <summary>The running median of a NIRCam frame, and the scan of a galaxy in F444W over its default range.</summary>
internal sealed class NircamSection : Section
{
    public override string Name => "nircam";

    public override void Run(Bench bench)
    {
        var random = new Random(1);
        var frame = new Grid<float>(
            2048,
            2048,
            [.. Enumerable.Range(0, 2048 * 2048).Select(_ => (float)Simulation.normal(random))]
        );
        var errors = new Grid<float>(2048, 2048, [.. Enumerable.Repeat(1f, 2048 * 2048)]);
        var usual = RunningMedian.defaults;
        var twice = new MedianRules(
            usual.Footprint,
            true,
            usual.BoxSignalToNoise,
            usual.BoxWidth,
            null,
            usual.Dilation
        );
        double Filter(MedianRules rules) =>
            Median(
                Enumerable
                    .Range(0, 3)
                    .Select(_ => CpuSeconds(() => RunningMedian.estimate(WorkModule.serial, rules, errors, frame)))
            );
        Report(
            "The running median of 2048² pixels, CPU",
            $"{Filter(usual):F2} s; {Filter(twice):F2} s with its second pass"
        );

        var calibration = new Calibration(Bench.CalibrationFolder);
        var target = SimulatedBeams.Nircam(calibration);
        foreach (
            var (restore, method) in from method in Enum.GetValues<FitMethod>()
            from restore in (bool[])[false, true]
            select (restore, method)
        )
        {
            var options = new BeamOptions { RestoreMedianFilter = restore };
            RedshiftFit? fit = null;
            var seconds = Median(
                Enumerable
                    .Range(0, 3)
                    .Select(_ =>
                        CpuSeconds(() =>
                            fit = new MultiBeam(options.Prepare(target), calibration, options).FitRedshift(
                                new() { Threads = 1, Method = method }
                            )
                        )
                    )
            );
            var (scan, data) = (fit!.Inner.Scan!.Value, fit.Inner.Data);
            Report(
                $"A fit of {target.BeamsValue.Length} beams, {(restore ? "with continua" : "median-filtered")}, {method}, CPU",
                $"{seconds:F2} s for {scan.RedshiftsValue.Length} redshifts, on {data.Observations[0].Bins} of {target.BeamsValue[0].Disperser.Order.Length} bins; z = {fit.Best:F4}"
            );
        }
    }
}
