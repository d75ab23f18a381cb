using System.Text.Json;
using Grizli.Functional.Formats;

namespace Grizli.Functional.Tests.Instruments;

/// <summary>The simulator's pointings of Roman: its detectors' places, and their ASDF files.</summary>
public sealed class RomanPointingTests : IDisposable
{
    /// <summary>Debian's asdf is older than the tags and than float16, so it is told earlier forms that mean the same.</summary>
    private const string ReadWithPython = """
        import io, json, re, sys, warnings
        import asdf
        warnings.simplefilter("ignore")
        asdf.get_config().validate_on_read = False
        tree, end, blocks = open(sys.argv[1], "rb").read().partition(b"\n...\n")
        tree = re.sub(rb"(transform/\w+)-1\.\d\.0", rb"\1-1.2.0", tree.replace(b"STANDARD 1.6", b"STANDARD 1.5"))
        tree = re.sub(rb"(!gwcs!\w+|ndarray)-1\.\d\.0", rb"\1-1.0.0", tree).replace(b"time-1.4", b"time-1.1")
        tree = tree.replace(b'"float16"', b'"uint16"')
        with asdf.open(io.BytesIO(tree + end + blocks)) as file:
            roman = file["roman"]
            values = [*roman["meta"]["wcs"](7, 1090), roman["data"][1090, 7], roman["err"][:].view("f2")[1090, 7]]
            print(json.dumps([float(value) for value in [*values, roman["dq"][:].sum()]]))
        """;

    private readonly Scratch folder = new();

    private Calibration Calibration => field ??= LinkedCalibration.WithRoman(Repository.Shared("data"), folder["cal"]);

    public void Dispose() => folder.Dispose();

    /// <summary>Roman's SIAF has these gaps between the pixels of neighbours, to a pixel.</summary>
    [TheoryWith(Needs.Shared)]
    [InlineData(1, 2, 0, 830)]
    [InlineData(2, 3, 77, 415)]
    [InlineData(8, 9, 200, 320)]
    public void Detectors_LieAsFarApartAsTheObservatorySays(int upper, int lower, double angle, double gap)
    {
        var frames = Field(Camera.Roman with { Detectors = [upper, lower], Distortion = Core.Sip.Zero }, angle).Frames;
        var (ra, dec) = frames[1].PixelToSky(2044, 4087.5);
        Assert.Equal(-0.5 - gap, frames[0].SkyToPixel(ra, dec).Y, 1.0);
    }

    [FactWith(Needs.Shared)]
    public void DetectorOne_LiesAtGreaterXThanDetectorTen()
    {
        var frames = Field(Camera.Roman with { Detectors = [1, 10] }).Frames;
        var (ra, dec) = frames[0].PixelToSky(2043.5, 2043.5);
        Assert.Equal(2043.5 + 4428, frames[1].SkyToPixel(ra, dec).X, 10.0);
    }

    [FactWith(Needs.Shared)]
    public void PythonsAsdf_ReadsTheSamePixelsAndWcs()
    {
        // Over 4 MB, so that the pixels take two parts of a block.
        var camera = Camera.Roman with { Detectors = [5, 6], Rows = 1100, Columns = 1000 };
        var field = Field(camera, angle: 33, SimulatedEffects.HotPixels);
        var files = field.Write(folder["field"]);
        Assert.Equal(
            ["r9999901001001001002_0001_wfi05_grism_cal.asdf", "r9999901001001001002_0001_wfi06_grism_cal.asdf"],
            Directory.GetFiles(folder["field/RAW"]).Select(Path.GetFileName).Order()
        );
        var theirs = JsonSerializer.Deserialize<double[]>(Outside.Python(ReadWithPython, files.GrismExposures[1]))!;
        var ours = ImageData.Load(files.GrismExposures[1]);
        var (x, y) = field.Frames[1].SkyToPixel(theirs[0], theirs[1]);
        Assert.InRange(double.Hypot(x - 7, y - 1090), 0, 1e-6);
        Assert.Equal(0.7, theirs[2], 5 * theirs[3]);
        Assert.Equal(Math.Sqrt((0.705 * 1200) + 100) / 1200, theirs[3], 1e-4);
        Assert.Equal(theirs[4], ours.Quality.Pixels.ToArray().Sum(bits => (double)bits));

        using var first = Formats.Fits.FitsFile.Open(files.GrismExposures[0]);
        Assert.NotEqual(theirs[2], first.Find("SCI")!.ReadGrid<float>()[1090, 7]);
    }

    [TheoryWith(Needs.Shared)]
    [InlineData("Roman's detectors are 1 to 18, each named once", "19")]
    [InlineData("Roman's detectors are 1 to 18, each named once", "2,2")]
    [InlineData("or 'all' alone, not 'two'", "two")]
    [InlineData("only the camera roman has detectors", "1", "--camera", "niriss")]
    public void WrongDetectors_AreRefused(string message, params string[] arguments)
    {
        var outcome = Outside.Grizli([
            "simulate",
            "--out",
            folder["field"],
            "--calibration",
            Calibration.Root,
            "--detectors",
            .. arguments,
        ]);
        Assert.Contains(message, outcome.Error, StringComparison.Ordinal);
        Assert.False(Directory.Exists(folder["field"]));
    }

    private FieldSimulator Field(Camera camera, double angle = 0, SimulatedEffects effects = SimulatedEffects.None) =>
        new(
            [],
            new()
            {
                Camera = camera,
                Calibration = Calibration,
                Visits =
                [
                    new()
                    {
                        Angle = angle,
                        Dithers = [(0, 0)],
                        DirectSeconds = 0,
                    },
                ],
                Effects = effects,
                MosaicSeconds = 0,
                Threads = 1,
            }
        );
}
