namespace Grizli.Functional.Tests.Tables;

public sealed class TableCommandTests : IDisposable
{
    private const string Sources = "id,ra,dec\n1,359.9999,0\n2,10,10\n3,,\n";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void Convert_ThroughParquet_KeepsTheTable()
    {
        Samples.Everything.Write(scratch["in.fits"]);

        Assert.Contains(
            "3 rows, 10 columns",
            Outside.Grizli("table", "convert", scratch["in.fits"], scratch["mid.dat"], "--format", "parquet").Output
        );
        Assert.Contains("3834447128563320321", Outside.Grizli("table", "show", scratch["mid.dat"]).Output);
        Samples.AssertSame(
            Samples.Everything,
            GTable.Read(scratch["mid.dat"], new() { Format = Formats.Tables.TableFormat.Parquet })
        );
    }

    [Theory]
    [InlineData("matched", "id_1:int64=1", "id_2:string=b")]
    [InlineData("all", "id_1:int64=1|2|3", "id_2:string=b||")]
    public void Match_WritesBothRowsAndTheirSeparation(string keep, params string[] ids)
    {
        var second = scratch.Write("b.csv", "ID;RA;DEC\na;00:40:00;+10:00:02\nb;00:00:00,024;00:00:00\n");

        var outcome = Outside.Grizli(
            "table",
            "match",
            scratch.Write("a.csv", Sources),
            second,
            "--radius",
            "1",
            "--out",
            scratch["out.fits"],
            "--keep",
            keep
        );

        var table = GTable.Read(scratch["out.fits"]);
        Assert.Equal(ids, table.Select("id_1", "id_2").Lines(), StringComparer.OrdinalIgnoreCase);
        Assert.Equal(0.72, (double)table["separation"][0]!, 1e-6);
        Assert.Contains("1 of 3 rows matched", outcome.Output);
        Assert.Contains("a.csv: line 4, column ra: no position", outcome.Error);
    }

    [Theory]
    [InlineData("convert", "data/a.csv")]
    [InlineData("html", "linked/a.csv")]
    public void Output_ThatIsTheInput_IsRefusedEvenWithOverwrite(string command, string output)
    {
        var input = scratch.Write("data/a.csv", Sources);
        Directory.CreateSymbolicLink(scratch["linked"], "data");

        var outcome = Outside.Grizli("table", command, input, Path.Combine(scratch.Root, output), "--overwrite");

        Assert.Equal((1, Sources), (outcome.ExitCode, File.ReadAllText(input)));
        Assert.Contains("is an input", outcome.Error);
    }

    [Fact]
    public void Html_OverAFile_NeedsOverwrite()
    {
        string[] call =
        [
            "table",
            "html",
            scratch.Write("a.csv", Sources),
            scratch.Write("a.html", "mine"),
            "--link",
            "fit=f_{id:05}.png",
            "--aladin",
        ];

        Assert.Contains("--overwrite", Outside.Grizli(call).Error);
        Assert.Equal("mine", File.ReadAllText(scratch["a.html"]));
        Assert.Equal(0, Outside.Grizli([.. call, "--overwrite"]).ExitCode);
        Assert.Contains("f_00002.png", File.ReadAllText(scratch["a.html"]));
    }

    [Theory]
    [InlineData("id\tflux\n1\t1,234\n", "out.csv", 1, "line 2")]
    [InlineData(Sources, "out.xlsx", 2, "not as .xlsx")]
    [InlineData(Sources, "out.vot", 2, "not written")]
    public void Convert_BadInputOrCall_SaysWhyAndWritesNothing(string text, string output, int code, string cause)
    {
        var outcome = Outside.Grizli("table", "convert", scratch.Write("in.txt", text), scratch[output]);

        Assert.Equal(code, outcome.ExitCode);
        Assert.Contains(cause, outcome.Error);
        Assert.Single(Directory.GetFiles(scratch.Root));
    }
}
