using System.Diagnostics;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Pipeline.Surveys;
using Grizli.Functional.Tests.Cli;

namespace Grizli.Functional.Tests.Surveys;

public class BatchTests
{
    private const double Z = Core.Simulation.DemoRedshift;

    [Fact]
    public void Folder_SkipsWhatIsCurrent_AndListsFailuresAtTheEnd()
    {
        using var survey = new SmallSurvey(5);
        File.WriteAllText(survey.Input(0), "not FITS");
        var first = survey.Fit();
        Assert.Equal((1, 5), (first.ExitCode, first.Lines.Length));
        Assert.Matches(@"deep_00_00001.beams.fits: .*\n4 fitted, 0 skipped as current, 1 failed\s*$", first.Error);
        Assert.Equal((4, 1, 0), SmallSurvey.Status(survey.Products));

        survey.Make(0);
        File.Delete(survey.Product(1, "1D"));
        File.WriteAllBytes(survey.Product(2, "full"), File.ReadAllBytes(survey.Product(2, "full")).AsSpan(0, 2880 * 8));
        Ideal.Galaxy(2).Save(survey.Input(3), overwrite: true);
        var second = survey.Fit("--overwrite");
        Assert.Equal(0, second.ExitCode);
        Assert.Equal([false, false, false, false, true], Skipped(second));
        second.Lines[4].Remove("skipped");
        Assert.Equal(first.Results()[4], second.Results()[4]);
    }

    [Fact]
    public void Fingerprint_FollowsSettingsAndCalibration_ButNotThreads()
    {
        using var folder = new Scratch();
        var job = new Pipeline.FitJob(new(folder.Root));
        Pipeline.FitJob[] others =
        [
            job with
            {
                Redshift = new() { Range = (1, 2) },
            },
            job with
            {
                Redshift = new() { Range = (1, 3) },
            },
            job with
            {
                Redshift = new() { LineNames = ["Ha"] },
            },
            job with
            {
                Redshift = new() { LineNames = ["Hb"] },
            },
            job with
            {
                Beams = new() { SystematicError = 0.1 },
            },
            job with
            {
                Maps = new() { Size = 4 },
            },
            job with
            {
                Extras = new() { Stars = true },
            },
            job with
            {
                AsPoint = true,
            },
            job with
            {
                Extras = new() { PriorPath = folder.Write("prior.csv", "z,pz") },
            },
        ];
        List<string> prints = [Fingerprint.OfJob(job), .. others.Select(Fingerprint.OfJob)];
        Assert.Equal(
            prints[0],
            Fingerprint.OfJob(
                job with
                {
                    Redshift = new() { Threads = 77 },
                    OutputFolder = "elsewhere",
                }
            )
        );
        foreach (var text in (string[])["one", "another"])
        {
            folder.Write("CONF/deep/a.conf", text);
            prints.Add(Fingerprint.OfJob(job));
        }

        Assert.Distinct(prints);
    }

    [Fact]
    public void Shards_CoverEachObjectOnce_InWhateverOrderTheyAreListed()
    {
        BatchItem[] Items(IEnumerable<int> ids) =>
            new BatchInputs([
                .. ids.SelectMany(id => new[] { $"a_00007_{id:00000}.g102.A.fits", $"a_00007_{id:00000}.g141.A.fits" }),
            ]).Items();
        var (forward, backward) = (Items(Enumerable.Range(1, 10)), Items(Enumerable.Range(1, 10).Reverse()));
        Assert.All(forward, item => Assert.Equal(2, item.Files.Length));
        Assert.Equal([2, 5, 8], Shard.Parse("2/3").Of(forward).Select(item => item.Id!.Value));
        Assert.Equal([8, 5, 2], Shard.Parse("2/3").Of(backward).Select(item => item.Id!.Value));
        Assert.Equal(
            forward.Select(item => item.Name),
            Enumerable
                .Range(1, 3)
                .SelectMany(k => new Shard(k, 3).Of(forward))
                .Select(item => item.Name)
                .Order(StringComparer.Ordinal)
        );
        Assert.All(["0/3", "4/3", "1", "1/0", "a/b", "1/2/3"], text =>
            Assert.Throws<ArgumentException>(() => Shard.Parse(text))
        );
    }

