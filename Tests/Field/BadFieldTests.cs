using System.Text.Json.Nodes;
using Grizli.Functional.Formats;
using Grizli.Functional.Tests.Support;

namespace Grizli.Functional.Tests.Field;

public sealed class BadFieldTests
{
    [Fact]
    public void Mosaic_TooSmallOrElsewhere_IsNamed()
    {
        using var field = new SmallField([new(1, 40, 60)], margin: 5);
        Assert.StartsWith("in 1 of 1 exposures", Detail(field.Load(), "partial_mosaic"));
        field.WriteMosaic(Wcs.NorthUp(180, -10, 0.1, 130, 270));
        var group = field.Load().WithFullModel().RefineList();
        Assert.StartsWith("in 1 of 1 exposures", Detail(group, "no_mosaic"));
        Assert.Empty(group.Sources);
    }

    [Fact]
    public void AMosaicOfAnotherField_ReplacesNoModel()
    {
        using var field = new SmallField();
        string[] call = [.. field.ModelCall, "--no-figures", "--out", field.Folder["models"]];
        Assert.Equal(0, Outside.Grizli(call).ExitCode);
        var path = Assert.Single(Directory.GetFiles(field.Folder["models"], "*.fits"));
        var good = File.ReadAllBytes(path);
        field.WriteMosaic(Wcs.NorthUp(180, -10, 0.1, 130, 270));
        Assert.Contains("no light on any exposure", Outside.Grizli(call).Error);
        Assert.Equal(good, File.ReadAllBytes(path));
    }

    [Fact]
    public void Ids_OnOneSideOnly_AreCounted_AndASegmentIsStillModelled()
    {
        using var field = new SmallField();
        field.WriteCatalogue(
            [field.Blobs[0], field.Blobs[0], new(7, 150, 20), new(8, 150, 40), new(9, 9000, 0)],
            "NUMBER,x_world,Y_WORLD,mag_auto"
        );
        var group = field.Load().WithFullModel();
        Assert.StartsWith("2 sources", Detail(group, "not_in_map"));
        Assert.StartsWith("3 segments", Detail(group, "not_in_catalogue"));
        Assert.StartsWith("1 rows", Detail(group, "bad_catalogue_row"));
        Assert.Equal(4, group.Exposures[0].Spectra.Count);
        Assert.Equal(field.Place(field.Blobs[1]).Dec, group.Sources[1].Dec, 1e-6);
        Assert.Equal(21.36, group.Sources[1].Magnitude, 0.01); // 2e-18 erg/s/cm²/Å at 12486 Å
    }

    [Fact]
    public void Ids_AboveTwoToThe24_StayApart()
    {
        using var field = new SmallField([
            new(1 << 24, 40, 30),
            new((1 << 24) + 1, 40, 60),
            new(5_000_000_000, 40, 90),
        ]);
        field.Observe(Flat);
        var saved = GroupFLT.Load(field.Load().WithFullModel().SaveFullData(field.Folder["W"]), new(field.Folder.Root));
        Assert.All(field.Blobs, blob => Assert.Equal(1, saved.GetBeams(blob.Id)[0].Beam.TotalFlux / blob.Flux, 0.01));
    }

    [Fact]
    public void SaturatedStar_WithNaNInTheMosaicAndTheMap_IsStillSubtracted()
    {
        using var field = new SmallField([new(1, 40, 60, Sigma: 2, Flux: 2e-17)]);
        var truth = field.Observe(Flat);
        field.WriteExposure(
            Array.ConvertAll(truth, rate => rate > 1.75 ? float.NaN : rate),
            Array.ConvertAll(truth, rate => (short)(rate > 1.7 ? 256 : 0))
        );
        (field.Light[Array.IndexOf(field.Light, field.Light.Max())], field.Ids[0]) = (float.NaN, double.NaN);
        field.WriteMosaic();
        var group = field.Load().WithFullModel().RefineList();
        Assert.Contains("1 pixels", Detail(group, "non_finite_pixels"));
        Assert.Equal(1, group.Exposures[0].Model.Pixels.ToArray().Sum() / truth.Sum(), 0.06);
    }

