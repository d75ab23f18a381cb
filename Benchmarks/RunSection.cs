namespace Grizli.Functional.Benchmarks;

/// <summary>Reduces one real visit with the published tool, and then finds it up to date.</summary>
internal sealed class RunSection : Section
{
    public override string Name => "run";

    /// <summary>Makes a field whose RAW holds the real visit.</summary>
    public static void CopyVisit(string field)
    {
        var raw = Directory.CreateDirectory(Path.Combine(field, "RAW")).FullName;
        Array.ForEach(Directory.GetFiles(Bench.Shared("data/ers-visit")), path =>
            File.Copy(path, Path.Combine(raw, Path.GetFileName(path)))
        );
    }

    public override void Run(Bench bench)
    {
        var field = bench.Temporary("run");
        CopyVisit(field);
        double Seconds() =>
            bench
                .Grizli("run", field, "--calibration", Bench.CalibrationFolder, "--no-figures", "--threads", "2")
                .Seconds;
        var (first, again) = (Seconds(), Seconds());
        Report(
            "A real visit from RAW to its redshifts, two threads",
            $"{first:F0} s for {Directory.GetFiles(Path.Combine(field, "Extractions"), "*.row.fits").Length} fits",
            "under 120 s"
        );
        Report("The same run again", $"{again:F1} s, {again / first:P1} of the first");
    }
}
