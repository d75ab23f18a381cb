using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Tests.Runs;

public class UsersWorkTests
{
    private const string Redshifts = "Extractions/tiny_redshifts.fits",
        Map = "Prep/tiny-ir_seg.fits",
        Sources = "Prep/tiny-ir.cat.fits";
    private const string NewDetections = "multiband_catalog_args: {threshold: 2}",
        NewModel = "grism_prep_args: {refine_niter: 1}";

    [Fact]
    public void Correction_OutlastsANewModelAndItsProducts_WhoseRemovalIsCounted()
    {
        using var field = new TinyField();
        Correct(field, 1, 1.6);
        File.WriteAllText(field["grizli.yml"], NewModel);
        Assert.Contains(field.Run(new() { Ids = [2] }).Warnings, warning =>
            warning.StartsWith("removed the beams and fits of 2 sources (1, 3)", StringComparison.Ordinal)
        );
        Assert.Contains("removed 12 outdated files", File.ReadAllText(field["grizli.log"]), StringComparison.Ordinal);

        Directory.Delete(field["Extractions"], recursive: true);
        field.Run();
        Assert.Equal([1.6, double.NaN, double.NaN], Read(field, Redshifts, "z_revised"));
        Assert.Equal(1.6, Read(field, Redshifts, "redshift")[0], 0.03);
        Assert.Empty(field.Run().Worked);
    }

    [Fact]
    public void Correction_FollowsItsSourceToANewId_AndIsNamedWhenTheSourceIsGone()
    {
        using var field = new TinyField();
        Correct(field, 1, 1.6);
        Correct(field, 2, 0.4);
        EditMap(field, (id, _) => id switch
            {
                1 => 40,
                2 => 0,
                3 => 1,
                _ => id,
            });
        var result = field.Run();
        Assert.Equal([1, 40], Read(field, Redshifts, "id"));
        Assert.Equal([double.NaN, 1.6], Read(field, Redshifts, "z_revised"));
        Assert.Contains(
            "0.4 of tiny_00002",
            Assert.Single(result.Warnings, warning => warning.Contains("matches no", StringComparison.Ordinal)),
            StringComparison.Ordinal
        );
        Assert.Equal(2, TableFile.Read(field[CorrectionTable.Name]).RowCount);
    }

    [Fact]
    public void Correction_InAFolderOfFits_FollowsThePositionUntilItIsDropped()
    {
        using var field = new TinyField();
        List<string> notices = [];
        var job = new FitJob(new(TinyField.CalibrationFolder)) { OutputFolder = field["fits"], Figures = false };
        double? Fit(FitJob job, string file, double? z = null)
        {
            var item = new BatchItem(BatchItem.NameOf(file), [file]) { Revision = z };
            var outcomes = new FitBatch(job) { Notice = notices.Add }
                .Run([item], default)
                .Single();
            return Assert.IsType<FitSummary>(outcomes.Single()).Revision;
        }

        Fit(job, field["Extractions/tiny_00001.beams.fits"], 1.6);
        var renumbered = new EditedFits(field["Extractions/tiny_00001.beams.fits"])
            .Keyword("ID", _ => 8)
            .Save(field["new/tiny_00008.beams.fits"]);
        var namesake = new EditedFits(field["Extractions/tiny_00002.beams.fits"])
            .Keyword("ID", _ => 1)
            .Save(field["new/tiny_00001.beams.fits"]);
        Assert.Null(Fit(job, namesake));
        Assert.Equal(1.6, Fit(job, renumbered));
        Assert.Null(Fit(job with { DropRevisions = true }, renumbered));
        Assert.StartsWith("removed 1 corrected redshift", Assert.Single(notices), StringComparison.Ordinal);
        Assert.Null(Fit(job, renumbered));
    }

    [Fact]
    public void Corrections_KeepAColumnThatTheUserAdded()
    {
        using var folder = new Scratch();
        var corrections = new CorrectionTable(folder.Root);
        corrections.Change(_ => [new(new("f", 5, (150, 2)), 1.6)]);
        var noted = new Table([
            .. TableFile.Read(corrections.Location).Columns,
            Column.Of<string>("note", ["a clear doublet"]),
        ]);
        TableFile.Write(corrections.Location, noted, new() { Overwrite = true });
        corrections.Change(known => [.. known, new(new("f", 2, (150.1, 2)), 0.7)]);
        Assert.Equal(["", "a clear doublet"], TableFile.Read(corrections.Location)["note"].ToStrings());
    }

