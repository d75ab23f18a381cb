using System.Diagnostics;
using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Tests.Cli;
using Grizli.Functional.Tests.Surveys;

namespace Grizli.Functional.Tests.Packs;

public class PackedBatchTests
{
    [FactWith(Needs.Shell)]
    public void Fit_Killed_KeepsWhatItHadPacked_AndEndsWithTheSamePack()
    {
        // A pipe that nobody writes to holds the batch at its last object, by when it has saved a part.
        const int Count = 102;
        using var survey = new SmallSurvey(1);
        string Input(int i) => survey[$"beams/f{i:000}_00001.beams.fits"];
        File.Move(survey.Input(0), survey["galaxy.fits"]);
        Array.ForEach([.. Enumerable.Range(0, Count - 1)], i =>
            File.CreateSymbolicLink(Input(i), survey["galaxy.fits"])
        );
        Outside.Run("mkfifo", Input(Count - 1));
        string[] Call(string folder) =>
            [
                survey.Beams,
                "--out",
                survey[folder],
                "--products",
                "none",
                "--z",
                "2.137",
                "--threads",
                "1",
                "--calibration",
                survey["."],
            ];
        using (
            var process = Process.Start(
                new ProcessStartInfo(
                    "dotnet",
                    [Path.Combine(AppContext.BaseDirectory, "grizli.dll"), "fit", .. Call("fits")]
                )
                {
                    RedirectStandardOutput = true,
                    RedirectStandardError = true,
                }
            )!
        )
        {
            Assert.All(Enumerable.Range(0, Count - 1), _ => Assert.NotNull(process.StandardOutput.ReadLine()));
            process.Kill();
            process.WaitForExit();
        }

        var saved = new PackIndex(PackIndex.In(survey.Products)).Fitted.Count();
        Assert.InRange(saved, 1, Count - 1);
        File.Delete(Input(Count - 1));
        File.CreateSymbolicLink(Input(Count - 1), survey["galaxy.fits"]);
        Assert.Equal((saved, 0, Count - saved), SmallSurvey.Status(survey.Products));
        Assert.Contains(
            $"{Count - saved} fitted, {saved} skipped",
            FitCall.Run(Call("fits")).Error,
            StringComparison.Ordinal
        );
        FitCall.Run(Call("whole"));
        Assert.Equal(
            File.ReadAllBytes(Assert.Single(Directory.GetFiles(survey["whole"]))),
            File.ReadAllBytes(Assert.Single(Directory.GetFiles(survey.Products)))
        );
    }

    [Fact]
    public void Fit_OfBeamsFiles_PacksTheSameRows_AndNeverLeavesAnOutdatedOneToGather()
    {
        using var survey = new SmallSurvey(2);
        string[] narrow = ["--z-range", "2", "2.3"];
        Table Gathered(string name)
        {
            Outside.Grizli("gather", survey.Products, "--out", survey[name]);
            return TableFile.Read(survey[name]);
        }

        File.WriteAllText(survey.Input(2), "no FITS");
        Assert.Equal(1, survey.Fit([.. narrow, "--products", "none"]).ExitCode);
        Assert.Equal((2, 1, 0), SmallSurvey.Status(survey.Products));
        Gathered("packed.fits");
        survey.Fit(narrow);
        Gathered("filed.fits");
        Assert.Equal(File.ReadAllBytes(survey["filed.fits"]), File.ReadAllBytes(survey["packed.fits"]));

        survey.Fit("--z", "1");
        Assert.Empty(new PackIndex(PackIndex.In(survey.Products)).Fitted);
        Assert.Contains(
            "removed the files of 2 earlier fits",
            survey.Fit([.. narrow, "--products", "none"]).Error,
            StringComparison.Ordinal
        );
        File.WriteAllText(survey["grades.csv"], "root,id,z\ndeep_01,1,1.5\n");
        Assert.Equal(0, FitCall.Run("--revise", survey["grades.csv"], "--out", survey.Products).ExitCode);
        Assert.Equal([2.137, 1.5], Gathered("last.fits")["redshift"].ToDoubles(), (wanted, found) =>
            Math.Abs(wanted - found) < 0.03
        );
        Assert.Empty(Directory.GetFiles(survey.Products, "deep_*"));
    }
}
