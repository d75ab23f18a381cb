using System.Text.RegularExpressions;

namespace Grizli.Functional.Tests.Surveys;

public class SlurmTests
{
    [FactWith(Needs.Slurm)]
    public void Submit_AfterATaskIsCancelled_DoesWhatIsLeft_AndGivesTheLocalCatalogue()
    {
        using var survey = new SmallSurvey(6);
        using var slurm = new LoopbackSlurm();
        Outcome Grizli(params string[] arguments) => Outside.Grizli(slurm.Environment, arguments);
        string Submit(params string[] more) =>
            slurm.Submit(
                survey["."],
                [
                    "fit",
                    "beams",
                    "--out",
                    survey.Products,
                    "--no-figures",
                    "--shards",
                    "2",
                    "--partition",
                    "main",
                    "--time",
                    "10",
                    "--memory",
                    "500M",
                    "--max-running",
                    "2",
                    .. more,
                ]
            );

        // The second task has objects 1, 3 and 5. A pipe that nobody writes to holds it at the second of them.
        File.Delete(survey.Input(3));
        Outside.Run("mkfifo", survey.Input(3));
        var first = Submit();
        var job = Assert.Single(Regex.Matches(first, @"Job (\d+) runs 2 tasks of 2")).Groups[1].Value;
        slurm.Until(() =>
            Directory.GetFiles(Path.Combine(survey.Products, ".grizli", "fits"), "*.json").Length == 4 || slurm.IsIdle
        );
        Assert.False(
            slurm.IsIdle,
            string.Concat(Directory.GetFiles(survey["fits/slurm-logs"]).Select(File.ReadAllText))
        );
        Assert.Contains("in the queue already", Submit(), StringComparison.Ordinal);
        Assert.Contains($"scancel {job}", Submit("--ebv", "0.1"), StringComparison.Ordinal);
        slurm.Run("scancel", $"{job}_2");
        slurm.Drain();
        Assert.Equal((4, 0, 2), SmallSurvey.Status(survey.Products, slurm.Environment));
        Assert.Equal(4, GTable.Read(survey["fits/redshifts.fits"]).RowCount);

        File.Delete(survey.Input(3));
        survey.Make(3);
        var written = File.GetLastWriteTimeUtc(survey.Product(1, "full"));
        Assert.Contains("runs 1 task of 2", Submit(), StringComparison.Ordinal);
        slurm.Drain();
        Assert.Equal((6, 0, 0), SmallSurvey.Status(survey.Products, slurm.Environment));
        Assert.Equal(written, File.GetLastWriteTimeUtc(survey.Product(1, "full")));
        Assert.Contains(
            "CANCELLED",
            File.ReadAllText(survey[$"fits/slurm-logs/{job}_2.log"]),
            StringComparison.Ordinal
        );
        Assert.Contains(
            "on 1 thread",
            File.ReadAllText(survey[$"fits/slurm-logs/{job}_1.log"]),
            StringComparison.Ordinal
        );

        Grizli("fit", survey.Beams, "--out", survey["local"], "--no-figures");
        Assert.Contains(
            "6 objects",
            Grizli("gather", survey["local"], "--out", survey["local.fits"]).Output,
            StringComparison.Ordinal
        );
        Assert.Equal(File.ReadAllBytes(survey["local.fits"]), File.ReadAllBytes(survey["fits/redshifts.fits"]));
    }

    [FactWith(Needs.Slurm | Needs.Shared)]
    public void SubmitRun_MarksEachField_AndRepeatsOnlyTheOneThatFailed()
    {
        using var survey = new SmallSurvey(0);
        using var slurm = new LoopbackSlurm();
        var (good, empty, home) = (survey["one field"], survey["an\\other"], survey["5%j"]);
        Array.ForEach([Path.Combine(good, "RAW"), empty, home], folder => Directory.CreateDirectory(folder));
        foreach (
            var exposure in Directory
                .GetFiles(Repository.Shared("data/ers-visit"), "*_flt.fits*")
                .Order(StringComparer.Ordinal)
                .Take(2)
        )
        {
            File.CreateSymbolicLink(Path.Combine(good, "RAW", Path.GetFileName(exposure)), exposure);
        }

        string Submit(params string[] more) => slurm.Submit(home, ["run", good, "--to", "visits", empty, .. more]);
        Assert.Contains("runs 2 tasks of 2", Submit(), StringComparison.Ordinal);
        slurm.Drain();
        Assert.Equal((1, 1, 0), SmallSurvey.Status(home, slurm.Environment));
        Assert.Contains(
            "RAW: no such folder",
            File.ReadAllText(Assert.Single(Directory.GetFiles(Path.Combine(home, "slurm-logs"), "*_1.log"))),
            StringComparison.Ordinal
        );
        Assert.Contains("--array=1 ", Submit("--dry-run"), StringComparison.Ordinal);
    }

    [FactWith(Needs.Slurm)]
    public void SubmitRun_SplitsAFieldsSourcesBetweenTasks_AndGivesTheLocalCatalogue()
    {
        using var survey = new SmallSurvey(0);
        using var slurm = new LoopbackSlurm();
        using Runs.TinyField field = Packs.PackedRunTests.Unfitted(),
            local = new();
        var home = Directory.CreateDirectory(survey["home"]).FullName;
        string Submit() =>
            slurm.Submit(
                home,
                [
                    "run",
                    field.Folder,
                    "--products",
                    "none",
                    "--shards",
                    "2",
                    "--no-figures",
                    "--calibration",
                    Runs.TinyField.CalibrationFolder,
                ]
            );
        Assert.Contains("runs 2 tasks of 2", Submit(), StringComparison.Ordinal);
        slurm.Drain();
        Assert.Equal((2, 0, 0), SmallSurvey.Status(home, slurm.Environment));
        Assert.Equal(
            [
                [1, 3],
                [2],
            ],
            Formats.Packs.PackIndex.In(field["Extractions"]).Select(pack => GTable.Read(pack)["id"].ToDoubles())
        );
        const string Catalogue = "Extractions/tiny_redshifts.fits";
        Assert.Equal(File.ReadAllBytes(local[Catalogue]), File.ReadAllBytes(field[Catalogue]));
        Assert.Equal(
            GTable.Read(local[Catalogue])["mag"].ToDoubles(),
            GTable.Read(Path.Combine(home, "redshifts.fits"))["mag"].ToDoubles()
        );
        Assert.True(File.Exists(field["Extractions/report.html"]));
        Assert.Contains("No task is left", Submit(), StringComparison.Ordinal);
        slurm.Drain();
    }

    [Fact]
    public void DryRun_ShowsBothJobs_AndChangesNothing()
    {
        using var survey = new SmallSurvey(4);
        var outcome = Outside.Grizli(
            "submit",
            survey.Beams,
            "--out",
            survey.Products,
            "--z-range",
            "1",
            "3",
            "--shards",
            "9",
            "--account",
            "a b",
            "--mem",
            "4G",
            "--max-running",
            "2",
            "--sbatch=--qos=long",
            "--dry-run"
        );
        Assert.All(
            [
                "--array=1-4%2",
                "'--account=a b'",
                "--mem=4G",
                "--qos=long",
                "--z-range 1 3",
                "--shard \"$SLURM_ARRAY_TASK_ID/9\"",
                "--dependency=afterany:",
                " gather ",
            ],
            part => Assert.Contains(part, outcome.Output, StringComparison.Ordinal)
        );
        Assert.False(Directory.Exists(survey.Products));
        Assert.Equal(2, Outside.Grizli("submit", "fit", survey.Beams, "--z-rnage", "1", "3", "--dry-run").ExitCode);
    }
}
