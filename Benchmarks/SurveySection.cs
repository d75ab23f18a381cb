using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Benchmarks;

/// <summary><c>grizli fit FOLDER</c> on many simulated objects of eight beams, and what that makes of two surveys.</summary>
internal sealed class SurveySection : Section
{
    private const int Beams = 8;
    private const double HubbleFits = 595_047,
        RomanFits = 12e6;

    public override string Name => "survey";

    public override void Run(Bench bench)
    {
        var (galaxies, cores) = (Simulate(bench.Temporary("survey/field")), Environment.ProcessorCount);
        Report("Different simulated galaxies, which the batches repeat", $"{galaxies.Length}");

        string Links(int count)
        {
            for (var i = 0; i < count; i++)
            {
                var galaxy = galaxies[i % galaxies.Length];
                var link = new FileInfo(bench.Temporary($"survey/{count}/f{i}_{Path.GetFileName(galaxy)}"));
                if (!link.Exists)
                {
                    link.CreateAsSymbolicLink(galaxy);
                }
            }

            return bench.Temporary($"survey/{count}");
        }

        Timed Fit(string what, int count, params string[] options)
        {
            var run = bench.Grizli(["fit", Links(count), "--calibration", Bench.CalibrationFolder, .. options]);
            Report(
                $"{count:N0} objects, {what}",
                $"{count / run.Seconds:F1} objects/s on {cores} cores, peak {run.PeakMegabytes:F0} MB"
            );
            return run;
        }

        void Estimate(int count, Timed run) =>
            Report(
                "  an estimate from that",
                $"{HubbleFits * cores * run.Seconds / count / 3600:F0} core-hours for Hubble's archive, {RomanFits * cores * run.Seconds / count / 3600:F0} for Roman"
            );

        int Part(int parts) => Math.Max(1, bench.Objects / parts);
        var (all, tenth, some, few, products) = (
            Part(1),
            Part(10),
            Part(20),
            Part(200),
            bench.Temporary("survey/products")
        );
        var small = Fit("no files", tenth, "--redshift-only");
        var large = Fit("no files", all, "--redshift-only");
        Estimate(all, large);
        Report("Peak memory of the larger batch over the smaller's", $"{large.PeakMegabytes / small.PeakMegabytes:F2}");
        Estimate(some, Fit("FITS products", some, "--no-figures", "--out", products));
        Fit("skipped as current", some, "--no-figures", "--out", products);
        var gathered = bench.Grizli("gather", products, "--out", bench.Temporary("survey/all.parquet"));
        Report("Gathering their rows", $"{some / gathered.Seconds:F0} objects/s, peak {gathered.PeakMegabytes:F0} MB");
        Directory.Delete(products, recursive: true);
        Estimate(few, Fit("products and figures", few, "--out", products));
    }

    /// <summary>The beams files of a small field, seen in four exposures at each of two angles.</summary>
    private static string[] Simulate(string folder)
    {
        var visit = new SimulatedVisit { Dithers = SimulatedVisit.Pattern(Beams / 2), DirectSeconds = 0 };
        var files = FieldSimulator
            .Random(
                new()
                {
                    Root = "survey",
                    Camera = Camera.Ideal with { Rows = 400, Columns = 400 },
                    Visits = [visit, visit with { Angle = 20 }],
                },
                new() { Magnitudes = (20, 25), Redshifts = (0.7, 2.3) }
            )
            .Write(folder);
        var inputs = new FieldOptions
        {
            References = files.Mosaics,
            Segmentation = files.Segmentation,
            Catalog = files.Catalog,
            GroupName = "survey",
        };
        var group = new ModelStage(new(Bench.CalibrationFolder), inputs, folder).Run(files.GrismExposures).Group;
        return
        [
            .. new ExtractStage(folder)
                .Run(group, group.Sources)
                .Where(source => source.Beams == Beams)
                .Select(source => source.File!),
        ];
    }
}
