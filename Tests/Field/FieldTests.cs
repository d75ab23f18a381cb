using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Tests.Support;

namespace Grizli.Functional.Tests.Field;

public sealed class FieldTests : IDisposable
{
    private readonly SmallField field = new();

    public void Dispose() => field.Dispose();

    [Fact]
    public void Model_OfOneSource_IsItsBeamsOwn()
    {
        var exposure = field.Load().Exposures[0];
        var (spectrum, disperser) = (Truth(field.Blobs[1]), exposure.GetDisperser(2)!);
        var (frame, place) = (exposure.ComputeModelOrders(2, spectrum, isCgs: true), disperser.Placement);
        var beam = disperser.Disperse(spectrum);
        var (row, column) = (place.Row + exposure.PaddedFrame.Row, place.Column + exposure.PaddedFrame.Column);
        Close.ToPeak(
            1e-6,
            beam.Pixels,
            [
                .. Enumerable
                    .Range(0, beam.Pixels.Length)
                    .Select(i => (double)frame[row + (i / beam.Columns), column + (i % beam.Columns)]),
            ]
        );
        Assert.Equal(beam.Sum(), frame.Pixels.ToArray().Sum(), 1e-4 * beam.Sum());
    }

    [Fact]
    public void Sources_AddedReplacedAndRemoved_LeaveNoTrace()
    {
        var one = field.Load().WithSource(1);
        var again = one.WithSource(2).WithSource(1, Truth(field.Blobs[0]), isCgs: true).WithSource(1).WithoutSource(2);
        Assert.Equal(one.Exposures[0].Model.Pixels, again.Exposures[0].Model.Pixels);
        Assert.Contains("99", Assert.Throws<ArgumentException>(() => one.WithSource(99)).Message);
    }

    [Fact]
    public void Contamination_HoldsTheNeighbours_AndNeverTheSource()
    {
        field.Observe(Truth);
        var group = field.Load();
        Assert.All(group.WithSource(1).GetBeams(1)[0].Contamination.Pixels.ToArray(), rate =>
            Assert.Equal(0, rate, 1e-6)
        );
        var others = group.WithSource(2).GetBeams(1)[0].Contamination.Map(rate => (double)rate);
        Assert.True(others.Sum() > 10);
        Close.Within(
            1e-6,
            others.Pixels,
            group.WithSource(1).WithSource(2).GetBeams(1)[0].Contamination.Map(rate => (double)rate).Pixels
        );
    }

    [Fact]
    public void JointRefinement_FollowsALineAndABreak_WhichPolynomialsCannot()
    {
        var truth = field.Observe(Truth);
        var first = field.Load().WithFullModel();
        double Miss(GroupFLT group) =>
            group
                .Exposures[0]
                .Model.Pixels.ToArray()
                .Zip(truth)
                .Sum(pair => Math.Pow((pair.First - pair.Second) / SmallField.Noise, 2));
        var (joint, polynomial) = (
            Miss(first.RefineList()),
            Miss(first.RefineList(new() { Method = RefineMethod.Polynomial }))
        );
        Assert.InRange(polynomial, 5 * joint, Miss(first));
        Assert.InRange(joint, 0, 400);
    }

    [Fact]
    public void PolynomialRefinement_RecoversASlope()
    {
        field.Observe(blob => SmallField.Sampled(wave => blob.Flux * wave / 10000));
        var (spectrum, isCgs) = field.Load().WithFullModel().Refine(3).Exposures[0].Spectra[3];
        Assert.True(isCgs);
        Assert.All([11500.0, 13000], wave =>
            Assert.Equal(wave / 10000, spectrum!.ValueAt(wave) / field.Blobs[2].Flux, 0.04)
        );
    }

    [Fact]
    public void Refinement_WithNoRoomAndMoreThreads_GivesTheSameBits()
    {
        field.Observe(Truth);
        File.Copy(field.Exposure, field.Folder["two_flt.fits"]);
        float[] Refined(FieldOptions options) =>
            GroupFLT
                .Load([field.Exposure, field.Folder["two_flt.fits"]], new(field.Folder.Root), options)
                .WithFullModel()
                .RefineList()
                .Exposures[1]
                .Model.Pixels.ToArray();
        Assert.Equal(Refined(field.Options), Refined(field.Options with { Threads = 3, MaxMemory = 1 }));
    }

