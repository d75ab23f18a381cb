using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Configurations;
using static Grizli.Functional.Tests.Imaging.StarField;

namespace Grizli.Functional.Tests.Imaging;

public sealed class MosaicTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void FromExposures_OfForty_KeepsFluxesPlacesAndNoise()
    {
        var paths = F140W.Dither(scratch, 40);
        var mosaic = DrizzledImage.FromExposures(paths, new() { Threads = 1 });
        Assert.Equal(
            (40, "F140W-39_flt.fits"),
            (mosaic.Header.GetInteger("NDRIZIM"), mosaic.Header.GetString("FLT00040"))
        );
        var table = SourceCatalog.Detect(mosaic, new() { Threshold = 3, Calibration = new(scratch.Root) }).Table;
        Assert.Equal(Points.Length, table.RowCount);
        foreach (var star in Points)
        {
            var row = RowOf(table, star);
            Assert.Equal(star.Flux, table["FLUX_APER_5"].ToDoubles()[row], 0.002 * star.Flux);
            Assert.Equal(23.9 - (2.5 * Math.Log10(star.Flux)), table["MAG_AUTO"].ToDoubles()[row], 0.01);
        }

        // A circle of 1.5″ holds this many pixels of each exposure.
        var expected = F140W.MicroJanskys * Noise * Math.Sqrt(Math.PI * Math.Pow(0.75 / Scale, 2) / 40);
        Assert.Equal(expected, table["FLUXERR_APER_5"].ToDoubles()[RowOf(table, Points[1])], 0.02 * expected);
    }

    [Fact]
    public void FromExposures_IsTheSameAtAnyThreads_AndAcrossTiles()
    {
        var path = F140W.Expose(scratch["flat.fits"], Frame(degrees: 20), 1, (rates, _) => Array.Fill(rates, 36));
        var options = new MosaicOptions
        {
            PixelScale = 0.02,
            Pixfrac = 1,
            Threads = 1,
        };
        var mosaic = DrizzledImage.FromExposures([path], options);
        Assert.True(
            mosaic.Science.Pixels.SequenceEqual(
                DrizzledImage.FromExposures([path], options with { Threads = 3 }).Science.Pixels
            )
        );
        Assert.InRange(mosaic.Wcs.Rows, 513, 1024);
        Assert.Equal(
            Rows * Columns * 36 * 36 / (Noise * Noise),
            mosaic.Weight!.Pixels.ToArray().Sum(weight => (double)weight),
            1e6
        );
        Assert.Equal([0, 1], mosaic.Science.Pixels.ToArray().Select(value => Math.Round(value, 4)).Distinct().Order());
    }

    [Fact]
    public void FromExposures_LeavesOutFlaggedPixels_AndTheSky()
    {
        var path = F140W.Expose(scratch["hot.fits"], Frame(), 1, (rates, flags) =>
        {
            Array.ConvertAll(rates, rate => rate + 5).CopyTo(rates, 0);
            (rates[3000], flags[3000], rates[3010]) = (1e6f, 4096, float.NaN);
        });
        var pixels = DrizzledImage.FromExposures([path], new() { SubtractSky = true }).Science.Pixels.ToArray();
        Assert.Equal(70 / F140W.MicroJanskys, pixels.Sum(value => (double)value), 15.0);
        Assert.True(
            DrizzledImage.FromExposures([path], new() { HarmlessFlags = 4096 }).Science.Pixels.ToArray().Max() > 1e5
        );
    }

    [Fact]
    public void FromExposures_MasksSpikes_AndSparesTheCore()
    {
        var (ra, dec) = Frame().PixelToSky(70, 60);
        var options = new MosaicOptions
        {
            Grid = Wcs.FromHeader(Frame().ToHeader().With("NAXIS1", Columns).With("NAXIS2", Rows)),
            SpikedStars = [(ra, dec, 17)],
        };
        var exposures = F140W.Dither(scratch, 1);
        var weight = DrizzledImage.FromExposures(exposures, options).Weight!;
        (int X, int Y)[] offsets =
        [
            (20, 22),
            (-20, 22),
            (20, -22),
            (-40, -45),
            (0, 0),
            (2, 2),
            (30, 0),
            (0, 30),
            (50, 56),
        ];
        Assert.Equal(
            [true, true, true, true, false, false, false, false, false],
            offsets.Select(offset => weight[60 + offset.Y, 70 + offset.X] == 0)
        );

        // The last lies 8 pixels beside a spike.
        var wide = DrizzledImage
            .FromExposures(exposures, options with { SpikeHalfWidth = 10, SpikeInnerRadius = 40 })
            .Weight!;
        Assert.Equal(
            (false, true, false, true),
            (wide[82, 90] == 0, wide[15, 30] == 0, weight[20, 25] == 0, wide[20, 25] == 0)
        );
    }

    [FactWith(Needs.Shared)]
    public void FromExposures_RepairsASaturatedStar_ButNoHotPixel()
    {
        var star = new PixelPoint(70.3, 59.8);
        var light = PsfModule.image(
            star,
            WindowModule.ofSize(Rows, Columns),
            PsfModule.at(true, star, PsfFiles.Read(RealData.Calibration, "F140W", withWings: true))
        );
        var path = F140W.Expose(scratch["star.fits"], Frame(), 1, (rates, flags) =>
        {
            for (var cell = 0; cell < rates.Length; cell++)
            {
                (rates[cell], flags[cell]) =
                    light[cell] > 0.01 || cell == 1000
                        ? (0, (short)256)
                        : (rates[cell] + (float)(1e6 * light[cell]), (short)0);
            }
        });
        var options = new MosaicOptions { Calibration = RealData.Calibration };
        double Share(DrizzledImage mosaic) =>
            mosaic.Science.Pixels.ToArray().Sum(value => (double)value) / (1e6 * light.Sum());
        Assert.InRange(Share(DrizzledImage.FromExposures([path], options)), 0, 0.4);
        var mended = DrizzledImage.FromExposures([path], options with { FixStars = true });
        Assert.Equal(1, Share(mended), 0.01);
        Assert.Equal(1, mended.Header.GetInteger("NFIXSTAR"));
    }

    [Fact]
    public void WhatCannotBeOneMosaic_IsRefusedByName()
    {
        var (red, blue) = (F140W.Dither(scratch, 1)[0], F105W.Dither(scratch, 1, dx: 9)[0]);
        Assert.Equal(blue, Assert.Throws<InputException>(() => DrizzledImage.FromExposures([red, blue])).Path);
        Assert.Contains(
            "grism",
            Assert
                .Throws<InputException>(() =>
                    DrizzledImage.FromExposures((F140W with { Filter = "G141" }).Dither(scratch, 1))
                )
                .Cause,
            StringComparison.Ordinal
        );
        Assert.Contains(
            "PHOTFLAM",
            Assert
                .Throws<InputException>(() =>
                    DrizzledImage.FromExposures(new StarField("F999W", 1, 1).Dither(scratch, 1))
                )
                .Cause,
            StringComparison.Ordinal
        );
        Assert.Throws<InputException>(() =>
            DrizzledImage.FromExposures([
                F140W.Expose(scratch["dead.fits"], Frame(), 1, (_, flags) => Array.Fill(flags, (short)4)),
            ])
        );
        Assert.Throws<InputException>(() =>
            DrizzledImage.Combine([DrizzledImage.FromExposures([red]), DrizzledImage.FromExposures([blue])])
        );
        Assert.Throws<ArgumentException>(() => DrizzledImage.FromExposures([]));
    }

    [Fact]
    public void DetectInImage_OfNoSources_GivesAnEmptyCatalogue()
    {
        var random = new Random(1);
        var noise = new Image<float>(new float[50, 60]).Map(_ => (float)Simulation.normal(random));
        Assert.Equal(0, SourceCatalog.DetectInImage(noise, options: new() { Threshold = 3 }).Table.RowCount);
        Assert.Equal(0, SourceCatalog.DetectInImage(new(new float[5, 6])).Table.RowCount);
    }
}
