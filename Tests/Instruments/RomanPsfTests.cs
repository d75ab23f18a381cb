using Grizli.Functional.Core;
using Grizli.Functional.Pipeline;
using Xunit.Abstractions;
using static System.FormattableString;

namespace Grizli.Functional.Tests.Instruments;

/// <summary>Roman's PSF, which grows twofold across the band, from the simulator to fluxes.</summary>
public sealed class RomanPsfTests(ITestOutputHelper output) : IDisposable
{
    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    /// <summary>From filter_parameters.ecsv of the Roman project's technical information, for a star on a pixel.</summary>
    [Theory]
    [InlineData(8690, 0.4838, 4.04)]
    [InlineData(12930, 0.36874, 6.63)]
    [InlineData(15770, 0.29081, 9.65)]
    [InlineData(18420, 0.21361, 15.52)]
    public void BuiltInPsf_HasThePublishedPeakAndNoiseArea(double wave, double peak, double noisePixels)
    {
        var psf = PsfModule.central(ChromaticPsfModule.gridAt(wave, RomanPsf.create()));
        var pixels = PsfModule.image(new(0, 0), PsfModule.around(24, new(0, 0)), psf);
        Assert.Equal(1, pixels.Max() / peak, 0.02);
        Assert.Equal(1, 1 / pixels.Sum(share => share * share) / noisePixels, 0.12);
    }

    /// <summary>Four exposures of 1000 s of a source of AB 19.5, in bins of λ/50 from 0.78 to 1.78 µm.</summary>
    [FactWith(Needs.Shared)]
    public void ASupernovaThroughThePrism_ComesBackWithin3Percent()
    {
        var visit = new SimulatedVisit { Seconds = 1000 };
        var (field, files) = Simulate("prism", (450, 400), visit, noise: true, place =>
            [place(1, 200.3, 260.6) with { IsStar = true, Magnitude = 19.5, Redshift = 0, Spectrum = Supernova() }]
        );
        Model(files, null).Extract(1)!.Save(folder["sn.beams.fits"]);
        MultiBeam Load(string? psf) => MultiBeam.Load(folder["sn.beams.fits"], With(psf), new() { MinMask = 0.01 });
        double[] edges = [.. Enumerable.Range(0, 42).Select(k => 7800 * Math.Exp(k / 50.0))];
        var spectrum = field.GetSpectrum(1);
        var truth = SpectrumModule.means(edges, spectrum.Inner);
        Assert.InRange(truth.Max() / truth.Min(), 10, 100);
        (double Median, double Worst) Compare(string what, double[] seen, double[] expected)
        {
            double[] misses = [.. seen.Zip(expected, (a, b) => Math.Abs((a / b) - 1)).Order()];
            Assert.All(misses, miss => Assert.True(double.IsFinite(miss)));
            output.WriteLine(Invariant($"{what}: median {misses[20]:P2}, worst {misses[^1]:P2}"));
            return (misses[20], misses[^1]);
        }

        // A free spline through the pixels undoes the prism's blur, and so compares with the truth itself.
        var splines = new TemplateSet(Template.Splines(7400, 18400, 80, logarithmic: true));
        (double Median, double Worst) Fitted(string what, MultiBeam beams) =>
            Compare(
                what,
                SpectrumModule.means(edges, beams.FitAtZ(0, splines, new() { Solver = Solver.Lstsq }).Spectrum.Inner),
                truth
            );

        // An extraction keeps that blur, and so compares with the truth after it.
        var star = Load(null).WithEffectivePsf();
        var blurred = star.GetFlatModel(new() { Spectrum = spectrum, IsCgs = true });
        var oned = star.OnedSpectrum(null, new() { Edges = edges, MaskedModel = blurred })[0];
        double[] ratios = [.. oned.Flux.ToArray().Zip(oned.Error.ToArray(), (flux, error) => flux / error)];
        output.WriteLine(Invariant($"S/N from {ratios.Min():F0} to {ratios.Max():F0}"));
        (double Median, double Worst)[] errors =
        [
            Fitted("spline, as a star", star),
            Fitted("spline, with no flag", Load(null)),
            Compare("extraction against the blurred truth", oned.Flux.ToArray(), oned.Model.ToArray()),
        ];
        var (sharp, without) = (
            Compare("extraction against the truth", oned.ToFlambda().Flux, truth),
            Fitted("spline, without the PSF", Load("none"))
        );
        Assert.All(errors, error => Assert.InRange(error.Worst, 0, 0.03));
        Assert.InRange(sharp.Worst, 0, 0.1);
        Assert.InRange(without.Median, 0.1, 1);
    }

