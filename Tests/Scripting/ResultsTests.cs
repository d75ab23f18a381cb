using Grizli.Functional.Core;
using Grizli.Functional.Scripting;
using Grizli.Functional.Tests.Fitting;

namespace Grizli.Functional.Tests.Scripting;

/// <summary>What an F# script gets from a fit is what the façade gets.</summary>
public class ResultsTests
{
    private static readonly RedshiftOptions Near = new() { Range = (2.0, 2.2) };
    private static readonly Spectrum Box = new([12000, 12010, 13000, 13010], [0, 1, 1, 0]);

    private static readonly MultiBeam Galaxy = new Scene(Scene.Emitter())
        .Twice()
        .WithOptions(new() { SystematicError = 0.1, ContaminationMask = (7, 2) });

    [Fact]
    public void Results_AreThoseOfTheFacade()
    {
        var wrapped = Galaxy.WithPhotometry([new("box", Box, 3e-19, 3e-20)]).FitRedshift(Near);
        var (target, settings) = Bridge.ToCore(Galaxy);
        target = Grism.withPhotometry([Grism.photometry("box", Bridge.ToCore(Box), 3e-19, 3e-20)], target);
        var (forScan, forLines) = Grism.builtInTemplates();
        var fit = Grism.fit(Grism.withRange(2.0, 2.2, settings), forScan, forLines, target);
        var (best, expected) = (Results.best(fit), wrapped.BestFit!);

        Assert.Equal(expected.GetModel(), Results.model(best));
        Assert.Equal(
            wrapped.Fitter.ReshapeFlat(expected.GetResiduals()).Select(image => image.CopyPixels()),
            Results.images(fit, Results.residuals(best)).Select(pair => pair.Item2.Values.ToArray())
        );
        var oiii = Array.FindIndex(Results.templates(best), template => template.Name == "line OIII");
        Assert.Equal(1, Math.Sqrt(Results.covariance(best)[oiii, oiii]) / expected.Lines["OIII"].Error, 1e-12);
        var (width, own) = (expected.GetEquivalentWidths()["OIII"], Results.equivalentWidths(best)["OIII"]);
        Assert.Equal((width.Low, width.Median, width.High), (own.Interval68.Item1, own.Median, own.Interval68.Item2));
        Assert.Equal(
            wrapped.GetLineMaps()!["OIII"].Line.CopyPixels(),
            Results.lineMaps(fit)["OIII"].Emission.Values.ToArray()
        );
        Assert.Equal(wrapped.Fitter.OnedSpectrum(expected)[0].ToFlambda().Flux, Results.spectra(fit)[0].Flux.ToArray());
    }

    [Fact]
    public void Spectra_ScaledToPhotometry_HaveTheirModelOnTheScaleOfTheirData()
    {
        var spectrum = Results.spectra(Bridge.ToCore(Galaxy.WithSpectrumScale([20]).FitRedshift(Near)))[0];
        var bins = Enumerable.Range(0, spectrum.Flux.Length).Where(k => spectrum.Error.Span[k] < 1e-19).ToArray();
        Assert.Equal(1, bins.Sum(k => spectrum.Model.Span[k]) / bins.Sum(k => spectrum.Flux.Span[k]), 0.05);
    }

    [Fact]
    public void Bridge_KeepsTheMasks_BothWays()
    {
        var (target, settings) = Bridge.ToCore(Galaxy);
        Assert.Equal(Galaxy.Options, Bridge.ToFacade(Ideal.NoCalibration, target, settings).Options);

        var fit = Galaxy.FitRedshift(Near);
        var back = Bridge.ToFacade(Ideal.NoCalibration, Bridge.ToCore(fit));
        Assert.Equal((fit.Best, Galaxy.Options), (back.Best, back.Fitter.Options));
    }

    [Fact]
    public void FitAll_KeepsTheOrder_AndThreadsChangeNothing()
    {
        Target[] targets = [Galaxy.Target, Ideal.Galaxy().Target];
        var (forScan, forLines) = Grism.builtInTemplates();
        var settings = Grism.withRange(2.0, 2.2, Grism.defaults);
        Assert.Equal(
            targets.Select(target => Grism.fit(settings, forScan, forLines, target).Scan.Value.Pdf.ToArray()),
            Grism.fitAll(4, settings, forScan, forLines, targets).Select(fit => fit.Scan.Value.Pdf.ToArray())
        );
        Assert.Throws<ArgumentException>(() => Grism.fitAll(0, settings, forScan, forLines, targets));
    }
}
