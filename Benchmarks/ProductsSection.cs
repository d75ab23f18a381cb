namespace Grizli.Functional.Benchmarks;

/// <summary>Every product of object 161, through the published tool, beside Python grizli's.</summary>
internal sealed class ProductsSection : Section
{
    private const int Side = 7;

    public override string Name => "products";

    public override void Run(Bench bench)
    {
        var (timed, origin) = bench.Peer("peer_products.py", RealBeams.Path, "ers161", "all_products");
        var (peer, copies) = (timed[0], RealBeams.Square(bench, Side));
        Report("Python grizli's products, CPU", $"{peer:F1} s, {origin}");
        Measure("Ours without figures, warm, one thread", "1/100", "--no-figures");
        Measure("Ours with figures, warm, one thread", "1/15");
        Measure("The same, calibrated, without figures", "", "--no-figures", "--method", "calibrated");

        void Measure(string what, string target, params string[] more)
        {
            var run = bench.Grizli([
                "fit",
                .. copies,
                "--calibration",
                Bench.CalibrationFolder,
                "--out",
                bench.Temporary($"products{more.Length}"),
                "--json",
                "--threads",
                "1",
                .. more,
            ]);
            var seconds = Median(run.Json.Skip(copies.Length / 2).Select(line => (double)line["seconds"]!["total"]!));
            Report(what, $"{seconds:F3} s, 1/{peer / seconds:F0}", target);
        }
    }
}