    [Theory]
    [InlineData(new[] { 0.9, 0.1, double.NaN }, 1)]
    [InlineData(new[] { 0.2, 0.0 }, 1)]
    [InlineData(new[] { 0.3, 0.4 }, null)]
    [InlineData(new[] { 0.6 }, null)]
    public void Correction_BelongsToTheOneSourceThatIsClearlyNearest(double[] distances, int? owner) =>
        Assert.Equal(owner, Core.Revision.owner(distances).ToNullable());

    [Fact]
    public void EditedMap_AddedSplitAndMergedSegments_GetTheirOwnRows()
    {
        using var field = new TinyField();
        var (before, row) = (Read(field, Sources, "FLUX_ISO"), (int)Read(field, Sources, "Y")[0]);
        int columns;
        using (var map = FitsFile.Open(field[Map]))
        {
            columns = map[0].Shape[1];
        }

        var blank = (row * columns) + (int)Read(field, Sources, "X")[0] + 40;
        EditMap(field, (id, cell) => id == 1 && cell / columns > row ? 7
            : id == 3 ? 2
            : cell >= blank && cell < blank + 4 ? 9
            : id);
        Assert.Empty(field.Run(new() { Ids = [7, 9], From = RunStage.Model }).Failures);
        Assert.Equal([1, 2, 7, 9], Read(field, Sources, "NUMBER"));
        Assert.Equal([1, 2, 7, 9], Read(field, "Prep/tiny_phot.fits", "id"));
        var after = Read(field, Sources, "FLUX_ISO");
        Assert.Equal(before[0], after[0] + after[2], 1e-9);
        Assert.Equal(before[1] + before[2], after[1], 1e-9);
        Assert.Equal(7, Read(field, Redshifts, "id")[0]);
        Assert.InRange(Read(field, Redshifts, "mag")[0], 21, 22.7);
    }

