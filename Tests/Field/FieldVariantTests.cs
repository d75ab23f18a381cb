using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Configurations;

namespace Grizli.Functional.Tests.Field;

/// <summary>The less usual choices in loading, modelling, filtering and cutting a field.</summary>
public sealed class FieldVariantTests : IDisposable
{
    private const int Rows = 120,
        Columns = 260;

    private readonly SmallField field = new();

    [Fact]
    public void Magnitudes_ChooseTheSources_AndTheirOrders()
    {
        // The catalogue has 21 for all, and the grism's order shows down to 30.
        var exposure = field
            .Load()
            .WithFullModel(
                new()
                {
                    MagLimit = 22,
                    Magnitudes = new Dictionary<long, double> { [2] = 23, [99] = 10 },
                }
            )
            .Exposures[0];
        Assert.Equal([1, 3, 4], exposure.Spectra.Keys.Order());
        Assert.Equal([21, 23, 21, 21], exposure.Sources.Select(source => source.Magnitude));
        var faint = field
            .Load()
            .WithFullModel(
                new()
                {
                    Ids = [1],
                    Magnitudes = new Dictionary<long, double> { [1] = 31 },
                }
            )
            .Exposures[0];
        Assert.Equal(0, faint.Model.Pixels.ToArray().Max());
    }

    [Theory]
    [InlineData(26, null, 52)]
    [InlineData(40, null, 80)]
    [InlineData(1, null, 24)] // the blotted segment reaches 8 pixels, and 4 more are kept
    [InlineData(26, 8, 16)]
    public void Thumbnail_KeepsToItsLimits(int least, int? most, int side) =>
        Assert.Equal(
            side,
            field.Load().Exposures[0].GetDisperser(1, new() { MinSize = least, MaxSize = most })!.Direct.Rows
        );

    [Theory]
    [InlineData("g141", "ir f105w F160W", "F105W")]
    [InlineData("G141", "F098M", "F160W")]
    [InlineData("G102", "F105W", "F160W")]
    public void ReferenceFilters_ComeBeforeTheUsualOnes(string grism, string filters, string taken)
    {
        field.WriteExposure(new float[Rows * Columns], filter: "G141");
        var exposure = field
            .Load(
                field.Options with
                {
                    References =
                    [
                        .. "F105W F160W".Split(' ').Select(band => field.WriteMosaic(band: band, name: $"{band}.fits")),
                    ],
                    ReferenceFilters = new Dictionary<string, IReadOnlyList<string>> { [grism] = filters.Split(' ') },
                }
            )
            .Exposures[0];
        Assert.Equal(
            (taken, $"{taken}.fits", 1e-20),
            (exposure.DirectBand, exposure.DirectFile, exposure.DirectPhotflam)
        );
        Assert.Equal(taken == "F105W" ? 10550 : 15370, exposure.DirectPhotplam!.Value, 20.0);
    }

    [Theory]
    [InlineData(MedianModel.Kept)]
    [InlineData(MedianModel.Absorbed)]
    public void MedianOfTheResidual_FindsTheSkyUnderBrightSpectra(MedianModel use)
    {
        var model = field.Load().WithFullModel().Exposures[0].Model.Pixels.ToArray();
        double Sky(int cell) => 0.01 + (1e-4 * (cell / Columns));
        field.WriteExposure([.. model.Select((rate, cell) => rate + (float)Sky(cell))]);
        var group = field.Load().WithFullModel().SubtractMedianFilter(new() { Model = use });
        var (exposure, isKept) = (group.Exposures[0], use == MedianModel.Kept);

        Assert.InRange(model.Max(), 0.1, 1);
        Close.Within(1e-6, [.. model.Select(rate => isKept ? rate : 0.0)], Doubles(exposure.Grism.Science));
        Assert.Equal(isKept ? 4 : 0, exposure.Spectra.Count);
        Close.Within(
            1e-6,
            [.. model.Select((rate, cell) => rate + (isKept ? 0 : Sky(cell)))],
            Doubles(exposure.Grism.WithMedianRestored().Science)
        );
        Assert.Equal(isKept ? Sky(60 * Columns) : 0, exposure.SubtractedSky?[60, 100] ?? 0, 1e-6);
    }

    [Fact]
    public void Footprint_IsUsed_AndReachesASavedBeam()
    {
        // On a ramp, the one neighbour 40 columns to the right lies 0.04 higher.
        field.WriteExposure([.. Enumerable.Range(0, Rows * Columns).Select(cell => 1 + (1e-3f * (cell % Columns)))]);
        bool[] footprint = [.. Enumerable.Range(0, 101).Select(k => k == 90)];
        var group = field.Load().SubtractMedianFilter(new() { Footprint = footprint });
        Assert.Equal(-0.04, group.Exposures[0].Grism.Science[60, 100], 1e-6);

        var calibration = new Calibration(field.Folder.Root);
        GroupFLT
            .Load(group.SaveFullData(field.Folder["saved"]), calibration)
            .Extract(1)!
            .Save(field.Folder["one.beams.fits"]);
        var beam = MultiBeam
            .Load(field.Folder["one.beams.fits"], calibration, new() { ConfigurationPath = field.Folder["own.conf"] })
            .Beams[0];
        Assert.Equal(footprint, beam.Inner.MedianFootprint.Value);
        Assert.Equal(
            RunningMedian.defaults.Footprint,
            group
                .SubtractMedianFilter()
                .GetBeams(1, new() { MinOverlap = 0, MinValidPixels = 0 })[0]
                .Inner.MedianFootprint.Value
        );
        Assert.Throws<ArgumentException>(() => field.Load().SubtractMedianFilter(new() { Footprint = [false, false] }));
    }

