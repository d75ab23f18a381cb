using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Pipeline.Prep;

namespace Grizli.Functional.Tests.Prep;

public sealed class JwstArtefactTests : IDisposable
{
    private const int Jump = (int)JwstQuality.JumpDetected;

    private readonly RawField field = new();

    public void Dispose() => field.Dispose();

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Run_FlagsHotPixels_AndNoSourceLineOrZerothOrder(bool isGrism)
    {
        var truth = Exposure(isGrism);

        // Points of 5 to 600 σ at every phase, whose brightest pixel has up to four times its neighbours' light.
        double Points(int x, int y) =>
            y is < 290 or >= 350
                ? 0
                : 5 * Math.Pow(1.25, x / 20) * Math.Pow(4, -Squared(x % 20, y % 20, 10 + (y / 20 % 3 * 0.25), 5));
        double Hot(int x, int y) =>
            (x, y) switch
            {
                (250, 240) => 25,
                (400, 60) => 500,
                _ => 0,
            };
        Put(truth, "NIRISS", (x, y) => truth.Rates[y, x] + ((Points(x, y) + Hot(x, y)) * truth.Errors[y, x]));
        field.Run();
        Assert.Equal([(400, 59), (399, 60), (400, 60), (401, 60), (400, 61), (250, 240)], Unusable(truth));

        field.Run(new() { FlagHotPixels = false });
        Assert.Empty(Unusable(truth));
    }

    [Fact]
    public void Run_FlagsASnowballsHalo_AndNoStarOrTrack()
    {
        var truth = Exposure(isGrism: true);
        static double Star(int x, int y) => 3000 * Math.Exp(-Squared(x, y, 100, 300) / 20);
        static bool IsJump(int x, int y) =>
            Squared(x, y, 300, 220) <= 36
            || Squared(x, y, 100, 300) <= 36
            || (x is > 200 and < 260 && y is > 50 and < 54);
        var path = Put(truth, "NIRISS", (x, y) => truth.Rates[y, x] + (Star(x, y) * truth.Errors[y, x]));
        SetFlags(path, RawField.Image((x, y) => IsJump(x, y) ? Jump : 0));
        field.Run();
        var flagged = Unusable(truth);
        Assert.Equal(1, field.Read(truth).Primary.GetInteger("NSNOWBAL"));
        Assert.InRange(flagged.Length, Math.PI * 11 * 11, Math.PI * 12.5 * 12.5);
        Assert.All(flagged, pixel => Assert.InRange(Squared(pixel.X, pixel.Y, 300, 220), 0, 12.5 * 12.5));

        field.Run(new() { SnowballGrowth = 0 });
        Assert.Empty(Unusable(truth));
    }

    [Fact]
    public void Run_FlagsNircamsEdge_WhereASubarrayReachesIt()
    {
        var truth = Exposure(isGrism: false);
        Put(truth, "NIRCAM", null, new("SUBSTRT1", 2049 - RawField.Columns), new("SUBSTRT2", 500));
        field.Run();
        Assert.Equal(8 * RawField.Rows, Unusable(truth).Count(pixel => pixel.X >= RawField.Columns - 8));
        Assert.Equal(8 * RawField.Rows, Unusable(truth).Length);

        field.Run(new() { NircamEdge = 0 });
        Assert.Empty(Unusable(truth));
    }

