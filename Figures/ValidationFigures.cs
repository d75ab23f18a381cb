using Grizli.Functional.Figures.Drawing;
using ScottPlot;

namespace Grizli.Functional.Figures;

/// <summary>The figure of a catalogue's redshifts against known ones.</summary>
public static class ValidationFigures
{
    private const int Side = 330;

    /// <summary>How many of the wrong fits without a warning are named.</summary>
    private const int MostNamed = 12;

    private static readonly Limits Shares = new(-0.04, 1.04);

    /// <summary>
    /// Draws the fitted redshifts against the known, their errors and the shares that are right by magnitude, and odds
    /// against outcome.
    /// </summary>
    public static Figure Plot(this RedshiftValidation validation)
    {
        ArgumentNullException.ThrowIfNull(validation);
        return new(((2 * Side) + 190, (2 * Side) + 210), sheet =>
        {
            static Area At(int row, int column) =>
                new(76 + (column * (Side + 90)), 70 + (row * (Side + 84)), Side, Side);
            var (all, tolerance) = (validation.All, LabelText.Number(validation.Tolerance));
            var scatter = double.IsNaN(all.RightNmad)
                ? ""
                : $", with a scatter of {LabelText.Number(all.RightNmad, "0.0000")}";
            sheet.Title(
                $"{all.Right} of {all.Count} redshifts are within {tolerance} (1 + z) of the known ones{scatter}"
            );
            Redshifts(sheet, At(0, 0), validation);
            Odds(sheet, At(0, 1), all);
            Errors(sheet, At(1, 0), validation);
            ByMagnitude(sheet, At(1, 1), validation);
        });
    }

    private static void Redshifts(Sheet sheet, Area box, RedshiftValidation validation)
    {
        var range = Limits.Of(validation.Fits.SelectMany(fit => new[] { 0, fit.Fitted, fit.Known })).Padded(0, 0.06);
        var panel = sheet.Add(box, range, range).TicksBelow().TicksLeft();
        panel.Curve([range.Low, range.High], [range.Low, range.High], PlotColours.Faint);
        Fits(sheet, panel, validation, fit => (fit.Known, fit.Fitted));
        foreach (var fit in validation.All.UnwarnedWrong.Take(MostNamed))
        {
            var (x, y) = (panel.PointOf(fit.Known) + 6, panel.HeightOf(fit.Fitted));
            sheet.Write(fit.Id, x, y, Alignment.MiddleLeft, PlotColours.Vermilion, Panel.SmallText);
        }

        sheet.Below(panel, "Known redshift");
        sheet.Beside(panel, "Fitted redshift");
    }

    /// <summary>The errors. Those beyond the panel are drawn at its edge.</summary>
    private static void Errors(Sheet sheet, Area box, RedshiftValidation validation)
    {
        var (reach, hasMagnitudes) = (3 * validation.Tolerance, validation.ByMagnitude.Count > 0);
        double Along(CheckedFit fit) => hasMagnitudes ? fit.Magnitude : fit.Known;
        var panel = sheet
            .Add(box, Limits.Of(validation.Fits.Select(Along)).Padded(0.05, 0.05), new(-1.06 * reach, 1.06 * reach))
            .TicksBelow()
            .TicksLeft();
        panel.Level(0, PlotColours.Faint);
        panel.Level(validation.Tolerance, PlotColours.Faint, LinePattern.Dashed);
        panel.Level(-validation.Tolerance, PlotColours.Faint, LinePattern.Dashed);
        Fits(sheet, panel, validation, fit =>
            (Along(fit), Math.Clamp(Core.RedshiftTally.error(fit.Redshift), -reach, reach))
        );
        sheet.Below(panel, hasMagnitudes ? $"Magnitude ({validation.MagnitudeName})" : "Known redshift");
        sheet.Beside(panel, "Δz / (1 + z), with larger errors at the edges");
    }

