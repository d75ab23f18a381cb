using System.Diagnostics;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline;
using static Grizli.Functional.Pipeline.RunStage;

namespace Grizli.Functional.Tests.Runs;

public class RestartTests
{
    private const string Catalogue = "Extractions/tiny_redshifts.fits";

    [Fact]
    public void Run_SimulatedRawField_FindsTheRedshifts()
    {
        using var field = new TinyField();
        var table = TableFile.Read(field[Catalogue]);
        Assert.Equal(
            ["id", "ra", "dec", "mag", "redshift", "warnings"],
            table.Columns.Take(6).Select(column => column.Name)
        );
        Assert.Equal(TinyField.Redshifts, table["redshift"].ToDoubles(), (truth, found) =>
            Math.Abs(truth - found) < 0.005
        );
        Assert.Equal([21, 21.5, 22], table["mag"].ToDoubles(), (truth, found) => Math.Abs(truth - found) < 0.35);
        Assert.True(File.Exists(field["Extractions/report.html"]));
        Assert.Empty(Directory.GetFiles(field.Folder, "*.png", SearchOption.AllDirectories));
    }

    [Fact]
    public void Run_OnACopyOfAFinishedField_DoesNothingButWarnsAgain()
    {
        using var field = new TinyField();
        var result = field.Run();
        Assert.Empty(result.Worked);
        Assert.Contains(result.Warnings, warning => warning.Contains("keeps the astrometry", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("Prep/tiny-ir_seg.fits", Catalog)]
    [InlineData("Prep/sim01d01_flt.fits", Preprocess, Model)]
    [InlineData("Prep/sim01g01_flt.fits", Preprocess, Model)]
    [InlineData("Prep/sim01g01.01.GrismFLT.fits", Model)]
    [InlineData("Extractions/tiny_00002.beams.fits", Extract)]
    [InlineData("Extractions/tiny_00002.1D.fits", Fit)]
    [InlineData(Catalogue, RunStage.Gather)]
    public void Run_OneFileCutShort_RedoesTheStagesThatWriteIt(string name, params RunStage[] stages)
    {
        using var field = new TinyField();
        var before = field.Products;
        File.WriteAllBytes(field[name], File.ReadAllBytes(field[name])[..3000]);
        Assert.Equal(stages, field.Run().Worked);
        Assert.Equal(before, field.Products);
    }

    [Theory]
    [InlineData("fit_args: {zr: [0.5, 2]}", Fit)]
    [InlineData("extract_args: {size: 20}", Extract)]
    [InlineData("grism_prep_args: {refine_niter: 1}", Model)]
    public void Run_ChangedSetting_RedoesFromItsStageOn(string yaml, RunStage first)
    {
        using var field = new TinyField();
        File.WriteAllText(field["grizli.yml"], yaml);

        // These sources are far apart, so their rows, and thus their catalogue, may come out as they were.
        Assert.Equal(
            Enum.GetValues<RunStage>().Where(stage => stage >= first).Except([RunStage.Refine, RunStage.Gather]),
            field.Run().Worked.Except([RunStage.Gather])
        );
    }

    [Fact]
    public void Run_CorrectsTheSkyOfTheCopies_AndPutsItBackWhenToldNotTo()
    {
        using TinyField field = new(),
            plain = new(isReduced: false);
        const string Copy = "Prep/sim01g01_flt.fits";
        plain.Run(new() { To = Preprocess });
        using (
            FitsFile corrected = FitsFile.Open(field[Copy]),
                first = FitsFile.Open(plain[Copy])
        )
        {
            var pixels = first.Find("SCI")!.ReadGrid<float>().Cells;
            Assert.Equal(pixels, corrected.Find("PREPSCI")!.ReadGrid<float>().Cells);
            Assert.NotEqual(pixels, corrected.Find("SCI")!.ReadGrid<float>().Cells);
        }

        File.WriteAllText(field["grizli.yml"], "grism_prep_args: {remeasure_sky: false}");
        Assert.Equal([Model], field.Run(new() { To = Model }).Worked);
        Assert.Equal(File.ReadAllBytes(plain[Copy]), File.ReadAllBytes(field[Copy]));
        Assert.Empty(field.Run(new() { To = Model }).Worked);
    }

    [Fact]
    public void Run_FootprintTable_GivesTheFitsItsReddening()
    {
        using var field = new TinyField();
        TableFile.Write(field["tiny_footprint.fits"], new([Column.Of("obs_id", ["a"])], [new("MW_EBV", 0.25)]));
        Assert.Equal(Fit, field.Run(new() { Ids = [2] }).Worked[0]);
        using var row = FitsFile.Open(field["Extractions/tiny_00002.row.fits"]);
        Assert.Equal(0.25, row[0].Header.GetDouble("MW_EBV"));
        Assert.Equal(3, TableFile.Read(field[Catalogue]).RowCount);
    }

    [Fact]
    public void Run_ExposureTakenFromRaw_LeavesNothingThatCameFromIt()
    {
        using TinyField field = new(),
            fresh = new(isReduced: false);
        foreach (var each in new[] { field, fresh })
        {
            File.Delete(each["RAW/sim01g02_flt.fits"]);
            each.Run(new() { Ids = [1] });
        }

        Assert.Equal(fresh.Products, field.Products);
    }

    [Fact]
    public void Run_KilledAgainAndAgain_EndsWithTheSameFiles()
    {
        using TinyField field = new(isReduced: false),
            whole = new();
        string[] call =
        [
            "run",
            field.Folder,
            "--calibration",
            TinyField.CalibrationFolder,
            "--no-figures",
            "--threads",
            "1",
        ];
        foreach (var moment in new[] { "cosmic rays", "mosaic: wrote", "model: pass 3", "fit: E(B-V)" })
        {
            using var process = Process.Start(
                new ProcessStartInfo("dotnet", [Path.Combine(AppContext.BaseDirectory, "grizli.dll"), .. call])
                {
                    RedirectStandardOutput = true,
                    RedirectStandardError = true,
                }
            )!;
            while (!process.StandardOutput.ReadLine()!.Contains(moment, StringComparison.Ordinal)) { }

            process.Kill();
            process.WaitForExit();
        }

        File.AppendAllText(
            field[".grizli/journal.jsonl"],
            "{\"Entry\":{\"Step\":\"fit 1\",\"Key\":null,\"Outputs\":[]}}\n{\"Entry\":{\"St"
        );
        File.WriteAllText(field["Extractions/.abcdefgh.ijk.tmp"], "half a file");
        Assert.Equal(0, Outside.Grizli(call).ExitCode);
        Assert.Equal(whole.Products, field.Products);
    }

    [Fact]
    public void Run_StageByStage_EqualsOneRun()
    {
        using TinyField field = new(isReduced: false),
            whole = new();
        Assert.Contains(
            "the stage preprocess comes first",
            Assert.Throws<InputException>(() => field.Run(new() { From = RunStage.Mosaic })).Message,
            StringComparison.Ordinal
        );
        Array.ForEach(Enum.GetValues<RunStage>()[..^1], stage => field.Run(new() { From = stage, To = stage }));
        Assert.Equal(0, Outside.Grizli("stage", "report", field.Folder).ExitCode);
        Assert.Equal(whole.Products, field.Products);
    }

    [Fact]
    public void Run_NoGrism_StopsAfterImaging()
    {
        using var field = new TinyField(isReduced: false);
        Array.ForEach(Directory.GetFiles(field["RAW"], "sim01g*"), File.Delete);
        var result = field.Run();
        Assert.Null(result.Redshifts);
        Assert.Equal(3, TableFile.Read(field["Prep/tiny_phot.fits"]).RowCount);
    }

    [Fact]
    public void Run_EmptyRaw_SaysSo()
    {
        using var folder = new Scratch();
        Directory.CreateDirectory(folder["RAW"]);
        var outcome = Outside.Grizli("run", folder.Root);
        Assert.Equal(1, outcome.ExitCode);
        Assert.Contains("RAW: it is empty", outcome.Error, StringComparison.Ordinal);
    }

    [Fact]
    public void Run_WhileAnotherRuns_IsRefused()
    {
        using var field = new TinyField();
        using var other = new Pipeline.Runs.Journal(field.Folder);
        Assert.Contains("another run", Assert.Throws<IOException>(() => field.Run()).Message, StringComparison.Ordinal);
    }

    [Fact]
    public void Run_PrepOfAnotherProgram_IsAdoptedButNeverReplaced()
    {
        using var field = new TinyField();
        Array.ForEach([".grizli", "Extractions"], name => Directory.Delete(field[name], recursive: true));
        FitsFile.Write(field["Prep/sim01g01.01.GrismFLT.fits"], [Hdu.Primary(FitsHeader.Empty)], overwrite: true);
        var before = field.Products;
        Assert.Contains(
            "--from model",
            Assert.Throws<InputException>(() => field.Run()).Message,
            StringComparison.Ordinal
        );

        var renamed = field.Folder + "-copy";
        Directory.Move(field.Folder, renamed);
        Directory.Delete(Path.Combine(renamed, "RAW"), recursive: true);
        var result = FieldPipeline.Run(
            renamed,
            new()
            {
                From = Model,
                Calibration = new(TinyField.CalibrationFolder),
                Figures = false,
            }
        );
        Assert.Equal("tiny_redshifts.fits", Path.GetFileName(result.Redshifts));
        Directory.Move(renamed, field.Folder);
        Assert.Equal(3, TableFile.Read(field[Catalogue]).RowCount);
        Assert.Empty(before.Except(field.Products));
    }
}
