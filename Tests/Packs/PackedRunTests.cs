using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Surveys;
using Grizli.Functional.Tests.Cli;
using Grizli.Functional.Tests.Runs;
using Grizli.Functional.Tests.Surveys;

namespace Grizli.Functional.Tests.Packs;

public class PackedRunTests
{
    private const string Catalogue = "Extractions/tiny_redshifts.fits",
        Pack = "Extractions/tiny.001.pack.fits";

    private static readonly RunOptions None = new() { Products = ProductSet.None };

    [Fact]
    public void None_GivesTheCatalogueOfBeamsFiles_AndNoFileOfAnyObject()
    {
        using TinyField field = Unfitted(),
            usual = new();
        Assert.Equal([RunStage.Fit, RunStage.Gather, RunStage.Report], field.Run(None).Worked);
        Assert.Equal(File.ReadAllBytes(usual[Catalogue]), File.ReadAllBytes(field[Catalogue]));
        Assert.Equal(
            ["batch.json", "packs.lock", "report.html", "tiny.001.pack.fits", "tiny_redshifts.fits"],
            Names(field)
        );
        FieldPipeline.WriteParameters(field["grizli.yml"]);
        Assert.Empty(field.Run(None).Worked);
        Assert.Equal((3, 0, 0), SmallSurvey.Status(field.Folder));
    }

    [Fact]
    public void Ids_AndThenAll_AddTheUsualFiles_AndNoneKeepsThem()
    {
        using TinyField field = Unfitted(),
            usual = new();
        File.WriteAllText(field["grizli.yml"], "extract_args: {products: none}");
        field.Run();
        var packed = File.GetLastWriteTimeUtc(field[Pack]);
        field.Run(new() { Ids = [2] });
        Assert.Equal(
            OwnFiles(usual).Where(file => file.Contains("_00002.", StringComparison.Ordinal)),
            OwnFiles(field)
        );
        Assert.Equal(File.ReadAllBytes(usual[Catalogue]), File.ReadAllBytes(field[Catalogue]));

        field.Run(new() { Products = ProductSet.All });
        Assert.Empty(field.Run().Worked);
        Assert.Equal(OwnFiles(usual), OwnFiles(field));
        Assert.Equal(File.ReadAllBytes(usual[Catalogue]), File.ReadAllBytes(field[Catalogue]));
        Assert.Equal(packed, File.GetLastWriteTimeUtc(field[Pack]));
    }

    [Fact]
    public void Secure_GivesTheUsualFilesToTheFitsWithoutAWarning()
    {
        // The range misses the first source's redshift.
        const string Range = "fit_args: {zr: [0.95, 2]}";
        using TinyField field = Unfitted(),
            usual = new();
        Array.ForEach([field, usual], one => File.WriteAllText(one["grizli.yml"], Range));
        usual.Run();
        var table = TableFile.Read(usual[Catalogue]);
        string[] secure =
        [
            .. Enumerable.Range(0, 3).Where(table["warnings"].IsMasked).Select(row => $"_0000{table["id"].Text(row)}."),
        ];
        Assert.InRange(secure.Length, 1, 2);

        field.Run(None);
        field.Run(new() { Products = ProductSet.Secure });
        Assert.Equal(OwnFiles(usual).Where(file => secure.Any(file.Contains)), OwnFiles(field));
        Assert.Empty(field.Run(new() { Products = ProductSet.Secure }).Worked);

        // Other settings outdate those files, but an edited beams file is not lost.
        var beams = Directory.GetFiles(field["Extractions"], "*.beams.fits")[0];
        File.AppendAllText(beams, new(' ', 2880));
        File.Delete(field["grizli.yml"]);
        Assert.Contains(
            "was edited",
            Assert.Throws<InputException>(() => field.Run(None)).Message,
            StringComparison.Ordinal
        );
        field.Run(None with { Overwrite = true });
        Assert.Empty(OwnFiles(field));
    }

    [Fact]
    public void OtherSettings_LeaveNoEarlierFit_InEitherDirection()
    {
        using var field = new TinyField();
        double[] Lowest() => TableFile.Read(field[Catalogue])["zrmin"].ToDoubles();
        File.WriteAllText(field["grizli.yml"], "fit_args: {zr: [0.8, 1.5]}");
        Assert.Contains(field.Run(None).Warnings, warning =>
            warning.StartsWith("removed the fits of 3", StringComparison.Ordinal)
        );
        Assert.Equal([0.8, 0.8, 0.8], Lowest(), (wanted, found) => Math.Abs(wanted - found) < 1e-9);
        Assert.DoesNotContain(Names(field), name => name.EndsWith("row.fits", StringComparison.Ordinal));

        File.WriteAllText(field["grizli.yml"], "fit_args: {zr: [0.7, 1.5]}");
        field.Run(new() { Ids = [1] });
        Assert.Equal([0.7, 0.8, 0.8], Lowest(), (wanted, found) => Math.Abs(wanted - found) < 1e-9);
        Assert.Equal([2, 3], PackReader.Entries(field[Pack]).Select(entry => entry.Id));

        File.WriteAllText(field["grizli.yml"], "grism_prep_args: {refine_niter: 1}");
        var result = field.Run(None with { Ids = [3] });
        Assert.Contains(result.Warnings, warning =>
            warning.StartsWith("removed the packed fits of 1", StringComparison.Ordinal)
        );
        Assert.Equal([3], TableFile.Read(field[Catalogue])["id"].ToDoubles());
    }

