using Grizli.Functional.Core;
using Grizli.Functional.Figures.Drawing;
using Grizli.Functional.Figures.Spectra;
using ScottPlot;

namespace Grizli.Functional.Figures;

/// <summary>Figures of blends, with a row for each component, and of the fits that went into a field's model.</summary>
public static class BlendFigures
{
    private const int Width = 1100,
        Top = 66,
        RowHeight = 170,
        Gap = 78,
        Left = 16;

    /// <summary>The most sources that the figure of a refinement shows.</summary>
    private const int MostFed = 6;

    /// <summary>Each component's picture, its χ²(z), and its spectrum less the other components, with its model.</summary>
    public static Figure Draw(this BlendFit fit)
    {
        ArgumentNullException.ThrowIfNull(fit);
        var hasScans =
            fit.Components.DistinctBy(component => component.Scan).Count() > 1
            && fit.Components[0].Scan.ScanGrid.Length > 1;
        var title = FormattableString.Invariant(
            $"{NameOf(fit.Blend)}      χ² = {fit.Chi2:F0} for {fit.DegreesOfFreedom} pixels"
        );
        return Rows(title, fit.Components.Count, (sheet, k, box) =>
        {
            var component = fit.Components[k];
            var doubts = string.Join(", ", component.Warnings.Select(warning => warning.Name).Distinct());
            box = DrawPicture(sheet, box, fit.Blend, k, $"z = {LabelText.Number(component.Redshift, "0.0000")}");
            sheet.Write(doubts, Left, box.Bottom + 6, Alignment.UpperLeft, PlotColours.Vermilion, Panel.SmallText);
            if (hasScans)
            {
                DrawScan(sheet, box with { Width = RowHeight }, component.Scan);
                box = After(box, RowHeight + 74);
            }

            SpectrumFigureOptions options = new();
            var spectra = component.Alone.OnedSpectrum(component.BestFit, options.Extraction);
            SpectrumFigures
                .Panel(component.Alone, component.BestFit, spectra, options)
                .Draw(sheet, box, LineLabels.Of(component.BestFit));
        });
    }

    /// <summary>Each component's picture, and its spectrum with its 1 σ errors.</summary>
    public static Figure Draw(this SolvedSpectra spectra)
    {
        ArgumentNullException.ThrowIfNull(spectra);
        var neighbours = string.Join(", ", spectra.Blend.Components.Skip(spectra.Count).Select(other => other.Name));
        var title =
            $"{NameOf(spectra.Blend)}      smoothing {LabelText.Number(spectra.Smoothing)}"
            + (neighbours == "" ? "" : $"      solved with {neighbours}");
        return Rows(title, spectra.Count, (sheet, k, box) =>
        {
            var table = spectra.ToTable(k);
            var (wave, flux, error) = (
                table["wavelength"].ToDoubles(),
                table["flux"].ToDoubles(),
                table["uncertainty"].ToDoubles()
            );
            var usual = Limits.Percentile(error, 50);
            var quiet = flux.Zip(error).Where(bin => bin.Second <= 2 * usual);
            var reach = Limits.Of([
                0,
                .. quiet.SelectMany(bin => (double[])[bin.First - bin.Second, bin.First + bin.Second]),
            ]);
            var (panel, unit) = FluxPanel(sheet, DrawPicture(sheet, box, spectra.Blend, k, ""), wave, reach);
            double[] Shifted(double sigmas) =>
                [.. flux.Zip(error, (value, sigma) => (value + (sigmas * sigma)) / unit)];
            panel.Band(wave, Shifted(-1), Shifted(1), PlotColours.Blue.WithAlpha(0.25));
            panel.Curve(wave, Shifted(0), PlotColours.Blue);
        });
    }

