using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline.Prep;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Prep;

public sealed class CalibrationStepTests(ITestOutputHelper output) : IDisposable
{
    private readonly RawField field = new();

    private static Truth Direct => RawField.Exposures[0];

    private static Truth[] Grisms => [.. RawField.Exposures.Where(truth => truth is { Visit: 0, IsGrism: true })];

    public void Dispose() => field.Dispose();

    [Fact]
    public void Run_AppliesTheGreyFlat_AndFitsTheMasterSkiesTogether()
    {
        static double Zodi(int x, int y) => x < 90 ? 0.6 : 1 + (2e-4 * y);
        static double Helium(int x, int y) => x > 300 ? 0.5 : 1;
        static double Scatter(int x, int y) => Math.Exp(-x / 100.0) * y / 400;
        field.PutImage("calibration/CONF/zodi_G141_clean.fits", RawField.Image(Zodi));
        field.PutImage("calibration/CONF/excess_lo_G141_clean.fits", RawField.Image(Helium));
        field.PutImage("calibration/CONF/G141_scattered_light.fits", RawField.Image(Scatter));
        field.PutImage("calibration/iref/uc721143i_pfl.fits", RawField.Image((x, y) => Flat(x - 5, y - 5), 1024, 1024));
        field.PutImage("calibration/iref/own_pfl.fits", RawField.Image((_, _) => 1.25));
        foreach (var truth in Grisms)
        {
            double Sky(int x, int y) =>
                (0.9 * Zodi(x, y))
                + (0.2 * truth.Dither * Helium(x, y))
                + (0.1 * Scatter(x, y))
                + (0.01 * Math.Sin(x / 40.0));
            field.Put(
                truth,
                null,
                (x, y) => (truth.Rates[y, x] + Sky(x, y)) * Flat(x, y) / 1.25,
                new FitsCard("PFLTFILE", "iref$own_pfl.fits")
            );
        }

        field.Run();
        var worst = Grisms.Max(truth => field.Residuals(truth).Max(Math.Abs)) / 0.9;
        output.WriteLine($"worst sky {worst:P3}");
        Assert.InRange(worst, 0, 0.005);
        Assert.Single(Grisms.Select(truth => field.Read(truth).Primary.GetDouble("GSKY101")).Distinct());
        Assert.All(Grisms, truth =>
            Assert.Equal(0.2 * truth.Dither, field.Read(truth).Primary.GetDouble("GSKY102")!.Value, 0.02)
        );
    }

    [Fact]
    public void Run_MasksPersistenceAndBadPixels()
    {
        static double Glow(int x, int y) => (x, y) == (50, 70) ? 2 : 0;
        field.Put(Direct, null, (x, y) => (x, y) == (9, 8) ? double.NaN : Direct.Rates[y, x] + Glow(x, y));
        field.PutImage("field/Persistence/sim01d01_persist.fits", RawField.Image(Glow));
        field.PutImage(
            "calibration/iref/wfc3ir_badpix_spars200_22.03.31.fits.gz",
            RawField.Image((x, y) => (x, y) == (200, 3) ? 16 : 0)
        );
        field.Run();
        var chip = field.Read(Direct).Chip;
        Assert.Equal(
            (9, 1024, 16, 4),
            (chip.Flags.Cells.Count(flags => flags == 1024), chip.Flags[71, 49], chip.Flags[3, 200], chip.Flags[8, 9])
        );
        Assert.Equal(Direct.Rates[70, 50], chip.Rates[70, 50], 0.02);
    }

