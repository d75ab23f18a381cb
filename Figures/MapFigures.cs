using Grizli.Functional.Figures.Drawing;
using Grizli.Functional.Figures.Spectra;
using ScottPlot;

namespace Grizli.Functional.Figures;

/// <summary>How line maps are drawn.</summary>
public sealed record MapFigureOptions
{
    /// <summary>
    /// The lines to draw, by names such as "OIII". By default, up to five of those that are detected or usually strong.
    /// </summary>
    public IReadOnlyList<string>? Lines { get; init; }

    /// <summary>The width of each panel, in arcseconds. By default, enough for the source.</summary>
    public double? FieldOfView { get; init; }

    /// <summary>The σ, in pixels, of a weighted Gaussian that smooths the lines, and fills their holes and those of the direct image. Zero shows them as they are.</summary>
    public double Smoothing { get; init; } = 0.7;
}

/// <summary>Figures of line maps.</summary>
public static class MapFigures
{
    private const int Side = 210;
    private const int Gap = 18;
    private const int Left = 62;
    private const int Top = 76;

    /// <summary>The direct image and then each line, with the outline of the source's segment: the <c>line</c> figure.</summary>
    /// <param name="maps">The images.</param>
    /// <param name="fit">The fit that the maps came from, for the fluxes of the lines.</param>
    /// <param name="options">The lines and the field.</param>
    public static Figure Draw(this LineMaps maps, TemplateFit? fit = null, MapFigureOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(maps);
        return Draw(maps, fit, options ?? new(), name: "");
    }

    internal static Figure Draw(LineMaps maps, TemplateFit? fit, MapFigureOptions options, string name)
    {
        var view = new MapView(maps, options.FieldOfView);
        MapImage[] images = [.. view.Images(fit is null ? LineLabels.At(maps.Redshift) : LineLabels.Of(fit), options)];
        return new((Math.Max(520, Left + (images.Length * (Side + Gap))), Top + Side + 104), sheet =>
        {
            var isSmoothed = options.Smoothing > 0 && Array.Exists(images, image => image.Line is not null);
            var smoothing = isSmoothed
                ? $"      lines smoothed by σ = {LabelText.Number(options.Smoothing * maps.Wcs.PixelScale, "0.###")}″"
                : "";
            sheet.Title($"{name}      z = {LabelText.Number(maps.Redshift, "0.0000")}{smoothing}".Trim());
            foreach (var (place, image) in images.Index())
            {
                var note =
                    image.Line is null ? "direct image"
                    : fit?.Lines.GetValueOrDefault(image.Line) is { Error: > 0 } found
                        ? $"{LabelText.Measure(found.Flux, found.Error)} erg s⁻¹ cm⁻²"
                    : "";
                Draw(sheet, view, place, image, note);
            }
        });
    }

    private static void Draw(Sheet sheet, MapView view, int place, MapImage image, string note)
    {
        var (box, extent, outline) = (
            new Area(Left + (place * (Side + Gap)), Top, Side, Side),
            view.Extent,
            view.Outline
        );
        var ticks = LabelText.Ticks(extent.Padded(-0.04, -0.04).Ticks(3)).ToArray();
        var panel = sheet
            .Add(box, extent, extent)
            .TicksBelow(ticks)
            .TicksLeft(ticks.Select(tick => (tick.At, place == 0 ? tick.Text : "")));
        panel.Picture(image.Cells, extent, extent, image.Scale);
        panel.Curve(
            Array.ConvertAll(outline, point => point.X),
            Array.ConvertAll(outline, point => point.Y),
            Colors.White.WithAlpha(0.6),
            0.8
        );
        sheet.Write(image.Heading, box.Left + (Side / 2), Top - 19, Alignment.LowerCenter);
        sheet.Write(note, box.Left + (Side / 2), Top - 4, Alignment.LowerCenter, PlotColours.Grey, Panel.SmallText);
        sheet.Below(panel, "Offset (″)");
        var (unit, exponent) = image.Line is null ? ("counts s⁻¹", 0) : ("erg s⁻¹ cm⁻²", -17);
        sheet.ColourBar(new(box.Left + 12, box.Bottom + 52, Side - 24, 8), image.Scale, $"{unit} in a pixel", exponent);
        if (place == 0)
        {
            sheet.Beside(panel, "Offset (″)");
            Arrow(sheet, panel, "N", view.AngleOf(0, 1));
            Arrow(sheet, panel, "E", view.AngleOf(1, 0));
        }
    }

    private static void Arrow(Sheet sheet, Panel panel, string name, double angle)
    {
        var (corner, length, (sine, cosine)) = (0.62 * panel.X.High, 0.1 * panel.X.Span, Math.SinCos(angle));
        panel.Curve([corner, corner + (length * cosine)], [corner, corner + (length * sine)], Colors.White, 1.2);
        sheet.Write(
            name,
            panel.PointOf(corner + (1.4 * length * cosine)),
            panel.HeightOf(corner + (1.4 * length * sine)),
            Alignment.MiddleCenter,
            Colors.White,
            Panel.SmallText
        );
    }
}