    /// <summary>The model spectra, before and after, of the first six sources whose fits went into the model.</summary>
    public static Figure Draw(this FitRefinement refinement)
    {
        ArgumentNullException.ThrowIfNull(refinement);
        var title =
            $"{refinement.Field.GroupName}      {refinement.Fed.Count} of {refinement.Fitted} fits went into the model";
        return Rows(title, Math.Min(MostFed, refinement.Fed.Count), (sheet, k, box) =>
        {
            var source = refinement.Fed[k];
            var (wave, before, after) = (
                source.After.Wavelength.ToArray(),
                source.Before.Flux.ToArray(),
                source.After.Flux.ToArray()
            );
            var (panel, unit) = FluxPanel(sheet, After(box, 64), wave, Limits.Of([0, .. before, .. after]));
            panel.Curve(wave, Array.ConvertAll(before, value => value / unit), PlotColours.Grey);
            panel.Curve(wave, Array.ConvertAll(after, value => value / unit), PlotColours.Vermilion);
            var name = $"{source.Id}      z = {LabelText.Number(source.Redshift, "0.0000")}";
            sheet.Write(name, panel.Box.Left, box.Top - 3, Alignment.LowerLeft);
            sheet.Key([("before", PlotColours.Grey), ("after", PlotColours.Vermilion)], box.Right, box.Top - 3);
        });
    }

    private static string NameOf(Blend blend) => $"{blend.Target.Root}  {blend.Target.Id}".Trim();

    private static Area After(Area box, double width) =>
        box with
        {
            Left = box.Left + width,
            Width = box.Width - width,
        };

    private static Figure Rows(string title, int count, Action<Sheet, int, Area> drawRow) =>
        new((Width, Top + (Math.Max(1, count) * (RowHeight + Gap)) - 24), sheet =>
        {
            sheet.Title(title);
            for (var k = 0; k < count; k++)
            {
                drawRow(sheet, k, new(Left, Top + (k * (RowHeight + Gap)), Width - (2 * Left), RowHeight));
            }
        });

    /// <summary>Draws a component's light in its first exposure, and returns the rest of the row.</summary>
    private static Area DrawPicture(Sheet sheet, Area row, Blend blend, int part, string remark)
    {
        var profile = blend.Pixels.Parts[part].PartProfile;
        var optics = LightProfileModule.beams(profile)[0].Disperser;
        var stamp = optics.Stamp;

        // The parts of one source all show the box of its segment.
        var whole = profile.ProfileName == $"{profile.Parent.Id}" ? stamp.Box : SourceModule.stamp(optics.Source).Box;
        var side = Math.Max(whole.Rows, whole.Columns) + 2;
        var light = Pictures.Window(
            stamp.Box.Rows,
            stamp.Box.Columns,
            new(
                whole.Row - stamp.Box.Row - ((side - whole.Rows) / 2),
                whole.Column - stamp.Box.Column - ((side - whole.Columns) / 2),
                side,
                side
            ),
            (y, x) =>
                stamp.Light[(y * stamp.Box.Columns) + x] is var value and not 0
                    ? Math.Sqrt(Math.Max(0, value))
                    : double.NaN
        );
        var panel = sheet.Add(row with { Width = row.Height }, new(0, side), new(0, side));
        panel.Picture(light, panel.X, panel.Y, new(0, Math.Sqrt(stamp.Light.Max())));
        sheet.Write($"{profile.ProfileName}    {remark}", row.Left, row.Top - 3, Alignment.LowerLeft);
        return After(row, row.Height + 74);
    }

    private static void DrawScan(Sheet sheet, Area box, PartScan scan)
    {
        var least = scan.ScanChi2.Min();
        var heights = Array.ConvertAll(scan.ScanChi2, chi2 => Math.Sqrt(chi2 - least));
        var panel = sheet
            .Add(box, Limits.Of(scan.ScanGrid), Limits.Of(heights).Padded(0.04, 0.06))
            .TicksBelow()
            .TicksLeft();
        panel.Curve(scan.ScanGrid, heights, PlotColours.Ink, 1);
        sheet.Below(panel, "Redshift");
        sheet.Beside(panel, "√Δχ²");
    }

    /// <summary>Axes of f_λ against wavelength, and the unit of their f_λ.</summary>
    private static (Panel Panel, double Unit) FluxPanel(Sheet sheet, Area box, double[] wave, Limits reach)
    {
        var unit = Math.Pow(10, reach.Exponent);
        var panel = sheet
            .Add(
                box,
                Limits.Of(wave).Padded(0.01, 0.01),
                new Limits(reach.Low / unit, reach.High / unit).Padded(0.05, 0.08)
            )
            .TicksBelow()
            .TicksLeft();
        panel.Level(0, PlotColours.Faint);
        sheet.Below(panel, "Wavelength (Å)");
        sheet.Beside(panel, $"{LabelText.PowerOfTen(reach.Exponent)} erg s⁻¹ cm⁻² Å⁻¹");
        return (panel, unit);
    }
}
