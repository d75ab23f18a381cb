namespace Grizli.Functional.Benchmarks;

/// <summary>The redshift scan of object 161, through the published tool, beside Python grizli's.</summary>
internal sealed class FitSection : Section
{
    private const int Objects = 400;

    public override string Name => "fit";

    public override void Run(Bench bench)
    {
        Timed Fit(int threads, params string[] files) =>
            bench.Grizli([
                "fit",
                .. files,
                "--calibration",
                Bench.CalibrationFolder,
                "--redshift-only",
                "--json",
                "--threads",
                $"{threads}",
            ]);

        var (timed, origin) = bench.Peer("peer_scan.py", RealBeams.Path, "ers161", "redshift_fit");
        var peer = timed[0];
        Report("Python grizli's scan, CPU", $"{peer:F2} s, {origin}");

        var copies = RealBeams.Copies(bench, Objects);
        var (one, two) = (Fit(1, copies), Fit(2, copies));
        static double Scan(Timed run) =>
            Median(run.Json.Skip(Objects / 2).Select(line => (double)line["seconds"]!["scan"]!));
        var (scan, calibrated) = (Scan(one), Scan(Fit(1, [.. copies, "--method", "calibrated"])));
        Report("Our scan, warm, one thread", $"{1e3 * scan:F1} ms, 1/{peer / scan:F0}", "1/500");
        Report("The calibrated scan", $"{1e3 * calibrated:F1} ms, {calibrated / scan:F2} times as long", "at most 3");
        var whole = Median(Enumerable.Range(0, 7).Select(_ => Fit(1, RealBeams.Path).Seconds));
        Report("The whole --redshift-only process", $"{whole:F2} s, 1/{peer / whole:F1}", "1/12");
        Report(
            $"{Objects} objects on one thread and on two",
            $"{one.Seconds:F1} s and {two.Seconds:F1} s, {one.Seconds / two.Seconds:F2} times as fast",
            "1.7"
        );

        foreach (var beams in (int[])[8, 128, 504, 2000])
        {
            var run = Fit(1, RealBeams.Repeated(bench, beams));
            var seconds = run.Json[0]["seconds"]!;
            Report(
                $"{run.Json[0]["beams"]} beams, first call",
                $"read {(double)seconds["read"]!:F2} s, scan {(double)seconds["scan"]!:F2} s ({1e3 * (double)seconds["scan"]! / beams:F1} ms a beam), {run.PeakMegabytes:F0} MB"
            );
        }
    }
}
