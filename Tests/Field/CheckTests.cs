using System.Globalization;
using System.Text.Json.Nodes;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Tests.Support;

namespace Grizli.Functional.Tests.Field;

/// <summary>A mosaic, a map, a catalogue and exposures that do not belong together.</summary>
public sealed class CheckTests : IDisposable
{
    private const int MosaicColumns = 540;
    private const double MosaicNoise = 0.01;

    private readonly SmallField field = new([
        .. Enumerable.Range(0, 8).Select(i => new Blob(i + 1, 20.3 + (40 * (i % 4)), 25.6 + (60 * (i / 4)) + (3 * i))),
    ]);

    public CheckTests()
    {
        var dice = new Random(2);
        AddLight(_ =>
            MosaicNoise * Math.Sqrt(-2 * Math.Log(1 - dice.NextDouble())) * Math.Cos(2 * Math.PI * dice.NextDouble())
        );
    }

    [Fact]
    public void CleanField_HasNoWarning_BeforeOrAfterSaving()
    {
        var group = field.Load().WithFullModel();

        Assert.Empty(group.Warnings);
        Assert.Empty(Reopen(group).Warnings);
    }

    [Theory]
    [InlineData(0.5)]
    [InlineData(-0.1)]
    [InlineData(300)]
    public void Mosaic_WithAConstantSky_GivesTheFluxesOfACleanOne(double sky)
    {
        var clean = Fluxes(field.Load());
        AddLight(_ => sky);

        var group = field.Load().WithFullModel();

        Assert.Contains("mosaic.fits: a sky of", Detail(group, "mosaic_sky"));
        Assert.All(Fluxes(group).Zip(clean), flux => Assert.Equal(1, flux.First / flux.Second, 0.002));
        Assert.Equal(Fluxes(group), Fluxes(Reopen(group)));
        Assert.Empty(Reopen(group).Warnings);
    }

    [Fact]
    public void Mosaic_WithASlopingSky_IsWarnedOf_AlsoFromItsSavedModel()
    {
        AddLight(cell => 0.01 * ((cell % MosaicColumns) - 220));

        var group = field.Load().WithFullModel();

        Assert.Contains("mosaic.fits: the sky between the segments varies", Detail(group, "mosaic_sky"));
        Assert.Contains("subtract its background", Detail(Reopen(group), "mosaic_sky"));
    }

    [Fact]
    public void DrizzledMosaic_WithLeftoverSip_IgnoresIt_AndSoDoesItsMap()
    {
        var clean = Fluxes(field.Load());
        var options = field.Options with
        {
            References = [Edited("mosaic.fits", header => WithSip(header).With("NDRIZIM", 4))],
            Segmentation = Edited("seg.fits", WithSip),
        };

        var group = field.Load(options);

        Assert.Matches(
            "edited-mosaic.fits: its SIP cards are ignored.*edited-seg.fits: its SIP cards are ignored",
            Detail(group, "leftover_sip")
        );
        Assert.Equal(clean, Fluxes(group));
        Assert.Single(group.Warnings);
    }

    [Fact]
    public void Mosaic_WithSipThatNothingConfirmsOrDisowns_IsWarnedOf()
    {
        var group = field.Load(field.Options with { References = [Edited("mosaic.fits", WithSip)] });

        Assert.Contains("edited-mosaic.fits: its SIP cards are applied", Detail(group, "leftover_sip"));
    }

    [Fact]
    public void Mosaic_WithBothCdAndPc_IsWarnedOfUnlessTheyAgree()
    {
        static FitsHeader Scaled(FitsHeader header, double factor) =>
            header
                .With("PC1_1", 1.0)
                .With("PC2_2", 1.0)
                .With("CDELT1", factor * header.GetDouble("CD1_1"))
                .With("CDELT2", header.GetDouble("CD2_2"));
        GroupFLT Load(Func<FitsHeader, FitsHeader> change) =>
            field.Load(field.Options with { References = [Edited("mosaic.fits", change)] });

        var withoutScale = Load(header => header.With("PC1_1", 1.0).With("PC2_2", 1.0));

        Assert.Contains("CD is used", Detail(withoutScale, "cd_and_pc"));
        Assert.Equal(Fluxes(field.Load()), Fluxes(withoutScale));
        Assert.Contains("disagree by 5.3 pixels", Detail(Load(header => Scaled(header, 1.01)), "cd_and_pc"));
        Assert.Empty(Load(header => Scaled(header, 1)).Warnings);
    }

