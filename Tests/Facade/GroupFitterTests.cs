using System.Globalization;

namespace Grizli.Functional.Tests.Facade;

public class GroupFitterTests
{
    private const double Z = Core.Simulation.DemoRedshift;
    private static readonly MultiBeam Galaxy = Ideal.Galaxy();

    [Fact]
    public void TemplateAtZ_ModelResidualsAndDesign_Agree()
    {
        var fit = Galaxy.TemplateAtZ(Z, options: new() { HuberDelta = -1 });
        var (design, data) = fit.GetDesignMatrix();
        double[] parameters = [.. fit.Backgrounds, .. fit.Coefficients];
        Close.Within(
            1e-9,
            [.. data.Select((value, pixel) => value - parameters.Select((p, row) => p * design[row, pixel]).Sum())],
            fit.GetResiduals()
        );
        Assert.Equal(fit.Chi2, fit.GetResiduals().Sum(r => r * r), 1e-6);
        Close.ToPeak(1e-6, fit.GetModel(), Galaxy.GetFlatModel(new() { Spectrum = fit.Spectrum, IsCgs = true }));
        Close.Within(
            1e-12,
            fit.GetBackground(),
            Galaxy.GetFlatBackground([
                [fit.Backgrounds[0]],
                [fit.Backgrounds[1]],
            ])
        );
        Assert.Equal(fit.GetModel().Sum(), Galaxy.ReshapeFlat(fit.GetModel()).Sum(image => image.Sum()), 1e-9);
        Assert.Equal(fit.BackgroundErrors[1], Math.Sqrt(fit.GetCovariance()[1, 1]), 1e-12);
        Assert.Equal(3e-16, fit.Lines["OIII"].Flux, 3 * fit.Lines["OIII"].Error);
        Assert.True(
            fit.Spectrum.ValueAt(5008 * (1 + Z)) - fit.Continuum.ValueAt(5008 * (1 + Z))
                > 10 * fit.SpectrumError.ValueAt(5008 * (1 + Z))
        );
    }

    [Fact]
    public void SpectrumScale_DividesTheFluxes() =>
        Assert.Equal(
            2,
            Galaxy.TemplateAtZ(Z).Lines["OIII"].Flux
                / Galaxy.TemplateAtZ(Z, options: new() { SpectrumScale = [20] }).Lines["OIII"].Flux,
            1e-6
        );

    [Fact]
    public void Photometry_FixesWhatTheSpectraCannotSee()
    {
        var steps = new TemplateSet(Template.Steps([4000, 7000, 20000]));
        var both = Galaxy.WithPhotometry(
            [new("V", new([5000, 5500, 6000], [0, 1, 0]), 7e-19, 1e-20), new("gap", Ideal.Flat(1), double.NaN, 1)],
            minError: 0
        );
        var fit = both.FitAtZ(0, steps);
        Close.Within(1e-25, [7e-19, 1e-20], [fit.Coefficients[0], fit.Errors[0]]);
        Assert.Equal(Galaxy.DegreesOfFreedom + 1, fit.DegreesOfFreedom);
        Assert.Equal(0, both.FitAtZ(0, steps, new() { IncludePhotometry = false }).Coefficients[0]);
        Assert.Equal(0, both.WithoutPhotometry().FitAtZ(0, steps).Coefficients[0]);
    }

    [Fact]
    public void Prior_ChoosesAmongRedshifts()
    {
        var fit = Galaxy.FitRedshift(
            new()
            {
                Prior = new([0.99, 1, 1.5, 1.51], [0, 1, 1, 0]),
                StudentLikelihood = true,
                Steps = (0.01, 0.002),
            }
        );
        Assert.InRange(fit.Best, 0.99, 1.51);
        Assert.Equal(
            ["zgrid", "chi2", "student_logpdf", "coeffs", "covar", "prior", "pdf", "risk"],
            fit.ToTable().Columns.Select(column => column.Name)
        );
    }

    [Fact]
    public void FitRedshift_AtTheEdge_Warns() =>
        Assert.Contains(Galaxy.FitRedshift(new() { Range = (2.1, 2.133), Steps = (0.001, 0.0004) }).Warnings, warning =>
            warning.Name == "grid_edge"
        );

    [Fact]
    public void FitRedshift_ReportsProgress_AndStopsWhenCancelled()
    {
        using var source = new CancellationTokenSource();
        List<double> seen = [];
        Galaxy.FitRedshift(progress: new Listener(seen.Add));
        Assert.Equal(seen.Order(), seen);
        Assert.Equal(1, seen[^1]);
        Assert.ThrowsAny<OperationCanceledException>(() =>
            Galaxy.FitRedshift(null, new Listener(_ => source.Cancel()), source.Token)
        );
    }

    [Fact]
    public void NothingToFit_IsAResult()
    {
        var fit = Galaxy.WithBeams(beam => beam.WithoutPixels((_, _) => true)).FitRedshift();
        Assert.Equal((false, 0, 0), (fit.HasRedshift, fit.Lines.Count, fit.Redshifts.Length));
        Assert.Contains(fit.Warnings, warning => warning.Name == "no_data");
    }

    [Fact]
    public void Extend_CountsAnExposureOnce() =>
        Assert.Equal((3, 3000), Galaxy.Extend(Ideal.Galaxy(3)).Exposures["IDEAL"]);

    [Fact]
    public void BeamsFromArrays_AreFitted()
    {
        var optics = new GrismDisperser(GrismConf.Ideal, Ideal.Thumbnail());
        var model = optics.Disperse(Ideal.Flat(2e-18));
        var beams = new MultiBeam(
            [new BeamCutout(optics, model.Map(rate => (float)(rate + 0.01)), model.Map(_ => 0.1f))],
            Ideal.NoCalibration
        );
        var fit = beams.FitAtZ(0, new(Template.Polynomials(5000, 20000, order: 1)), new() { Solver = Solver.Lstsq });
        Close.Within(1e-24, [2e-18, 0], fit.Coefficients);
        Assert.Equal(0.01, fit.Backgrounds[0], 1e-6);
    }

    [FactWith(Needs.Shared)]
    public void DecimalCommaCulture_ChangesNothing()
    {
        var comma = (CultureInfo)CultureInfo.InvariantCulture.Clone();
        (comma.NumberFormat.NumberDecimalSeparator, comma.NumberFormat.NumberGroupSeparator) = (",", ".");
        double Fit() =>
            MultiBeam
                .Load(RealData.BeamsPath(152), new Calibration(RealData.Calibration.Root))
                .FitRedshift(new() { Range = (1.6, 1.9) })
                .Best;
        var (expected, before) = (Fit(), CultureInfo.CurrentCulture);
        try
        {
            CultureInfo.CurrentCulture = comma;
            Assert.Equal(expected, Fit());
        }
        finally
        {
            CultureInfo.CurrentCulture = before;
        }
    }

    private sealed class Listener(Action<double> hear) : IProgress<double>
    {
        public void Report(double value) => hear(value);
    }
}
