using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Tests.Support;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Axe;

public sealed class DitherTests(ITestOutputHelper output)
{
    private const double Total = TwoChips.ContinuumRate + TwoChips.LineRate;

    /// <summary>From 0. The configurations put 5400 Å in column 15, from 1.</summary>
    private const double LineColumn = 14 + ((TwoChips.Line - 5400) / TwoChips.Step);

    [Theory]
    [InlineData(0)]
    [InlineData(3e-4)]
    public void AnObjectThatChangesChip_KeepsItsFluxAndItsLine_InEachExposureAndInAll(double bend)
    {
        using var scene = Prepared(new(bend));
        Assert.Equal(
            ["g0_5", "g1_5", "g2_2", "g3_2"],
            Directory
                .GetFiles(scene.Folder["out"], "*.DPP.fits")
                .Where(HasLight)
                .Select(path => Path.GetFileName(path)[..4])
                .Order()
        );
        foreach (var roots in TwoChips.Roots.Select(root => new[] { root }).Append(TwoChips.Roots))
        {
            scene.Open(roots).Drizzle();
            using var file = FitsFile.Open(scene.Out("deep_mef_ID1.fits"));
            var (image, columns, rows) = (file.Find("SCI")!.ReadPixels<double>(), file[1].Shape[1], file[1].Shape[0]);
            var (counts, row) = (
                scene.Spectrum("COUNT"),
                image.Select((value, cell) => value * (cell / columns)).Sum() / image.Sum()
            );
            output.WriteLine(
                $"{string.Join('+', roots)}: flux {(counts.Sum() / Total) - 1:P3}, line {LineCentre(counts) - LineColumn:F4} px, trace {row - (rows / 2):F4} px"
            );
            Assert.InRange(image.Sum() / Total, 0.995, 1.005);
            Assert.InRange(counts.Sum() / Total, 0.995, 1.005);
            Assert.Equal(LineColumn, LineCentre(counts), 0.05);
            Assert.Equal(file[1].Header.GetDouble("CRPIX2")!.Value - 1, row, 0.05);
        }

        Assert.Equal(
            TwoChips.Line,
            scene.Spectrum("LAMBDA")[(int)LineColumn] + (TwoChips.Step * (LineColumn % 1)),
            0.01
        );
        Assert.InRange(
            scene.Spectrum("FLUX").Where(double.IsFinite).Sum() * TwoChips.Step * TwoChips.Sensitivity / Total,
            0.995,
            1.005
        );
    }

    /// <summary>IRAF's drizzle centres a side of n pixels on n / 2 + 1, and hstaxe on n / 2, both from 1 and without rounding.</summary>
    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void TheCoefficients_AsAxedrizzleAppliesThem_PutTheLightInItsPlace(int centring)
    {
        using var scene = Prepared(new());
        foreach (var path in Directory.GetFiles(scene.Folder["out"], "*.DPP.fits").Where(HasLight))
        {
            using var file = FitsFile.Open(path);
            var stamp = file.Find("BEAM_1A")!;
            var (rows, columns, rates) = (stamp.Shape[0], stamp.Shape[1], stamp.ReadPixels<double>());
            double Card(string key) => stamp.Header.GetDouble(key)!.Value;
            double Mapped(int axis, int cell)
            {
                var (x, y) = (
                    (cell % columns) + 1 - (columns / 2.0) - centring,
                    (cell / columns) + 1 - (rows / 2.0) - centring
                );
                return ((double[])[1, x, y, x * x, x * y, y * y, x * x * x, x * x * y, x * y * y, y * y * y])
                    .Select((term, i) => term * Card($"DRZ{axis}{i}"))
                    .Sum();
            }

            int[] lit = [.. Enumerable.Range(0, rates.Length).Where(cell => rates[cell] > 1e-6)];
            var areas = lit.Select(cell =>
                    Math.Abs(
                        ((Mapped(0, cell + 1) - Mapped(0, cell)) * Card("DRZ12")) - (Card("DRZ02") * Card("DRZ11"))
                    )
                )
                .ToArray();
            double Mean(int axis) =>
                lit.Select((cell, i) => rates[cell] * areas[i] * Mapped(axis, cell)).Sum()
                / lit.Select((cell, i) => rates[cell] * areas[i]).Sum();
            Assert.Equal(LineColumn + 1, Mean(0) + (Card("LENGTH") / 2) + centring, 0.1);
            Assert.Equal(1, Mean(1) + centring, 0.1);
        }
    }

