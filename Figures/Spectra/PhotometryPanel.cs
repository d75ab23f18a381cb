using Grizli.Functional.Figures.Drawing;
using ScottPlot;

namespace Grizli.Functional.Figures.Spectra;

/// <summary>The photometric points of a fit beside its template, as f_ν over a wide range of wavelength.</summary>
internal static class PhotometryPanel
{
    public static void Draw(Sheet sheet, Area box, IReadOnlyList<PhotometricPoint> points, TemplateFit fit)
    {
        static double Microjansky(double wave, double flambda) =>
            1e-3 * flambda * DrawnSpectrum.FromFlambda(SpectrumUnits.Nanojansky, wave);
        double[] waves = [.. points.Select(point => point.Pivot)];
        double[] Convert(IEnumerable<double> values) => [.. waves.Zip(values, Microjansky)];
        var (flux, error, model) = (
            Convert(points.Select(point => point.Flux)),
            Convert(points.Select(point => point.Error)),
            Convert(fit.GetModel()[^points.Count..])
        );
        var axis = new WaveAxis(new(0.75 * waves.Min(), 1.3 * waves.Max()), isLogarithmic: true);
        var reach = Limits.Of([0, .. model, .. flux.Zip(error, (value, sigma) => value > sigma ? value + sigma : 0)]);
        var panel = sheet.Add(box, axis.Limits, reach.Padded(0.06, 0.3)).TicksBelow(axis.Ticks(box.Width)).TicksLeft();
        var curve = fit
            .Spectrum.Wavelength.ToArray()
            .Zip(fit.Spectrum.Flux.ToArray())
            .Where(point => axis.Shows(point.First))
            .ToArray();
        panel.Level(0, PlotColours.Faint);
        panel.Curve(
            [.. curve.Select(point => axis.At(point.First))],
            [.. curve.Select(point => Microjansky(point.First, point.Second))],
            PlotColours.Grey,
            0.8
        );
        panel.Dots(axis.At(waves), model, PlotColours.Ink, 11, MarkerShape.OpenCircle);
        panel.Bars(axis.At(waves), flux, error, PlotColours.Of(2));
        panel.Dots(axis.At(waves), flux, PlotColours.Of(2), 6, MarkerShape.FilledSquare);
        sheet.Beside(panel, "Flux density (µJy)");
        sheet.Below(panel, axis.Label);
        sheet.Key([("photometry", PlotColours.Of(2)), ("○ model", PlotColours.Ink)], box.Right, box.Top - 3);
    }
}