    [FactWith(Needs.FitsVerify)]
    public void Run_KeepsEachSkippedStepInTheHeader_AndLeavesTheRawFile()
    {
        field.Put(Grisms[0], null, null, new("PFLTFILE", "iref$own_pfl.fits"), new("IDCTAB", "iref$own_idc.fits"));
        var raw = File.ReadAllBytes(field.Context.Layout.Exposures[0]);
        var warnings = field.Run();
        Assert.All(
            [
                "distortion skipped: iref$own_idc.fits",
                "grey flat skipped",
                "master sky skipped",
                "persistence mask skipped",
            ],
            (string start) => Assert.Contains(warnings, warning => warning.StartsWith(start, StringComparison.Ordinal))
        );
        var remedy = $"; {field.Context.Calibration.Remedy(CameraKind.Wfc3Ir)}";
        Assert.Equal(
            ["extra bad pixels", "grey flat", "master sky"],
            warnings
                .Where(warning => warning.EndsWith(remedy, StringComparison.Ordinal))
                .Select(warning => warning.Split(" skipped")[0])
                .Order()
        );
        Assert.Equal(
            warnings.Select(warning => warning.Replace(remedy, "", StringComparison.Ordinal)).Order(),
            field
                .Read(Grisms[0])
                .Primary.Where(card => card.Keyword.StartsWith("PREPW", StringComparison.Ordinal))
                .Select(card => (string)card.Value!)
                .Order()
        );
        Assert.Throws<InputException>(() =>
            Preprocess.Run(field.Plan.Groups[0], [], new(), field.Context, field.Context.Layout.Raw)
        );
        Assert.Equal(raw, File.ReadAllBytes(field.Context.Layout.Exposures[0]));
        Assert.Contains(
            "and 0 error(s)",
            Outside.Run("fitsverify", Path.Combine(field.Prep, Grisms[0].Name)).Output,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void Run_GivesTheSameFiles_AtAnyNumberOfThreads()
    {
        Array.ForEach([.. RawField.Exposures.Where(truth => truth is { Visit: 0, Dither: < 2 })], truth =>
            field.Put(truth)
        );
        byte[][] Files(int threads)
        {
            field.Run(context: field.Context with { Threads = threads });
            return [.. Directory.GetFiles(field.Prep).Order().Select(File.ReadAllBytes)];
        }

        Assert.All(Files(1).Zip(Files(3)), pair => Assert.True(pair.First.AsSpan().SequenceEqual(pair.Second)));
    }

    [Fact]
    public void Run_FindsCosmicRaysInALoneCcdExposure()
    {
        // Its FWHM is two pixels, as on ACS.
        static double Star(int x, int y) => 500 * Math.Pow(2, -Math.Pow(x - 300, 2) - Math.Pow(y - 200, 2));
        field.Put(
            Direct,
            null,
            (x, y) => Star(x, y) + (y == 99 && x is > 20 and < 30 ? 40 * Direct.Errors[y, x] : 0),
            new("INSTRUME", "ACS"),
            new("DETECTOR", "WFC"),
            new("FILTER", "F814W")
        );
        field.Run();
        var flags = field.Read(Direct).Chip.Flags;
        Assert.Equal((4096, 4096), (flags[99, 21], flags[99, 25]));
        Assert.Equal(3 * 11, flags.Cells.Count(bits => bits != 0));
    }

    [Theory]
    [InlineData("CLEAR", 1)]
    [InlineData("GR150C", 2)]
    public void Run_CalibratesAJwstRate(string filter, int fastAxis)
    {
        var truth = (filter == "CLEAR" ? Direct : Grisms[0]) with { Name = "jw01324001001_02101_00001_nis_rate.fits" };
        var (dice, noise) = (new Random(3), truth.Errors[0, 0]);
        double[] stripes = [.. Enumerable.Range(0, 500).Select(_ => 2 * noise * (dice.NextDouble() - 0.5))];
        double Sky(int x, int y) => filter == "CLEAR" || x + y > 200 ? 1 : 0.7;
        field.PutImage(
            "calibration/CONF/crds/jwst_niriss_flat_0001.fits",
            RawField.Image((x, y) => (x, y) == (4, 6) ? double.NaN : Flat(x, y))
        );
        field.PutImage("calibration/CONF/crds/jwst_niriss_bkg_0001.fits", RawField.Image((x, y) => 3 * Sky(x, y)));
        FitsFile.Write(
            field.Folder["calibration/CONF/crds/jwst_niriss_photom_0001.fits"],
            [
                Hdu.Primary(new([new("PIXAR_SR", 1e-13)])),
                Hdu.FromTable(
                    new Table([
                        Column.Of<string>("filter", ["CLEAR", "CLEAR"]),
                        Column.Of<string>("pupil", ["F115W", "F150W"]),
                        Column.Of<double>("photmjsr", [0.9, 0.3]),
                    ]),
                    new([new("EXTNAME", "PHOTOM")])
                ),
            ]
        );
        field.Put(
            truth,
            null,
            (x, y) => (truth.Rates[y, x] + Sky(x, y) + stripes[fastAxis == 1 ? y : x]) * Flat(x, y),
            new("INSTRUME", "NIRISS"),
            new("DETECTOR", "NIS"),
            new("FILTER", filter),
            new("PUPIL", "F150W"),
            new("FASTAXIS", -fastAxis),
            new("PHOTFLAM", null),
            new("EXPTIME", null),
            new("EFFEXPTM", 200.0),
            new("R_FLAT", "crds://jwst_niriss_flat_0001.fits"),
            new("R_BKG", "crds://jwst_niriss_bkg_0001.fits"),
            new("R_PHOTOM", "crds://jwst_niriss_photom_0001.fits")
        );
        field.Run();

        var (chip, primary) = field.Read(truth);
        var left =
            Math.Sqrt(chip.Rates.Cells.Zip(truth.Rates.Cells, (ours, right) => Math.Pow(ours - right, 2)).Average())
            / noise;
        output.WriteLine($"stripes of 0.58 sigma left at {left:F3}");
        Assert.InRange(left, 0, 0.15);
        Assert.Equal((int)(JwstQuality.DoNotUse | JwstQuality.NoFlatField), chip.Flags[6, 4]);
        Assert.Equal(200.0, primary.GetDouble("EXPTIME"));
        Assert.Equal(
            filter == "CLEAR" ? 3e-8 * 1e-23 * 2.99792458e18 / (1.5e4 * 1.5e4) : 0,
            primary.GetDouble("PHOTFLAM") ?? 0,
            1e-25
        );
    }

    private static double Flat(int x, int y) => 1 + (0.1 * Math.Sin(x / 7.0) * Math.Cos(y / 11.0));
}
