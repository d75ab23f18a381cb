namespace Grizli.Functional.Benchmarks;

/// <summary>aXe's three steps on the real visit.</summary>
internal sealed class AxeSection : Section
{
    public override string Name => "axe";

    public override void Run(Bench bench)
    {
        var visit = AxeReduction.Open(
            Bench.Shared("data/axe/aXe.lis"),
            [Bench.Shared("data/axe/G141.F140W.V4.31.conf")],
            new()
            {
                Images = Bench.Shared("data/ers-visit"),
                Output = bench.Temporary("axe"),
                Calibration = new(Bench.CalibrationFolder),
            }
        );
        var core = CpuSeconds(() => visit.Core(new() { MasterSkies = ["WFC3.IR.G141.sky.V1.0.fits"], Threads = 1 }));
        var prepare = CpuSeconds(() => visit.DrzPrep(new() { OptimalExtraction = true, Threads = 1 }));
        var drizzle = CpuSeconds(() => visit.Drizzle(new() { OptimalExtraction = true, Threads = 1 }));
        Report("axe core, four G141 exposures", $"{core:F2} s of CPU");
        Report("axe drzprep, then drizzle", $"{prepare / core:F2} and {drizzle / core:F2} of that");
    }
}
