using System.Text.Json.Nodes;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Validation;

public sealed class ValidationTests : IDisposable
{
    /// <summary>Sources 20″ apart at declination 60°, where 0.0002° of RA is 0.36″.</summary>
    private const string Catalogue = """
        id,ra,dec,mag,redshift,z02,z16,z84,z97,z_odds,zrmin,zrmax,warnings
        1,10.00,60,21.2,1.002,0.99,0.995,1.005,1.01,0.95,0.05,3.4,
        2,10.01,60,21.7,1.010,0.99,1.005,1.015,1.02,1.0,0.05,3.4,
        3,10.02,60,23.1,2.0,1.9,1.95,2.05,2.1,0.9,0.05,3.4,
        4,10.03,60,23.2,0.5,0.1,0.2,1.5,2.5,0.15,0.05,3.4,rival_redshift
        5,10.04,60,23.9,0.996,0.5,0.9,0.999,2,0.55,0.05,3.4,single_line
        6,10.05,60,24.0,1.0,0.9,0.95,1.05,1.1,0.5,0.05,3.4,
        7,10.06,60,24.0,,,,,,,0.05,3.4,no_data
        8,10.07,60,24.0,1.0,0.9,0.95,1.05,1.1,0.5,0.05,3.4,
        """;

    private const string Known = """
        RA,DEC,zspec,z,kind
        10.0002,59.9996,1,9,slit
        10.0102,59.9996,1,9,slit
        10.0103,59.9996,3,9,slit
        10.0202,59.9996,1,9,slit
        10.0302,59.9996,1,9,Slit
        10.0402,59.9996,1,9,slit
        10.0502,59.9996,4.5,9,slit
        10.0602,59.9996,1,9,slit
        10.0702,59.9996,-1,9,slit
        10.0702,59.9996,1,9,grism
        11,59,1,9,slit
        """;

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void Command_CountsEachKindOfRow_AndScoresTheRest()
    {
        var outcome = Validate("--where", "kind=slit", "--json", "--figure", scratch["figure.png"]);

        var line = JsonNode.Parse(outcome.Output)!;
        int[] Counts(params string[] names) => [.. names.Select(name => (int)line[name]!)];
        Assert.Equal(0.36, (double)line["offset"]!["east"]!, 0.001);
        Assert.Equal(-1.44, (double)line["offset"]!["north"]!, 0.001);
        Assert.Equal([9, 8, 1, 1, 1], Counts("known", "matched", "repeated", "unfitted", "outside_range"));
        Assert.Equal([5, 3, 2, 4, 3], Counts("count", "right", "in68", "in95", "unwarned"));
        Assert.Equal(1.4826 * 0.003, (double)line["right_nmad"]!, 1e-9);
        Assert.Equal(3.55, (double)line["odds"]!["sum"]!, 1e-9);
        Assert.Equal("""{"count":3,"sum":2.85,"right":2}""", line["odds_by_tenth"]![9]!.ToJsonString());
        Assert.Equal("3", (string?)Assert.Single(line["unwarned_wrong"]!.AsArray())!["id"]);
        Assert.Equal(
            [(21, 2, 2), (23, 3, 1)],
            line["by_magnitude"]!
                .AsArray()
                .Select(bin => ((int)bin!["brightest"]!, (int)bin["count"]!, (int)bin["right"]!))
        );
        Assert.True(File.Exists(scratch["figure.png"]));
    }

    [Fact]
    public void Command_AsText_SaysTheOffset_AndJudgesOddsByTheirOwnTolerance()
    {
        var text = Validate("--where", "zspec<2", "--tolerance", "0.003", "--no-figures").Output;

        Assert.Contains("0.36 arcsec east and 1.44 arcsec south", text);
        Assert.Contains("3 of 6 (50%)", text);
        Assert.Contains("where 4 of 6 are within 0.01 (1+z)", text);
    }

