using Grizli.Functional.Pipeline.Prep;

namespace Grizli.Functional.Benchmarks;

/// <summary>Preprocesses four F140W and four G141 exposures, beside the time that it takes to read them.</summary>
internal sealed class PrepSection : Section
{
    public override string Name => "prep";

    public override void Run(Bench bench)
    {
        var (files, folder) = (
            Directory.GetFiles(Path.Combine(Bench.CalibrationFolder, "..", "ers-visit")),
            bench.Temporary("prep")
        );
        var context = new PrepContext(new(folder), new(Bench.CalibrationFolder)) { Figures = false, Threads = 1 };
        var group = Visits.Parse(files, new()).Groups[0];
        double Time(Action work) => Median(Enumerable.Range(0, 3).Select(_ => CpuSeconds(work)));
        var (reading, all) = (
            Time(() => Visits.Parse(files, new())),
            Time(() => Preprocess.Run(group, [], new(), context, folder))
        );
        Report("Preprocessing a direct and a grism visit, CPU", $"{all:F1} s, {all / reading:F0} times their reading");
    }
}
