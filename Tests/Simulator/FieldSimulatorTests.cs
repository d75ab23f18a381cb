using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Simulator;

public sealed class FieldSimulatorTests : IDisposable
{
    private static readonly SimulatedVisit Once = new() { Dithers = [(0, 0)] };
    private static readonly SimulationOptions Quiet = new()
    {
        Visits = [Once],
        AddNoise = false,
        Centre = (0, 60),
        Threads = 1,
    };
    private static readonly SimulatedSource Star = new(7, 0.002, 60.001) { IsStar = true, Magnitude = 20 };

    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Write_PutsAGalaxyWhereAndAsItWasAskedFor()
    {
        var galaxy = Star with { IsStar = false, HalfLightRadius = 1.2, SersicIndex = 1, AxisRatio = 0.4, Angle = 30 };
        var files = new FieldSimulator([galaxy], Quiet with { Visits = [Once with { Angle = 75 }] }).Write(folder.Root);
        foreach (var (path, extension) in new[] { (files.Mosaics[0], 0), (files.DirectExposures[0], 1) })
        {
            using var file = FitsFile.Open(path);
            var (image, wcs, header) = (
                file[extension].ReadGrid<float>(),
                Wcs.FromHeader(file[extension].Header),
                file[0].Header
            );
            var light = image
                .Cells.Select(
                    (value, cell) =>
                    {
                        var (ra, dec) = wcs.PixelToSky(cell % image.Columns, cell / image.Columns);
                        var (east, north) = (Math.IEEERemainder(ra - galaxy.Ra, 360) * 1800, (dec - galaxy.Dec) * 3600);
                        return (
                            Value: (double)value,
                            Major: (0.5 * east) + (0.866 * north),
                            Minor: (0.866 * east) - (0.5 * north)
                        );
                    }
                )
                .ToArray();
            var total = light.Sum(pixel => pixel.Value);
            Assert.Equal(
                20,
                (
                    -2.5
                    * Math.Log10(
                        total
                            * header.GetDouble("PHOTFLAM")!.Value
                            * Math.Pow(header.GetDouble("PHOTPLAM")!.Value, 2)
                            / 2.998e18
                    )
                ) - 48.6,
                0.001
            );
            Assert.Equal(
                0,
                double.Hypot(
                    light.Sum(pixel => pixel.Value * pixel.Major),
                    light.Sum(pixel => pixel.Value * pixel.Minor)
                ) / total,
                0.002
            );

            // The PSF takes a few per cent out of the ellipse.
            Assert.InRange(
                light.Where(pixel => double.Hypot(pixel.Major, pixel.Minor / 0.4) < 1.2).Sum(pixel => pixel.Value)
                    / total,
                0.44,
                0.5
            );
        }
    }

    [Theory]
    [InlineData(0.5, 0.9375)]
    [InlineData(1, 0.8482)]
    [InlineData(4, 0.6901)]
    public void Morphology_FollowsSersicsProfile(double index, double withinTwoRadii)
    {
        var blobs = Morphology.create(new(1, index, 1, 0), []);
        double Within(double radius) =>
            blobs.Sum(blob => blob.Share * (1 - Math.Exp(-0.5 * radius * radius / blob.Covariance.XX)));
        Close.Within(0.01, [0.5, withinTwoRadii], [Within(1), Within(2)]);
    }

    [Theory]
    [InlineData(0, 1, 0)]
    [InlineData(1, 0, 1)]
    [InlineData(2, -1, 0)]
    [InlineData(3, 0, -1)]
    public void Disperse_PutsALineOnItsTrace_HoweverTheFrameIsTurned(int turns, int alongX, int alongY)
    {
        var camera = Camera.Ideal with { Grisms = [Camera.Ideal.Grisms[0] with { Turns = turns }] };
        var line = Star with
        {
            Magnitude = null,
            Spectrum = Ideal.Flat(0),
            Redshift = 1,
            Lines = new Dictionary<string, double> { ["Ha"] = 1e-15 },
        };
        var field = new FieldSimulator(
            [line],
            Quiet with
            {
                Camera = camera,
                Visits = [Once with { Angle = 200, Dithers = [(3.3, -2.1)] }],
            }
        );
        var pixels = new float[camera.Rows * camera.Columns];
        field.Disperse(line.Id, 0, pixels);

        const double Wave = 2 * 6564.61;
        var (x, y) = field.Frames[0].SkyToPixel(line.Ra, line.Dec);
        var (dx, total) = ((Wave - 9000) / 45 / Math.Sqrt(1.0001), pixels.Sum(value => (double)value));
        var dy = 0.5 + (0.01 * dx);
        Assert.Equal(1, total / (1e-15 * GrismConf.Ideal.Orders["A"].Sensitivity!.ValueAt(Wave)), 0.003);
        Assert.Equal(
            x + (dx * alongX) - (dy * alongY),
            pixels.Select((value, cell) => value * (cell % camera.Columns)).Sum() / total,
            0.07
        );
        Assert.Equal(
            y + (dx * alongY) + (dy * alongX),
            pixels.Select((value, cell) => value * (cell / camera.Columns)).Sum() / total,
            0.07
        );
    }