    [Theory]
    [InlineData(1, "no redshift can be compared", "--where", "kind=prism")]
    [InlineData(1, "has no column z_best", "--z-column", "z_best")]
    [InlineData(2, "there is no column flag", "--where", "flag>2")]
    public void Command_AtFault(int exit, string cause, params string[] options)
    {
        var outcome = Validate(options);

        Assert.Equal(exit, outcome.ExitCode);
        Assert.Contains(cause, outcome.Error);
    }

    /// <summary>
    /// A deep field has 150 sources in a square arcminute, so the nearest is often not the right one.
    /// </summary>
    [Theory]
    [InlineData(6, 1.5, -1.2)]
    [InlineData(60, -3, 2)]
    [InlineData(600, 0, 0)]
    public void Offset_InACrowdedField_IsFound_AcrossZeroHours(int count, double east, double north)
    {
        var (field, known) = Field(count, east, north);

        var validation = RedshiftValidation.Compare(field, known);

        Assert.Equal(east, validation.Offset!.Value.East, 0.1);
        Assert.Equal(north, validation.Offset!.Value.North, 0.1);
        Assert.InRange(validation.All.Right, 0.99 * count, count);
    }

    [Fact]
    public void Offset_BetweenUnrelatedSources_IsNotInvented()
    {
        var (field, known) = Field(200, 9, 14);

        Assert.Null(RedshiftValidation.Compare(field, known).Offset);
        Assert.Equal(200, RedshiftValidation.Compare(field, known, new() { Offset = (9, 14) }).All.Right);
    }

    [Fact]
    public void Catalogue_WithRedshiftsAlone_IsScoredAndDrawn()
    {
        var (field, known) = Field(1, 0.2, 0);

        var validation = RedshiftValidation.Compare(field, known);

        Assert.Equal((1, 0, 0), (validation.All.Right, validation.All.In95.Count, validation.All.Odds.Count));
        Assert.Null(validation.All.Unwarned);
        using var sheet = validation.Plot().Compose();
        Assert.Contains("the catalogue has no odds", sheet.Texts);
    }

    [FactWith(Needs.Shared)]
    public void PythonGrizlisRow_HasIntervals_AndAMagnitudeFromItsSpectrum()
    {
        var row = GTable.Read(Repository.Shared("reference/ers152/j033216m2743_00152.row.fits.gz"));
        var known = row.Select("ra", "dec").WithColumn(Column.Of("z", [1.742]));

        var validation = RedshiftValidation.Compare(row, known);

        Assert.Equal((1, 1), (validation.All.Right, validation.All.In95.Count));
        Assert.InRange(validation.Matches["mag"].ToDoubles()[0], 22, 24);
    }

    /// <summary>
    /// 600 sources in 2′ × 2′, each at its own redshift, and some of them with an offset and 0.05″ of scatter.
    /// </summary>
    private static (GTable Field, GTable Known) Field(int count, double east, double north)
    {
        var random = new Random(5);
        double[] Draw(int length, double reach) =>
            [.. Enumerable.Range(0, length).Select(_ => reach * ((2 * random.NextDouble()) - 1))];
        var (x, y, z) = (Draw(600, 60), Draw(600, 60), Array.ConvertAll(Draw(600, 2), value => value + 2));
        GTable Sources(int length, double dx, double dy, double scatter) =>
            new([
                Column.Of<double>(
                    "ra",
                    [.. Draw(length, scatter).Zip(x, (a, b) => (360 + ((a + b + dx) / 3600)) % 360)]
                ),
                Column.Of<double>("dec", [.. Draw(length, scatter).Zip(y, (a, b) => (a + b + dy) / 3600)]),
                Column.Of("redshift", z[..length]),
            ]);
        return (Sources(600, 0, 0, 0), Sources(count, east, north, 0.09));
    }

    private Outcome Validate(params string[] options) =>
        Outside.Grizli([
            "validate",
            scratch.Write("fits.csv", Catalogue),
            scratch.Write("known.csv", Known),
            .. options,
        ]);
}
