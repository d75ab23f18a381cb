using System.Xml.Linq;
using static System.FormattableString;

namespace Grizli.Functional.Figures.Tables;

/// <summary>Shows at a glance whether a match of triangles is right: the pairs, and a round cloud of residuals.</summary>
internal static class MatchDiagram
{
    private const double Side = 400,
        Margin = 40;

    private static readonly XNamespace Svg = "http://www.w3.org/2000/svg";

    public static XElement Draw(TriangleMatch match)
    {
        (double X, double Y)[] mapped =
        [
            .. match.Sources.Select(point => match.Transform(point.Real, point.Imaginary)),
        ];
        var field = new Panel(Margin, Known(mapped));
        var misses = new Panel(
            Side + (2 * Margin),
            [.. match.Residuals, .. match.Residuals.Select(miss => (-miss.X, -miss.Y))]
        );
        return Element(
            "svg",
            Invariant(
                $"viewBox=0 0 {(2 * Side) + (3 * Margin)} {Side + (2 * Margin)}|font-family=sans-serif|font-size=12|style=background:white"
            ),
            Element("text", Invariant($"x={Margin}|y={Margin - 14}"), match.ToString()),
            field.Frame("This table (dots), the other (rings), pairs (orange)"),
            field.Dots(match.Targets.Select(point => (point.Real, point.Imaginary)), 4, "fill=none|stroke=#aaa"),
            field.Dots(
                match.Pairs.Select(pair => (match.Targets[pair.OtherRow].Real, match.Targets[pair.OtherRow].Imaginary)),
                4,
                "fill=none|stroke=#d55e00"
            ),
            field.Dots(mapped, 1.5, "fill=#0072b2"),
            misses.Frame("Residuals"),
            misses.Dots(match.Residuals, 2, "fill=#d55e00")
        );
    }

    private static (double X, double Y)[] Known(IEnumerable<(double X, double Y)> points) =>
        [.. points.Where(point => double.IsFinite(point.X + point.Y))];

    private static XElement Element(string name, string attributes, params object[] content) =>
        new(
            Svg + name,
            attributes.Split('|').Select(pair => pair.Split('=')).Select(pair => new XAttribute(pair[0], pair[1])),
            content
        );

    /// <summary>A square that holds some points, with y upwards.</summary>
    private sealed class Panel(double left, (double X, double Y)[] bounds)
    {
        private readonly double x = (bounds.Min(point => point.X) + bounds.Max(point => point.X)) / 2;
        private readonly double y = (bounds.Min(point => point.Y) + bounds.Max(point => point.Y)) / 2;

        private double Span =>
            field > 0 ? field : field = 2.1 * Math.Max(1e-12, bounds.Max(point => Math.Max(point.X - x, point.Y - y)));

        public XElement[] Frame(string caption) =>
            [
                Element("rect", Invariant($"x={left}|y={Margin}|width={Side}|height={Side}|fill=none|stroke=#444")),
                Element(
                    "text",
                    Invariant($"x={left}|y={Margin + Side + 18}"),
                    Invariant($"{caption}; {Span:G4} across")
                ),
            ];

        public XElement Dots(IEnumerable<(double X, double Y)> points, double radius, string paint) =>
            Element(
                "g",
                paint,
                Known(points)
                    .Select(point => (X: (point.X - x) / Span, Y: (point.Y - y) / Span))
                    .Where(place => Math.Max(Math.Abs(place.X), Math.Abs(place.Y)) <= 0.5)
                    .Select(place =>
                        Element(
                            "circle",
                            Invariant(
                                $"cx={left + (Side * (0.5 + place.X)):F1}|cy={Margin + (Side * (0.5 - place.Y)):F1}|r={radius}"
                            )
                        )
                    )
            );
    }
}