    [Fact]
    public void Disperse_OfEachSourceFromManyThreads_AddsUpToTheExposure()
    {
        var field = FieldSimulator.Random(Quiet, new() { Magnitudes = (18, 23.5) });
        var whole = Pixels(field.Write(folder.Root).GrismExposures[0], "SCI");
        var parts = field
            .Sources.AsParallel()
            .Select(source =>
            {
                var pixels = new float[whole.Length];
                field.Disperse(source.Id, 0, pixels);
                return pixels;
            })
            .ToArray();
        Assert.True(whole.Max() > 0.1);
        Close.ToPeak(1e-6, whole, [.. whole.Select((_, cell) => (double)parts.Sum(part => part[cell]))]);
    }

    [Fact]
    public void Write_HasTheNoiseThatItStates_AndTheSameBytesAtAnyThreadCount()
    {
        SimulatedFiles Write(string name, SimulationOptions options) =>
            FieldSimulator.Random(options, new() { Density = 2 }).Write(folder[name]);
        var noisy = Quiet with { AddNoise = true, KeepSky = true };
        var (clean, one, _) = (Write("clean", Quiet), Write("one", noisy), Write("three", noisy with { Threads = 3 }));
        var (truth, errors) = (Pixels(clean.GrismExposures[0], "SCI"), Pixels(one.GrismExposures[0], "ERR"));
        var pulls = Pixels(one.GrismExposures[0], "SCI")
            .Select((value, i) => (value - 1.2 - truth[i]) / errors[i])
            .ToArray();
        Close.Within(
            0.012,
            [0, 1, 0],
            [pulls.Average(), pulls.Average(pull => pull * pull), pulls.Zip(pulls.Skip(400), (a, b) => a * b).Average()]
        );
        Assert.Equal(Math.Sqrt((1.25 * 1200) + 225) / 1200, errors.Min(), 1e-5);
        foreach (var path in Directory.GetFiles(folder["one"], "*", SearchOption.AllDirectories))
        {
            Assert.Equal(
                File.ReadAllBytes(path),
                File.ReadAllBytes(Path.Combine(folder["three"], Path.GetRelativePath(folder["one"], path)))
            );
        }

        Assert.NotEqual(File.ReadAllText(one.Truth), File.ReadAllText(Write("other", Quiet with { Seed = 2 }).Truth));
    }

    [Fact]
    public void Write_GivesEachChipItsExtensions_InTheCamerasUnit()
    {
        var camera = Camera.Ideal with { Chips = [new(2, -1), new(1, 1)], Unit = "ELECTRONS" };
        var field = new FieldSimulator([Star], Quiet with { Camera = camera });
        using var file = FitsFile.Open(field.Write(folder.Root).GrismExposures[0]);
        var rates = new float[camera.Rows * camera.Columns];
        field.Disperse(Star.Id, 1, rates);
        Assert.Equal(340, field.Frames[0].SkyToPixel(0, 60).Y - field.Frames[1].SkyToPixel(0, 60).Y, 0.01);
        Assert.Equal(1, file.Find("SCI", "2")!.Header.GetInteger("CCDCHIP"));
        Assert.Equal(1200, file.Find("SCI", "2")!.ReadPixels<double>().Sum() / rates.Sum(), 0.1);
    }

    [Fact]
    public void Random_HasRealisticCounts_AndTheLinesThatItLists()
    {
        var field = FieldSimulator.Random(
            Quiet with
            {
                Camera = Camera.Ideal with { Rows = 1400, Columns = 1200 },
            },
            new() { Magnitudes = (16, 24) }
        );
        var galaxies = field.Sources.Where(source => !source.IsStar).ToArray();
        Assert.InRange(galaxies.Length / 8.9, 45, 65); // to 24th magnitude in a square arcminute, as in deep fields
        Assert.InRange(field.Sources.Count - galaxies.Length, 3, 25);
        var emitters = galaxies.Where(source => source.Lines["Ha"] > 0).ToArray();
        Assert.InRange(emitters.Length / (double)galaxies.Length, 0.65, 0.85);
        Assert.All(emitters, source => Assert.InRange(source.Lines["Ha"] / source.Lines["Hb"], 2.86, 30));
        double[] excitation = [.. emitters.Select(source => source.Lines["OIII"] / source.Lines["Hb"]).Order()];
        Assert.True(excitation[^20] > 5 * excitation[20]);

        var strong = emitters.MaxBy(source => source.Lines["OIII"] / source.Lines["Ha"])!;
        double[] edges = [.. new[] { 4935, 5035, 5135.0 }.Select(rest => rest * (1 + strong.Redshift!.Value))];
        var sums = SpectrumModule.integrals(edges, field.GetSpectrum(strong.Id).Inner);
        Assert.Equal(1, (sums[0] - sums[1]) / strong.Lines["OIII"], 0.05);
    }

