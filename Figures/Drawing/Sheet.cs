using ScottPlot;
using SkiaSharp;

namespace Grizli.Functional.Figures.Drawing;

/// <summary>The page that a figure is drawn on: panels, and then words over and around them.</summary>
internal sealed class Sheet(int width, int height) : IDisposable
{
    private readonly List<Panel> panels = [];
    private readonly List<(LabelStyle Label, Pixel At)> texts = [];

    public int Width => width;

    public int Height => height;

    /// <summary>The text on the sheet, except the tick labels.</summary>
    public IEnumerable<string> Texts => texts.Select(text => text.Label.Text);

    public IReadOnlyList<Panel> Panels => panels;

    public static double WidthOf(string text, float size)
    {
        using var font = new SKFont(Fonts.GetTypeface(Typeface.Name, false, false), size);
        return font.MeasureText(text);
    }

    public Panel Add(Area box, Limits x, Limits y)
    {
        panels.Add(new(box, x, y));
        return panels[^1];
    }

    /// <summary>Writes with the given corner or side of the text at a point.</summary>
    public void Write(
        string text,
        double x,
        double y,
        Alignment anchor,
        Color? colour = null,
        float size = Panel.TextSize,
        bool isUpright = false
    )
    {
        var label = new LabelStyle
        {
            Text = text.ReplaceLineEndings(" "),
            Alignment = anchor,
            Rotation = isUpright ? -90 : 0,
        };
        Panel.Style(label, size, colour ?? PlotColours.Ink);
        texts.Add((label, new(x, y)));
    }

    public void Title(string text, double left = 12) => Write(text, left, 10, Alignment.UpperLeft, size: 15);

    public void Below(Panel panel, string text) =>
        Write(text, panel.Box.Left + (panel.Box.Width / 2), panel.Box.Bottom + 24, Alignment.UpperCenter);

    /// <summary>
    /// Writes the y axis's label left of the panel: clear of its tick labels, and at least the given distance away.
    /// </summary>
    public void Beside(Panel panel, string text, double distance = 36) =>
        Write(
            text,
            panel.Box.Left - Math.Max(distance, panel.NumbersWidth + 12),
            panel.Box.Top + (panel.Box.Height / 2),
            Alignment.LowerCenter,
            isUpright: true
        );

    /// <summary>Writes a legend: names in their own colours, in a row that ends at a point.</summary>
    public void Key(IEnumerable<(string Text, Color Colour)> entries, double right, double bottom)
    {
        foreach (var (text, colour) in entries.Reverse())
        {
            Write(text, right, bottom, Alignment.LowerRight, colour, Panel.SmallText);
            right -= WidthOf(text, Panel.SmallText) + 14;
        }
    }

    /// <summary>A strip of the colours of a picture, with their values and their unit under it.</summary>
    /// <param name="box">The strip.</param>
    /// <param name="values">The picture's scale.</param>
    /// <param name="unit">The unit, without its power of ten.</param>
    /// <param name="exponent">The unit's power of ten.</param>
    public void ColourBar(Area box, Limits values, string unit, int exponent = 0)
    {
        const int Steps = 128;
        var scale = new Limits(values.Low / Math.Pow(10, values.Exponent), values.High / Math.Pow(10, values.Exponent));
        exponent += values.Exponent;
        var ramp = Pictures.Window(2, Steps, new(0, 0, 2, Steps), (_, step) =>
            scale.Low + (scale.Span * (step + 0.5) / Steps)
        );
        var bar = Add(box, scale, new(0, 1)).TicksBelow(LabelText.Ticks(scale.Ticks(Math.Max(2.5, box.Width / 55))));
        bar.Picture(ramp, scale, bar.Y, scale);
        Write(
            exponent == 0 ? unit : $"{LabelText.PowerOfTen(exponent)} {unit}",
            box.Left + (box.Width / 2),
            box.Bottom + 22,
            Alignment.UpperCenter,
            size: Panel.SmallText
        );
    }

    public void Render(SKCanvas canvas)
    {
        canvas.Clear(SKColors.White);
        panels.ForEach(panel => panel.Render(canvas, width, height));
        using var paint = Paint.NewDisposablePaint();
        texts.ForEach(text => text.Label.Render(canvas, text.At, paint));
    }

    public void Dispose() => panels.ForEach(panel => panel.Dispose());
}
