using Grizli.Functional.Core;
using Grizli.Functional.Figures.Drawing;

namespace Grizli.Functional.Figures.Spectra;

/// <summary>
/// A square about the middle of an object's maps that suits its source. Positions are in arcseconds from that middle.
/// </summary>
internal sealed class MapView
{
    private readonly LineMaps maps;
    private readonly Wcs wcs;
    private readonly PixelBox window;
    private readonly HashSet<(int Row, int Column)> source = [];

    public MapView(LineMaps maps, double? field)
    {
        (this.maps, wcs) = (maps, maps.Wcs);
        if (maps.Segmentation is { } ids && ids[Middle.Row, Middle.Column] is > 0 and var id)
        {
            source = [.. Pixels.Where(cell => ids[cell.Row, cell.Column] == id)];
        }

        var reach = source
            .Select(cell => Math.Max(Math.Abs(cell.Row - Middle.Row), Math.Abs(cell.Column - Middle.Column)))
            .DefaultIfEmpty()
            .Max();
        Check.positive("the field of view", field ?? 1);
        var half = (int)
            Math.Min(
                Math.Min(wcs.Rows, wcs.Columns) / 2,
                Math.Ceiling((field / wcs.PixelScale / 2) ?? Math.Max(15, 1.8 * reach))
            );
        window = new(Middle.Row - half, Middle.Column - half, (2 * half) + 1, (2 * half) + 1);
    }

    public Limits Extent => new(-0.5 * window.Rows * wcs.PixelScale, 0.5 * window.Rows * wcs.PixelScale);

    /// <summary>The edges of the source's segment, each followed by a NaN.</summary>
    public (double X, double Y)[] Outline => OutlineOf(source);

    /// <summary>The outline of each segment in the maps: the source's and its neighbours'.</summary>
    public IEnumerable<(long Id, (double X, double Y)[] Outline)> Segments =>
        maps.Segmentation is not { } ids
            ? []
            : Pixels
                .GroupBy(cell => (long)ids[cell.Row, cell.Column])
                .Where(segment => segment.Key > 0)
                .Select(segment => (segment.Key, OutlineOf([.. segment])));

    private IEnumerable<(int Row, int Column)> Pixels =>
        Enumerable.Range(0, wcs.Rows * wcs.Columns).Select(cell => Math.DivRem(cell, wcs.Columns));

    private (int Row, int Column) Middle => ((wcs.Rows - 1) / 2, (wcs.Columns - 1) / 2);

    /// <summary>Where a step to the east and to the north points, in radians from the x axis.</summary>
    public double AngleOf(int east, int north)
    {
        const double Step = 1.0 / 3600;
        var (ra, dec) = wcs.PixelToSky(Middle.Column, Middle.Row);
        var (x, y) = wcs.SkyToPixel(
            ra + (east * Step / Math.Cos(double.DegreesToRadians(dec))),
            Math.Min(90, dec + (north * Step))
        );
        return Math.Atan2(y - Middle.Row, x - Middle.Column);
    }

    /// <summary>The best-covered direct image, and then the chosen lines, or else the first five of those that are marked.</summary>
    public IEnumerable<MapImage> Images(IEnumerable<LineLabels.Mark> marks, MapFigureOptions options)
    {
        Check.notNegative("the smoothing", options.Smoothing);
        var usual = marks
            .SelectMany(mark => maps.Where(map => map.Name == mark.Name))
            .Take(5)
            .OrderBy(map => map.Wavelength);
        return maps
            .Direct.Reverse()
            .OrderByDescending(image => image.Weight.Inner.Cells.Count(weight => weight > 0))
            .Take(1)
            .Select(image =>
                Cut(image.Band, null, Smoothing.filled(options.Smoothing, image.Science.Inner, image.Weight.Inner))
            )
            .Concat(
                (options.Lines?.Select(line => maps[line]) ?? usual).Select(line =>
                    Cut(
                        $"{LabelText.Line(line.Name)} at {LabelText.Number(line.Wavelength / 1e4, "0.000")} µm",
                        line.Name,
                        Smoothing.weighted(options.Smoothing, line.Line.Inner, line.Weight.Inner)
                    )
                )
            );
    }

    private (double X, double Y)[] OutlineOf(HashSet<(int Row, int Column)> segment)
    {
        (int Up, int Right)[] sides = [(0, 1), (0, -1), (1, 0), (-1, 0)];
        return
        [
            .. segment.SelectMany(cell =>
                sides
                    .Where(side => !segment.Contains((cell.Row + side.Up, cell.Column + side.Right)))
                    .SelectMany(side =>
                        new[] { -0.5, 0.5, double.NaN }.Select(along =>
                            (
                                wcs.PixelScale * (cell.Column - Middle.Column + (0.5 * side.Right) + (along * side.Up)),
                                wcs.PixelScale * (cell.Row - Middle.Row + (0.5 * side.Up) + (along * side.Right))
                            )
                        )
                    )
            ),
        ];
    }

    private MapImage Cut(string heading, string? line, Grid<float> image)
    {
        var cells = Pictures.Window(image.Rows, image.Columns, window, (row, column) => image[row, column]);
        var bright = source.Count > 0 ? source.Select(cell => (double)image[cell.Row, cell.Column]) : cells.Flat();
        return new(heading, line, cells, Pictures.Scale(Pictures.Noise(cells.Flat()), Limits.Percentile(bright, 99.5)));
    }
}

/// <summary>One image in a <see cref="MapView"/>. The direct image has no line.</summary>
internal sealed record MapImage(string Heading, string? Line, double[,] Cells, Limits Scale);
