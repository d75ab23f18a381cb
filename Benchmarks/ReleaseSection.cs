using Grizli.Functional.Core;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Benchmarks;

/// <summary>This tool against release 0.2.0, the two timed in turn on one thread.</summary>
internal sealed class ReleaseSection : Section
{
    private const int Rounds = 3;

    /// <summary>How many of the real visit's beams files are fitted with all their products.</summary>
    private const int VisitSample = 48;

    private static readonly string[] Common = ["--calibration", Bench.CalibrationFolder, "--threads", "1"];

    public override string Name => "release";

    public override void Run(Bench bench)
    {
        string[] Simulated(Func<Calibration, Target> galaxy) => Copies(bench, galaxy(new(Bench.CalibrationFolder)));
        Lazy<string[]> nircam = new(() => Simulated(SimulatedBeams.Nircam));
        Lazy<string[]> roman = new(() => Simulated(SimulatedBeams.Roman));
        string[] calibrated = ["--method", "calibrated"];
        Row[] rows =
        [
            new("visit", "5", tool => Catalogue(bench, tool)),
            new("nircam", "10", tool => SlowScan(tool, nircam.Value)),
            new("nircam-continua", "10", tool => SlowScan(tool, nircam.Value, "--restore-medfilt")),
            new("nircam-calibrated", "10", tool => SlowScan(tool, nircam.Value, calibrated)),
            new("nircam-calibrated-continua", "10", tool =>
                SlowScan(tool, nircam.Value, [.. calibrated, "--restore-medfilt"])
            ),
            new("roman", "10", tool => SlowScan(tool, roman.Value)),
            new("scan-161", "1.8", tool => Warm(tool, "scan", RealBeams.Copies(bench, 100), "--redshift-only")),
            new("products-161", "2", tool => Products(bench, tool, RealBeams.Square(bench, 7))),
            new("products-visit", "2", tool => Products(bench, tool, VisitBeams(bench))),
            new("model-simfield", "1.8", tool => Model(bench, tool, Simfield())),
            new("model-visit", "1.8", tool => Model(bench, tool, Visit(bench))),
        ];
        if (bench.Rows.FirstOrDefault(name => !rows.Any(row => row.Name == name)) is { } unknown)
        {
            throw new ArgumentException(
                $"There is no row '{unknown}'. The rows are: {string.Join(' ', rows.Select(row => row.Name))}"
            );
        }

        foreach (var row in rows.Where(row => bench.Rows.Count == 0 || bench.Rows.Contains(row.Name)))
        {
            Compare(row, new(bench, bench.Release, IsRelease: true), new(bench, bench.Tool, IsRelease: false));
        }
    }

    private static void Compare(Row row, Tool release, Tool ours)
    {
        (Sample Before, Sample Now)[] rounds =
        [
            .. Enumerable.Range(0, Rounds).Select(_ => (row.Measure(release), row.Measure(ours))),
        ];
        static string Spread(IEnumerable<double> values) =>
            $"{Median(values):G3} ({values.Min():G3}–{values.Max():G3})";
        var (before, now) = (rounds.Select(round => round.Before.Seconds), rounds.Select(round => round.Now.Seconds));
        Report(
            row.Name,
            $"{Spread(rounds.Select(round => round.Before.Seconds / round.Now.Seconds))} times as fast",
            row.Target
        );
        Report($"  0.2.0: {rounds[0].Before.Result}", $"{Spread(before)} s");
        Report($"  now: {rounds[0].Now.Result}", $"{Spread(now)} s");
    }

    /// <summary>The real visit from the tool's own models to its catalogue, as one process.</summary>
    private static Sample Catalogue(Bench bench, Tool tool)
    {
        var field = Modelled(bench, tool);
        Emptied(Path.Combine(field, "Extractions"));
        string[] products = tool.IsRelease ? [] : ["--products", "none"];
        string[] stages = ["--from", "extract", "--to", "gather", "--no-figures"];
        var run = tool.Run(["run", field, .. stages, "--mag-range", "17", bench.Magnitude, .. products]);
        var catalogue = TableFile.Read(
            Directory.GetFiles(field, "ers_redshifts.fits", SearchOption.AllDirectories).Single()
        );
        return new(run.CpuSeconds, $"{catalogue.RowCount} objects to magnitude {bench.Magnitude}");
    }

    /// <summary>A scan that takes the release seconds, so that its second object is as warm as our later ones.</summary>
    private static Sample SlowScan(Tool tool, string[] files, params string[] options) =>
        Warm(tool, "scan", tool.IsRelease ? files[..2] : files, ["--redshift-only", .. options]);

    private static Sample Products(Bench bench, Tool tool, string[] files) =>
        Warm(tool, "total", files, "--no-figures", "--out", Emptied(bench.Temporary("products")));

