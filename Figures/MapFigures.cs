using Grizli.Functional.Core;
using Grizli.Functional.Figures.Drawing;
using Grizli.Functional.Figures.Spectra;
using ScottPlot;

namespace Grizli.Functional.Figures;

/// <summary>How line maps are drawn.</summary>
public sealed record MapFigureOptions
{
    /// <summary>The lines, by names such as "OIII". By default, up to five of those that are detected or usually strong.</summary>
    public IReadOnlyList<string>? Lines { get; init; }

    /// <summary>Arcseconds across each panel. By default, enough for the source.</summary>
    public double? FieldOfView { get; init; }

    /// <summary>The σ, in pixels, of a weighted Gaussian that smooths the lines and fills their holes. Zero shows them as they are.</summary>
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
    /// <param name="fit">The fit that they came from, for the fluxes of the lines.</param>
    /// <param name="options">The lines and the field.</param>
    public static Figure Draw(this LineMaps maps, TemplateFit? fit = null, MapFigureOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(maps);
        return Draw(maps, fit, options ?? new(), name: "");
    }

    internal static Figure Draw(LineMaps maps, TemplateFit? fit, MapFigureOptions options, string name)
    {
        Check.notNegative("the smoothing", options.Smoothing);
        var usual = (fit is null ? LineLabels.At(maps.Redshift) : LineLabels.Of(fit)).SelectMany(mark => maps.Where(map => map.Name == mark.Name)).Take(5);
        LineMap[] lines = [.. options.Lines?.Select(line => maps[line]) ?? usual.OrderBy(map => map.Wavelength)];
        var view = new View(maps, options.FieldOfView);
        var direct = maps.Direct.Reverse().OrderByDescending(image => image.Weight.Inner.Cells.Count(weight => weight > 0)).Take(1).ToArray();
        return new((Math.Max(520, Left + ((direct.Length + lines.Length) * (Side + Gap))), Top + Side + 104), sheet =>
        {
            var smoothing = options.Smoothing > 0 && lines.Length > 0 ? $"      lines smoothed by σ = {Words.Number(options.Smoothing * maps.Wcs.PixelScale, "0.###")}″" : "";
            sheet.Title($"{name}      z = {Words.Number(maps.Redshift, "0.0000")}{smoothing}".Trim());
            foreach (var image in direct)
            {
                view.Compass(sheet, view.Draw(sheet, 0, (image.Band, "direct image"), Smoothing.weighted(0, image.Science.Inner, image.Weight.Inner), (0, "counts s⁻¹")));
            }

            foreach (var (index, line) in lines.Index())
            {
                var flux = fit?.Lines.GetValueOrDefault(line.Name) is { Error: > 0 } found ? $"{Words.Measure(found.Flux, found.Error)} erg s⁻¹ cm⁻²" : "";
                var heading = $"{Words.Line(line.Name)} at {Words.Number(line.Wavelength / 1e4, "0.000")} µm";
                view.Draw(sheet, direct.Length + index, (heading, flux), Smoothing.weighted(options.Smoothing, line.Line.Inner, line.Weight.Inner), (-17, "erg s⁻¹ cm⁻²"));
            }
        });
    }

    // A square about the middle of the maps, in arcseconds from there.
    private sealed class View
    {
        private readonly Wcs wcs;
        private readonly PixelBox window;
        private readonly HashSet<(int Row, int Column)> source = [];

        public View(LineMaps maps, double? field)
        {
            wcs = maps.Wcs;
            if (maps.Segmentation is { } ids && ids[Middle.Row, Middle.Column] is > 0 and var id)
            {
                source = [.. Enumerable.Range(0, ids.Rows * ids.Columns).Select(cell => Math.DivRem(cell, ids.Columns)).Where(cell => ids[cell.Quotient, cell.Remainder] == id)];
            }

            var reach = source.Select(cell => Math.Max(Math.Abs(cell.Row - Middle.Row), Math.Abs(cell.Column - Middle.Column))).DefaultIfEmpty().Max();
            Check.positive("the field of view", field ?? 1);
            var half = (int)Math.Min(Math.Min(wcs.Rows, wcs.Columns) / 2, Math.Ceiling((field / wcs.PixelScale / 2) ?? Math.Max(15, 1.8 * reach)));
            window = new(Middle.Row - half, Middle.Column - half, (2 * half) + 1, (2 * half) + 1);
        }

