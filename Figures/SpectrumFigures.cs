using Grizli.Functional.Figures.Drawing;
using Grizli.Functional.Figures.Spectra;
using ScottPlot;

namespace Grizli.Functional.Figures;

/// <summary>Figures of one-dimensional spectra and of redshift fits.</summary>
public static class SpectrumFigures
{
    private const double Margin = 68;

    /// <summary>χ²(z) and p(z) beside the spectrum and its model, any photometry, and any warnings: the <c>full</c> figure.</summary>
    public static Figure Draw(this RedshiftFit fit, SpectrumFigureOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(fit);
        options ??= new();
        return DrawFit(fit, fit.Fitter.OnedSpectrum(fit.BestFit, options.Extraction), options);
    }

    /// <summary>The <c>full</c> figure, of spectra that were extracted with this fit and these options.</summary>
    internal static Figure DrawFit(RedshiftFit fit, BinnedSpectra extracted, SpectrumFigureOptions options)
    {
        var spectra = Panel(fit.Fitter, fit.BestFit, extracted, options);
        var photometry = fit.BestFit is null ? [] : fit.Fitter.Photometry;
        var hasScan = fit.Redshifts.Length > 1;
        return new(options.Size ?? (photometry.Count > 0 ? 1400 : 1100, 440), sheet =>
        {
            var top = fit.Warnings.Count > 0 ? 62 : 52;
            var (side, height) = (Math.Min(230, 0.22 * sheet.Width), sheet.Height - top - 50);
            var (left, right) = (
                hasScan ? Margin + side + 74 : Margin,
                sheet.Width - 14 - (photometry.Count > 0 ? side + 100 : 0)
            );
            if (options.ShowTitle)
            {
                sheet.Title($"{NameOf(fit.Fitter)}      {Verdict(fit)}");
            }

            sheet.Write(WarningText(fit), 12, 32, Alignment.UpperLeft, PlotColours.Vermilion, Drawing.Panel.SmallText);
            if (hasScan)
            {
                RedshiftPanels.Draw(sheet, new(Margin, top, side, height), fit, options.KnownRedshift);
            }

            spectra.Draw(sheet, new(left, top, right - left, height), LineLabels.Of(fit.BestFit));
            if (photometry.Count > 0)
            {
                PhotometryPanel.Draw(sheet, new(right + 64, top, side + 36, height), photometry, fit.BestFit!);
            }
        });
    }

    /// <summary>The spectrum of each band.</summary>
    /// <param name="fitter">The object.</param>
    /// <param name="fit">A fit of the object, whose backgrounds are removed and whose model is drawn.</param>
    /// <param name="options">The bins, the units and the curves.</param>
    public static Figure DrawSpectrum(
        this GroupFitter fitter,
        TemplateFit? fit = null,
        SpectrumFigureOptions? options = null
    )
    {
        ArgumentNullException.ThrowIfNull(fitter);
        options ??= new();
        var title = NameOf(fitter) + (fit?.Redshift > 0 ? $"      z = {LabelText.Number(fit.Redshift, "0.0000")}" : "");
        var spectra = fitter.OnedSpectrum(fit, options.Extraction);
        return Alone(Panel(fitter, fit, spectra, options), title, fit, options);
    }

    /// <summary>Spectra that are binned already, as those of a <c>1D</c> or <c>R30</c> file are.</summary>
    /// <param name="spectra">The spectra, which are drawn with whatever models they hold.</param>
    /// <param name="fit">A fit whose lines are named.</param>
    /// <param name="options">The units and the curves.</param>
    public static Figure DrawBinned(
        this BinnedSpectra spectra,
        TemplateFit? fit = null,
        SpectrumFigureOptions? options = null
    )
    {
        ArgumentNullException.ThrowIfNull(spectra);
        options ??= new();
        return Alone(
            new(spectra.Select(band => DrawnSpectrum.Of(band, options)), [], fit, options),
            $"Object {spectra.Id}",
            fit,
            options
        );
    }

    internal static string NameOf(GroupFitter fitter) => $"{fitter.GroupName}  {fitter.Id}".Trim();

    private static Figure Alone(SpectrumPanel spectra, string title, TemplateFit? fit, SpectrumFigureOptions options) =>
        new(options.Size ?? (760, 440), sheet =>
        {
            var top = options.ShowTitle ? 52 : 24;
            if (options.ShowTitle)
            {
                sheet.Title(title);
            }

            spectra.Draw(
                sheet,
                new(Margin, top, sheet.Width - Margin - 14, sheet.Height - top - 50),
                LineLabels.Of(fit)
            );
        });

    private static string Verdict(RedshiftFit fit)
    {
        var interval =
            fit.Redshifts.Length > 1
                ? $"  (68%: {LabelText.Number(fit.Interval68.Low, "0.0000")} to {LabelText.Number(fit.Interval68.High, "0.0000")})"
                : "";
        var method =
            fit.Scan?.Rules.Method != Core.FitMethod.Calibrated ? ""
            : fit.Odds is var odds and not double.NaN ? $"      calibrated, odds {LabelText.Number(odds, "0.00")}"
            : "      calibrated";
        var kind = fit.Classes is { Best: not "galaxy" and var best } ? $", a {best}" : "";
        return fit.HasRedshift
            ? $"z = {LabelText.Number(fit.Best, "0.0000")}{interval}      χ² / DoF = {LabelText.Number(fit.Chi2Min, "0")} / {fit.DegreesOfFreedom}{method}{kind}"
            : "no redshift";
    }

    private static string WarningText(RedshiftFit fit) =>
        fit.Warnings.Count == 0
            ? ""
            : "Warnings: " + string.Join(", ", fit.Warnings.Select(warning => warning.Name).Distinct());

    internal static SpectrumPanel Panel(
        GroupFitter fitter,
        TemplateFit? fit,
        BinnedSpectra spectra,
        SpectrumFigureOptions options
    )
    {
        var smooth =
            options.Units == SpectrumUnits.OverContinuum && spectra.Count > 0 ? Smooth(fitter, spectra, options) : null;
        DrawnSpectrum Drawn(BinnedSpectrum band) =>
            DrawnSpectrum.Of(band, options, smooth?[band.Band].BestFit.ToArray());
        return new(
            spectra.Select(Drawn),
            options.ShowBeams ? fitter.SpectraOfBeams(fit, options.Extraction).Select(Drawn) : [],
            fit,
            options
        );
    }

    private static BinnedSpectra Smooth(GroupFitter fitter, BinnedSpectra spectra, SpectrumFigureOptions options)
    {
        var range = Limits.Of(spectra.SelectMany(band => band.Wavelength.ToArray())).Padded(0.02, 0.02);
        var splines = new TemplateSet(Template.Splines(range.Low, range.High, options.SplineCount));
        return fitter.OnedSpectrum(
            fitter.FitAtZ(0, splines, new() { Solver = Solver.Lstsq, IncludePhotometry = false }),
            options.Extraction
        );
    }
}
