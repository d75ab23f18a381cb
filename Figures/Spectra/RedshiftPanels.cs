using Grizli.Functional.Figures.Drawing;
using ScottPlot;

namespace Grizli.Functional.Figures.Spectra;

/// <summary>
/// A redshift scan in two panels: χ² over the whole range, where rival minima show, and p(z) wherever it is not
/// negligible.
/// </summary>
internal static class RedshiftPanels
{
    private const double Gap = 58;

    public static void Draw(Sheet sheet, Area box, RedshiftFit fit, double? known)
    {
        var height = (box.Height - Gap) / 2;
        var (whole, near) = (
            Chi2Panel(sheet, box with { Height = height }, fit),
            Probability(sheet, box with { Top = box.Bottom - height, Height = height }, fit)
        );
        if (known is { } z)
        {
            whole.Upright(z, PlotColours.Of(2), LinePattern.DenselyDashed);
            near.Upright(z, PlotColours.Of(2), LinePattern.DenselyDashed);
            sheet.Key([($"- - known: {LabelText.Number(z, "0.0000")}", PlotColours.Of(2))], box.Right, box.Top - 3);
        }
    }

    // The stretch of the Δχ² axis: logarithmic for deep minima, and linear through zero.
    private static double Stretch(double excess) => Math.Asinh(excess / 2);

    private static Panel Chi2Panel(Sheet sheet, Area box, RedshiftFit fit)
    {
        var (grid, least) = (fit.Redshifts.ToArray(), fit.Chi2Min);
        var excess = Array.ConvertAll(fit.Chi2.ToArray(), chi2 => Stretch(chi2 - least));
        var panel = sheet
            .Add(box, Limits.Of(grid), new Limits(0, Math.Max(Stretch(12), excess.Max())).Padded(0.08, 0.08))
            .TicksBelow();
        var stride = panel.Y.High > Stretch(1e5) ? 2 : 1;
        panel.TicksLeft([
            (0, "0"),
            .. Enumerable
                .Range(1, 12)
                .Where(power => power % stride == 0)
                .Select(power =>
                    (
                        Stretch(Math.Pow(10, power)),
                        power < 3 ? LabelText.Number(Math.Pow(10, power)) : LabelText.PowerOfTen(power)
                    )
                ),
        ]);
        panel.Curve(grid, excess, PlotColours.Ink, 1.1);
        foreach (var (rank, peak) in fit.Candidates.Index())
        {
            var nearest = Enumerable.Range(0, grid.Length).MinBy(i => Math.Abs(grid[i] - peak.Redshift));
            panel.Dots(
                [peak.Redshift],
                [excess[nearest]],
                rank == 0 ? PlotColours.Blue : PlotColours.Vermilion,
                7,
                rank == 0 ? MarkerShape.FilledCircle : MarkerShape.OpenCircle
            );
        }

        sheet.Beside(panel, "Δχ²");
        sheet.Below(panel, "Redshift");
        return panel;
    }

    private static Panel Probability(Sheet sheet, Area box, RedshiftFit fit)
    {
        var (grid, pdf) = (fit.Redshifts.ToArray(), fit.Pdf.ToArray());
        var (peak, last) = (pdf.Max(), grid.Length - 1);
        var from = Math.Max(0, Array.FindIndex(pdf, density => density > 0.01 * peak) - 1);
        var to = Math.Min(last, Array.FindLastIndex(pdf, density => density > 0.01 * peak) + 1);
        var near = new Limits(grid[from], grid[to]).Padded(0.15, 0.15);
        var panel = sheet.Add(
            box,
            grid.Length > 1 ? new(Math.Max(near.Low, grid[0]), Math.Min(near.High, grid[last])) : near,
            new(0, 1.12 * peak)
        );
        panel.TicksBelow(LabelText.Ticks(panel.X.Ticks(3))).TicksLeft();
        foreach (var (low, high) in new[] { fit.Interval95, fit.Interval68 })
        {
            panel.Band([low, high], [0, 0], [panel.Y.High, panel.Y.High], PlotColours.Blue.WithAlpha(0.14));
        }

        panel.Curve(grid, pdf, PlotColours.Blue, 1.5);
        sheet.Beside(panel, "p(z)");
        sheet.Below(panel, "Redshift, with 68% and 95% shaded");
        return panel;
    }
}