    /// <summary>The mean time that the tool reports for a step, over the later half of the objects.</summary>
    private static Sample Warm(Tool tool, string step, string[] files, params string[] options)
    {
        var fits = tool.Run(["fit", .. files, "--json", .. options]).Json[(files.Length / 2)..];
        return new(
            fits.Average(fit => (double)fit["seconds"]![step]!),
            $"{fits.Length} objects, the last at z = {(double?)fits[^1]["z_map"]:F4}"
        );
    }

    private static Sample Model(Bench bench, Tool tool, string[] inputs)
    {
        var run = tool.Run(["model", .. inputs, "--json", "--out", Emptied(bench.Temporary("models"))]);
        var result = run.Json[^1];
        var steps = result["seconds"]!.AsObject().Select(step => $"{step.Key} {(double)step.Value!:F2}");
        return new(
            run.CpuSeconds,
            $"chi2 {(double)result["chi2_per_pixel"]!.AsArray()[^1]!:F4}; {string.Join(", ", steps)}"
        );
    }

    private static string[] Simfield()
    {
        var folder = Bench.Shared("data/simfield");
        return ModelInputs(Directory.GetFiles(folder, "*_flt.fits.gz"), Path.Combine(folder, "simfield"), ".gz");
    }

    /// <summary>The real visit's grism exposures, mosaic and catalogue, as the release prepares them.</summary>
    private static string[] Visit(Bench bench)
    {
        var prep = Path.Combine(Modelled(bench, new(bench, bench.Release, IsRelease: true)), "Prep");
        var exposures = Directory.GetFiles(prep, "*.01.GrismFLT.fits");
        return ModelInputs(
            exposures.Select(model => model.Replace(".01.GrismFLT", "_flt", StringComparison.Ordinal)),
            Path.Combine(prep, "ers"),
            ""
        );
    }

    private static string[] ModelInputs(IEnumerable<string> exposures, string root, string packing) =>
        [
            .. exposures.Order(StringComparer.Ordinal),
            "--reference",
            $"{root}-f140w_drz_sci.fits{packing}",
            "--segmentation",
            $"{root}-ir_seg.fits{packing}",
            "--catalog",
            $"{root}-ir.cat.fits",
        ];

    /// <summary>An even sample of the beams files that the release cuts from the real visit.</summary>
    private static string[] VisitBeams(Bench bench)
    {
        var folder = bench.Temporary("visit-beams");
        if (!Directory.Exists(folder))
        {
            Tool release = new(bench, bench.Release, IsRelease: true);
            release.Run([
                "extract",
                Path.Combine(Modelled(bench, release), "Prep"),
                "--mag-range",
                "17",
                "26",
                "--out",
                folder,
            ]);
        }

        string[] files = [.. Directory.GetFiles(folder, "*.beams.fits").Order(StringComparer.Ordinal)];
        return [.. Enumerable.Range(0, VisitSample).Select(i => files[i * files.Length / VisitSample])];
    }

    /// <summary>The folder of the real visit, which the tool has reduced as far as its models.</summary>
    private static string Modelled(Bench bench, Tool tool)
    {
        var field = bench.Temporary(Path.Combine(tool.IsRelease ? "before" : "now", "ers"));
        if (!Directory.Exists(field))
        {
            RunSection.CopyVisit(field);
            bench.Run(
                tool.Path,
                ["run", field, "--calibration", Bench.CalibrationFolder, "--to", "model", "--no-figures"]
            );
        }

        return field;
    }

    /// <summary>Beams files of one galaxy, at places far enough apart for each to be an object of its own.</summary>
    private static string[] Copies(Bench bench, Target galaxy) =>
        [
            .. Enumerable
                .Range(0, 10)
                .Select(i =>
                {
                    var path = bench.Temporary($"{galaxy.Root}{i}_{galaxy.Id:00000}.beams.fits");
                    FitsFile.Write(
                        path,
                        BeamsWriter.Master(galaxy, more: [new("RA", 150.0), new("DEC", 0.01 * i)]),
                        overwrite: true
                    );
                    return path;
                }),
        ];

    private static string Emptied(string folder)
    {
        if (Directory.Exists(folder))
        {
            Directory.Delete(folder, recursive: true);
        }

        return folder;
    }

    private sealed record Row(string Name, string Target, Func<Tool, Sample> Measure);

    /// <summary>One time, and enough of the result to show that both tools did the same work.</summary>
    private sealed record Sample(double Seconds, string Result);

    private sealed record Tool(Bench Bench, string Path, bool IsRelease)
    {
        public Timed Run(string[] arguments) => Bench.Run(Path, [.. arguments, .. Common]);
    }
}
