using System.Numerics;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Tables;

public sealed class RoundTripTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("t.fits")]
    [InlineData("t.ecsv")]
    [InlineData("t.parquet")]
    [InlineData("t.fits.gz")]
    [InlineData("t.parquet.gz")]
    public void Write_TypedFormat_KeepsMasksUnitsVectorsIdsAndMetadata(string name)
    {
        Samples.Everything.Write(scratch[name]);
        File.Move(scratch[name], scratch["misnamed.csv"]);

        var read = GTable.Read(scratch["misnamed.csv"]);

        Samples.AssertSame(Samples.Everything, read);
        Assert.All(Samples.Everything.Metadata, fact => Assert.Equal($"{fact.Value}", $"{read.Metadata[fact.Key]}"));
        Assert.IsType<string>(read.Metadata["FIELD"]);
    }

    [Theory]
    [InlineData("t.fits")]
    [InlineData("t.ecsv")]
    [InlineData("t.parquet")]
    public void Write_NoRows_KeepsTheColumns(string name) =>
        Samples.AssertSame(Samples.Everything.Take([]), Again(Samples.Everything.Take([]), name));

    [Theory]
    [InlineData("t.csv")]
    [InlineData("t.tsv")]
    [InlineData("t.txt")]
    [InlineData("t.ecsv")]
    [InlineData("t.parquet")]
    public void Write_AwkwardText_ReadsBack(string name)
    {
        string[] texts =
        [
            "#1",
            "a;b",
            "a|b",
            "tab\there",
            "two\nlines",
            "say \"hi\"",
            "nan",
            "--",
            "Å 🔭",
            "'=x",
            "=1+1",
            "-27:43:00",
            "@a",
            "",
            "1,5",
        ];
        var table = new GTable([
            Column.Of("a name", texts),
            Column.Of("=x", [.. texts.Select((text, i) => text == "" ? double.NaN : i - 2.5)]),
        ]);

        Assert.Equal(table.Lines(), Again(table, name).Lines());
        Assert.Equal(table.Select("a name").Lines(), Again(table.Select("a name"), "one." + name).Lines());
    }

    [Fact]
    public void Write_ManyRowsOfParquet_SpansRowGroups()
    {
        var numbers = Enumerable.Range(0, 300_000).ToArray();
        var table = new GTable([
            Column.Of("n", numbers, mask: [.. numbers.Select(n => n % 7 == 0)]),
            Column.OfLists("v", numbers.Select(n => Enumerable.Repeat(n, n % 3).ToArray())),
        ]);

        Assert.Equal(table.Lines(), Again(table, "t.parquet").Lines());
    }

    [Fact]
    public void Write_ComplexNumbers_AreKeptByEcsvAndRefusedByParquet()
    {
        var table = new GTable([Column.Of("z", [new Complex(1e-7, -2e-9), new Complex(-3, 4)])]);

        Samples.AssertSame(table, Again(table, "t.ecsv"));
        Assert.Contains("complex", Assert.Throws<ArgumentException>(() => table.Write(scratch["t.parquet"])).Message);
        Assert.Equal([scratch["t.ecsv"]], Directory.GetFiles(scratch.Root));
    }

    [Fact]
    public void Write_Csv_GuardsFormulasSpreadsVectorsAndSaysWhatIsLost()
    {
        var notices = new List<string>();
        var table = new GTable([
            Column.Of("note", ["=cmd()", "+a", "-b", "@c"]),
            Column.Of("f", [-1.5, 2, 3, 4, 5, 6, 7, 8], "uJy", cellShape: [2]),
        ]);

        table.Write(scratch["t.csv"], new() { Notice = notices.Add });

        Assert.Equal(
            ["note,f,f_1", "'=cmd(),-1.5,2.0", "'+a,3.0,4.0", "'-b,5.0,6.0", "'@c,7.0,8.0"],
            File.ReadAllLines(scratch["t.csv"])
        );
        Assert.Contains("units, vectors", Assert.Single(notices));
    }

    [Fact]
    public void Write_SExtractor_KeepsVectorsAndUnits()
    {
        var table = Samples.Everything.Select("id", "aper", "ra");

        table.Write(scratch["t.cat"], new() { Format = TableFormat.SExtractor });

        Samples.AssertSame(table, GTable.Read(scratch["t.cat"]));
    }

    [Fact]
    public void Write_OverAFile_NeedsOverwrite()
    {
        var path = scratch.Write("t.csv", "mine");

        Assert.Throws<IOException>(() => Samples.Everything.Write(path));
        Assert.Equal("mine", File.ReadAllText(path));
        Samples.Everything.Write(path, new() { Overwrite = true });
        Assert.Equal(Samples.GaiaId, GTable.Read(path)["id"][0]);
    }

    [Theory]
    [InlineData("t.ecsv")]
    [InlineData("t.parquet")]
    public void Read_DamagedAnywhere_GivesATableOrAnInputError(string name)
    {
        Samples.Everything.Write(scratch[name]);
        var (whole, random, refused) = (File.ReadAllBytes(scratch[name]), new Random(3), 0);
        for (var trial = 0; trial < 300; trial++)
        {
            var bytes = trial % 3 == 0 ? whole[..random.Next(20, whole.Length)] : [.. whole];
            bytes[random.Next(bytes.Length)] = (byte)random.Next(32, 127);

            var error = Record.Exception(() => Samples.Read(bytes));

            Assert.True(error is null or InputException, error?.ToString());
            refused += error is null ? 0 : 1;
        }

        Assert.InRange(refused, 100, 300);
    }

    private GTable Again(GTable table, string name)
    {
        table.Write(scratch[name]);
        return GTable.Read(scratch[name]);
    }
}