    /// <summary>A bright star, and two compact galaxies with Hα near the ends of the grism's band.</summary>
    [FactWith(Needs.Shared)]
    public void ThroughTheGrism_StarsAreSubtracted_AndLineFluxesDoNotTilt()
    {
        double[] redshifts = [0.62, 1.85];
        var visit = new SimulatedVisit { Dithers = [(0, 0)] };
        var (_, files) = Simulate("grism", (1100, 300), visit, noise: false, place => [
                place(3, 220.4, 650.2) with
                {
                    IsStar = true,
                    Magnitude = 17,
                },
                .. redshifts.Select(
                    (z, i) =>
                        place(i + 1, 60.3 + (60 * i), 650.7) with
                        {
                            Magnitude = 22,
                            Redshift = z,
                            HalfLightRadius = 0.2,
                            SersicIndex = 1,
                            AxisRatio = 0.7,
                            Lines = new Dictionary<string, double>
                            {
                                ["Ha"] = 3e-15,
                                ["NII"] = 0,
                                ["SII"] = 0,
                            },
                        }
                ),
            ]);
        (double Residual, double[] Fluxes) Measure(string? psf)
        {
            var field = Model(files, psf);
            var (data, model) = (
                field.Exposures[0].Grism.Science.Pixels.ToArray(),
                field.Exposures[0].Model.Pixels.ToArray()
            );
            var residual = Math.Sqrt(
                data.Zip(model, (a, b) => Math.Pow(a - b, 2)).Sum() / data.Sum(a => Math.Pow(a, 2))
            );
            double[] fluxes =
            [
                .. redshifts.Select(
                    (z, i) =>
                        field.Extract(i + 1)!.FitRedshift(new() { Range = (z - 0.005, z + 0.005) }).Lines["Ha"].Flux
                        / 3e-15
                ),
            ];
            output.WriteLine(Invariant($"{psf}: residual {residual:P1}, fluxes {fluxes[0]:F3} and {fluxes[1]:F3}"));
            return (residual, fluxes);
        }

        var (with, without) = (Measure(null), Measure("none"));
        Assert.InRange(with.Residual, 0, 0.07);
        Assert.InRange(without.Residual, 0.15, 1);
        Assert.InRange(with.Fluxes[0] / with.Fluxes[1], 0.97, 1.03);
        Assert.InRange(without.Fluxes[0] / without.Fluxes[1], 1.1, 2);
    }

    /// <summary>The two elements are turned in opposite senses, to put their spectra along x.</summary>
    [TheoryWith(Needs.Shared)]
    [InlineData("grism", true)]
    [InlineData("prism", true)]
    [InlineData("prism", false)]
    public void ACube_LiesAsTheExposuresPixelsDo(string element, bool isStar)
    {
        var cube = new PsfCubeFile(0.11) { Ghost = 0.3 };
        (double X, double Y) Centroid(PsfCubeFile psf)
        {
            var line = new Spectrum([5000, 14900, 15000, 15100, 25000], [0, 0, 1, 0, 0]);
            var visit = new SimulatedVisit { Dithers = [(0, 0)] };
            var source = new SimulatedSource(1, 150, 2)
            {
                Magnitude = 20,
                Redshift = 0,
                Spectrum = line,
                HalfLightRadius = isStar ? 0 : 0.1,
            };
            var pixels = new float[400 * 200];
            new FieldSimulator(
                [source],
                Options(element, (400, 200), visit, psf.Write(folder["cube.fits"]), false)
            ).Disperse(1, 0, pixels);
            double Mean(Func<int, int> along) =>
                pixels.Select((value, cell) => (double)value * along(cell)).Sum() / pixels.Sum();
            return (Mean(cell => cell % 200), Mean(cell => cell / 200));
        }

        var (moved, usual) = (Centroid(cube), Centroid(cube with { Ghost = 0 }));
        Assert.Equal(0.6, moved.X - usual.X, 0.02);
        Assert.Equal(-0.3, moved.Y - usual.Y, 0.02);
    }