    [Theory]
    [InlineData(true, -0.001)]
    [InlineData(false, 0)]
    public void SecondMedian_ReplacesTheFirst_OrAddsToIt(bool revert, double left)
    {
        field.WriteExposure([.. Enumerable.Range(0, Rows * Columns).Select(cell => 1 + (1e-3f * (cell % Columns)))]);
        MedianFilterOptions next = new() { Footprint = [false, false, true], Revert = revert };
        var data = field.Load().SubtractMedianFilter(next).SubtractMedianFilter(next).Exposures[0].Grism;
        Close.Within(1e-6, [left, 1.1], [data.Science[60, 100], data.WithMedianRestored().Science[60, 100]]);
    }

    [Fact]
    public void ImageData_HasAZeroPoint_AndTakesAnOrigin()
    {
        // STScI gives 26.452 for these.
        var header = Wcs.NorthUp(0, 0, 0.1, 4, 6).ToHeader().With("PHOTFLAM", 1.4737e-20).With("PHOTPLAM", 13923.0);
        var image = new ImageData(new(new float[4, 6]), header);
        Assert.Equal(26.452, image.ZeroPoint!.Value, 0.002);
        Assert.Null(new ImageData(image.Science, header.Without("PHOTPLAM")).ZeroPoint);
        Assert.Equal(
            (new PixelBox(1, 4, 3, 2), new PixelBox(0, 0, 3, 2)),
            image.GetCommonSlices(image.WithOrigin(1, 4))
        );
    }

    [FactWith(Needs.Shared)]
    public void WithEffectivePsf_GivesAStarItsWings_InTheModelAndInItsFile()
    {
        // The mosaic has the star out to 5.5 pixels, just beyond its segment.
        using var sky = new SmallField([new(1, 60.3, 60.2, Sigma: 0.75), new(2, 70, 60, Sigma: 0.75)]);
        var psf = PsfModule.at(true, new(60, 60), PsfFiles.Read(RealData.Calibration, "F125W", withWings: true));
        var (margin, width) = (140, Columns + 280);
        var star = Array.ConvertAll(
            PsfModule.image(new(60.3 + margin, 60.2 + margin), WindowModule.ofSize(Rows + 280, width), psf),
            share => 200 * share
        );
        Array.ForEach(
            [
                .. Enumerable
                    .Range(0, star.Length)
                    .Where(cell => double.Hypot((cell % width) - margin - 60.3, (cell / width) - margin - 60.2) < 5.5),
            ],
            cell => sky.Light[cell] = (float)star[cell]
        );
        sky.WriteMosaic();
        sky.WriteExposure(new float[Rows * Columns], filter: "G141");
        var plain = GroupFLT.Load([sky.Exposure], RealData.Calibration, sky.Options).WithSource(1);
        var (before, after) = (
            plain.Exposures[0],
            plain.WithEffectivePsf([1, 99], new() { FitRadius = 2 }).Exposures[0]
        );

        var (row, column) = (60 - after.PaddedFrame.Row, 60 - after.PaddedFrame.Column);
        Assert.Equal(
            (0, 1, 2),
            (
                before.Segmentation[row + 6, column],
                after.Segmentation[row + 6, column],
                after.Segmentation[row, column + 10]
            )
        );
        Assert.All([0, 1, 6], up =>
            Assert.Equal(
                1,
                after.Direct[row + up, column] / (1e-20 * star[((60 + up + margin) * width) + 60 + margin]),
                0.03
            )
        );
        Assert.Equal(before.Direct[row, column + 10], after.Direct[row, column + 10]);
        Assert.InRange(Doubles(after.Model).Sum() / Doubles(before.Model).Sum(), 1.05, 1.2);
        Assert.Equal(before.Sources, after.Sources);

        after.Save(sky.Folder["star.GrismFLT.fits"]);
        Close.ToPeak(
            1e-5,
            Doubles(after.Model),
            Doubles(GrismFLT.Load(sky.Folder["star.GrismFLT.fits"], RealData.Calibration).Model)
        );
        Assert.Equal(
            1,
            Doubles(before.WithEffectivePsf([1], new() { WithinSegment = true }).Model).Sum()
                / Doubles(before.Model).Sum(),
            1e-4
        );
        Assert.Contains(
            "G999",
            Assert.Throws<ArgumentException>(() => field.Load().WithEffectivePsf([1])).Message,
            StringComparison.Ordinal
        );
    }

    public void Dispose() => field.Dispose();

    private static double[] Doubles(Image<float> image) => image.Map(value => (double)value).Pixels.ToArray();
}
