using System.Text.Json.Nodes;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline.Injections;
using Grizli.Functional.Tests.Runs;

namespace Grizli.Functional.Tests.Injections;

/// <summary>Injections into a small simulated field, whose three galaxies lie at RA 150.002 and Dec 1.999, 2 and 2.001.</summary>
public class InjectCommandTests
{
    private const string Sources = """
        id,ra,dec,mag,z,re,flux_Ha,flux_NII,flux_OIII,size
        11,150.0030,1.9995,22,1.25,0.15,8e-16,0,6e-16,1
        12,150.0040,1.9995,22,1.30,0.15,8e-16,0,6e-16,1
        13,150.0020,2.0000,24.5,1.2,0.15,,,,1
        14,150.0000,2.0015,31,1.2,0.15,,,,1
        15,149.9948,2.0005,22,1.2,0.15,8e-16,,,1
        16,151.0000,2.0000,22,1.2,0.15,,,,1
        """;

    [Fact]
    public void Inject_Table_AccountsForEverySourceAndLeavesTheFieldAlone()
    {
        using var field = new TinyField();
        using var folder = new Scratch();
        var before = field.Products;
        var table = folder.Write("sources.csv", Sources);
        var outcome = Inject(
            field,
            "--catalog",
            table,
            "--out",
            folder["out"],
            "--method",
            "calibrated",
            "--keep-beams",
            "--json"
        );

        Assert.True(outcome.ExitCode == 0, outcome.Error);
        Assert.Contains("1 source off the mosaic", outcome.Error, StringComparison.Ordinal);
        Assert.Contains("these columns are ignored: size", outcome.Error, StringComparison.Ordinal);
        Assert.Equal(before, field.Products);
        var (truth, results) = (TableFile.Read(folder["out/truth.csv"]), TableFile.Read(folder["out/results.fits"]));
        Assert.Equal([11, 12, 13, 14, 15, 16], truth["input_id"].ToDoubles());
        Assert.Equal(
            ["fitted", "fitted", "blended", "undetected", "no_spectrum", "outside"],
            results["status"].ToStrings()
        );
        Assert.Equal((2, 0), (truth["line_exposures"].ToDoubles()[0], truth["line_exposures"].ToDoubles()[4]));
        Assert.NotEqual(results["round"][0], results["round"][1]);
        Close.Within(0.002, [1.25, 1.30], results["redshift"].ToDoubles().AsSpan(0, 2));
        Close.Within(0.8e-16, [8e-16, 8e-16], results["flux_Ha"].ToDoubles().AsSpan(0, 2));
        Close.Within(0.2, [22, 22], results["mag"].ToDoubles().AsSpan(0, 2));

        // The losses stay in the denominators.
        var json = JsonNode.Parse(outcome.Output)!;
        var byMagnitude = json["completeness"]!.AsArray().Where(bin => (string?)bin!["by"] == "magnitude").ToArray();
        Assert.Equal(6, byMagnitude.Sum(bin => (int)bin!["injected"]!));
        Assert.Equal(0.5, (double)byMagnitude[0]!["completeness"]!);
        Assert.Equal(2, (int)json["redshifts"]!["odds"]!["right"]!);
        Assert.True(File.Exists(folder["out/completeness.png"]));

        var beams = MultiBeam.Load(folder[$"out/Beams/tiny_{results["id"][0]:00000}.beams.fits"], Ideal.NoCalibration);
        Assert.Equal(
            results["redshift"].ToDoubles()[0],
            beams.FitRedshift(new() { Method = FitMethod.Calibrated }).Best,
            1e-6
        );
        var validation = RedshiftValidation.Compare(results, truth);
        Assert.Equal((2, 2), (validation.All.Count, validation.All.Right));
    }

    [Fact]
    public void Run_RandomSources_DependOnTheSeedAndNotOnTheThreads()
    {
        using var field = new TinyField();
        InjectedSource[] Run(int seed, int threads) => new FieldInjection(
                new()
                {
                    Seed = seed,
                    Count = 6,
                    PerRound = 3,
                    Run = new()
                    {
                        Calibration = new(TinyField.CalibrationFolder),
                        Figures = false,
                        Overwrite = true,
                        Threads = threads,
                    },
                },
                _ => { },
                Assert.Fail
            ).Run(field.Folder).Sources;
        static string[] Fates(InjectedSource[] sources) =>
            Array.ConvertAll(sources, source => $"{source.Truth.Redshift} {source.Status} {source.Fit?.Chi2Min}");

        var sources = Run(seed: 1, threads: 1);
        Assert.All(sources, source => Assert.InRange(source.Truth.Magnitude, 21, 25));
        Assert.All(sources.CountBy(source => source.Round), round => Assert.InRange(round.Value, 1, 3));
        Assert.Contains(sources, source => source.Fit is not null);
        Assert.Equal(Fates(sources), Fates(Run(seed: 1, threads: 2)));
        Assert.Empty(Fates(sources).Intersect(Fates(Run(seed: 2, threads: 1))));
    }

    [Fact]
    public void Inject_FieldRunOnTheUsersMosaic_NeedsThatMosaic()
    {
        using var field = new TinyField();
        var (mosaic, map, table) = (field["mine/deep.fits"], field["mine/map.fits"], field["mine/one.csv"]);
        File.Copy(field["Prep/tiny-ir_drz_sci.fits"], mosaic);
        File.Copy(field["Prep/tiny-ir_seg.fits"], map);
        File.WriteAllLines(table, Sources.Split('\n').Take(2));
        field.Run(
            new()
            {
                From = Pipeline.RunStage.Model,
                To = Pipeline.RunStage.Model,
                References = [mosaic],
                Segmentation = map,
            }
        );

        Assert.Contains("made from the mosaic 'deep.fits'", Inject(field).Error, StringComparison.Ordinal);
        var outcome = Inject(field, "--reference", mosaic, "--segmentation", map, "--catalog", table, "--no-figures");
        Assert.True(outcome.ExitCode == 0, outcome.Error);
        Assert.Equal(1.25, TableFile.Read(field["Injections/results.fits"])["redshift"].ToDoubles()[0], 0.002);
    }

    [Fact]
    public void Inject_WrongFolders_SaysWhichAndWhy()
    {
        using TinyField field = new(),
            raw = new(isReduced: false);
        static void Refuses(int code, string cause, Outcome outcome)
        {
            Assert.Equal(code, outcome.ExitCode);
            Assert.Contains(cause, outcome.Error, StringComparison.Ordinal);
        }

        Refuses(1, "the stage model comes first", Inject(raw));
        Refuses(2, "it holds the field's own files", Inject(field, "--out", Path.Combine(field.Folder, "Extractions")));
        File.WriteAllText(field["Injections/truth.csv"], Sources);
        Refuses(1, "truth.csv: exists already", Inject(field));
        Refuses(1, "truth.csv: is an input", Inject(field, "--catalog", field["Injections/truth.csv"], "--overwrite"));
        Assert.Equal(Sources, File.ReadAllText(field["Injections/truth.csv"]));
    }

    private static Outcome Inject(TinyField field, params string[] arguments) =>
        Outside.Grizli(["inject", field.Folder, "--calibration", TinyField.CalibrationFolder, .. arguments]);
}