    [Fact]
    public void Errors_AddInQuadratureToThoseOfTheDetectorsPixels()
    {
        using var scene = Prepared(new());
        scene.Open("g0", "g1").Drizzle();

        // Ten electrons in each of two exposures, over the detector pixels that a column's box covers.
        var pixels = scene.Spectrum("WEIGHT")[60] * (TwoChips.Step / 38) * (TwoChips.Scale / 0.049);
        Assert.InRange(
            scene.Spectrum("ERROR")[60] / (10 * Math.Sqrt(2 * pixels) / (TwoChips.Seconds(0) + TwoChips.Seconds(1))),
            0.99,
            1.01
        );
    }

    [Fact]
    public void Model_HasTheRateOfTheMagnitude_InTheDirectImagesBand()
    {
        using var scene = Prepared(new(), optimal: true);
        scene.Open().Drizzle(new() { OptimalExtraction = true });
        using var file = FitsFile.Open(scene.Out("deep_mef_ID1.fits"));
        Assert.Equal(["PRIMARY", "SCI", "ERR", "EXPT", "CON", "MOD", "VAR", "WHT"], file.Select(hdu => hdu.Name));
        var expected =
            Math.Pow(10, -0.4 * (22 + 48.6)) * 2.99792458e18 / (7693.3 * 7693.3) * TwoChips.Sensitivity * TwoChips.Step;
        Assert.InRange(file.Find("MOD")!.ReadWindow<double>(0, 60, file[1].Shape[0], 1).Sum() / expected, 0.995, 1.005);
        Assert.Equal(0, file.Find("CON")!.ReadPixels<double>().Max(), 1e-6);
    }

    [Fact]
    public void OptimalExtraction_WithTheTrueProfile_KeepsTheFluxAndLowersTheError()
    {
        using var scene = new TwoChips();
        scene.Edit("images/direct_1.cat", text =>
            text.Replace("1.8 1.8", "1.45 1.45", StringComparison.Ordinal)
                .Replace(" 22\n", " 27\n", StringComparison.Ordinal)
        );
        Prepared(scene, optimal: true).Open("g0", "g1").Drizzle(new() { OptimalExtraction = true });
        Assert.InRange(scene.Spectrum("COUNT", file: "deep_2_opt.SPC.fits").Sum() / Total, 0.98, 1.02);
        Assert.InRange(
            scene.Spectrum("ERROR", file: "deep_2_opt.SPC.fits")[60] / scene.Spectrum("ERROR")[60],
            0.7,
            0.9
        );
    }

    [Fact]
    public void ANeighboursModel_IsTheContamination()
    {
        using var scene = new TwoChips();
        scene.Edit("images/direct_1.cat", text =>
            text
            + "3"
            + text.Split('\n')
                .Single(line => line.StartsWith("1 ", StringComparison.Ordinal))[1..]
                .Replace(" 22", " 23", StringComparison.Ordinal)
        );
        Prepared(scene).Open().Drizzle(new() { DrzFwhm = 4 });
        Assert.InRange(
            scene.Spectrum("CONTAM")[60] / (Math.Pow(10, -0.4 * (23 + 48.6)) * 2.99792458e18 / (7693.3 * 7693.3)),
            0.995,
            1.005
        );
    }