    [Theory]
    [InlineData("")]
    [InlineData(".gz")]
    public void SavedModel_Reloaded_GivesTheSameBeams(string ending)
    {
        field.Observe(Truth);
        var group = field.Load().WithFullModel().RefineList();
        var path = field.Folder["saved/one.01.GrismFLT.fits" + ending];
        group.Exposures[0].Save(path);
        var (before, after) = (group.GetBeams(1)[0], GroupFLT.Load([path], new(field.Folder.Root)).GetBeams(1)[0]);
        Assert.Equal(before.Science.Pixels, after.Science.Pixels);
        Assert.Equal(before.Error.Pixels, after.Error.Pixels);
        Close.ToPeak(
            1e-7,
            before.Contamination.Map(rate => (double)rate).Pixels,
            after.Contamination.Map(rate => (double)rate).Pixels
        );
        Close.ToPeak(1e-9, before.ComputeModel().Pixels, after.ComputeModel().Pixels);
    }

    [Fact]
    public void SavedModel_CutOftenEnoughToBeReadWhole_GivesTheSameBeams()
    {
        field.Observe(Truth);
        var saved = field.Load().WithFullModel().SaveFullData(field.Folder["often"]);
        var group = GroupFLT.Load(saved, new(field.Folder.Root));
        var first = group.GetBeams(1)[0];
        var last = Enumerable.Range(0, 40).Select(_ => group.GetBeams(1)[0]).ToArray()[^1];
        File.Delete(saved[0]);
        Assert.All([last, group.GetBeams(1)[0]], beam =>
        {
            Assert.Equal(first.Science.Pixels, beam.Science.Pixels);
            Assert.Equal(first.Error.Pixels, beam.Error.Pixels);
            Assert.Equal(first.Contamination.Pixels, beam.Contamination.Pixels);
        });
    }

    [Fact]
    public void Model_CutFromThePaddedFrame_IsThatOfTheFrameAlone()
    {
        field.Observe(Truth);
        var exposure = field.Load().WithFullModel().RefineList().Exposures[0].Inner;
        Assert.Equal(exposure.Image.Value.Cells, exposure.ToBeSaved().Image.Value.Cells);
    }

    [Fact]
    public void SavedModel_OfALaterVersion_IsRefused()
    {
        using var saved = FitsFile.Open(field.Load().SaveFullData(field.Folder["W"])[0]);
        FitsFile.Write(
            field.Folder["later.fits"],
            [Hdu.Primary(saved[0].Header.With("MODELVER", 2)), .. saved.Skip(1)]
        );
        Assert.Contains(
            "version 2",
            Assert.Throws<InputException>(() => GrismFLT.Load(field.Folder["later.fits"])).Message
        );
    }

    [Fact]
    public void Masks_TouchOnlyWhatTheModelLacks()
    {
        using var narrow = new SmallField([new(1, 100, 60)], margin: 0);
        var rates = new float[120 * 260];
        rates[(20 * 260) + 10] = rates[(20 * 260) + 200] = 50;
        Array.Fill(narrow.Light, 1e-3f);
        narrow.WriteMosaic();
        narrow.WriteExposure(rates);
        var exposure = narrow.Load().Exposures[0];
        var edged = exposure.WithMosaicEdgeMask().Grism.Error;
        Assert.Equal(
            [10, 10, 1, 1],
            new[] { edged[20, 10], edged[22, 11], edged[60, 10], edged[20, 200] }.Select(error =>
                Math.Round(error / SmallField.Noise)
            )
        );
        Assert.Equal(1024, exposure.WithMosaicEdgeMask(new() { Flag = 1024 }).Grism.Quality[20, 10]);
        Assert.Equal(Math.Exp(3), exposure.WithEdgeMask().Grism.Error[60, 5] / SmallField.Noise, 1e-3);
        Assert.Equal(1, exposure.WithEdgeMask().Grism.Error[60, 150] / SmallField.Noise, 1e-3);
        var smoothed = exposure.WithSmoothMask().Grism.Error;
        Assert.Equal((0, (float)SmallField.Noise), (smoothed[22, 202], smoothed[60, 200]));
    }