    [Theory]
    [InlineData("SLURM_MEM_PER_NODE", "100", 100)]
    [InlineData("SLURM_MEM_PER_CPU", "10", 10)]
    [InlineData("SLURM_MEM_PER_NODE", "0", null)]
    public void Memory_FollowsTheAllocation(string name, string value, int? mebibytes)
    {
        var shares = name.EndsWith("CPU", StringComparison.Ordinal) ? Allocation.Cores : 1;
        Assert.Equal(
            mebibytes * shares * 1_048_576L ?? GC.GetGCMemoryInfo().TotalAvailableMemoryBytes,
            Allocation.Memory(asked => asked == name ? value : null)
        );
    }

    [Fact]
    public void List_TakesCommentsAndRelativePaths_AndThreadsFollowTheAllocation()
    {
        using var survey = new SmallSurvey(3);
        File.WriteAllText(
            survey["list.txt"],
            $"\uFEFF# mine\r\n{survey.Input(2)}\r\n\r\n beams/deep_01_00001.beams.fits \r\nabsent.beams.fits\r\n{survey.Input(2)}"
        );
        var call = FitCall.Parse(
            Outside.Grizli(
                new Dictionary<string, string?> { ["SLURM_CPUS_PER_TASK"] = "1" },
                "fit",
                "--list",
                survey["list.txt"],
                "--redshift-only",
                "--json"
            )
        );
        Assert.Equal([3, 2, null], call.Lines.Select(line => (int?)line["beams"]));
        Assert.Contains("3 objects on 1 thread", call.Error, StringComparison.Ordinal);
    }

    [Fact]
    public void Sigterm_StopsBetweenObjects_AndLeavesNothingHalfDone()
    {
        using var survey = new SmallSurvey(1);
        for (var i = 1; i < 1000; i++)
        {
            File.CreateSymbolicLink(survey.Input(i), survey.Input(0));
        }

        string[] arguments =
        [
            Path.Combine(AppContext.BaseDirectory, "grizli.dll"),
            "fit",
            survey.Beams,
            "--out",
            survey.Products,
            "--no-figures",
            "--json",
            "--threads",
            "2",
        ];
        using var process = Process.Start(
            new ProcessStartInfo("dotnet", arguments)
            {
                RedirectStandardOutput = true,
                RedirectStandardError = true,
                Environment = { ["GRIZLI"] = survey["none"] },
            }
        )!;
        Assert.NotNull(process.StandardOutput.ReadLine());
        Outside.Run("sh", "-c", $"kill -TERM {process.Id}");
        var done = 1 + process.StandardOutput.ReadToEnd().Count(letter => letter == '\n');
        process.WaitForExit();
        Assert.Equal(143, process.ExitCode);
        Assert.Contains(
            $"stopped with {1000 - done} to go",
            process.StandardError.ReadToEnd(),
            StringComparison.Ordinal
        );
        Assert.Equal(5 * done, Directory.GetFiles(survey.Products).Length);
        Assert.Equal((done, 0, 1000 - done), SmallSurvey.Status(survey.Products));
    }

