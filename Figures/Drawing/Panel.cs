using ScottPlot;
using ScottPlot.Plottables;
using ScottPlot.TickGenerators;
using SkiaSharp;

namespace Grizli.Functional.Figures.Drawing;

/// <summary>A rectangle of a figure in points, from its top left corner.</summary>
internal readonly record struct Area(double Left, double Top, double Width, double Height)
{
    public double Right => Left + Width;

    public double Bottom => Top + Height;
}

/// <summary>One pair of axes, in the project's style. Its box is the data's: ticks and labels fall outside it.</summary>
internal sealed class Panel : IDisposable
{
    public const float TextSize = 13;
    public const float SmallText = 11.5f;

    private readonly Plot plot = new();
    private readonly List<ScottPlot.Image> images = [];

    public Panel(Area box, Limits x, Limits y)
    {
        (Box, X, Y) = (box, x, y);
        plot.HideGrid();
        plot.FigureBackground.Color = Colors.Transparent;
        plot.RenderManager.ClearCanvasBeforeEachRender = false;
        plot.Axes.SetLimits(x.Low, x.High, y.Low, y.High);
        foreach (var axis in plot.Axes.GetAxes())
        {
            axis.TickGenerator = new NumericManual();
            Style(axis.TickLabelStyle, SmallText, PlotColours.Ink);
            axis.FrameLineStyle.Color = axis.MajorTickStyle.Color = axis.MinorTickStyle.Color = PlotColours.Grey;
        }
    }

    public Area Box { get; }

    public Limits X { get; }

    public Limits Y { get; }

    /// <summary>The width that the tick labels on the panel's left take.</summary>
    public double NumbersWidth { get; private set; }

    public static void Style(LabelStyle label, float size, Color colour) =>
        (label.FontName, label.FontSize, label.ForeColor, label.Bold) = (Typeface.Name, size, colour, false);

    /// <summary>The horizontal position in the figure at which an x is drawn.</summary>
    public double PointOf(double x) => Box.Left + (Box.Width * (x - X.Low) / X.Span);

    /// <summary>The vertical position in the figure at which a y is drawn.</summary>
    public double HeightOf(double y) => Box.Bottom - (Box.Height * (y - Y.Low) / Y.Span);

    /// <summary>Ticks along the bottom. By default they are round numbers.</summary>
    public Panel TicksBelow(IEnumerable<(double At, string? Text)>? ticks = null) =>
        Ticks(plot.Axes.Bottom, ticks ?? LabelText.Ticks(X.Ticks(Box.Width / 75)));

    public Panel TicksLeft(IEnumerable<(double At, string? Text)>? ticks = null)
    {
        (double At, string? Text)[] shown =
        [
            .. (ticks ?? LabelText.Ticks(Y.Ticks(Math.Max(2.5, Box.Height / 50)))).Where(tick => Y.Contains(tick.At)),
        ];
        NumbersWidth = shown.Select(tick => Sheet.WidthOf(tick.Text ?? "", SmallText)).DefaultIfEmpty().Max();
        return Ticks(plot.Axes.Left, shown);
    }

    public void Curve(
        IReadOnlyList<double> x,
        IReadOnlyList<double> y,
        Color colour,
        double width = 1.3,
        LinePattern? pattern = null
    )
    {
        var line = plot.Add.ScatterLine(x.ToArray(), y.Select(Near).ToArray(), colour);
        (line.LineWidth, line.LinePattern) = ((float)width, pattern ?? LinePattern.Solid);
    }

    public void Dots(
        IReadOnlyList<double> x,
        IReadOnlyList<double> y,
        Color colour,
        double size,
        MarkerShape shape = MarkerShape.FilledCircle
    ) => plot.Add.Markers(x.ToArray(), y.Select(Near).ToArray(), shape, (float)size, colour);

    public void Bars(IReadOnlyList<double> x, IReadOnlyList<double> y, IReadOnlyList<double> error, Color colour)
    {
        var bars = plot.Add.ErrorBar(
            x.ToArray(),
            y.Select(Near).ToArray(),
            error.Select(size => Math.Min(size, 100 * Y.Span)).ToArray()
        );
        (bars.Color, bars.CapSize) = (colour, 0);
    }

    /// <summary>Fills between two curves, wherever both are finite.</summary>
    public void Band(IReadOnlyList<double> x, IReadOnlyList<double> low, IReadOnlyList<double> high, Color colour)
    {
        List<int> run = [];
        foreach (var i in Enumerable.Range(0, x.Count + 1))
        {
            if (i < x.Count && double.IsFinite(low[i] + high[i]))
            {
                run.Add(i);
            }
            else if (run.Count > 0)
            {
                var shape = plot.Add.Polygon([
                    .. run.Select(k => new Coordinates(x[k], Near(low[k]))),
                    .. run.Select(k => new Coordinates(x[k], Near(high[k]))).Reverse(),
                ]);
                (shape.FillColor, shape.LineWidth) = (colour, 0);
                run.Clear();
            }
        }
    }

    public void Level(double y, Color colour, LinePattern? pattern = null) =>
        Curve([X.Low, X.High], [y, y], colour, 1, pattern);

    public void Upright(double x, Color colour, LinePattern? pattern = null) =>
        Curve([x, x], [Y.Low, Y.High], colour, 1, pattern);

    /// <summary>
    /// Draws an image, from the bottom row up, stretched over the x and y limits. A NaN cell is pale grey.
    /// </summary>
    public void Picture(double[,] cells, Limits x, Limits y, Limits scale)
    {
        var image = new ScottPlot.Image(Pictures.Paint(cells, scale));
        images.Add(image);
        plot.Add.ImageRect(image, new CoordinateRect(x.Low, x.High, y.Low, y.High)).AntiAlias = false;
    }

    public void Render(SKCanvas canvas, int width, int height)
    {
        plot.Layout.Fixed(
            new PixelPadding((float)Box.Left, (float)(width - Box.Right), (float)(height - Box.Bottom), (float)Box.Top)
        );

        // ScottPlot paints a new plot twice, which would darken all that is translucent. So the first render goes to a
        // canvas that draws nothing.
        using var nothing = new SKNoDrawCanvas(width, height);
        plot.Render(nothing, width, height);
        var saved = canvas.Save();
        plot.Render(canvas, width, height);
        canvas.RestoreToCount(saved);
    }

    public void Dispose()
    {
        plot.Dispose();
        images.ForEach(image => image.Dispose());
    }

    // Clamps y, because Skia loses a path that strays millions of points from the page.
    private double Near(double y) => Math.Clamp(y, Y.Low - (100 * Y.Span), Y.High + (100 * Y.Span));

    // A tick with no text is a minor one.
    private Panel Ticks(IAxis axis, IEnumerable<(double At, string? Text)> ticks)
    {
        axis.TickGenerator = new NumericManual([
            .. ticks.Select(tick => new Tick(tick.At, tick.Text ?? "", tick.Text is not null)),
        ]);
        return this;
    }
}
