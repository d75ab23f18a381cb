using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Formats.Tables;
using CoreWcs = Grizli.Functional.Core.Wcs;

namespace Grizli.Functional.Pipeline.Imaging;

/// <summary>Roman's Level 3 sky cells as one mosaic for each band, and their segmentation maps as one map.</summary>
internal sealed class JoinedCells
{
    private const int StripRows = 512;

    private readonly Cell[] cells;
    private readonly CoreWcs grid;

    /// <param name="paths">The cells' images and maps, in any order.</param>
    public JoinedCells(IEnumerable<string> paths)
    {
        Mosaic[] images =
        [
            .. paths
                .DistinctBy(RealPath.Of, RealPath.Comparer)
                .Order(StringComparer.Ordinal)
                .Select(path => new Mosaic(path)),
        ];
        Window Place(Mosaic image) =>
            SkyCells.tryPlace(images[0].Wcs, image.Wcs)?.Value
            ?? throw new InputException(
                image.Path,
                $"it is not on the pixels of {images[0].Name}; only cells of one projection region and scale can be joined"
            );
        var places = Array.ConvertAll(images, Place);
        var bounds = SkyCells.bounds(places);
        CoaddModule.checkSize("the cells", bounds);
        grid = WcsModule.slice(bounds, images[0].Wcs);
        cells =
        [
            .. images.Zip(places, (image, place) =>
                new Cell(image, WindowModule.move(-bounds.Row, -bounds.Column, place))
            ),
        ];
        foreach (var kind in Kinds)
        {
            RequireAlike([.. kind]);
        }

        var mapped = cells.Where(cell => cell.IsMap).Select(cell => cell.Place).ToHashSet();
        if (mapped.Count > 0 && Array.Find(cells, cell => !mapped.Contains(cell.Place)) is { } bare)
        {
            throw new InputException(
                bare.Image.Path,
                "its cell has no segmentation map; give one for each cell, or for none"
            );
        }
    }

    /// <summary>The cells by the ending of the file that they go into.</summary>
    private IEnumerable<IGrouping<string, Cell>> Kinds =>
        cells.GroupBy(cell => cell.IsMap ? "-ir_seg.fits" : $"-{cell.Image.Band.ToLowerInvariant()}_drz_sci.fits");

    /// <summary>Writes the files, and gives each one's path with the number of its cells.</summary>
    public IEnumerable<(string Path, int Cells)> Write(string folder, string root, bool overwrite)
    {
        ProductFolder products = new(folder, overwrite, cells.Select(cell => cell.Image.Path));
        var claimed = Kinds.Select(kind => (Path: products.Claim(root + kind.Key), Cells: kind.ToArray())).ToArray();
        foreach (var (path, own) in claimed)
        {
            FitsFile.Write(path, own[0].IsMap ? Map(own) : [Image(own)], overwrite: true);
            yield return (path, own.Length);
        }
    }

    private static void RequireAlike(Cell[] kind)
    {
        foreach (var cell in kind)
        {
            if (!cell.IsMap && cell.Image.Band == "")
            {
                throw new InputException(
                    cell.Image.Path,
                    "it names no filter, and is no map, whose pixels must be integers"
                );
            }

            if (Array.Find(kind, other => other.Place.Equals(cell.Place))! is var twin && twin != cell)
            {
                throw new InputException(
                    cell.Image.Path,
                    $"it is of the same cell as {twin.Image.Name}; give one of them"
                );
            }

            if (!cell.IsMap && Math.Abs((Photflam(cell) / Photflam(kind[0])) - 1) > 1e-5)
            {
                throw new InputException(cell.Image.Path, $"its unit is not that of {kind[0].Image.Name}");
            }
        }
    }

    private static double Photflam(Cell cell) => cell.Image.Describe().Photflam.Value;

    private FitsHeader OnGrid(FitsHeader header) =>
        WcsHeader.Write(grid, header.With(ProductFolder.Signature.Keyword, ProductFolder.Signature.Value));

    private Hdu Image(Cell[] band)
    {
        var places = Array.ConvertAll(band, cell => cell.Place);
        var (start, strip) = (-1L, Array.Empty<float>());
        float[] Read(long first, int count)
        {
            if (first < start || first + count > start + strip.Length)
            {
                var row = (int)(first / grid.Columns);
                Window window = new(row, 0, Math.Max(StripRows, (count / grid.Columns) + 2), grid.Columns);
                strip = SkyCells.image(places, (index, part) => band[index].Image.ReadImage(part), window).Cells;
                start = (long)row * grid.Columns;
            }

            return strip.AsSpan((int)(first - start), count).ToArray();
        }

        var header = band[0]
            .Image.Header.Keep(keyword => !StructuralCards.Describes(keyword))
            .Without("EXTNAME")
            .Without("EXTVER");
        return Hdu.Image(typeof(float), [grid.Rows, grid.Columns], OnGrid(header), Read);
    }

    /// <summary>The map, with its sources numbered anew, and the table of what each was called in its cell.</summary>
    private Hdu[] Map(Cell[] maps)
    {
        var places = Array.ConvertAll(maps, cell => cell.Place);
        var found = maps.SelectMany(
            (map, index) =>
                SkyCells.segments(
                    places,
                    index,
                    map.Image.ReadNarrowIds(WindowModule.ofSize(map.Place.Rows, map.Place.Columns))
                )
        );
        var numbered = SkyCells.number(places, [.. found]);
        SegmentRuns runs = new(WindowModule.ofSize(grid.Rows, grid.Columns));
        foreach (var (segment, number) in numbered)
        {
            Array.ForEach(segment.Runs, run => runs.Add(run, number));
        }

        SkyCells.Segment[] sources = [.. numbered.DistinctBy(pair => pair.Item2).Select(pair => pair.Item1)];
        Table table = new([
            Column.Of("id", [.. Enumerable.Range(1, sources.Length)]),
            Column.Of("file", [.. sources.Select(source => maps[source.Cell].Image.Name)]),
            Column.Of("label", [.. sources.Select(source => source.Label)]),
        ]);
        return [runs.Map(OnGrid(new([]))), Hdu.FromTable(table, new([new("EXTNAME", "LABELS")]))];
    }

    /// <summary>A cell's image or map, and its pixels in the joined one.</summary>
    private sealed record Cell(Mosaic Image, Window Place)
    {
        public bool IsMap => Image.Header.GetInteger("BITPIX") > 0;
    }
}