    [Theory]
    [InlineData(new[] { 8, 7, 6, 5, 4, 3, 2, 1 }, 8)]
    [InlineData(new[] { 2, 1, 3, 4, 5, 6, 7, 8 }, 2)]
    public void Catalogue_OfAnotherMap_GivesWayToWhatIsMeasured(int[] ids, int wrong)
    {
        field.WriteCatalogue(field.Blobs.Zip(ids, (blob, id) => blob with { Id = id }));

        var group = field.Load();

        Assert.StartsWith(
            $"{wrong} rows of the catalogue cat.csv do not lie on their segments in the map seg.fits",
            Detail(group, "catalogue_off_map")
        );
        Assert.Equal(wrong, group.Sources.Count(source => Math.Abs(source.Magnitude - 21.36) < 0.01)); // The catalogue says 21.
        AssertPlaced(group);
    }

    [Fact]
    public void Catalogue_WithAFaintSourceUnderALargerOne_IsInOrder_UnlessTheTwoAreSwapped()
    {
        Blob faint = new(1, 58, 60, Flux: 2e-19),
            large = new(2, 44, 60, Sigma: 4.5, Flux: 2e-17);
        using var blend = new SmallField([faint with { X = 61 }, large]);
        blend.WriteCatalogue([faint, large]);
        Assert.Empty(blend.Load().Warnings);

        blend.WriteCatalogue([faint with { Id = 2, X = 65 }, large with { Id = 1 }]);
        Assert.StartsWith("2 rows", Detail(blend.Load(), "catalogue_off_map"));
    }

    [Fact]
    public void Catalogue_OnAnotherAstrometricFrame_KeepsOnlyItsMagnitudes()
    {
        field.WriteCatalogue(field.Blobs.Select(blob => blob with { X = blob.X + 3 }));

        var group = field.Load();

        Assert.Contains("share an offset", Detail(group, "catalogue_off_map"));
        Assert.All(group.Sources, source => Assert.Equal(21, source.Magnitude));
        AssertPlaced(group);
    }

    [Theory]
    [InlineData("cat.ecsv")]
    [InlineData("jwst.csv")]
    public void Catalogue_OfTheJwstPipeline_IsRead(string name)
    {
        const string Ecsv = """
            # %ECSV 1.0
            # ---
            # datatype:
            # - {name: label, datatype: int32}
            # - {name: sky_centroid.ra, unit: deg, datatype: float64}
            # - {name: sky_centroid.dec, unit: deg, datatype: float64}
            # - {name: isophotal_abmag, datatype: float64}
            label sky_centroid.ra sky_centroid.dec isophotal_abmag
            """;
        var (head, row) =
            name == "cat.ecsv"
                ? (Ecsv, "{0} {1:R} {2:R} {3}")
                : ("label,sky_centroid,isophotal_abmag", "{0},\"{1:R},{2:R}\",{3}");
        var rows = field.Blobs.Select(blob =>
            string.Format(
                CultureInfo.InvariantCulture,
                row,
                blob.Id,
                field.Place(blob).Ra,
                field.Place(blob).Dec,
                blob.Id == 1 ? "nan" : "22.5"
            )
        );

        var group = field.Load(
            field.Options with
            {
                Catalog = field.Folder.Write(name, string.Join('\n', [head, .. rows, ""])),
            }
        );

        Assert.Empty(group.Warnings);
        Assert.Equal(21.36, group.Sources[0].Magnitude, 0.01);
        Assert.Equal((22.5, field.Place(field.Blobs[1]).Dec), (group.Sources[1].Magnitude, group.Sources[1].Dec));
    }

    [Theory]
    [InlineData(3, "arcsec or more off the sources of the mosaic")]
    [InlineData(19, "does not lie on the sources of the mosaic")]
    [InlineData(5000, "has no segment near any exposure")]
    public void Map_OffTheMosaicsSources_IsWarnedOf(double pixels, string cause)
    {
        var map = Edited("seg.fits", header => header.With("CRPIX1", header.GetDouble("CRPIX1") + pixels));

        var detail = Detail(field.Load(field.Options with { Segmentation = map, Catalog = null }), "map_off_mosaic");

        Assert.Contains("edited-seg.fits", detail);
        Assert.Contains(cause, detail);
    }

    [Fact]
    public void Map_OfOneSourceAmongMany_IsInOrder()
    {
        ChangeIds(id => id == 3 ? id : 0);

        Assert.Empty(field.Load(field.Options with { Catalog = null }).Warnings);
    }