    [Fact]
    public void Shards_AndADamagedPack_EndWithTheSameCatalogue()
    {
        using TinyField field = Unfitted(),
            usual = new();
        Parallel.For(1, 3, number => Assert.Null(field.Run(None with { Shard = new(number, 2) }).Redshifts));
        Assert.Equal([RunStage.Gather, RunStage.Report], field.Run(None).Worked);
        Assert.Equal(File.ReadAllBytes(usual[Catalogue]), File.ReadAllBytes(field[Catalogue]));

        var second = field["Extractions/tiny.2of2.001.pack.fits"];
        File.WriteAllBytes(second, File.ReadAllBytes(second)[..20000]);
        Assert.Contains(field.Run(None).Warnings, warning => warning.Contains(".damaged", StringComparison.Ordinal));
        Assert.Equal([2], PackReader.Entries(field[Pack]).Select(entry => entry.Id));
        Assert.Equal(File.ReadAllBytes(usual[Catalogue]), File.ReadAllBytes(field[Catalogue]));
        Assert.Throws<ArgumentException>(() => field.Run(new() { Shard = new Shard(1, 2) }));
    }

    [Fact]
    public void Revise_RefitsFromTheModels_AndARunKeepsToIt()
    {
        using var field = Unfitted();
        File.WriteAllText(field["grizli.yml"], "fit_args: {zr: [0.8, 1.5]}\nextract_args: {products: none, size: 20}");
        field.Run();
        Assert.Equal(0, Outside.Grizli("gather", field.Folder, "--out", field["all.parquet"]).ExitCode);
        File.WriteAllText(field["grades.csv"], "id,z_corrected\n2,1.4\n");
        var call = FitCall.Run("--revise", field["grades.csv"]);
        Assert.True(call.ExitCode == 0, call.Error);
        Assert.All([Catalogue, "all.parquet"], name =>
        {
            var table = TableFile.Read(field[name]);
            Assert.Equal([double.NaN, 1.4, double.NaN], table["z_revised"].ToDoubles());
            Assert.Equal(1.4, table["redshift"].ToDoubles()[1], 0.03);
            Assert.Equal([21, 21.5, 22], table["mag"].ToDoubles(), (truth, found) => Math.Abs(truth - found) < 0.35);
        });
        Assert.Empty(field.Run().Worked);
        Assert.Empty(OwnFiles(field));
    }

    [Fact]
    public void Fit_OfAField_SkipsWhatItsRunFitted()
    {
        using TinyField filed = new(),
            packed = Unfitted();
        packed.Run(None);
        static FitCall Fit(TinyField field, params string[] options) =>
            FitCall.Run([field.Folder, "--calibration", TinyField.CalibrationFolder, "--no-figures", .. options]);
        FitCall ofFiles = Fit(filed),
            ofPacks = Fit(packed, "--products", "none");
        Assert.Contains("0 fitted, 3 skipped", ofFiles.Error, StringComparison.Ordinal);
        Assert.Equal(ofFiles.Results(), ofPacks.Results());

        // Other settings are fitted, and not into the run's folder.
        var before = OwnFiles(filed);
        Assert.Contains("3 fitted, 0 skipped", Fit(filed, "--z", "1").Error, StringComparison.Ordinal);
        Assert.Equal(before, OwnFiles(filed));

        Assert.Contains("1 fitted", Fit(packed, "--ids", "3").Error, StringComparison.Ordinal);
        Assert.Equal(before.Where(file => file.Contains("_00003.", StringComparison.Ordinal)), OwnFiles(packed));
    }

    /// <summary>The reduced field without its beams and fits.</summary>
    internal static TinyField Unfitted()
    {
        var field = new TinyField();
        Directory.Delete(field["Extractions"], recursive: true);
        var journal = field[".grizli/journal.jsonl"];
        File.WriteAllLines(
            journal,
            [.. File.ReadLines(journal).Where(line => !line.Contains("Extractions", StringComparison.Ordinal))]
        );
        return field;
    }

    private static string[] Names(TinyField field) =>
        [
            .. Directory
                .GetFiles(field["Extractions"], "*", SearchOption.AllDirectories)
                .Select(path => Path.GetFileName(path))
                .Order(StringComparer.Ordinal),
        ];

    /// <summary>The name and the digest of each FITS file of a single object.</summary>
    private static string[] OwnFiles(TinyField field) =>
        [
            .. field.Products.Where(file =>
                file.Contains("tiny_0000", StringComparison.Ordinal)
                && file.Contains(".fits ", StringComparison.Ordinal)
            ),
        ];
}
