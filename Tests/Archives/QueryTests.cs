using System.Text.Json.Nodes;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Archives;
using static Grizli.Functional.Tests.Archives.Served;

namespace Grizli.Functional.Tests.Archives;

public class QueryTests
{
    private static readonly ArchiveQuery Programme = new() { Programmes = [11359], Ebv = 0 };

    [Theory]
    [InlineData(53.0657, -27.7205, "j033216m2743")]
    [InlineData(30.509167, -10.169472, "j020204m1010")]
    [InlineData(359.999, 0.004, "j000000p0000")]
    [InlineData(14.9999, -0.4, "j010000m0024")]
    [InlineData(189.2, 62.9999, "j123648p6300")]
    public void FieldName_RoundsAndCarries(double ra, double dec, string name) =>
        Assert.Equal(name, OutlineModule.fieldName(new(ra, dec)));

    [Fact]
    public void Query_ReadsEveryPage_AndRepeatsAnExecutingRequestUnchanged()
    {
        using var server = new Loopback(request =>
            request.Count is 1 or 2 or 4
                ? Reply.Text("""{"status": "EXECUTING", "data": [], "paging": {"page": 1, "pagesFiltered": 0}}""")
            : (int)Asked(request)["page"]! is var page ? Rows([Observation(page, 53.066, -27.72)], page, 3)
            : Reply.NotFound
        );
        Assert.Equal(["1", "2", "3"], Assert.Single(server.Archive.Query(Programme)).Observations["obsid"].ToStrings());
        Assert.Equal([1, 1, 1, 2, 2, 3], server.Requests.Select(request => (int)Asked(request)["page"]!));
        Assert.Equal(3, server.Requests.Select(request => request.Body).Distinct().Count());
    }

    [Theory]
    [InlineData("""{"status": "ERROR", "msg": "Invalid column name"}""", "MAST answers ERROR: Invalid column name")]
    [InlineData(ErrorPage, "not JSON, but 'Down for maintenance'")]
    [InlineData("""{"status": "COMPLETE", "data": [{"obs""", "not JSON")]
    [InlineData("[]", "not a JSON object")]
    [InlineData("""{"status": "COMPLETE", "data": null}""", "no rows")]
    [InlineData(
        """{"status": "COMPLETE", "data": [{}], "paging": {"page": 1, "pagesFiltered": 2}}""",
        "page 2 was asked for"
    )]
    [InlineData(
        """{"status": "COMPLETE", "data": [{}], "paging": {"page": 1, "pagesFiltered": 99, "rowsFiltered": 495000}}""",
        "narrow it"
    )]
    public void Query_AnErrorWithStatus200_IsReported(string body, string cause)
    {
        using var server = new Loopback(_ => Reply.Text(body));
        Assert.Contains(cause, Assert.Throws<ServiceException>(() => server.Archive.Query(Programme)).Message);
    }

    [Fact]
    public void Query_ThatNeverEnds_IsGivenUp()
    {
        using var server = new Loopback(_ => Reply.Text("""{"status": "EXECUTING"}"""));
        var archive = new Archive(
            server.Options with
            {
                Timeout = TimeSpan.FromSeconds(2),
                RetryDelay = TimeSpan.FromSeconds(0.5),
            }
        );
        Assert.Contains(
            "still executing after 2 s",
            Assert.Throws<ServiceException>(() => archive.Query(Programme)).Message
        );
    }

    [Fact]
    public void Query_GroupsChainsOfFootprints_AlsoAcrossRaZero()
    {
        var lost = new JsonObject
        {
            ["obsid"] = 9,
            ["obs_id"] = "nowhere",
            ["s_region"] = null,
            ["s_ra"] = null,
        };
        using var server = new Loopback(_ =>
            Rows([
                Observation(1, 359.975, 10),
                Observation(2, 0.025, 10),
                Observation(3, 0, 10),
                Observation(4, 0.1, 10),
                lost,
            ])
        );
        var fields = server.Archive.Query(Programme);
        Assert.Equal(
            ["j000000p1000: 3 observations", "j000024p1000: 1 observation"],
            fields.Select(field => field.ToString())
        );
        Assert.Equal(2 * (2 + (3 * Math.Cos(double.DegreesToRadians(10)))), fields[0].Area, 0.02);
        Assert.Contains("such as nowhere, have no position", server.Notices);
        Assert.Single(server.Archive.Query(Programme with { Gap = 2.5 }));
    }

