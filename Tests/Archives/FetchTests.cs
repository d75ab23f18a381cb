using System.Formats.Tar;
using System.Text.Json.Nodes;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Archives;
using static Grizli.Functional.Tests.Archives.Served;

namespace Grizli.Functional.Tests.Archives;

public sealed class FetchTests : IDisposable
{
    private static readonly FetchOptions Bare = new()
    {
        References = ReferenceChoice.None,
        Persistence = false,
        Catalogues = [],
    };
    private static readonly byte[] Plain = SmallFits();
    private static readonly byte[] Hubble = SmallFits(
        1,
        ("INSTRUME", "WFC3"),
        ("DETECTOR", "IR"),
        ("PROPOSID", 11359),
        ("IDCTAB", "iref$w3_idc.fits"),
        ("PFLTFILE", "iref$u4_pfl.fits"),
        ("DARKFILE", "iref$35_drk.fits"),
        ("NPOLFILE", "N/A"),
        ("BPIXTAB", "iref$../../out_bpx.fits")
    );

    private readonly Scratch scratch = new();

    private FieldLayout Field => new(scratch["home/j033216m2743"]);

    private Calibration Folder => new(scratch["home/calibration"]);

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void QueryThenFetch_LaysOutAField_AndASecondFetchDownloadsNothing()
    {
        using var server = Server([
            Product("ib6o23rsq_flt.fits"),
            Product("ib6o23rsq_raw.fits", "RAW"),
            Product("ib6o23rtq_flt.fits"),
            Product("ib6o23rtq_flt.fits"),
            Product("hst_11359_23_wfc3_ir_ib6o23rs_flt.fits"),
        ]);
        Assert.Contains(
            $"Next: grizli fetch {Field.Folder}",
            server.Grizli("query", "--program", "11359", "--out", scratch["home"], "--no-figures").Output
        );
        string[] call = ["fetch", Field.Folder + "/", "--calibration", Folder.Root, "--stars", "gaia,ps1"];
        Assert.Contains("2 exposures to fetch", server.Grizli([.. call, "--dry-run"]).Output);
        var outcome = server.Grizli(call);
        Assert.Equal((0, ""), (outcome.ExitCode, outcome.Error));
        string[] own =
        [
            "Persistence/ib6o23rsq_persist.fits",
            "Persistence/ib6o23rtq_persist.fits",
            "RAW/ib6o23rsq_flt.fits",
            "RAW/ib6o23rtq_flt.fits",
            "References/stars-gaia.fits",
            "References/stars-ps1.fits",
            "j033216m2743_footprint.fits",
        ];
        Assert.Equal(
            [
                "home/calibration/iref/u4_pfl.fits",
                "home/calibration/iref/w3_idc.fits",
                .. own.Select(name => $"home/j033216m2743/{name}"),
            ],
            Listing(scratch.Root)
        );
        Assert.Equal(Hubble, File.ReadAllBytes(Field.Exposures[0]));
        Assert.Equal("3 sources of I/355/gaiadr3", Field.Stars(Enum.GetValues<StarCatalogue>())!.ToString());

        var before = server.Requests.Length;
        Assert.Contains("0 files fetched, 8 there already", server.Grizli(call).Output);
        Assert.Equal("/mast/api/v0/invoke", Assert.Single(server.Requests[before..]).Path);
    }

    [Fact]
    public void ANameFromTheServer_CannotLeaveItsFolder()
    {
        string[] names =
        [
            "../a_flt.fits",
            "../../b_flt.fits",
            scratch["c_flt.fits"],
            "..\\d_flt.fits",
            "sub/e_flt.fits",
            ".f_flt.fits",
            "..",
            "",
            "g_flt.fits\n",
            "run.sh",
        ];
        using var server = Server([.. names.Select(name => Product(name)), Product("ib6o23rsq_flt.fits")]);
        var reports = Queried(server).Fetch(Field.Folder, Folder, Bare);
        Assert.Equal(
            names.Length,
            reports.Count(report =>
                report is { IsRequired: true, State: FileState.Missing }
                && report.Problem!.Contains("no plain name", StringComparison.Ordinal)
            )
        );
        Assert.Equal(
            ["home/j033216m2743/RAW/ib6o23rsq_flt.fits", "home/j033216m2743/j033216m2743_footprint.fits"],
            Listing(scratch.Root)
        );
    }

