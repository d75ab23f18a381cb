using ScottPlot;

namespace Grizli.Functional.Figures.Drawing;

/// <summary>The colours of Okabe and Ito (2008), which stay distinct with any kind of colour blindness.</summary>
internal static class PlotColours
{
    public static readonly Color Ink = new(26, 26, 26);
    public static readonly Color Grey = new(110, 110, 110);
    public static readonly Color Faint = new(205, 205, 205);
    public static readonly Color Blue = new(0, 114, 178);
    public static readonly Color Vermilion = new(213, 94, 0);

    private static readonly Color[] Series =
    [
        Blue,
        Vermilion,
        new(0, 158, 115),
        new(204, 121, 167),
        new(230, 159, 0),
        new(86, 180, 233),
        Ink,
    ];

    public static Color Of(int index) => Series[index % Series.Length];
}
