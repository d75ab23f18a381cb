namespace Grizli.Functional.Benchmarks;

/// <summary>Every product of object 161, through the published tool, beside Python grizli's recorded time.</summary>
internal sealed class ProductsSection : Section
{
    private const int Side = 5;

    public override string Name => "products";

    public override void Run(Bench bench)
    {
        var (peer, copies) = (Bench.Recorded("ers161", "all_products"), RealBeams.Square(bench, Side));
        Report("Python grizli's products, CPU", $"{peer:F1} s, as recorded on an AMD EPYC");
        Measure("Ours without figures, warm, one thread", "0.4 s, 1/40", "--no-figures");
        Measure("Ours with figures, warm, one thread", "1 s, 1/15");

        void Measure(string what, string target, params string[] more)
        {
            var run = bench.Grizli(["fit", .. copies, "--calibration", Bench.CalibrationFolder, "--out", bench.Temporary("products"), "--json", "--threads", "1", .. more]);
            var seconds = Median(run.Json.Skip(copies.Length / 2).Select(line => (double)line["seconds"]!["total"]!));
            Report(what, $"{seconds:F3} s, 1/{peer / seconds:F0}", target);
        }
    }
}