    [Theory]
    [InlineData(Overlaps.None, "1")]
    [InlineData(Overlaps.SameProgramme, "1 2")]
    [InlineData(Overlaps.All, "1 2 4")]
    public void Query_AddsTheObservationsThatOverlap(Overlaps overlaps, string keys)
    {
        JsonObject[] all =
        [
            Observation(1, 53.066, -27.72),
            Observation(2, 53.07, -27.71, "F140W"),
            Observation(3, 53.2, -27.71, "F140W"),
            Observation(4, 53.05, -27.7, "F160W", "12062"),
        ];
        using var server = new Loopback(request =>
            Rows(
                all.Where(row =>
                    "filters proposal_id"
                        .Split(' ')
                        .All(name =>
                            Condition(request, name) is var values
                            && (values is [] || values.Contains((string)row[name]!))
                        )
                )
            )
        );
        var field = Assert.Single(server.Archive.Query(Programme with { Filters = ["g141"], Overlaps = overlaps }));
        Assert.Equal(("j033216m2743", keys), (field.Name, string.Join(' ', field.Observations["obsid"].ToStrings())));
    }

    [Theory]
    [InlineData("POLYGON ICRS 10 0 10.1 0 10.1 0.1", 1)]
    [InlineData("POLYGON GSC1 10 0 10.1 0 10.1 0.1 Polygon J2000 11 0 11.1 0 11.1 1e-1 11 0", 2)]
    [InlineData("UNION ICRS (POLYGON 10 0 10.1 0 10.1 0.1 CIRCLE 11 0 0.1)", 2)]
    [InlineData("POLYGON('ICRS', 10, 0, 10.1, 0, 10.1, 0.1)", 1)]
    [InlineData("POLYGON 10 0 10.1 0 10.1", 0)]
    [InlineData("POLYGON 10 0 10.1 95 10.1 0.1", 0)]
    public void Footprints_AreReadInEachSpelling(string region, int polygons) =>
        Assert.Equal(
            polygons,
            ArchiveRow.FromMast(name => name == "s_region" ? region : "").Outline?.Polygons.Length ?? 0
        );

    [FactWith(Needs.Shared)]
    public void RecordedReplies_AreRead()
    {
        using var server = new Loopback(request =>
            request.Method == "GET"
                ? Recorded("irsa-dust/dustm31.xml")
                : (string)Asked(request)["service"]! switch
                {
                    "Mast.Caom.Filtered" => Recorded("mast/advSearch.json"),
                    "Mast.Caom.Filtered.Position" => Recorded("mast/advSearchPos.json"),
                    _ => Recorded("mast/products.json"),
                }
        );
        var field = Assert.Single(server.Archive.Query(new() { Programmes = [8880] }));
        Assert.Equal(("j224648p4420", 0.5971, 3), (field.Name, field.Ebv!.Value, field.Observations.RowCount));
        Assert.Equal("2003520266", field.Observations["obsid"][0]);
        Assert.Equal(
            6,
            Assert.Single(server.Archive.Query(new() { Position = new(210.8, 54.35, 12) })).Observations.RowCount
        ); // twelve rows, two for each obsid
        Assert.Empty(server.Archive.Use(web => new Mast(web).Exposures(["2003738726"]))); // WFPC2 has no flt
    }