        private (int Row, int Column) Middle => ((wcs.Rows - 1) / 2, (wcs.Columns - 1) / 2);

        private Limits Extent => new(-0.5 * window.Rows * wcs.PixelScale, 0.5 * window.Rows * wcs.PixelScale);

        public Panel Draw(Sheet sheet, int place, (string First, string Second) heading, Grid<float> image, (int Exponent, string Name) unit)
        {
            var cells = Pictures.Window(image.Rows, image.Columns, window, (row, column) => image[row, column]);
            var bright = source.Count > 0 ? source.Select(cell => (double)image[cell.Row, cell.Column]) : cells.Cast<double>();
            var scale = Pictures.Scale(Pictures.Noise([.. cells.Cast<double>()]), Limits.Percentile(bright, 99.5));
            var box = new Area(Left + (place * (Side + Gap)), Top, Side, Side);
            var ticks = Words.Ticks(Extent.Padded(-0.04, -0.04).Ticks(3)).ToArray();
            var panel = sheet.Add(box, Extent, Extent).TicksBelow(ticks).TicksLeft(ticks.Select(tick => (tick.At, place == 0 ? tick.Text : "")));
            panel.Picture(cells, Extent, Extent, scale);
            Outline(panel);
            sheet.Write(heading.First, box.Left + (Side / 2), Top - 19, Alignment.LowerCenter);
            sheet.Write(heading.Second, box.Left + (Side / 2), Top - 4, Alignment.LowerCenter, Hues.Grey, Panel.SmallText);
            sheet.Below(panel, "Offset (″)");
            sheet.Beside(panel, place == 0 ? "Offset (″)" : "");
            sheet.ColourBar(new(box.Left + 12, box.Bottom + 52, Side - 24, 8), scale, $"{unit.Name} in a pixel", unit.Exponent);
            return panel;
        }

        public void Compass(Sheet sheet, Panel panel)
        {
            const double Step = 1.0 / 3600;
            var (ra, dec) = wcs.PixelToSky(Middle.Column, Middle.Row);
            var (corner, length) = (0.62 * Extent.High, 0.1 * Extent.Span);
            foreach (var (name, east, north) in new[] { ("N", 0, Step), ("E", Step / Math.Cos(double.DegreesToRadians(dec)), 0.0) })
            {
                var (x, y) = wcs.SkyToPixel(ra + east, Math.Min(90, dec + north));
                var (sine, cosine) = Math.SinCos(Math.Atan2(y - Middle.Row, x - Middle.Column));
                panel.Curve([corner, corner + (length * cosine)], [corner, corner + (length * sine)], Colors.White, 1.2);
                sheet.Write(name, panel.PointOf(corner + (1.4 * length * cosine)), panel.HeightOf(corner + (1.4 * length * sine)), Alignment.MiddleCenter, Colors.White, Panel.SmallText);
            }
        }

        private void Outline(Panel panel)
        {
            (int Up, int Right)[] sides = [(0, 1), (0, -1), (1, 0), (-1, 0)];
            var points = source.SelectMany(cell => sides.Where(side => !source.Contains((cell.Row + side.Up, cell.Column + side.Right)))
                .SelectMany(side => new[] { -0.5, 0.5, double.NaN }.Select(along => (
                    X: wcs.PixelScale * (cell.Column - Middle.Column + (0.5 * side.Right) + (along * side.Up)),
                    Y: wcs.PixelScale * (cell.Row - Middle.Row + (0.5 * side.Up) + (along * side.Right)))))).ToArray();
            panel.Curve(Array.ConvertAll(points, point => point.X), Array.ConvertAll(points, point => point.Y), Colors.White.WithAlpha(0.6), 0.8);
        }
    }
}
