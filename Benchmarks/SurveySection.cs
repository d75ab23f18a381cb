using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Benchmarks;

/// <summary><c>grizli fit FOLDER</c> on many simulated objects of eight beams, and what that makes of two surveys.</summary>
internal sealed class SurveySection : Section
{
    private const int Beams = 8,
        Copies = 10;
    private const string Memory = "700M";
    private const double HubbleFits = 595_047,
        RomanFits = 12e6;

    public override string Name => "survey";

    public override void Run(Bench bench)
    {
        var models = bench.Temporary("survey/field");
        var (galaxies, cores) = (Simulate(models), Environment.ProcessorCount);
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

        void Estimate(int count, Timed run, string? folder = null)
        {
            var (hours, terabytes) = (cores * run.Seconds / count / 3600, BytesIn(folder) / count / 1e12);
            Report(
                "  an estimate from that",
                $"{HubbleFits * hours:F0} core-hours for Hubble's archive, {RomanFits * hours:F0} for Roman"
                    + (
                        folder is null
                            ? ""
                            : $"; {1e9 * terabytes:F0} kB an object, {RomanFits * terabytes:F2} TB for Roman"
                    )
            );
        }

        void Gather(string what, int count, string folder, string format)
        {
            var run = bench.Grizli(
                "gather",
                folder,
                "--out",
                bench.Temporary($"survey/{Path.GetRandomFileName()}.{format}")
            );
            Report(
                $"Gathering {count:N0} {what} as {format}",
                $"{count / run.Seconds:F0} objects/s, peak {run.PeakMegabytes:F0} MB"
            );
        }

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
        foreach (var count in (int[])[tenth, all])
        {
            var packs = bench.Temporary($"survey/packs{count}");
            Estimate(
                count,
                Fit($"packs within {Memory}", count, "--products", "none", "--max-memory", Memory, "--out", packs),
                packs
            );
            Array.ForEach(["fits", "parquet"], format => Gather("packed fits", count, packs, format));
        }

        var cut = bench.Temporary("survey/cut");
        var ofModels = bench.Grizli(
            "fit",
            models,
            "--mag-range",
            "0",
            "99",
            "--products",
            "none",
            "--json",
            "--calibration",
            Bench.CalibrationFolder,
            "--out",
            cut
        );
        Report(
            $"The field's {ofModels.Json.Length} sources, from its models into packs",
            $"{ofModels.Json.Length / ofModels.Seconds:F1} objects/s on {cores} cores with the start-up, peak {ofModels.PeakMegabytes:F0} MB"
        );

        Estimate(some, Fit("FITS products", some, "--no-figures", "--out", products), products);
        Fit("skipped as current", some, "--no-figures", "--out", products);
        Gather("row files", some, products, "fits");
        Gather("row files", Copies * some, CopyRows(products, bench.Temporary("survey/rows")), "fits");
        Directory.Delete(products, recursive: true);
        Estimate(few, Fit("products and figures", few, "--out", products), products);
    }

    private static double BytesIn(string? folder) =>
        folder is null
            ? 0
            : new DirectoryInfo(folder).EnumerateFiles("*", SearchOption.AllDirectories).Sum(file => file.Length);

    /// <summary>Copies a folder's row files several times, as links to one file would be gathered once.</summary>
    private static string CopyRows(string from, string to)
    {
        Directory.CreateDirectory(to);
        foreach (var row in Directory.GetFiles(from, "*.row.fits"))
        {
            for (var copy = 0; copy < Copies; copy++)
            {
                File.Copy(row, Path.Combine(to, $"{copy}{Path.GetFileName(row)}"));
            }
        }

        return to;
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