    [Fact]
    public void LocalBackground_TakesOutASlopingSky()
    {
        using var scene = new TwoChips(sky: (row, column) => 0.5 + (0.004 * row) + (0.001 * column));
        scene.Open().Core(new() { Background = true, BackFwhm = 5 });
        scene.Open().DrzPrep(new() { Background = true, OptimalExtraction = true });
        Assert.Contains(scene.Out("deep_mef_ID1.BCK.fits"), scene.Open().Drizzle(new() { Background = true }).Files);
        Assert.True(scene.Spectrum("TCOUNT").Sum() > 3 * Total);
        Assert.InRange(scene.Spectrum("COUNT").Sum() / Total, 0.995, 1.005);
    }

    [Fact]
    public void MasterSky_IsScaledAndSubtracted_AndItsHolesAreLeftOut()
    {
        static double Pattern(int row, int column) => 1 + (0.3 * Math.Sin(column / 9.0) * Math.Cos(row / 5.0));
        using var scene = new TwoChips(sky: (row, column) => 0.7 * Pattern(row, column));
        FitsFile.Write(
            scene.Folder["conf/sky.fits"],
            [Plane((row, column) => (row, column) == (76, 150) ? 0 : Pattern(row, column))]
        );
        var before = File.ReadAllBytes(scene.Folder["images/g0.fits"]);
        Prepared(scene, new() { MasterSkies = ["sky.fits", "sky.fits"] }).Open().Drizzle();
        Assert.InRange(scene.Spectrum("COUNT").Sum() / Total, 0.995, 1.005);
        Assert.Equal(before, File.ReadAllBytes(scene.Folder["images/g0.fits"]));
        using var table = FitsFile.Open(scene.Out("g0_5.PET.fits"));
        Assert.Equal(0.7, table[0].Header.GetDouble("SKY_CPS")!.Value, 0.01);
        Assert.Equal(
            [149, 151],
            Pixels(table).Where(pixel => pixel is (76, >= 149 and <= 151)).Select(pixel => pixel.Column)
        );
    }

    [Fact]
    public void FlatCube_IsDividedOut_AtEachPixelsWavelength()
    {
        using var scene = new TwoChips(
            flat: (row, column, wave) => 0.6 + (0.002 * column) + (0.3 * (wave - 4000) / 8000)
        );
        FitsFile.Write(
            scene.Folder["conf/flat.fits"],
            [Plane((_, column) => 0.6 + (0.002 * column), new("WMIN", 4000), new("WMAX", 12000)), Plane((_, _) => 0.3)]
        );
        scene.Edit("conf/chip1.conf", text => text + "\nFFNAME flat.fits");
        Prepared(scene).Open("g0").Drizzle();
        Assert.InRange(scene.Spectrum("COUNT").Sum() / Total, 0.995, 1.005);
    }

    [Fact]
    public void FlaggedPixels_AreLeftOut_OnlyForTheMasksBits()
    {
        using var scene = new TwoChips();
        var image = new EditedFits(scene.Folder["images/g0.fits"])
            .Pixels("DQ", (_, cell) => cell == (70 * TwoChips.Columns) + 100 ? 4 : 8)
            .Pixels("SCI", (value, cell) => cell == (70 * TwoChips.Columns) + 101 ? double.NaN : value);
        File.Delete(scene.Folder["images/g0.fits"]);
        image.Save(scene.Folder["images/g0.fits.gz"]);
        scene.Open("g0").Core();
        using var table = FitsFile.Open(scene.Out("g0_5.PET.fits"));
        Assert.Equal(
            [99, 102],
            Pixels(table).Where(pixel => pixel is (70, >= 99 and <= 102)).Select(pixel => pixel.Column)
        );
    }