    [Fact]
    public void Sources_OnAndBeyondTheEdges_AreModelled_AndExtractedIfSeen()
    {
        using var field = new SmallField([new(1, -50, 60), new(2, 100, 0), new(3, 258, 30), new(4, -128, 90)]);
        field.Observe(Flat);
        var group = field.Load().WithFullModel().RefineList();
        Assert.Equal([1, 1, 0, 0], field.Blobs.Select(blob => group.GetBeams(blob.Id).Count));
        Assert.InRange(group.ComputeChi2PerPixel(), 0.95, 1.02);
    }

    [Fact]
    public void Trace_SixtyPixelsOffItsThumbnail_KeepsAllItsLight()
    {
        using var field = new SmallField([new(1, 40, 30)], traceHeight: 60);
        var truth = field.Observe(Flat);
        var beam = field.Load().GetBeams(1, new() { Size = 26 })[0];
        Assert.Equal(1, beam.Science.Pixels.ToArray().Sum() / truth.Sum(), 0.08);
    }

    [Fact]
    public void Source_500PixelsAcross_IsRefinedExtractedAndFitted()
    {
        using var field = new SmallField(
            [new(1, 270, 270, Sigma: 62.5, Flux: 5e-15)],
            rows: 540,
            columns: 640,
            margin: 0
        );
        field.Observe(blob => Flat(blob).Scale(1.5));
        var group = field.Load().WithFullModel().RefineList();
        Assert.InRange(group.ComputeChi2PerPixel(), 0.97, 1.01);
        Assert.InRange(group.GetBeams(1)[0].Science.Rows, 500, 520);
        Assert.InRange(group.GetBeams(1)[0].FitMask.Pixels.ToArray().Count(isFitted => isFitted), 100_000, 300_000);
        Assert.Null(group.Extract(1)!.ComputeD4000(0.1));
    }

    [Fact]
    public void SecondOrder_FromBeyondThePaddedFrame_IsModelled_AndSaved()
    {
        using var field = new SmallField(
            [new(1, 40, 30), new(2, -300.4, 60.3, Sigma: 9, Flux: 5e-17), new(3, -128, 90)],
            margin: 400
        );
        File.AppendAllText(
            field.Folder["own.conf"],
            "BEAMC 310 390\nMMAG_EXTRACT_C 21.5\nDYDX_ORDER_C 0\nDYDX_C_0 1\nDISP_ORDER_C 1\nDLDP_C_0 -3500\nDLDP_C_1 45\nSENSITIVITY_C sens.fits\n"
        );
        float[] Model(GroupFLT group) => group.Exposures[0].Model.Pixels.ToArray();
        var (usual, wide) = (
            field.Load().WithFullModel(),
            Model(field.Load(field.Options with { Padding = (64, 384) }).WithFullModel())
        );
        Assert.Equal((-128, 0), (usual.Exposures[0].PaddedFrame.Column, usual.GetBeams(2).Count));
        Assert.InRange(Model(usual).Zip(wide, (a, b) => Math.Abs(a - b)).Max(), 0, 1e-4 * wide.Max());
        Assert.InRange(
            Model(field.Load(field.Options with { Padding = (64, 128) }).WithFullModel()).Sum() / wide.Sum(),
            0,
            0.1
        );
        Assert.Equal(Model(usual), Model(GroupFLT.Load(usual.SaveFullData(field.Folder["W"]), new(field.Folder.Root))));
    }

