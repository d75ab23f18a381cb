using System.Diagnostics;
using Grizli.Functional.Figures;

namespace Grizli.Functional.Benchmarks;

/// <summary>Writing the page of a field, and opening it in Chromium.</summary>
internal sealed class ReportSection : Section
{
    public override string Name => "report";

    public override void Run(Bench bench)
    {
        bench.Grizli(
            "fit",
            RealBeams.Path,
            "--calibration",
            Bench.CalibrationFolder,
            "--no-figures",
            "--out",
            bench.Temporary("report")
        );
        var (full, details) = (
            Directory.GetFiles(bench.Temporary("report"), "*.full.fits")[0],
            bench.Temporary("report/data")
        );
        var clock = Stopwatch.StartNew();
        FieldReport.Entry[] read =
        [
            .. Enumerable.Range(0, 200).Select(_ => FieldReport.Read(full, details, new(new()))),
        ];
        Report("Reading an object for the page, one thread", $"{clock.Elapsed.TotalMilliseconds / read.Length:F0} ms");

        double Open(string name, string page)
        {
            File.WriteAllText(bench.Temporary(name), page);
            string[] arguments =
            [
                "--headless",
                "--no-sandbox",
                "--disable-gpu",
                "--disable-background-networking",
                "--host-resolver-rules=MAP * ~NOTFOUND",
                $"--screenshot={bench.Temporary("page.png")}",
                bench.Temporary(name),
            ];
            return Median(Enumerable.Range(0, 5).Select(_ => bench.Run("chromium", arguments).Seconds));
        }

        var seconds = Open(
            "field.html",
            FieldReport.Page(
                [.. Enumerable.Range(0, 5000).Select(i => read[0] with { Key = $"{i}" })],
                details,
                null,
                []
            )
        );
        Report(
            "Opening 5,000 objects",
            $"{seconds - Open("empty.html", "<p>"):F2} s beyond an empty page, {seconds:F2} s with the browser's start",
            "2 s"
        );
    }
}