    [Fact]
    public void Run_TakesTheUsersSkyFlat_AndSubtractsTheirWisps()
    {
        var truth = Exposure(isGrism: false);
        var noise = truth.Errors[0, 0];
        double Wisp(int x, int y) => noise * Math.Exp(-Squared(x, y, 200, 150) / 800);
        static double Flat(int x, int y) => 1 + (0.05 * Math.Sin(x + (2.0 * y)));
        field.PutImage("calibration/CONF/NircamWisp/WISP_NRCB4_F150W_CLEAR.fits", RawField.Image(Wisp));
        field.PutImage("calibration/CONF/NircamSkyFlat/nrcb4-f150w-clear_skyflat.fits", RawField.Image(Flat));
        Put(truth, "NIRCAM", (x, y) => (truth.Rates[y, x] + (40 * noise) + (3 * Wisp(x, y))) * Flat(x, y));
        double Left(PrepOptions options)
        {
            field.Run(options with { OneoverfCorrection = false, ImagingBkgParams = null });
            var rates = field.Read(truth).Chip.Rates.Cells;
            return Math.Sqrt(rates.Zip(truth.Rates.Cells, (ours, right) => Math.Pow(ours - right, 2)).Average())
                / noise;
        }

        Assert.InRange(Left(new()), 0, 0.05);
        Assert.Equal(3, field.Read(truth).Primary.GetDouble("WISPNORM")!.Value, 0.3);
        Assert.InRange(Left(new() { SubtractWisps = false }), 0.15, 1);
        Assert.InRange(Left(new() { UseSkyflats = false }), 1, 10);
    }

    [Theory]
    [InlineData("NIRCAM", "PARALLEL_PURE", 1)]
    [InlineData("NIRISS", "PARALLEL_PURE", 0)]
    [InlineData("NIRCAM", "PRIME_TARGETED_FIXED", 0)]
    public void Run_WarnsOfAPureParallel_AndOfNircamsWavelengths(string instrument, string type, int ofWavelengths)
    {
        Put(Exposure(isGrism: true), instrument, null, new FitsCard("VISITYPE", type));
        var warnings = Array.FindAll(field.Run(), text => text.Contains("pure parallel", StringComparison.Ordinal));
        Assert.Equal(type == "PARALLEL_PURE" ? 1 : 0, warnings.Length);
        Assert.Equal(ofWavelengths, warnings.Count(text => text.Contains("wavelengths", StringComparison.Ordinal)));
    }

    private static double Squared(int x, int y, double column, double row) =>
        Math.Pow(x - column, 2) + Math.Pow(y - row, 2);

    private static Truth Exposure(bool isGrism) =>
        RawField.Exposures.First(truth => truth.IsGrism == isGrism) with
        {
            Name = "jw01571001001_02101_00001_rate.fits",
        };

    private static void SetFlags(string path, Core.Grid<float> flags)
    {
        using (var file = FitsFile.Open(path))
        {
            var quality = Hdu.Image(
                Array.ConvertAll(flags.Cells, bits => (int)bits),
                [flags.Rows, flags.Columns],
                new([new("EXTNAME", "DQ")])
            );
            FitsFile.Write(path + ".new", [file[0], file[1], file[2], quality]);
        }

        File.Move(path + ".new", path, overwrite: true);
    }

    private (int X, int Y)[] Unusable(Truth truth) =>
        [
            .. field
                .Read(truth)
                .Chip.Flags.Cells.Index()
                .Where(cell => (cell.Item & (int)JwstQuality.DoNotUse) != 0)
                .Select(cell => (cell.Index % RawField.Columns, cell.Index / RawField.Columns)),
        ];

    private string Put(Truth truth, string instrument, Func<int, int, double>? rate, params FitsCard[] cards)
    {
        var (detector, filter, pupil) = (instrument, truth.IsGrism) switch
        {
            ("NIRISS", _) => ("NIS", truth.IsGrism ? "GR150C" : "CLEAR", "F150W"),
            (_, true) => ("NRCALONG", "F444W", "GRISMR"),
            _ => ("NRCB4", "F150W", "CLEAR"),
        };
        field.Put(
            truth,
            null,
            rate,
            [
                new("INSTRUME", instrument),
                new("DETECTOR", detector),
                new("FILTER", filter),
                new("PUPIL", pupil),
                .. cards,
            ]
        );
        return field.Folder[$"field/RAW/{truth.Name}"];
    }
}