    [Fact]
    public void DirectExposure_InPlaceOfAMosaic_GivesTheSameModel()
    {
        var blotted = field.Load().Exposures[0];
        using var mosaic = FitsFile.Open(field.Folder["mosaic.fits"]);
        field.WriteExposure(
            blotted.Grism.BlotFrom(mosaic[0]).Pixels.ToArray(),
            filter: "F125W",
            name: "direct_flt.fits"
        );
        var direct = field
            .Load(field.Options with { References = [], DirectFiles = [field.Folder["direct_flt.fits"]] })
            .Exposures[0];
        Image<double> Model(GrismFLT exposure) =>
            exposure.ComputeModelOrders(1, Truth(field.Blobs[0]), isCgs: true).Map(rate => (double)rate);
        Close.ToPeak(1e-4, Model(blotted).Pixels, Model(direct).Pixels);
        Close.ToPeak(
            1e-4,
            Model(blotted).Pixels,
            Model(
                GrismFLT.FromDirect(
                    field.Folder["direct_flt.fits"],
                    "G999",
                    new(field.Folder.Root),
                    field.Options with
                    {
                        References = [],
                    }
                )
            ).Pixels
        );
    }

    [Fact]
    public void BlotCatalog_KeepsTheRowsInThePaddedFrame()
    {
        field.WriteCatalogue([field.Blobs[3], new(9, 5000, 0)]);
        var table = field.Load().Exposures[0].BlotCatalog(Formats.Tables.TableFile.Read(field.Folder["cat.csv"]));
        Close.Within(
            1e-6,
            [4, -50.5, 95.2],
            [.. table["id"].ToDoubles(), .. table["x_flt"].ToDoubles(), .. table["y_flt"].ToDoubles()]
        );
    }

    [Fact]
    public void ImageData_PaddedSlicedAndSaved_KeepsItsPixelsAndItsSky()
    {
        var (rates, flags) = (new float[120 * 260], new short[120 * 260]);
        (rates[(7 * 260) + 9], flags[(7 * 260) + 9]) = (-1, 512 + 16);
        field.WriteExposure(rates, flags);
        var image = ImageData.Load(field.Exposure);
        var (flagged, count) = image.WithoutFlags().FlagNegative();
        Assert.Equal((16 + 4, 1), (flagged.Quality[7, 9], count));

        FitsFile.Write(field.Folder["cut.fits"], image.WithPadding(10, 20).GetSlice(new(5, 25, 30, 40)).ToHdus());
        var cut = ImageData.Load(field.Folder["cut.fits"]);
        Assert.Equal((-1, new PixelBox(-5, 5, 30, 40)), (cut.Science[12, 4], cut.Placement));
        Assert.Equal(image.Wcs.PixelToSky(9, 7).Ra, cut.Wcs.PixelToSky(4, 12).Ra, 1e-10);
        Assert.Equal((new PixelBox(5, 0, 25, 40), new PixelBox(0, 5, 25, 40)), cut.GetCommonSlices(image));

        using var mosaic = FitsFile.Open(field.Folder["mosaic.fits"]);
        var small = image.GetSlice(new(45, 25, 30, 30));
        var shrunk = small.ShrinkLargeHdu(mosaic[0], extra: 0)!;
        Assert.InRange(shrunk.Shape[0], 30, 60);
        Close.ToPeak(
            1e-5,
            small.BlotFrom(mosaic[0]).Map(value => (double)value).Pixels,
            small.BlotFrom(image.ExpandHdu(shrunk)).Map(value => (double)value).Pixels
        );
        Assert.InRange(image.ExpandHdu(shrunk).Shape[1], 260, 270);
    }

    private static Spectrum Truth(Blob blob) =>
        SmallField.Sampled(wave =>
            blob.Flux
            * blob.Id switch
            {
                1 => 1 + (8 * Math.Exp(-Math.Pow((wave - 11700) / 25, 2))),
                2 => wave < 12600 ? 0.4 : 1.4,
                _ => 0.8,
            }
        );
}
