using System.Numerics;
using Grizli.Functional.Core;
using Grizli.Functional.Figures.Drawing;
using ScottPlot;
using static System.FormattableString;

namespace Grizli.Functional.Figures;

/// <summary>Shows whether preprocessing worked.</summary>
internal static class PrepFigures
{
    private const double Side = 300;

    /// <summary>Where a visit's matched pairs of sources lie, and their residuals after alignment.</summary>
    public static Figure Alignment(string visit, string reference, Core.Wcs plane, RegistrationFit? fit) =>
        new((800, 430), sheet =>
        {
            sheet.Title(visit);
            sheet.Write(
                fit is null
                    ? "Not aligned"
                    : Invariant($"Aligned to {reference}: {fit.Positions.Length} pairs, rms {fit.Rms:F3} px"),
                12,
                34,
                ScottPlot.Alignment.UpperLeft
            );
            var field = Square(sheet, 70, 70, 0.5 * Math.Max(plane.Rows, plane.Columns), "x (px)", "y (px)");
            Scatter(field, fit?.Positions ?? [], PlotColours.Blue);
            Scatter(
                Square(sheet, 470, 70, Reach(fit?.Residuals ?? []), "Residual in x (px)", "Residual in y (px)"),
                fit?.Residuals ?? [],
                PlotColours.Vermilion
            );
        });

    /// <summary>The sky that the master images left in each exposure, and the curve that was subtracted.</summary>
    public static Figure Columns(string visit, Smear smear, string unit, string[] names, ColumnProfile[] profiles) =>
        new((800, 420), sheet =>
        {
            var reach = Math.Max(
                Limits.Percentile(profiles.SelectMany(profile => profile.Measured).Select(Math.Abs), 99),
                profiles.SelectMany(profile => profile.Smooth).Max(Math.Abs)
            );
            var panel = sheet
                .Add(
                    new(80, 60, 700, 305),
                    new(0, profiles[0].Smooth.Length),
                    new Limits(-reach, reach).Padded(0.1, 0.1)
                )
                .TicksBelow()
                .TicksLeft();
            double[] x = [.. profiles[0].Smooth.Select((_, column) => (double)column)];
            foreach (var (e, profile) in profiles.Index())
            {
                var seen = x.Zip(profile.Measured).Where(point => double.IsFinite(point.Second)).ToArray();
                Scatter(
                    panel,
                    [.. seen.Select(point => new Complex(point.First, point.Second))],
                    PlotColours.Of(e).WithAlpha(0.25),
                    2
                );
            }

            panel.Level(0, PlotColours.Grey, LinePattern.Dashed);
            foreach (var (e, profile) in profiles.Index())
            {
                panel.Curve(x, profile.Smooth, PlotColours.Of(e), 1.8);
            }

            sheet.Title(visit);
            sheet.Key(names.Take(names[0].Length > 12 ? 2 : 7).Select((name, e) => (name, PlotColours.Of(e))), 780, 56);
            sheet.Below(panel, smear == Smear.AlongColumns ? "Row" : "Column");
            sheet.Beside(panel, $"Mean residual sky ({unit})");
        });

    /// <summary>Offsets between visits, and from the reference stars, before and after.</summary>
    public static Figure Fine(string root, Similarity[] moves, TiePoint[] ties) => new((800, 800), sheet =>
        {
            sheet.Title($"{root}: fine alignment");
            Similarity[][] states =
            [
                [.. moves.Select(_ => WcsCorrectionModule.identity)],
                moves,
            ];
            foreach (var (row, name) in new[] { (0, "Between visits"), (1, "From the reference stars") })
            {
                var own = Array.FindAll(ties, tie => tie.Second < 0 == (row == 1));
                var misses = Array.ConvertAll(states, state =>
                    Array.ConvertAll(own, tie => 100 * FineFit.miss(state, tie))
                );
                for (var column = 0; column < 2; column++)
                {
                    var panel = Square(
                        sheet,
                        70 + (400 * column),
                        60 + (380 * row),
                        Reach([.. misses[0], .. misses[1]]),
                        "West (mas)",
                        "North (mas)"
                    );
                    sheet.Write(
                        Invariant($"{name}, {(column == 0 ? "before" : "after")}: {own.Length} pairs"),
                        panel.Box.Left,
                        panel.Box.Top - 4,
                        ScottPlot.Alignment.LowerLeft
                    );
                    foreach (
                        var visit in own.Zip(misses[column]).GroupBy(pair => pair.First.First, pair => pair.Second)
                    )
                    {
                        Scatter(panel, [.. visit], PlotColours.Of(visit.Key));
                    }
                }
            }
        });

    private static double Reach(Complex[] misses) =>
        misses.Length == 0 ? 1 : Math.Max(1e-3, 1.5 * Limits.Percentile(misses.Select(miss => miss.Magnitude), 95));

    private static Panel Square(Sheet sheet, double left, double top, double reach, string below, string beside)
    {
        var panel = sheet
            .Add(new(left, top, Side, Side), new(-reach, reach), new(-reach, reach))
            .TicksBelow()
            .TicksLeft();
        panel.Level(0, PlotColours.Faint);
        panel.Upright(0, PlotColours.Faint);
        sheet.Below(panel, below);
        sheet.Beside(panel, beside);
        return panel;
    }

    private static void Scatter(Panel panel, Complex[] points, Color colour, double size = 4) =>
        panel.Dots([.. points.Select(point => point.Real)], [.. points.Select(point => point.Imaginary)], colour, size);
}