    [Theory]
    [InlineData(AxeSlit.Sharpest)]
    [InlineData(AxeSlit.MajorAxis)]
    public void ATiltedSlit_KeepsTheFluxAndTheLine(AxeSlit slit)
    {
        using var scene = new TwoChips();
        scene.Edit("images/direct_1.cat", text => text.Replace("1.8 1.8 0", "3 1.5 55", StringComparison.Ordinal));
        Prepared(scene, new() { Slit = slit }).Open().Drizzle();
        Assert.InRange(Formats.Axe.ApertureFile.Read(scene.Out("g0_5.OAF"))[0].Angle, 54.9, 70);
        Assert.InRange(scene.Spectrum("COUNT").Sum() / Total, 0.995, 1.005);
        Assert.Equal(LineColumn, LineCentre(scene.Spectrum("COUNT")), 0.05);
    }

    [Fact]
    public void WithoutDrizzleKeywords_TheFrameStillHoldsTheSpectrum()
    {
        using var scene = new TwoChips();
        scene.Edit("conf/chip1.conf", text => text.Replace("DRZ", "#", StringComparison.Ordinal));
        Prepared(scene).Open().Drizzle();
        var (counts, waves) = (
            scene.Spectrum("COUNT", file: "aXedrizzle_2.SPC.fits"),
            scene.Spectrum("LAMBDA", file: "aXedrizzle_2.SPC.fits")
        );
        Assert.InRange(counts.Sum() / Total, 0.995, 1.005);
        Assert.Equal(TwoChips.Line, counts.Zip(waves, (count, wave) => count * wave).Sum() / counts.Sum(), 4.0);
    }

    [Fact]
    public void AllFiles_AreTheSame_AtAnyNumberOfThreads()
    {
        using var scene = new TwoChips();
        byte[][] Run(int threads) =>
            [
                .. scene
                    .Open()
                    .Core(new() { Threads = threads })
                    .Files.Concat(scene.Open().DrzPrep(new() { Threads = threads }).Files)
                    .Concat(scene.Open().Drizzle(new() { Threads = threads }).Files)
                    .Select(File.ReadAllBytes),
            ];
        Assert.All(Run(1).Zip(Run(3)), pair => Assert.True(pair.First.AsSpan().SequenceEqual(pair.Second)));
    }

    internal static TwoChips Prepared(TwoChips scene, AxeCoreOptions? options = null, bool optimal = false)
    {
        scene.Open().Core(options);
        scene.Open().DrzPrep(new() { OptimalExtraction = optimal });
        return scene;
    }

    private static Hdu Plane(Func<int, int, double> value, params FitsCard[] cards) =>
        Hdu.Image(
            [
                .. Enumerable
                    .Range(0, TwoChips.Rows * TwoChips.Columns)
                    .Select(cell => value(cell / TwoChips.Columns, cell % TwoChips.Columns)),
            ],
            [TwoChips.Rows, TwoChips.Columns],
            new(cards)
        );

    private static IEnumerable<(int Row, int Column)> Pixels(FitsFile table) =>
        table.Find("1A")!.ReadTable() is var beam
            ? beam["P_Y"].Values<int>().ToArray().Zip(beam["P_X"].Values<int>().ToArray())
            : [];

    private static bool HasLight(string path)
    {
        using var file = FitsFile.Open(path);
        return file.Find("BEAM_1A")?.ReadPixels<float>().Max() > 0.1;
    }

    /// <summary>The centroid of what stands above the continuum.</summary>
    private static double LineCentre(double[] counts)
    {
        const double Width = 500 / TwoChips.Step;
        var line = Enumerable
            .Range((int)LineColumn - 8, 18)
            .Select(column =>
                (
                    column,
                    Light: counts[column]
                        - (
                            TwoChips.ContinuumRate
                            * Math.Exp(-0.5 * Math.Pow((column - LineColumn) / Width, 2))
                            / (Width * Math.Sqrt(Math.Tau))
                        )
                )
            )
            .ToArray();
        return line.Sum(each => each.column * each.Light) / line.Sum(each => each.Light);
    }
}