    [Fact]
    public void OneFailure_StopsNoOther_AndAFileOfTheUsersIsNeverReplaced()
    {
        using var server = Server([
            Product("j1_flt.fits"),
            Product("j1_flc.fits", "FLC"),
            Product("page_flt.fits"),
            Product("own_flt.fits"),
        ]);
        Queried(server);
        File.WriteAllText(Path.Combine(Field.Raw, "own_flt.fits"), ErrorPage);
        var outcome = server.Grizli(
            "fetch",
            Field.Folder,
            "--references",
            "all",
            "--calibration",
            Folder.Root,
            "--stars",
            "none"
        );
        Assert.Equal(1, outcome.ExitCode);
        Assert.Matches(
            "own_flt.fits: it is a web page.*move it away[^\n]*\n.*page_flt.fits: .*Down for maintenance",
            outcome.Error
        );
        Assert.Equal(["j1_flc.fits", "own_flt.fits"], Listing(Field.Raw));
        Assert.Equal(ErrorPage, File.ReadAllText(Path.Combine(Field.Raw, "own_flt.fits")));
        Assert.Contains("iref/35_drk.fits", Listing(Folder.Root));
    }

    [Fact]
    public void Products_AreAskedFor500AtATime()
    {
        using var server = Server([]);
        server.Archive.Use(web => new Mast(web).Exposures(Enumerable.Range(1, 1001).Select(key => $"{key}")));
        Assert.Equal(
            [500, 500, 1],
            server.Requests.Select(request => ((string)Asked(request)["params"]!["obsid"]!).Split(',').Length)
        );
    }

    [Fact]
    public void OwnExposures_GetTheirFiles_AlsoWhenTheCalibrationCannotBeWritten()
    {
        using var server = Server([]);
        File.WriteAllBytes(scratch["home/j033216m2743/RAW/ib6o24aaq_flt.fits"], Hubble);
        scratch.Write("home/calibration/iref", "a file where the folder would be");
        var reports = server.Archive.Fetch(
            Field.Folder,
            Folder,
            new() { StarTable = scratch.Write("mine.radec", "53.07 -27.71\n53.08 -27.72\n") }
        );
        Assert.Contains("HTTP 404", Assert.Single(reports, report => !report.IsUsable && !report.IsRequired).Problem);
        Assert.Equal(["stars-local.fits", "u4_pfl.fits", "w3_idc.fits"], Listing(Field.References));
        Assert.Equal(Path.Combine(Field.References, "w3_idc.fits"), Reference("IDCTAB"));
        Assert.Equal("2 sources of mine.radec", Field.Stars([StarCatalogue.Gaia])!.ToString());
        Assert.Contains(
            "no star",
            Assert
                .Throws<Formats.InputException>(() =>
                    server.Archive.Fetch(
                        Field.Folder,
                        Folder,
                        new() { StarTable = scratch.Write("none.csv", "ra,dec\n") }
                    )
                )
                .Message
        );
    }