    [Fact]
    public void Map_ThatIsAnImageOrWasInterpolated_IsRefused()
    {
        var swapped = Assert.Throws<InputException>(() =>
            field.Load(field.Options with { Segmentation = field.Folder["mosaic.fits"] })
        );
        ChangeIds(id => id == 3 ? 2.5 : id);
        var interpolated = Assert.Throws<InputException>(() => field.Load());

        Assert.Matches("mosaic.fits.*whole numbers", swapped.Message);
        Assert.Matches("seg.fits.*whole numbers, but one is 2.5", interpolated.Message);
    }

    [Theory]
    [InlineData(1, 2, "arcsec apart")]
    [InlineData(1, 50, "segment 1 of the first is segment 50 of the second")]
    public void SavedModels_OfTwoMaps_AreRefused(int one, int other, string evidence)
    {
        var (models, options) = (field.Folder["models"], field.Options with { Catalog = null });
        field.WriteExposure(new float[120 * 260], name: "two_flt.fits");
        var first = field.Load(options).WithFullModel();
        first.SaveFullData(models);
        ChangeIds(id =>
            id == one ? other
            : id == other ? one
            : id
        );
        var second = GroupFLT.Load([field.Folder["two_flt.fits"]], new(field.Folder.Root), options).WithFullModel();
        second.SaveFullData(models);

        var outcome = Outside.Grizli(
            "extract",
            models,
            "--ids",
            "1",
            "--conf",
            field.Folder["own.conf"],
            "--out",
            field.Folder["beams"]
        );

        Assert.Equal(1, outcome.ExitCode);
        Assert.Matches(
            $"one.01.GrismFLT.fits.*two.01.GrismFLT.fits were modelled with different segmentation maps.*{evidence}",
            outcome.Error
        );
        Assert.False(Directory.Exists(field.Folder["beams"]));
        Assert.Throws<InputException>(() => first.Extend(second));
    }

    [Fact]
    public void Exposure_WithNoGoodPixel_IsLeftOutByName_AndRefusedAlone()
    {
        var dead = field.Folder["dead_flt.fits"];
        field.WriteExposure(new float[120 * 260], [.. Enumerable.Repeat<short>(4, 120 * 260)], name: "dead_flt.fits");

        var outcome = Outside.Grizli([
            "model",
            dead,
            .. field.ModelCall[1..],
            "--no-figures",
            "--json",
            "--refine-passes",
            "0",
            "--out",
            field.Folder["models"],
        ]);

        Assert.Matches("dead_exposure.*dead_flt.fits", outcome.Error);
        Assert.Equal(1, (int)JsonNode.Parse(outcome.Output)!["exposures"]!);
        Assert.Contains(
            "no exposure has a good pixel",
            Assert.Throws<InputException>(() => GroupFLT.Load([dead], new(field.Folder.Root), field.Options)).Message
        );
    }

    public void Dispose() => field.Dispose();

    private static string Detail(GroupFLT group, string name) =>
        Assert.Single(group.Warnings, warning => warning.Name == name).Detail;

    private static double[] Fluxes(GroupFLT group) =>
        [.. group.Members[0].Model.Thumbnails.Select(source => (double)(float)source.TotalFlux)];

    private static FitsHeader WithSip(FitsHeader header) =>
        header.With("A_ORDER", 2).With("B_ORDER", 2).With("A_2_0", 3e-4).With("B_0_2", 3e-4);

    private void AssertPlaced(GroupFLT group) =>
        Assert.All(group.Members[0].Model.Thumbnails.Zip(field.Blobs), pair =>
            Assert.InRange(double.Hypot(pair.First.At.X - pair.Second.X, pair.First.At.Y - pair.Second.Y), 0, 0.02)
        );

    private GroupFLT Reopen(GroupFLT group) =>
        GroupFLT.Load(group.SaveFullData(field.Folder["saved"], overwrite: true), new(field.Folder.Root));

    private string Edited(string name, Func<FitsHeader, FitsHeader> change)
    {
        File.Delete(field.Folder[$"edited-{name}"]);
        return new EditedFits(field.Folder[name])
            .Headers(hdu => change(hdu.Header))
            .Save(field.Folder[$"edited-{name}"]);
    }

    private void AddLight(Func<int, double> light)
    {
        for (var cell = 0; cell < field.Light.Length; cell++)
        {
            field.Light[cell] += (float)light(cell);
        }

        field.WriteMosaic();
    }

    private void ChangeIds(Func<double, double> change)
    {
        Array.ConvertAll(field.Ids, id => change(id)).CopyTo(field.Ids, 0);
        field.WriteMosaic();
    }
}
