using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Pipeline.Archives;

namespace Grizli.Functional.Tests.Prep;

public sealed class JwstFlatTests : IDisposable
{
    private const int NoFlat = (int)(JwstQuality.DoNotUse | JwstQuality.NoFlatField);

    private const string OwnFlat = "jwst_nircam_flat_0001.fits",
        ImagingFlat = "jwst_nircam_flat_0002.fits";

    private static readonly Truth Grism = RawField.Exposures.First(truth => truth.IsGrism) with
    {
        Name = "jw01895001001_02101_00001_nrcalong_rate.fits",
    };

    private readonly RawField field = new();

    public void Dispose() => field.Dispose();

    [Fact]
    public void Run_FlagsWhatTheFlatFlags_AndWhatIsBeyondItsLimits()
    {
        double[] odd = [0.59, 0.61, 1.79, 1.81];
        JwstQuality[] flags = [JwstQuality.DoNotUse, JwstQuality.NoFlatField, JwstQuality.UnreliableFlat];
        PutFlat(OwnFlat, "CLEAR", (x, y) => y == 50 && x is >= 20 and < 24 ? odd[x - 20] : Flat(x, y), flags);
        Observe(Sky);

        // The exposure lacks the odd responses, so the flat would make a hot pixel of one.
        field.Run(new() { FlagHotPixels = false });
        var found = field.Read(Grism).Chip.Flags;
        Assert.Equal([NoFlat, 0, 0, NoFlat], Enumerable.Range(20, 4).Select(x => found[50, x] & NoFlat));
        Assert.Equal([NoFlat, NoFlat, 0], Enumerable.Range(20, 3).Select(x => found[30, x]));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Run_SubtractsABackground_WhetherOrNotItContainsTheFlat(bool containsFlat)
    {
        PutFlat(OwnFlat, "CLEAR", Flat);
        Observe((x, y) => Sky(x, y) * (containsFlat ? Flat(x, y) : 1));
        field.Run();
        Assert.InRange(SkyLeft(), 0, 0.003);
    }

    [Fact]
    public void Run_TakesTheImagingFlat_InPlaceOfOneOfAllOnes()
    {
        PutFlat(OwnFlat, "GRISMR", (_, _) => 1);
        Observe((x, y) => Sky(x, y) * Flat(x, y));
        Assert.Contains(field.Run(), warning =>
            warning.StartsWith($"flat skipped: {OwnFlat} is all ones", StringComparison.Ordinal)
        );
        Assert.Null(field.Read(Grism).Primary.Find("S_FLAT"));

        PutFlat(ImagingFlat, "CLEAR", Flat);
        CrdsChoice.Write(field.Context.Layout.Choices, [new("direct", "flat", ImagingFlat, "jwst_1.pmap")]);
        Assert.Contains($"{OwnFlat} is all ones, so the imaging flat {ImagingFlat} is applied instead", field.Run());
        Assert.InRange(SkyLeft(), 0, 0.003);
    }

    [Fact]
    public void Run_RefusesAFlatThatIsNotNormalised()
    {
        PutFlat(OwnFlat, "CLEAR", (x, y) => 1000 * Flat(x, y));
        Observe(Sky);
        Assert.Contains(
            $"{OwnFlat}: it is no flat",
            Assert.Throws<InputException>(() => field.Run()).Message,
            StringComparison.Ordinal
        );
    }

    private static double Flat(int x, int y) => 1 + (0.03 * Math.Sin((1.3 * x) + (2.1 * y)));

    private static double Sky(int x, int y) => 10 + (x * 0.005) + (y * 0.001);

    /// <summary>The rms of what is left in the good pixels, as a share of the sky.</summary>
    private double SkyLeft()
    {
        var chip = field.Read(Grism).Chip;
        var good = Enumerable.Range(0, chip.Rates.Cells.Length).Where(cell => chip.Flags.Cells[cell] == 0);
        return Math.Sqrt(good.Average(cell => Math.Pow(chip.Rates.Cells[cell] - Grism.Rates.Cells[cell], 2))) / 10;
    }

    /// <summary>Writes a flat, with some flags from column 20 of row 30 on.</summary>
    private void PutFlat(string name, string pupil, Func<int, int, double> flat, params JwstQuality[] flags)
    {
        var quality = new uint[RawField.Rows * RawField.Columns];
        Array.ConvertAll(flags, bits => (uint)bits).CopyTo(quality, (30 * RawField.Columns) + 20);
        FitsFile.Write(
            field.Folder[$"calibration/CONF/crds/{name}"],
            [
                Hdu.Primary(new([new("DETECTOR", "NRCALONG"), new("FILTER", "F444W"), new("PUPIL", pupil)])),
                RawField.Image(flat).ToHdu(new([new("EXTNAME", "SCI")])),
                Hdu.Image(quality, [RawField.Rows, RawField.Columns], new([new("EXTNAME", "DQ")])),
            ]
        );
    }

    private void Observe(Func<int, int, double> background)
    {
        field.PutImage("calibration/CONF/crds/jwst_nircam_bkg_0001.fits", RawField.Image(background));
        field.Put(
            Grism,
            null,
            (x, y) => (Grism.Rates[y, x] + Sky(x, y)) * Flat(x, y),
            new("INSTRUME", "NIRCAM"),
            new("DETECTOR", "NRCALONG"),
            new("FILTER", "F444W"),
            new("PUPIL", "GRISMR"),
            new("R_FLAT", $"crds://{OwnFlat}"),
            new("R_BKG", "crds://jwst_nircam_bkg_0001.fits")
        );
    }
}
