using Grizli.Functional.Core;
using Grizli.Functional.Figures.Drawing;
using ScottPlot;

namespace Grizli.Functional.Figures;

/// <summary>For each bin of some property: its middle, and how many of its injected sources were recovered.</summary>
internal sealed record CompletenessCurve(string Name, (double At, int Recovered, int Injected)[] Bins);

/// <summary>The curves against one property, whose name and unit are the label.</summary>
internal sealed record CompletenessPanel(string Label, CompletenessCurve[] Curves);

/// <summary>Shares of injected sources, with their 68% intervals, in panels two abreast.</summary>
internal static class CompletenessFigure
{
    private const int Width = 340,
        Height = 240,
        KeyWidth = 215,
        Left = 62,
        Top = 46,
        Gap = 62;

    public static Figure Draw(string title, CompletenessPanel[] panels) =>
        new((Left + (2 * (Width + KeyWidth)) - 50, Top + ((panels.Length + 1) / 2 * (Height + Gap))), sheet =>
        {
            sheet.Title(title);
            foreach (var (index, panel) in panels.Index())
            {
                Draw(
                    sheet,
                    new(Left + (index % 2 * (Width + KeyWidth)), Top + (index / 2 * (Height + Gap)), Width, Height),
                    panel
                );
            }
        });

    private static void Draw(Sheet sheet, Area box, CompletenessPanel content)
    {
        var x = Limits.Of(content.Curves.SelectMany(curve => curve.Bins).Select(bin => bin.At)).Padded(0.06, 0.06);
        var panel = sheet.Add(box, x, new(-0.03, 1.03)).TicksLeft().TicksBelow();
        foreach (var (index, curve) in content.Curves.Index().Where(curve => curve.Item.Bins.Length > 0).Reverse())
        {
            var colour = PlotColours.Of(index);
            var at = Array.ConvertAll(curve.Bins, bin => bin.At);
            var shares = Array.ConvertAll(curve.Bins, bin => (double)bin.Recovered / bin.Injected);
            var intervals = Array.ConvertAll(curve.Bins, bin => Completeness.interval(bin.Recovered, bin.Injected));
            panel.Band(
                at,
                [.. intervals.Select(ends => ends.Item1)],
                [.. intervals.Select(ends => ends.Item2)],
                colour.WithAlpha(0.13)
            );
            panel.Curve(at, shares, colour, index == 0 ? 2.4 : 1.3);
            panel.Dots(at, shares, colour, 5);
            sheet.Write(
                curve.Name,
                box.Right + 8,
                box.Top + (17 * index),
                Alignment.UpperLeft,
                colour,
                Panel.SmallText
            );
        }

        sheet.Below(panel, content.Label);
        sheet.Beside(panel, "Share of the injected sources");
    }
}