    [FactWith(Needs.Shared | Needs.Astropy | Needs.FitsVerify)]
    public void TheRealVisit_IsTheFieldJ033216m2743()
    {
        var rows = Directory
            .GetFiles(Repository.Shared("data/ers-visit"))
            .Order()
            .Select(
                (path, i) =>
                {
                    using var file = FitsFile.Open(path);
                    var wcs = Formats.Sky.WcsHeader.Read(file.Find("SCI")!.Header);
                    var corners = new PixelPoint[] { new(0, 0), new(1013, 0), new(1013, 1013), new(0, 1013) }.Select(
                        pixel => WcsModule.toSky(wcs, pixel)
                    );
                    var row = Observation(i, 0, 0, file[0].Header.GetString("FILTER")!);
                    (row["s_region"], row["proposal_pi"]) = (
                        "POLYGON "
                            + string.Join(
                                ' ',
                                corners.Select(sky => FormattableString.Invariant($"{sky.Ra} {sky.Dec}"))
                            ),
                        "O'Connell, Ångström"
                    );
                    return row;
                }
            )
            .ToArray();
        using var scratch = new Scratch();
        using var server = new Loopback(request => request.Method == "GET" ? Reddening : Rows(rows));
        var outcome = server.Grizli(
            "query",
            "--programme",
            "GO-11359",
            "--instrument",
            "WFC3/IR",
            "--filter",
            "G102,G141",
            "--position",
            "53.07",
            "-27.71",
            "--radius",
            "6",
            "--out",
            scratch.Root
        );
        Assert.Equal((0, ""), (outcome.ExitCode, outcome.Error));
        Assert.Equal(
            ["j033216m2743/j033216m2743_footprint.fits", "j033216m2743/j033216m2743_footprint.png"],
            Listing(scratch.Root)
        );
        Assert.True(Directory.Exists(scratch["j033216m2743/RAW"]));
        Assert.Equal("53.07, -27.71, 0.1", (string)Asked(server.Requests[0])["params"]!["position"]!);
        Assert.Equal(
            ["11359", "WFC3/IR", "G102", "G141"],
            "proposal_id instrument_name filters".Split(' ').SelectMany(name => Condition(server.Requests[0], name))
        );
        var table = scratch["j033216m2743/j033216m2743_footprint.fits"];
        Assert.Equal(0, Outside.Run("fitsverify", "-q", "-e", table).ExitCode);
        Assert.Equal(
            "j033216m2743 0.0072 8 G141\n",
            Outside.Python(
                "import sys; from astropy.table import Table; t = Table.read(sys.argv[1]); print(t.meta['NAME'], t.meta['MW_EBV'], len(t), t['filter'][0])",
                table
            )
        );
    }

    [Fact]
    public void Save_KeepsAnotherTable_ButFillsInAMissingEbv()
    {
        using var scratch = new Scratch();
        using var server = new Loopback(request =>
            request.Method == "GET"
                ? request.Count == 1
                    ? Reply.NotFound
                    : Reddening
                : Rows([Observation(request.Count < 4 ? 1 : 2, 53.066, -27.72)])
        );
        string Save(bool overwrite = false) =>
            server.Archive.Query(Programme with { Ebv = null })[0].Save(scratch.Root, overwrite, withFigure: false);
        var layout = new FieldLayout(Save());
        Assert.Null(layout.Ebv);
        Assert.Contains("j033216m2743 has no E(B-V)", server.Notices);
        Assert.Equal(Save(), Save());
        Assert.Equal(0.0072, layout.Ebv);
        Assert.Contains("exists, with other observations", Assert.Throws<IOException>(() => Save()).Message);
        Save(overwrite: true);
        Assert.Equal("2", GTable.Read(layout.Footprint)["obsid"][0]);
    }

    [Theory]
    [InlineData("--filter G141", 2, "needs a programme")]
    [InlineData("--position 53 -97", 2, "is no position")]
    [InlineData("--programme 1 --instrument nirspec", 2, "there is no instrument 'nirspec'")]
    [InlineData("--programme 1", 1, "no observation matches")]
    public void TheCommand_SaysWhatIsWrong(string call, int code, string cause)
    {
        using var server = new Loopback(_ => Rows([], pages: 0));
        var outcome = server.Grizli(["query", .. call.Split(' ')]);
        Assert.Equal(code, outcome.ExitCode);
        Assert.Contains(cause, outcome.Error);
    }
}