    [Fact]
    public void Revise_RefitsTheCorrectedAlone_AndOutlastsLaterFits()
    {
        using var survey = new SmallSurvey(3);
        survey.Fit("--ebv", "0.02");
        var untouched = File.GetLastWriteTimeUtc(survey.Product(0, "full"));
        File.WriteAllText(
            survey["fits/grades.csv"],
            "root,id,ra,dec,z_fit,z_corrected,grade,comment\ndeep_00,1,,,2.137,,3,\ndeep_01,1,,,2.137,2.13,3,\"near, but\"\ndeep_02,1,,,2.137,0.3,1,\nother,1,,,1,1.5,1,\n"
        );
        var revised = FitCall.Run("--revise", survey["fits/grades.csv"], "--no-figures");
        Assert.Equal(1, revised.ExitCode);
        Assert.Contains(
            "object 1 of other has no beams file",
            (string)revised.Lines[0]["error"]!,
            StringComparison.Ordinal
        );
        Assert.Equal([null, 2.13, 0.3], revised.Lines.Select(line => (double?)line["z_revised"]));
        Assert.Equal(Z, (double)revised.Lines[1]["z_map"]!, 0.003);
        Assert.Equal(0.3, (double)revised.Lines[2]["z_map"]!, 0.013);
        Assert.DoesNotMatch("grid_edge|flat_chi2", string.Concat(revised.Results()));
        Assert.Equal(untouched, File.GetLastWriteTimeUtc(survey.Product(0, "full")));
        Assert.Equal(0.3, GTable.Read(survey.Product(2, "row"))["z_revised"].ToDoubles()[0]);
        using (var full = FitsFile.Open(survey.Product(2, "full")))
        {
            Assert.Equal((0.3, 0.02), (full[0].Header.GetDouble("G_ZREV"), full[0].Header.GetDouble("MW_EBV")));
        }

        var later = survey.Fit("--sys-err", "0.04");
        Assert.Equal([false, false, false], Skipped(later));
        Assert.Equal(0.3, (double)later.Lines[2]["z_map"]!, 0.013);
        Assert.Contains("2 objects still holds", later.Error, StringComparison.Ordinal);

        var undone = survey.Fit("--sys-err", "0.04", "--drop-revisions");
        Assert.Equal([true, false, false], Skipped(undone));
        Assert.Equal(Z, (double)undone.Lines[2]["z_map"]!, 0.003);
    }

    [Fact]
    public void Revise_WhereChi2OnlySlopes_HoldsTheCorrectedRedshift()
    {
        using var survey = new SmallSurvey(1);
        File.WriteAllText(survey["mine.txt"], "# ID z\n1 2.175\n");
        var call = survey.Fit("--revise", survey["mine.txt"]);
        Assert.Equal(2.175, (double)call.Only["z_map"]!, 1e-9);
        Assert.Contains("held_redshift", call.Warnings);
        Assert.Equal(1, Functional.Figures.FieldReport.Write(survey.Products).Count);
    }

    [Theory]
    [InlineData("id,redshift\n1,1.5\n", "could be deep_00_00001 or deep_01_00001")]
    [InlineData("root;id;z\ndeep_00;1;1,5\ndeep_00;1;1,6\n", "its rows differ")]
    public void Revisions_ThatAreInDoubt_AreRefused(string table, string cause)
    {
        using var survey = new SmallSurvey(2);
        File.WriteAllText(survey["z.csv"], table);
        var (items, failures) = new Revisions(survey["z.csv"], _ => { }).Choose(
            new BatchInputs([survey.Beams]).Items(),
            1
        );
        Assert.Empty(items);
        Assert.Contains(cause, Assert.Single(failures).Error, StringComparison.Ordinal);
    }

    [FactWith(Needs.Shared | Needs.Astropy)]
    public void Gather_JoinsOurRowsAndPythonGrizlis_AndReplacesOnlyItsOwn()
    {
        using var survey = new SmallSurvey(2);
        survey.Fit();
        File.WriteAllText(survey.Product(7, "row"), "cut short");
        Outcome Gather(string name) =>
            Outside.Grizli("gather", survey.Products, Repository.Shared("reference/ers152"), "--out", survey[name]);
        Assert.Matches("deep_07_00001.row.fits: ", Gather("all.fits").Error);
        Assert.Equal(
            "[1, 1, 152] [2.14, 2.14, 1.74]",
            Outside
                .Python(
                    "import sys; from astropy.table import Table; t = Table.read(sys.argv[1]); print(t['id'].tolist(), [round(float(z), 2) for z in t['redshift']])",
                    survey["all.fits"]
                )
                .Trim()
        );

        File.Delete(survey.Product(7, "row"));
        Assert.Equal((0, 0), (Gather("all.parquet").ExitCode, Gather("all.parquet").ExitCode));
        Assert.Equal(
            GTable.Read(survey["all.fits"])["flux_OIII"].ToDoubles(),
            GTable.Read(survey["all.parquet"])["flux_OIII"].ToDoubles()
        );
        Assert.Contains("--overwrite", Gather("fits/deep_00_00001.full.fits").Error, StringComparison.Ordinal);
    }

    private static bool[] Skipped(FitCall call) => [.. call.Lines.Select(line => line.ContainsKey("skipped"))];
}