    /// <summary>A type Ia near its peak at z = 1: a falling continuum, with troughs of 10,000 km/s and their peaks.</summary>
    private static Spectrum Supernova()
    {
        (double Centre, double Depth)[] troughs =
        [
            (3750, 0.6),
            (4300, 0.35),
            (4900, 0.35),
            (5400, 0.25),
            (6120, 0.55),
            (7500, 0.3),
            (8200, 0.5),
        ];
        double[] waves = [.. Enumerable.Range(0, 1600).Select(k => 6000 + (10.0 * k))];
        static double Bump(double wave, double centre) => Math.Exp(-0.5 * Math.Pow(((wave / centre) - 1) / 0.014, 2));
        double Flux(double wave) =>
            troughs.Aggregate(Math.Pow(wave / 1e4, -3), (flux, trough) =>
                flux * (1 - (trough.Depth * (Bump(wave, 2 * trough.Centre) - (0.4 * Bump(wave, 2.08 * trough.Centre)))))
            );
        return new(waves, Array.ConvertAll(waves, Flux));
    }

    private static Calibration With(string? psf) => new(RealData.Calibration.Root) { PsfModel = psf };

    private static SimulationOptions Options(
        string element,
        (int Rows, int Columns) frame,
        SimulatedVisit visit,
        string? psf,
        bool noise
    )
    {
        var model = Repository.Shared($"data/observatories/roman/Roman_{element}_OpticalModel_v0.8.yaml");
        return new()
        {
            Camera = Camera.Roman with
            {
                Rows = frame.Rows,
                Columns = frame.Columns,
                Grisms = [new(element.ToUpperInvariant(), "F158", Sky: 0.7)],
            },
            Calibration = With(psf),
            Visits =
            [
                visit with
                {
                    Configuration = GrismConf.LoadForDetector(model, 1, RealData.Calibration),
                    DirectSeconds = 0,
                },
            ],
            Centre = (150, 2),
            AddNoise = noise,
            Threads = 1,
        };
    }

    /// <summary>Writes a field. Its sources come from a function that is given a way to place one on a pixel.</summary>
    private (FieldSimulator, SimulatedFiles) Simulate(
        string element,
        (int Rows, int Columns) size,
        SimulatedVisit visit,
        bool noise,
        Func<Func<long, double, double, SimulatedSource>, SimulatedSource[]> sources
    )
    {
        var options = Options(element, size, visit, null, noise);
        var frame = new FieldSimulator([], options).Frames[0];
        SimulatedSource Place(long id, double x, double y)
        {
            var (ra, dec) = frame.PixelToSky(x, y);
            return new(id, ra, dec);
        }

        var field = new FieldSimulator(sources(Place), options);
        return (field, field.Write(folder["field"]));
    }

    private GroupFLT Model(SimulatedFiles files, string? psf)
    {
        var options = new FieldOptions
        {
            References = files.Mosaics,
            Segmentation = files.Segmentation,
            Threads = 1,
        };
        var models = new ModelStage(With(psf), options, folder[$"model-{psf}"]).Run(files.GrismExposures);
        return GroupFLT.Load(models.Files, RealData.Calibration);
    }
}
