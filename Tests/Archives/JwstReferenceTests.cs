using System.Text.Json.Nodes;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Archives;
using static Grizli.Functional.Tests.Archives.Served;

namespace Grizli.Functional.Tests.Archives;

/// <summary>What is asked of CRDS and MAST for JWST's exposures.</summary>
public sealed class JwstReferenceTests : IDisposable
{
    private static readonly FetchOptions References = new() { Persistence = false, Catalogues = [] };
    private readonly Scratch scratch = new();

    public JwstReferenceTests() =>
        File.WriteAllBytes(
            scratch["field/RAW/jw01_nrcalong_rate.fits"],
            SmallFits(
                2,
                ("TELESCOP", "JWST"),
                ("INSTRUME", "NIRCAM"),
                ("DETECTOR", "NRCALONG"),
                ("EXP_TYPE", "NRC_WFSS"),
                ("FILTER", "F444W"),
                ("PUPIL", "GRISMR"),
                ("R_PHOTOM", "crds://jwst_nircam_photom_header.fits"),
                ("R_FLAT", "crds://jwst_nircam_flat_header.fits")
            )
        );

    private Calibration Folder => new(scratch["calibration"]);

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void ANircamGrism_GetsTheImagingFlat_AlsoInAFieldThatHasTheBlankOne()
    {
        using var server = CrdsServer();
        CrdsChoice.Write(
            scratch["field/References/crds.ecsv"],
            [new("jw01_nrcalong", "flat", "jwst_nircam_flat_old-GRISMR-NRC_WFSS.fits", "old.pmap")]
        );
        server.Archive.Fetch(scratch["field"], Folder, References);
        Assert.Equal("jwst_nircam_flat_usual-CLEAR-NRC_IMAGE.fits", Reference("flat"));
        Assert.Equal("jwst_nircam_distortion_usual-GRISMR-NRC_WFSS.fits", Reference("distortion"));
    }

    [Fact]
    public void ANamedContext_OverrulesTheHeader()
    {
        using var server = CrdsServer();
        server.Archive.Fetch(scratch["field"], Folder, References);
        Assert.Equal("jwst_nircam_photom_header.fits", Reference("photom"));
        new Archive(server.Options with { CrdsContext = "mine.pmap" }).Fetch(scratch["field"], Folder, References);
        Assert.Equal("jwst_nircam_photom_mine-GRISMR-NRC_WFSS.fits", Reference("photom"));
        Assert.Equal("jwst_nircam_specwcs_mine-GRISMR-NRC_WFSS.fits", Reference("specwcs"));
    }

    [Fact]
    public void WhatCrdsDoesNotFind_IsSaid()
    {
        using var server = CrdsServer();
        server.Archive.Fetch(scratch["field"], Folder, References);
        Assert.Contains("CRDS found no bkg file for NIRCAM/NRCALONG GRISMR F444W in usual.pmap", server.Notices);
    }

    [Theory]
    [InlineData(5, new[] { 5, 5, 2 })]
    [InlineData(2, new[] { 5, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1 })]
    public void Products_AreAskedForFiveAtATime_AndThenSingly(int most, int[] expected)
    {
        static string[] Keys(Request request) => ((string)Asked(request)["params"]!["obsid"]!).Split(',');
        using var server = new Loopback(request =>
            (string)Asked(request)["service"]! != "Mast.Caom.Products"
                ? Rows(
                    Enumerable
                        .Range(1, 12)
                        .Select(key => Observation(key, 53, -27, "GR150R;F150W", instrument: "NIRISS/WFSS"))
                )
            : Keys(request).Length > most ? Reply.Text("""{"status": "ERROR", "msg": "too many rows"}""")
            : Rows(Keys(request).Select(key => Product($"jw{key}_nis_rate.fits", "RATE")))
        );
        var field = server
            .Archive.Query(new() { Programmes = [11359], Ebv = 0 })[0]
            .Save(scratch["home"], withFigure: false);
        var before = server.Requests.Length;
        Assert.Equal(12, server.Archive.Fetch(field, Folder, new() { IsDryRun = true }).Count);
        Assert.Equal(expected, server.Requests.Skip(before).Select(request => Keys(request).Length));
    }

    /// <summary>A CRDS that names each file after the question, and has no sky.</summary>
    private static Loopback CrdsServer()
    {
        static JsonNode Choose(JsonNode asked)
        {
            var (context, header) = (asked[0]!.ToString().Split('.')[0], asked[1]!);
            var question = $"{context}-{header["META.INSTRUMENT.PUPIL"]}-{header["META.EXPOSURE.TYPE"]}";
            JsonNode? File(string type) =>
                type.EndsWith("bkg", StringComparison.Ordinal)
                    ? "NOT FOUND No match found."
                    : $"jwst_nircam_{type}_{question}.fits";
            return new JsonObject(
                asked[2]!.AsArray().GetValues<string>().Select(type => KeyValuePair.Create(type, File(type)))
            );
        }

        return new(request =>
        {
            if (request.Method != "POST")
            {
                return new(200, SmallFits());
            }

            var call = JsonNode.Parse(request.Body)!;
            var result = (string)call["method"]! == "get_default_context" ? "usual.pmap" : Choose(call["params"]!);
            return Reply.Text(new JsonObject { ["result"] = result }.ToJsonString());
        });
    }

    private string? Reference(string type)
    {
        var field = new FieldLayout(scratch["field"]);
        using var file = FitsFile.Open(field.Exposures[0]);
        return Path.GetFileName(field.Reference(Folder, file.Path, file[0].Header, type));
    }
}