    [Theory]
    [InlineData(Map, false)]
    [InlineData(Map, true)]
    [InlineData(Sources, false)]
    [InlineData(Sources, true)]
    public void EditedMapOrCatalogue_IsKeptUntilOverwrite(string name, bool isOfEarlierRelease)
    {
        using var field = new TinyField();
        if (name == Map)
        {
            EditMap(field, (id, _) => id == 3 ? 0 : id);
        }
        else
        {
            EditTable(field[name], "MAG_AUTO");
        }

        ForgetDigests(field, isOfEarlierRelease);
        var edited = File.ReadAllBytes(field[name]);
        File.WriteAllText(field["grizli.yml"], NewDetections);
        Assert.Contains(field.Run(new() { To = RunStage.Catalog }).Warnings, warning =>
            warning.Contains($"{name}: it was edited", StringComparison.Ordinal)
        );
        Assert.Equal(edited, File.ReadAllBytes(field[name]));

        field.Run(new() { To = RunStage.Catalog, Overwrite = true });
        Assert.NotEqual(edited, File.ReadAllBytes(field[name]));
        Assert.Equal(3, TableFile.Read(field[Sources]).RowCount);
        Assert.Empty(field.Run(new() { To = RunStage.Catalog }).Worked);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void EditedRedshifts_AreNotReplacedWithoutOverwrite(bool isOfEarlierRelease)
    {
        using var field = new TinyField();
        EditTable(field[Redshifts], "redshift");
        ForgetDigests(field, isOfEarlierRelease);
        var edited = File.ReadAllBytes(field[Redshifts]);
        var options = new RunOptions
        {
            Ids = [1],
            Ebv = 0.1,
            From = RunStage.Fit,
        };
        Assert.Contains(
            "--overwrite",
            Assert.Throws<InputException>(() => field.Run(options)).Message,
            StringComparison.Ordinal
        );
        Assert.Equal(edited, File.ReadAllBytes(field[Redshifts]));
        field.Run(options with { Overwrite = true });
        Assert.Equal(TinyField.Redshifts[0], Read(field, Redshifts, "redshift")[0], 0.005);
    }

    [Fact]
    public void EditedBeams_StopTheRunBeforeAnythingIsRemoved()
    {
        using var field = new TinyField();
        var beams = field["Extractions/tiny_00003.beams.fits"];
        File.Move(
            new EditedFits(beams).Pixels("SCI", (value, cell) => cell == 0 ? 0 : value).Save(field["edited.fits"]),
            beams,
            overwrite: true
        );
        File.WriteAllText(field["grizli.yml"], NewModel);
        Assert.Equal(beams, Assert.Throws<InputException>(() => field.Run(new() { Ids = [2] })).Path);
        Assert.True(File.Exists(field["Extractions/tiny_00001.full.fits"]));
    }

    [Fact]
    public void FieldOfEarlierRelease_GivesUpTheCorrectionsInItsHeaders_AndNothingCountsAsEdited()
    {
        using var field = new TinyField();
        Correct(field, 3, 2.2);
        File.Delete(field[CorrectionTable.Name]);
        ForgetDigests(field, true);
        File.WriteAllText(field["grizli.yml"], NewDetections);
        Assert.DoesNotContain(field.Run(new() { Ids = [1] }).Warnings, warning =>
            warning.Contains("edited", StringComparison.Ordinal)
        );
        field.Run();
        Assert.Equal([double.NaN, double.NaN, 2.2], Read(field, Redshifts, "z_revised"));
    }

    [Fact]
    public void RootBeyondAscii_StaysItself()
    {
        using var field = new TinyField(isReduced: false);
        var renamed = Path.Combine(Path.GetDirectoryName(field.Folder)!, "Peña");
        Directory.Move(field.Folder, renamed);
        var result = FieldPipeline.Run(
            renamed,
            new()
            {
                Ids = [1],
                Calibration = new(TinyField.CalibrationFolder),
                Figures = false,
            }
        );
        Assert.Equal(["Peña"], TableFile.Read(result.Redshifts!)["root"].ToStrings());
        Assert.DoesNotContain(@"\\u00F1", File.ReadAllText(result.Report!), StringComparison.Ordinal);
        Assert.Equal("Peña", FullProduct.Load(Path.Combine(renamed, "Extractions", "Peña_00001.full.fits")).Root);
        Assert.Equal(
            0,
            Outside.Grizli("extract", Path.Combine(renamed, "Prep"), "--ids", "2", "--out", field["more"]).ExitCode
        );
        Assert.True(File.Exists(field["more/Peña_00002.beams.fits"]));
    }

    [Theory]
    [InlineData("all.fits")]
    [InlineData("all.ecsv")]
    [InlineData("all.parquet")]
    public void GatheredCatalogue_IsKnownAsEditedOnlyIfItIs(string name)
    {
        using var field = new TinyField();
        var rows = Gather.Rows(RowSource.In(field.Folder, Assert.Fail), 1, Assert.Fail);
        GatheredCatalogue.Write(field[name], rows, Assert.Fail);
        Assert.Equal(3, GatheredCatalogue.ReadUnedited(field[name])!.RowCount);
        EditTable(field[name], "redshift");
        Assert.Contains(
            "was edited",
            Assert.Throws<IOException>(() => GatheredCatalogue.ReadUnedited(field[name])).Message,
            StringComparison.Ordinal
        );
    }

    private static double[] Read(TinyField field, string name, string column) =>
        TableFile.Read(field[name])[column].ToDoubles();

    private static void Correct(TinyField field, long id, double z)
    {
        var job = new FitJob(new(TinyField.CalibrationFolder)) { OutputFolder = field["Extractions"], Figures = false };
        var item = new BatchInputs([field.Folder]).Items().Single(item => item.Id == id) with { Revision = z };
        Assert.IsType<FitSummary>(new FitBatch(job).Run([item], default).Single().Single());
    }

    private static void EditMap(TinyField field, Func<int, int, int> change)
    {
        Hdu edited;
        using (var map = FitsFile.Open(field[Map]))
        {
            edited = Hdu.Image([.. map[0].ReadPixels<int>().Select(change)], map[0].Shape, map[0].Header);
        }

        FitsFile.Write(field[Map], [edited], overwrite: true);
    }

    private static void EditTable(string path, string name)
    {
        var table = TableFile.Read(path);
        var changed = Column.Of(
            name,
            [.. table[name].ToDoubles().Select((value, row) => row == 0 ? value + 1 : value)]
        );
        TableFile.Write(
            path,
            new(table.Columns.Select(column => column.Name == name ? changed : column), table.Metadata),
            new() { Overwrite = true }
        );
    }

    /// <summary>Release 0.2.0's journal has no digests of the files as they were written.</summary>
    private static void ForgetDigests(TinyField field, bool isOfEarlierRelease)
    {
        var journal = field[".grizli/journal.jsonl"];
        File.WriteAllLines(
            journal,
            [
                .. File.ReadAllLines(journal)
                    .Where(line => !isOfEarlierRelease || !line.Contains("\"Written\":{", StringComparison.Ordinal)),
            ]
        );
    }
}
