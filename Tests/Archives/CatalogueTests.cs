using Grizli.Functional.Formats;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Web;
using static Grizli.Functional.Tests.Archives.Served;

namespace Grizli.Functional.Tests.Archives;

public class CatalogueTests
{
    /// <summary>2006.0, ten years before Gaia's epoch.</summary>
    private const double Mjd = 53736;

    private static readonly SkyCone Cone = new(0.01, -60, 3);

    [Fact]
    public void Gaia_IsAskedInACone_ThroughA303_AndItsStarsMove()
    {
        using var server = new Loopback(request =>
            request.Method == "POST"
                ? Reply.Redirect(303, "/result")
                : Votable(
                    "RAJ2000 deg,DEJ2000 deg,RA_ICRS deg,DE_ICRS deg,e_RA_ICRS mas,pmRA mas/yr,pmDE mas/yr,Gmag mag",
                    ["1,1,0,-60,2,180,-360,17", "1,1,0.02,-60,5,,,20"],
                    "OVERFLOW"
                )
        );
        var stars = server.Archive.GetReferenceStars(StarCatalogue.Gaia, Cone);
        Assert.Equal(
            "SELECT * FROM \"I/355/gaiadr3\" WHERE 1=CONTAINS(POINT('ICRS', RA_ICRS, DE_ICRS), CIRCLE('ICRS', 0.01, -60.0, 0.05))",
            server.Requests[0].Field("QUERY")
        );
        Assert.Equal(
            ["POST /tap/sync", "GET /result"],
            server.Requests.Select(request => $"{request.Method} {request.Path}")
        );
        Assert.Contains("cut the table short", server.Notices);
        Assert.Equal([0.002, 0.005], stars.Table["ra_error"].ToDoubles());
        var then = stars.At(Mjd).Table;
        Assert.Equal(359.999, then["ra"].ToDoubles()[0], 1e-7);
        Assert.Equal(-59.999, then["dec"].ToDoubles()[0], 1e-7);
        Assert.Equal([2006, 2016], then["epoch"].ToDoubles());
        Assert.Equal(0.02, then["ra"].ToDoubles()[1]);
    }

    [Theory]
    [InlineData(
        StarCatalogue.Ps1,
        "II/349/ps1",
        "RAJ2000,DEJ2000,e_RAJ2000 arcsec,imag,Epoch d",
        "1,2,0.1,19,55927.25",
        2012
    )]
    [InlineData(
        StarCatalogue.Sdss,
        "V/147/sdss12",
        "RA_ICRS,DE_ICRS,e_RA_ICRS,rmag,ObsDate yr,mode",
        "1,2,0.1,19,2003.5,1;1,2,0.1,19,2004,2",
        2003.5
    )]
    [InlineData(StarCatalogue.Wise, "II/328/allwise", "RAJ2000,DEJ2000,eeMaj arcsec,W1mag", "1,2,0.1,19", 2010.56)]
    public void EachCatalogue_ComesInOneForm(
        StarCatalogue catalogue,
        string name,
        string fields,
        string rows,
        double epoch
    )
    {
        using var server = new Loopback(_ => Votable(fields, rows.Split(';')));
        var stars = server.Archive.GetReferenceStars(catalogue, Cone);
        Assert.Contains($"FROM \"{name}\"", server.Requests[0].Field("QUERY"));
        Assert.Equal(
            [1, 2, 0.1, 19, Math.Round(epoch, 2)],
            "ra dec ra_error mag epoch"
                .Split(' ')
                .Select(column => Math.Round(Assert.Single(stars.Table[column].ToDoubles()), 2))
        );
    }

    [TheoryWith(Needs.Shared)]
    [InlineData("tap/1744351221317O-result.vot")]
    [InlineData("tap/1744351221317O-result_plain.vot")]
    [InlineData("tap/1744351221317O-result.csv")]
    public void RecordedTables_AreRead(string name)
    {
        using var server = new Loopback(_ => Recorded(name));
        Assert.Equal(
            [149.8678677871318, 149.8953864417848],
            server.Archive.GetReferenceStars(StarCatalogue.Gaia, Cone).Table["ra"].ToDoubles()
        );
    }

    [FactWith(Needs.Shared)]
    public void RecordedErrors_AreReported()
    {
        using var server = new Loopback(request =>
            Recorded(request.Method == "GET" ? "irsa-dust/dust-error.xml" : "vizier/no_server_error.xml")
        );
        Assert.Contains(
            "The database is not currently reachable",
            Assert.Throws<ServiceException>(() => server.Archive.GetReferenceStars(StarCatalogue.Ps1, Cone)).Message
        );
        Assert.Contains(
            "Invalid object name",
            Assert.Throws<ServiceException>(() => server.Archive.GetEbv(10.68479, 41.26906)).Message
        );
        Assert.Equal("/dust/cgi-bin/DUST/nph-dust?locstr=10.68479+41.26906+equ+j2000", server.Requests[1].Target);
    }