    [Fact]
    public void Commands_WithLittleMemory_WriteTheSameBytes()
    {
        using var field = new SmallField();
        field.Observe(Flat);
        byte[] Beams(string folder, params string[] limit)
        {
            Assert.Equal(0, Outside.Grizli([.. field.ModelCall, "--out", field.Folder[folder], .. limit]).ExitCode);
            Assert.Equal(
                0,
                Outside
                    .Grizli(["extract", field.Folder[folder], "--ids", "2", "--out", field.Folder[folder], .. limit])
                    .ExitCode
            );
            return File.ReadAllBytes(Path.Combine(field.Folder[folder], "small_00002.beams.fits"));
        }

        Assert.Equal(Beams("free"), Beams("tight", "--max-memory", "300M"));
    }

    [Fact]
    public void References_OfSeveralBands_GoEachToItsGrism()
    {
        using var field = new SmallField();
        var rates = new float[120 * 260];
        field.WriteExposure(rates, filter: "G141");
        field.WriteExposure(rates, filter: "G102", name: "two_flt.fits");
        string[] mosaics =
        [
            .. "F814W F160W F105W".Split(' ').Select(band => field.WriteMosaic(band: band, name: $"{band}.fits")),
        ];
        var group = GroupFLT.Load(
            [field.Exposure, field.Folder["two_flt.fits"]],
            new(field.Folder.Root),
            field.Options with
            {
                References = mosaics,
            }
        );
        Assert.Equal(["F160W", "F105W"], group.Exposures.Select(exposure => exposure.DirectBand));
    }

    [Fact]
    public void WrongFiles_AreNamedWithTheCause()
    {
        using var field = new SmallField();
        Assert.Contains(
            "no SCI",
            Assert.Throws<InputException>(() => GroupFLT.Load([field.Folder["mosaic.fits"]])).Message
        );
        Assert.Contains("already", Assert.Throws<InputException>(() => field.Load().Extend(field.Load())).Message);
        field.WriteCatalogue(field.Blobs, "id,x,y,mag");
        Assert.Contains("X_WORLD or ra", Assert.Throws<InputException>(() => field.Load()).Message);
    }

    [FactWith(Needs.FitsVerify)]
    public void Commands_OnReadOnlyInputs_WriteValidFiles_AndReplaceNoInput()
    {
        using var field = new SmallField();
        field.Observe(Flat);
        Array.ForEach(Directory.GetFiles(field.Folder.Root), file => File.SetAttributes(file, FileAttributes.ReadOnly));
        var (models, beams, (ra, dec)) = (field.Folder["W"], field.Folder["B"], field.Place(field.Blobs[2]));
        var json = JsonNode.Parse(
            Outside
                .Grizli([.. field.ModelCall, "--out", models, "--json", "--refine-passes", "2", "--max-memory", "400M"])
                .Output
        )!;
        Assert.Equal(3, json["chi2_per_pixel"]!.AsArray().Count);
        Assert.All(["load", "first_model", "refine", "total"], step =>
            Assert.True((double)json["seconds"]![step]! > 0)
        );

        var extracted = Outside.Grizli(
            "extract",
            models,
            "--ids",
            "1,77",
            "--at",
            FormattableString.Invariant($"{ra}"),
            FormattableString.Invariant($"{dec}"),
            "--out",
            beams
        );
        Assert.Equal(1, extracted.ExitCode);
        Assert.Contains("77", extracted.Error);
        Assert.Equal(
            ["small_00001.beams.fits", "small_00003.beams.fits"],
            Directory.GetFiles(beams).Select(Path.GetFileName).Order()
        );
        var saved = Assert.Single(Directory.GetFiles(models, "*.fits"));
        Assert.True(File.Exists(Path.Combine(models, "small_model.png")));
        Assert.Contains(" 0 error", Outside.Run("fitsverify", saved).Output);
        Assert.Contains("is an input", Outside.Grizli("model", saved, "--out", models).Error);
    }

    private static Spectrum Flat(Blob blob) => SmallField.Sampled(_ => blob.Flux);

    private static string Detail(GroupFLT group, string name) =>
        Assert.Single(group.Warnings, warning => warning.Name == name).Detail;
}
