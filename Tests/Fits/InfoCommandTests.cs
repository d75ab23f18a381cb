using System.Text.Json.Nodes;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Fits;

public sealed class InfoCommandTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void Info_AnyFile_ListsItsExtensions()
    {
        var table = Hdu.FromTable(new Table([Column.Of("wave", [1.0, 2, 3]), Column.Of("flux", [4, 5, 6])]));
        var image = Hdu.Image(new float[6], [2, 3], new FitsHeader([new("EXTNAME", "LINE"), new("EXTVER", "OIII")]));
        FitsFile.Write(scratch["a.fits.gz"], [table, image]);
        const string Listing = """
            index  name     version  kind   shape  columns
            0      PRIMARY  -        image  -      -
            1      -        -        table  3 x 2  wave, flux
            2      LINE     OIII     image  2 x 3  -

            """;
        Assert.Equal(new Outcome(0, Listing.ReplaceLineEndings(), ""), Outside.Grizli("info", scratch["a.fits.gz"]));
        Assert.Equal(
            """{"index":1,"name":"","version":null,"kind":"table","shape":[3,2],"columns":["wave","flux"]}""",
            Json(scratch["a.fits.gz"])["extensions"]![1]!.ToJsonString()
        );
    }

    [Fact]
    public void Info_SingleBeamOfNircam_TakesTheGrismFromThePupil()
    {
        var primary = new FitsHeader([
            new("ID", 7),
            new("INSTRUME", "NIRCAM"),
            new("FILTER", "F444W"),
            new("PUPIL", "GRISMR"),
            new("GPARENT", "/a/b_rate.fits"),
            new("BEAM", "B"),
            new("EFFEXPTM", 9.5),
        ]);
        var images = new[] { "REF", "SEG", "SCI", "CONTAM" }.Select(name =>
            Hdu.Image(new float[6], [2, 3], FitsHeader.Empty.With("EXTNAME", name))
        );
        FitsFile.Write(scratch["one.fits"], [Hdu.Primary(primary), .. images]);
        Assert.Equal(
            """[{"beam":1,"exposure":"b_rate.fits","grism":"GRISMR","order":"B","shape":[2,3],"seconds":9.5}]""",
            Json(scratch["one.fits"])["beams"]!.ToJsonString()
        );
    }

    [FactWith(Needs.Shared)]
    public void Info_BeamsFile_GivesTheObjectAndItsBeamsFirst()
    {
        var path = Repository.Shared("data/beams/j033216m2743_00161.beams.fits");
        var facts = Json(path);
        Assert.Equal(161, (int)facts["id"]!);
        Assert.Equal(8, facts["beams"]!.AsArray().Count);
        Assert.Equal(
            """{"beam":1,"exposure":"ib6o23rsq_flt.fits","grism":"G141","order":"A","shape":[64,245],"seconds":1102.935669}""",
            facts["beams"]![0]!.ToJsonString()
        );
        Assert.StartsWith(
            "object 161 at RA 53.06575544103477, Dec -27.72050199918217",
            Outside.Grizli("info", path).Output
        );
    }

    [TheoryWith(Needs.Shared)]
    [InlineData("full")]
    [InlineData("stack")]
    public void Info_Product_IsNotTakenForBeams(string kind) =>
        Assert.Equal(
            ["file", "extensions"],
            Json(Repository.Shared($"reference/ers152/j033216m2743_00152.{kind}.fits.gz"))
                .AsObject()
                .Select(fact => fact.Key)
        );

    [Theory]
    [InlineData("a.fits")]
    [InlineData("a.fits.gz")]
    public void Info_Pipe_IsReadLikeAFile(string name)
    {
        FitsFile.Write(scratch[name], [Hdu.Image(new float[6], [2, 3])]);
        var outcome = Outside.Run(
            "sh",
            "-c",
            "cat \"$0\" | dotnet \"$1\" info /dev/stdin",
            scratch[name],
            Path.Combine(AppContext.BaseDirectory, "grizli.dll")
        );
        Assert.Contains("2 x 3", outcome.Output + outcome.Error);
    }

    [Fact]
    public void Info_ControlCodesInAName_AreSpeltOut() =>
        Assert.Contains(
            @"A\u001BB",
            Outside.Grizli("info", scratch.Write("a.fits", Raw.Image(8, 0, 0, "EXTNAME='A\u001bB'"))).Output
        );

    [Fact]
    public void Info_BadFile_NamesItAndTheCause()
    {
        (string Path, string Cause)[] cases =
        [
            (scratch["absent.fits"], "no such file"),
            (scratch.Write("text.fits", "some text"), "is not a FITS file"),
            (scratch.Write("cut.fits", Raw.Image(8, 9, 9)), "is truncated"),
            (scratch.Write("cut.beams.fits", Raw.Image(8, 0, 0, "ID=1", "COUNT=2", "NEXT0000=6")), "truncated"),
        ];
        foreach (var (path, cause) in cases)
        {
            var outcome = Outside.Grizli("info", path, "--json");
            Assert.Equal((1, ""), (outcome.ExitCode, outcome.Output));
            Assert.StartsWith($"grizli: {path}: {cause}", outcome.Error);
        }

        Assert.Equal(2, Outside.Grizli("info").ExitCode);
    }

    private static JsonNode Json(string path)
    {
        var outcome = Outside.Grizli("info", path, "--json");
        Assert.Equal((0, ""), (outcome.ExitCode, outcome.Error));
        return JsonNode.Parse(Assert.Single(outcome.Output.TrimEnd().Split('\n')))!;
    }
}