    /// <summary>A dot for each fit, in a colour that says whether it has a warning.</summary>
    private static void Fits(
        Sheet sheet,
        Panel panel,
        RedshiftValidation validation,
        Func<CheckedFit, (double X, double Y)> place
    )
    {
        var (fits, wrong) = (validation.Fits, validation.All.UnwarnedWrong);
        (string Name, Color Colour, IEnumerable<CheckedFit> Fits)[] kinds = validation.All.Unwarned is null
            ? [("", PlotColours.Blue, fits)]
            :
            [
                ("warned", PlotColours.Grey, fits.Where(fit => !fit.IsUnwarned)),
                ("no warning, right", PlotColours.Blue, fits.Where(fit => fit.IsUnwarned).Except(wrong)),
                ("no warning, wrong", PlotColours.Vermilion, wrong),
            ];
        foreach (var (_, colour, ofKind) in kinds)
        {
            Points(panel, ofKind.Select(place), colour, fits.Count > 500 ? 3 : 6);
        }

        sheet.Key(kinds.Select(kind => (kind.Name, kind.Colour)), panel.Box.Right, panel.Box.Top - 4);
    }

    private static void Odds(Sheet sheet, Area box, RedshiftScore score)
    {
        var panel = sheet.Add(box, Shares, Shares).TicksBelow().TicksLeft();
        panel.Curve([0, 1], [0, 1], PlotColours.Faint);
        foreach (var (count, sum, right) in score.OddsByTenth.Where(tenth => tenth.Count > 0))
        {
            // The bar is the binomial scatter that honest odds would give.
            var (odds, share) = (sum / count, (double)right / count);
            panel.Bars([odds], [odds], [Math.Sqrt(odds * (1 - odds) / count)], PlotColours.Faint);
            panel.Dots([odds], [share], PlotColours.Blue, 7);
            var (x, y) = (panel.PointOf(odds) - 5, panel.HeightOf(share) + (share > 0.9 ? 18 : -3));
            sheet.Write(LabelText.Number(count), x, y, Alignment.LowerRight, PlotColours.Grey, Panel.SmallText);
        }

        var summary =
            score.Odds.Count == 0
                ? "the catalogue has no odds"
                : $"the odds sum to {LabelText.Number(score.Odds.Sum, "0.0")}, and {score.Odds.Right} are right";
        sheet.Key([(summary, PlotColours.Ink)], box.Right, box.Top - 4);
        sheet.Below(panel, "Odds, by tenths, with the number of fits");
        sheet.Beside(panel, "Share within 0.01 (1 + z)");
    }

    private static void ByMagnitude(Sheet sheet, Area box, RedshiftValidation validation)
    {
        (string Name, RedshiftScore Score)[] bins =
        [
            .. validation.ByMagnitude.Select(bin => (ShortName(bin.Brightest, bin.Faintest), bin.Score)),
            ("all", validation.All),
        ];
        var panel = sheet
            .Add(box, new(-0.5, bins.Length - 0.5), Shares)
            .TicksBelow(bins.Select((bin, i) => ((double)i, (string?)bin.Name)))
            .TicksLeft();
        (string Name, Color Colour, Func<RedshiftScore, double> Share)[] series =
        [
            ("right", PlotColours.Ink, score => (double)score.Right / score.Count),
            ("mean odds", PlotColours.Of(4), score => score.Odds.Sum / score.Odds.Count),
            ("in 68%", PlotColours.Of(2), score => (double)score.In68.Inside / score.In68.Count),
            ("in 95%", PlotColours.Of(3), score => (double)score.In95.Inside / score.In95.Count),
        ];
        panel.Level(0.68, series[2].Colour, LinePattern.Dotted);
        panel.Level(0.95, series[3].Colour, LinePattern.Dotted);
        foreach (var (k, (_, colour, share)) in series.Index())
        {
            Points(panel, bins.Select((bin, i) => (i + (0.12 * (k - 1.5)), share(bin.Score))), colour, 7);
        }

        sheet.Key(
            series.Where(one => !double.IsNaN(one.Share(validation.All))).Select(one => (one.Name, one.Colour)),
            box.Right,
            box.Top - 4
        );
        sheet.Below(panel, bins.Length > 1 ? "Magnitude, at the middle of each bin" : "There are no magnitudes");
        sheet.Beside(panel, "Share of the fits");
    }

    private static string ShortName(double brightest, double faintest) =>
        double.IsInfinity(brightest) ? $"<{LabelText.Number(faintest)}"
        : double.IsInfinity(faintest) ? $">{LabelText.Number(brightest)}"
        : LabelText.Number((brightest + faintest) / 2);

    private static void Points(Panel panel, IEnumerable<(double X, double Y)> points, Color colour, double size)
    {
        var known = points.Where(point => double.IsFinite(point.X + point.Y)).ToList();
        panel.Dots(known.ConvertAll(point => point.X), known.ConvertAll(point => point.Y), colour, size);
    }
}