    [Fact]
    public void Write_SegmentsWhatItCatalogues_AndItsTruthIsACatalogue()
    {
        var files = FieldSimulator.Random(Quiet, new() { Magnitudes = (20, 29), Density = 0.3 }).Write(folder["first"]);
        var (truth, catalogue) = (GTable.Read(files.Truth), GTable.Read(files.Catalog));
        using var map = FitsFile.Open(files.Segmentation);
        Assert.Equal(
            catalogue["NUMBER"].ToDoubles(),
            map[0].ReadPixels<double>().Where(id => id > 0).Distinct().Order()
        );
        Assert.InRange(catalogue.RowCount, 20, truth.RowCount - 10);
        var again = GTable.Read(FieldSimulator.FromCatalog(files.Truth, Quiet).Write(folder["second"]).Truth);
        Assert.All((string[])["id", "mag", "z", "flux_Ha", "flux_OII", "re", "pa"], name =>
            Assert.Equal(truth[name].ToDoubles(), again[name].ToDoubles())
        );
    }

    [Fact]
    public void FromCatalog_TakesSpectraFromBesideIt()
    {
        folder.Write("flat.txt", "# wave flux\n1000 2e-18\n30000 2e-18\n");
        var path = folder.Write(
            "sources.csv",
            "ID,RA,Dec,mag,z,spectrum\n5,359.999,1,,1,flat.txt\n9,0.001,1,21,,flat.txt\n11,0,1,22,1.5,\n"
        );
        var field = FieldSimulator.FromCatalog(path, Quiet with { Centre = null });
        Assert.Equal(1e-18, field.GetSpectrum(5).ValueAt(14000), 1e-24);
        Assert.Equal(
            1,
            field.GetSpectrum(9).ValueAt(29000) / (3631e-23 * Math.Pow(10, -0.4 * 21) * 2.998e18 / Math.Pow(13926, 2)),
            0.002
        );
        Assert.Equal([1, 0, 1.5], field.Sources.Select(source => source.Redshift));
        Assert.Equal(199.5, field.Frames[0].SkyToPixel(0, 1).X, 0.01);
    }

    [Theory]
    [InlineData("id,ra,dec,mag\n1,1,1,20\n1,1,1,21\n", "each must come once")]
    [InlineData("id,ra,dec,mag\n1.5,1,1,20\n", "whole number")]
    [InlineData("id,ra,dec,z\n4,1,1,2\n", "source 4: it needs a magnitude or a spectrum")]
    [InlineData("id,ra,dec,mag,q\n4,1,1,20,3\n", "axis ratio")]
    [InlineData("id,ra,dec,mag,flux_Ha,z\n4,1,1,28,1e-14,1\n", "more in its lines")]
    [InlineData("id,x,y,mag\n4,1,1,20\n", "ra")]
    public void FromCatalog_NamesTheFileAndTheFault(string text, string cause)
    {
        var path = folder.Write("bad.csv", text);
        var error = Assert.Throws<InputException>(() => FieldSimulator.FromCatalog(path));
        Assert.Equal(path, error.Path);
        Assert.Contains(cause, error.Cause, StringComparison.Ordinal);
    }

    [Fact]
    public void Command_ReplacesNothingUnasked_AndNeverItsInput()
    {
        string[] call =
        [
            "simulate",
            "--out",
            folder.Root,
            "--frame",
            "60",
            "250",
            "--angle",
            "0",
            "90",
            "--dither",
            "0",
            "0",
            "-2.5",
            "1",
            "--direct-exptime",
            "0",
        ];
        Assert.Equal(0, Outside.Grizli(call).ExitCode);
        Assert.Equal(
            ["sim01g01_flt.fits", "sim01g02_flt.fits", "sim02g01_flt.fits", "sim02g02_flt.fits"],
            Directory.GetFiles(folder.Root, "*_flt.fits").Select(Path.GetFileName).Order()
        );
        Assert.Contains("--overwrite", Outside.Grizli(call).Error, StringComparison.Ordinal);
        Assert.Contains(
            "is an input",
            Outside.Grizli([.. call, "--overwrite", "--catalog", folder["sim-truth.csv"]]).Error,
            StringComparison.Ordinal
        );
        Assert.Equal(2, Outside.Grizli("simulate", "--out", folder.Root, "--grism", "G999").ExitCode);
    }

    private static double[] Pixels(string path, string name)
    {
        using var file = FitsFile.Open(path);
        return file.Find(name)!.ReadPixels<double>();
    }
}
