using Grizli.Functional.Formats;

namespace Grizli.Functional.Tests.Instruments;

/// <summary>A cube of PSFs on the ideal camera: how it is read, simulated and remembered.</summary>
public sealed class PsfModelTests : IDisposable
{
    private static readonly PsfCubeFile Cube = new(Camera.Ideal.PixelScale);

    private static readonly SimulatedSource Galaxy = new(1, 150, 2)
    {
        Magnitude = 19,
        Redshift = 1,
        HalfLightRadius = 0.1,
        SersicIndex = 0.5,
        AxisRatio = 1,
    };

    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData(0)]
    [InlineData(0.1)]
    [InlineData(0.25)]
    public void SimulatedSpectrum_HasTheWidthOfTheShapeAndThePsf_AndAllOfItsLight(double radius)
    {
        var source = Galaxy with { HalfLightRadius = radius };
        float[] Pixels(string? psf)
        {
            var pixels = new float[300 * 400];
            Simulate(source, psf).Disperse(1, 0, pixels);
            return pixels;
        }

        var (blurred, plain) = (Pixels(Cube.Write(folder["cube.fits"])), Pixels(null));
        Assert.Equal(1, blurred.Sum() / plain.Sum(), 0.002);

        // A Sérsic index of 0.5 is a Gaussian. The ideal grism has 0.9 µm at the source, and 45 Å a pixel.
        var own = Math.Pow(radius / Camera.Ideal.PixelScale, 2) / Math.Log(4);
        foreach (var column in new[] { 255, 310, 365 })
        {
            var light = Enumerable.Range(0, 300).Select(row => (double)blurred[(row * 400) + column]).ToArray();
            double Moment(int power) =>
                light.Select((value, row) => value * Math.Pow(row - 150, power)).Sum() / light.Sum();
            var sigma = PsfCubeFile.Sigma(0.9 + (0.0045 * (column - 199.5)));
            Assert.Equal(1, (Moment(2) - Math.Pow(Moment(1), 2)) / (own + (sigma * sigma) + (1.0 / 12)), 0.03);
        }
    }

    [Fact]
    public void ACube_IsRemembered_ByTheModelAndTheBeams()
    {
        var cube = Cube.Write(folder["cube.fits"]);
        var (files, model, beams) = (
            Simulate(Galaxy, cube).Write(folder["field"]),
            folder["a.GrismFLT.fits"],
            folder["a.beams.fits"]
        );
        var options = new FieldOptions
        {
            References = files.Mosaics,
            Segmentation = files.Segmentation,
            Threads = 1,
        };
        var field = GroupFLT.Read(files.GrismExposures, With(cube), options).WithFullModel();
        field.Exposures[0].Save(model);
        GroupFLT.Load([model], With(null)).Extract(1)!.Save(beams);
        static double[] Flat(MultiBeam source) => source.ComputeModel()[0].Pixels.ToArray();
        double Change(double[] other) =>
            Flat(field.Extract(1)!).Zip(other, (a, b) => Math.Abs(a - b)).Max() / other.Max();

        Assert.InRange(Change(Flat(MultiBeam.Load(beams, With(null)))), 0, 1e-6);
        Assert.InRange(Change(Flat(MultiBeam.Load(beams, With("none")))), 0.03, 1);

        // Beams have a TRACE table to fall back on, but it does not hold the PSF.
        File.Move(cube, folder["moved.fits"]);
        Assert.Contains("--psf-model", Assert.Throws<InputException>(() => MultiBeam.Load(beams, With(null))).Message);
        Assert.Contains("cube.fits", Assert.Throws<InputException>(() => GroupFLT.Load([model], With(null))).Message);
        Assert.InRange(Change(Flat(MultiBeam.Load(beams, With(folder["moved.fits"])))), 0, 1e-6);

        var unknown = new EditedFits(beams).Keyword("PHOTPLAM", _ => 30000.0).Save(folder["b.beams.fits"]);
        var fit = MultiBeam.Load(unknown, With(folder["moved.fits"])).FitRedshift(new() { Range = (1, 1.01) });
        Assert.Contains("30000 Å", Assert.Single(fit.Warnings, warning => warning.Name == "unmatched_psf").Detail);
    }

    [Theory]
    [InlineData("one plane", "two or more wavelengths")]
    [InlineData("twice", "all different")]
    [InlineData("short", "reach from 14000 to 18000 Å")]
    [InlineData("microns", "WAVELN00 must be in metres")]
    [InlineData("no wavelength", "WAVELN03")]
    [InlineData("binned", "two or more samples")]
    [InlineData("no sampling", "DET_SAMP")]
    [InlineData("other camera", "pixels of 0.0656 arcsec")]
    [InlineData("off centre", "must peak within 2 pixels")]
    [InlineData("not finite", "not finite")]
    public void ACubeThatCannotServe_IsRefusedByName(string fault, string reason)
    {
        var cube = fault switch
        {
            "one plane" => Cube with { Microns = [1.4] },
            "twice" => Cube with { Microns = [1.4, 1.4] },
            "short" => Cube with { Microns = [1.8, 1.4] },
            "microns" => Cube with { Edit = header => header.With("WAVELN00", 0.7) },
            "no wavelength" => Cube with { Edit = header => header.Without("WAVELN03") },
            "binned" => Cube with { Edit = header => header.With("OVERSAMP", 1).With("CALCSAMP", 4) },
            "no sampling" => Cube with { Edit = header => header.Without("OVERSAMP").Without("DET_SAMP") },
            "other camera" => Cube with { PixelScale = 0.0656 },
            "off centre" => Cube with { Ghost = 1 },
            _ => Cube with { Ghost = double.NaN },
        };
        var error = Assert.Throws<InputException>(() => Simulate(Galaxy, cube.Write(folder["cube.fits"])));
        Assert.Equal(folder["cube.fits"], error.Path);
        Assert.Contains(reason, error.Message);
    }

    [Fact]
    public void ACameraWithoutABuiltInPsf_SaysSo() =>
        Assert.Contains(
            "only Roman and WFC3/IR",
            Assert.Throws<InputException>(() => Simulate(Galaxy, "builtin")).Message
        );

    /// <summary>WFC3/IR's PSF is wider at the red end of G141 than at the blue, and no light is made or lost.</summary>
    [FactWith(Needs.Shared)]
    public void Wfc3IrsBuiltInPsf_SharpensTheBlueEnd()
    {
        var path = RealData.BeamsPath(152);
        double[] Profile(string psf, double wave)
        {
            var beams = MultiBeam.Load(path, new(RealData.Calibration.Root) { PsfModel = psf });
            var beam = beams.Beams.Single(one => one.Grism == "G141").Beam;
            var (model, column) = (
                beam.ComputeModel(),
                Array.FindIndex(beam.Trace.Wavelength.ToArray(), own => own > wave)
            );
            return [.. Enumerable.Range(0, model.Rows).Select(row => model[row, column])];
        }

        double Sharpening(double wave) => Profile("builtin", wave).Max() / Profile("none", wave).Max();
        Assert.InRange(Sharpening(11700) / Sharpening(16000), 1.02, 1.2);
        Assert.Equal(1, Profile("builtin", 14000).Sum() / Profile("none", 14000).Sum(), 0.005);
    }

    private Calibration With(string? psf) => new(folder.Root) { PsfModel = psf };

    private FieldSimulator Simulate(SimulatedSource source, string? psf) =>
        new(
            [source],
            new()
            {
                Calibration = With(psf),
                AddNoise = false,
                Threads = 1,
                Visits = [new() { Dithers = [(0, 0)], DirectSeconds = 0 }],
            }
        );
}
