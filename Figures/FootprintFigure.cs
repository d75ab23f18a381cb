using Grizli.Functional.Core;
using Grizli.Functional.Figures.Drawing;
using ScottPlot;

namespace Grizli.Functional.Figures;

/// <summary>The observations through one filter, and their total exposure.</summary>
internal sealed record FootprintSet(string Name, Outline[] Outlines, double Seconds);

/// <summary>A field's footprints, with north up and east to the left.</summary>
internal static class FootprintFigure
{
    private const int Side = 480;
    private const int KeyRow = 38;

    /// <summary>Line widths. Filters often share a footprint, so the wider lines go under the thinner.</summary>
    private static readonly double[] Widths = [9, 6.5, 4, 1.2];

    public static Figure Draw(SkyPoint centre, string name, double? ebv, FootprintSet[] sets) =>
        new((Side + 320, Math.Max(Side + 110, 70 + (KeyRow * Math.Min(sets.Length, 200)))), sheet =>
        {
            var polygons = Array.ConvertAll(sets, set =>
                OutlineModule.project(centre, OutlineModule.union(set.Outlines))
            );
            var reach =
                1.1
                * polygons
                    .SelectMany(set => set)
                    .SelectMany(polygon => polygon)
                    .Max(point => Math.Max(Math.Abs(point.X), Math.Abs(point.Y)))
                / 60;
            var limits = new Limits(-reach, reach);
            var panel = sheet
                .Add(new(66, 52, Side, Side), limits, limits)
                .TicksLeft()
                .TicksBelow(limits.Ticks(Side / 50.0).Select(at => (at, (string?)LabelText.Number(0 - at))));
            foreach (var (index, set) in sets.Index())
            {
                var (colour, isDashed) = (PlotColours.Of(index), index / 7 % 2 == 1);
                foreach (var ring in polygons[index].Select(polygon => polygon.Append(polygon[0]).ToArray()))
                {
                    panel.Curve(
                        [.. ring.Select(point => -point.X / 60)],
                        [.. ring.Select(point => point.Y / 60)],
                        colour,
                        Widths[^Math.Min(sets.Length - index, sets.Length > 4 ? 1 : 4)],
                        isDashed ? LinePattern.Dashed : null
                    );
                }

                var top = panel.Box.Top + (KeyRow * index);
                sheet.Write(
                    set.Name + (isDashed ? " (dashed)" : ""),
                    panel.Box.Right + 18,
                    top,
                    Alignment.UpperLeft,
                    colour
                );
                sheet.Write(
                    $"{Formats.Tables.TablePrinter.Counted(set.Outlines.Length, "observation")}, {LabelText.Number(set.Seconds, "0")} s",
                    panel.Box.Right + 18,
                    top + 16,
                    Alignment.UpperLeft,
                    PlotColours.Grey,
                    Panel.SmallText
                );
            }

            panel.Dots([0], [0], PlotColours.Ink, 10, MarkerShape.Cross);
            sheet.Title(
                $"{name}      ({LabelText.Number(centre.Ra, "0.00000")}, {LabelText.Number(centre.Dec, "0.00000")})      E(B−V) {(ebv is { } value ? $"= {LabelText.Number(value, "0.0000")}" : "is not known")}"
            );
            sheet.Below(panel, "East of the centre (arcmin)");
            sheet.Beside(panel, "North of the centre (arcmin)");
        });
}