    [Theory]
    [InlineData("jwst_niriss_flat_0001.fits", true)]
    [InlineData("jwst_/../../../flat.fits", false)]
    public void JwstExposures_GetWhatCrdsChooses(string flat, bool isSound)
    {
        Reply Choose(JsonNode call) =>
            (call["method"]!.ToString(), call["params"]!.AsArray().ElementAtOrDefault(2)?[0]?.ToString()) switch
            {
                ("get_default_context", _) => Reply.Text("""{"result": "jwst_1293.pmap", "error": null}"""),
                (_, "bkg") => Reply.Text("""{"result": null, "error": {"message": "Invalid reference type"}}"""),
                (_, "wfssbkg") => Reply.Text("""{"result": {"wfssbkg": "jwst_niriss_wfssbkg_0002.fits"}}"""),
                _ => Reply.Text(
                    $$$"""{"result": {"flat": "{{{flat}}}", "distortion": "NOT FOUND n/a", "specwcs": "jwst_niriss_specwcs_0003.asdf"}}"""
                ),
            };
        using var server = new Loopback(request =>
            request.Method == "POST" ? Choose(JsonNode.Parse(request.Body)!)
            : request.Path.EndsWith(".asdf", StringComparison.Ordinal) ? Reply.Text("#ASDF 1.0.0\n")
            : new(200, Plain)
        );
        File.WriteAllBytes(
            scratch["home/j033216m2743/RAW/jw01_nis_rate.fits"],
            SmallFits(
                2,
                ("TELESCOP", "JWST"),
                ("INSTRUME", "NIRISS"),
                ("EXP_TYPE", "NIS_WFSS"),
                ("FILTER", "GR150R"),
                ("R_PHOTOM", "crds://jwst_niriss_photom_0004.fits")
            )
        );
        var options = Bare with { References = ReferenceChoice.Usual };
        Assert.Equal(isSound, server.Archive.Fetch(Field.Folder, Folder, options).All(report => report.IsUsable));
        string[] chosen = isSound
            ? ["flat_0001.fits", "photom_0004.fits", "specwcs_0003.asdf", "wfssbkg_0002.fits"]
            : ["photom_0004.fits"];
        Assert.Equal(chosen.Select(name => $"CONF/crds/jwst_niriss_{name}"), Listing(Folder.Root));
        var asked = JsonNode.Parse(server.Requests[1].Body)!["params"]!;
        Assert.Equal(("jwst_1293.pmap", "GR150R"), ((string)asked[0]!, (string)asked[1]!["META.INSTRUMENT.FILTER"]!));
        Assert.Equal(isSound ? "jwst_niriss_wfssbkg_0002.fits" : null, Path.GetFileName(Reference("bkg")));
        Assert.Null(Reference("distortion"));
        Assert.Equal(
            isSound,
            new Archive(server.Options with { IsOffline = true })
                .Fetch(Field.Folder, Folder, options)
                .All(report => report.IsUsable)
        );
    }

    private string? Reference(string type)
    {
        using var file = FitsFile.Open(Field.Exposures[0]);
        return Field.Reference(Folder, file.Path, file[0].Header, type);
    }

    private Archive Queried(Loopback server)
    {
        server.Archive.Query(new() { Programmes = [11359] })[0].Save(scratch["home"], withFigure: false);
        return server.Archive;
    }

    private Loopback Server(JsonObject[] products) =>
        new(request =>
            request.Path.Split('/')[1..] switch
            {
                ["mast", .., "invoke"] => Rows(
                    (string)Asked(request)["service"]! == "Mast.Caom.Products"
                        ? products
                        : [Observation(1, 53.066, -27.72)]
                ),
                ["mast", "api", "v0.1", "Download", "file"] => request.Field("uri") == "mast:HST/product/page_flt.fits"
                    ? Reply.Text(ErrorPage)
                    : new(200, Hubble),
                ["hst-crds", "unchecked_get", "references", "hst", _] => new(200, Plain),
                ["persistence", "11359", "Visit23", "11359.Visit23.tar.gz"] => new(
                    200,
                    Tar(
                        Entry("../../ib6o23rsq_persist.fits/../../x", Plain),
                        new PaxTarEntry(TarEntryType.SymbolicLink, "11359.Visit23") { LinkName = scratch.Root },
                        Entry("11359.Visit23/ib6o23rsq_persist.fits", Plain),
                        Entry("11359.Visit23/ib6o23rsq_extper.fits", Plain),
                        Entry("./11359.Visit23/ib6o23rtq_persist.fits", Plain)
                    )
                ),
                ["tap", "sync"] => Votable(
                    "ra,dec",
                    request.Field("QUERY")!.Contains("gaia", StringComparison.Ordinal)
                        ? ["53,-27", "53.1,-27", "53.2,-27"]
                        : []
                ),
                ["dust", ..] => Reddening,
                _ => Reply.NotFound,
            }
        );
}