    [Theory]
    [InlineData("utf-8", "")]
    [InlineData("utf-8", "\uFEFF")]
    [InlineData("latin1", "")]
    public void AJsonReply_WithAMarkOrInWindows1252_IsRead(string encoding, string mark)
    {
        var body = System.Text.Encoding.GetEncoding(encoding).GetBytes(mark + """{"unit": "Å"}""");
        using var server = new Loopback(_ => new(200, body));
        using var web = new WebSession(server.Options);

        var reply = web.AskJson(server.Options.At(Service.Dust, "json"), () => new StringContent(""));

        Assert.Equal("Å", reply.GetProperty("unit").GetString());
    }

    [Theory]
    [InlineData("utf-8", "\uFEFF")]
    [InlineData("utf-8", "\r\n")]
    [InlineData("latin1", "")]
    public void GetEbv_WithAMarkABlankLineOrWindows1252_IsRead(string encoding, string start)
    {
        const string Xml = """
            <?xml version="1.0"?>
            <results status="ok"><size>2°</size><refPixelValueSandF>0.25 (mag)</refPixelValueSandF></results>
            """;
        using var server = new Loopback(_ =>
            new(200, System.Text.Encoding.GetEncoding(encoding).GetBytes(start + Xml))
        );

        Assert.Equal(0.25, server.Archive.GetEbv(1, 2));
    }

    [Theory]
    [InlineData(ErrorPage)]
    [InlineData("Too many users\nTry again later\n")]
    [InlineData("")]
    public void AnErrorPage_IsNoCatalogue_AndNoReddening(string page)
    {
        using var server = new Loopback(_ => Reply.Text(page));
        Assert.Throws<ServiceException>(() => server.Archive.GetReferenceStars(StarCatalogue.Gaia, Cone));
        Assert.Throws<ServiceException>(() => server.Archive.GetEbv(1, 2));
    }

    [Theory]
    [InlineData("15.0 -27.5\n15.1 -27.6\n", -27.5)]
    [InlineData("# ra dec\n15.0 -27.5\n15.1 -27.6\n", -27.5)]
    [InlineData("RA;Dec\r\n01:00:00;-27:30:00\r\n;\r\n01:00:24;-27:36:00\r\n", -27.5)]
    [InlineData("source_id,ra,dec,pmra,pmdec,ref_epoch\n1,15,-27.5,0,360,2016.0\n2,15.1,-27.6,,,2016.0\n", -27.501)]
    [InlineData("ra,dec,pmra,pmdec\n15,-27.5,0,360\n15.1,-27.6,0,0\n", -27.5)]
    public void ALocalTable_IsRead(string text, double dec)
    {
        using var scratch = new Scratch();
        List<string> notices = [];
        var stars = ReferenceStars.Read(scratch.Write("stars.radec", text), notices.Add).At(Mjd);
        Assert.Equal("2 sources of stars.radec", stars.ToString());
        Assert.Equal(15, stars.Table["ra"].ToDoubles()[0], 1e-9);
        Assert.Equal(dec, stars.Table["dec"].ToDoubles()[0], 1e-9);
        Assert.Equal(
            text.StartsWith("ra,dec,pmra", StringComparison.Ordinal),
            notices.Exists(notice => notice.Contains("without an epoch", StringComparison.Ordinal))
        );
    }

    [Fact]
    public void ALocalTable_WithoutPositions_IsNamed()
    {
        using var scratch = new Scratch();
        Assert.Contains(
            "stars.csv: has no pair of columns",
            Assert.Throws<InputException>(() => ReferenceStars.Read(scratch.Write("stars.csv", "x,y\n1,2\n"))).Message
        );
    }

    [FactWith(Needs.Shared)]
    public void SdssPhotometry_ComesFromTheService()
    {
        var galaxy = RealData.Beams(152);
        var place = FormattableString.Invariant($"{galaxy.Position!.Value.Ra},{galaxy.Position.Value.Dec}");
        using var server = new Loopback(request =>
            Votable(
                "RA_ICRS,DE_ICRS,mode,rpmag,e_rpmag,rmag mag,e_rmag mag,zmag mag,e_zmag mag,zsp,e_zsp",
                request.Count == 3 ? [] : [$"{place},2,1,1,1,1,1,1,1,1", $"{place},1,15,1,20,0.1,19,0.1,1.7,0.1"]
            )
        );
        var red = Assert.Single(galaxy.GetSdssPhotometry(server.Archive, "r"));
        Assert.Equal(1, red.Flux / (3631e-23 * 1e-8 * 2.99792458e18 / (red.Pivot * red.Pivot)), 1e-3);
        Assert.Equal(2, galaxy.GetSdssPhotometry(server.Archive, panStarrs: true).Count);
        Assert.Contains("II/349/ps1", server.Requests[1].Field("QUERY"));
        Assert.Empty(galaxy.GetSdssPhotometry(server.Archive, catalogue: "V/154/sdss16"));
        Assert.Throws<ArgumentException>(() => galaxy.GetSdssPhotometry(server.Archive, catalogue: "x\" OR 1=1"));
    }
}
