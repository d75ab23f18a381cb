using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Mosaics;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Pipeline.Imaging;

/// <summary>
/// Joins the sources that were found in the overlapping tiles of a mosaic, one for a small one. A source belongs to the
/// tile whose core holds its brightest pixel.
/// </summary>
/// <param name="bounds">The mosaic's pixels.</param>
internal sealed class TiledCatalog(Window bounds)
{
    /// <summary>Pixels by which a tile reaches beyond its core: 23″ at the usual scale, far more than any galaxy's radius.</summary>
    private const int Margin = 384;

    private readonly SegmentRuns runs = new(bounds);
    private readonly List<Table> tables = [];
    private int count;

    /// <summary>The sources of all tiles, with the metadata of the tile that has the most.</summary>
    public Table Table =>
        new(Formats.Tables.Operations.Stacking.Under(tables).Columns, tables.MaxBy(table => table.RowCount)!.Metadata);

    /// <summary>Equal cores of at most so many pixels on a side that fill the mosaic, each with its tile.</summary>
    public IEnumerable<(Window Core, Window Tile)> Tiles(int side)
    {
        IEnumerable<(int Start, int Length)> Parts(int length)
        {
            var parts = (length + side - 1) / side;
            int Edge(int part) => (int)((long)length * part / parts);
            return Enumerable.Range(0, parts).Select(part => (Edge(part), Edge(part + 1) - Edge(part)));
        }

        return from rows in Parts(bounds.Rows)
            from columns in Parts(bounds.Columns)
            let core = new Window(rows.Start, columns.Start, rows.Length, columns.Length)
            select (core, WindowModule.overlap(PaddingModule.around(new(Margin, Margin), core), bounds));
    }

    /// <summary>Adds the sources that a tile owns, and numbers them after those before.</summary>
    /// <param name="core">The tile's core.</param>
    /// <param name="tile">The pixels that were searched.</param>
    /// <param name="sources">Their catalogue, in the tile's pixels.</param>
    /// <param name="segments">Their segments, numbered by row from 1.</param>
    public void Add(Window core, Window tile, Table sources, Grid<int> segments)
    {
        sources = CatalogColumns.Moved(sources, tile.Row, tile.Column);
        var (x, y) = (sources["XPEAK"].Values<int>().ToArray(), sources["YPEAK"].Values<int>().ToArray());

        // Where two tiles deblend differently, a source that lies within an earlier one is not listed again.
        int[] owned =
        [
            .. Enumerable
                .Range(0, sources.RowCount)
                .Where(row => PointingModule.isWithin(core, new(x[row], y[row])) && !runs.IsTaken(y[row], x[row])),
        ];
        var numbers = new int[sources.RowCount + 1];
        Array.ForEach(owned, row => numbers[row + 1] = ++count);
        foreach (var (segment, run) in Grid.runs(segments).Where(run => numbers[run.Item1] > 0))
        {
            runs.Add(WindowModule.move(tile.Row, tile.Column, run), numbers[segment]);
        }

        var columns = sources.Columns.Select(column =>
            column.Name == "NUMBER"
                ? Column.Of(column.Name, Array.ConvertAll(owned, row => numbers[row + 1]))
                : column.Take(owned)
        );
        tables.Add(new(columns, sources.Metadata));
    }

    public Hdu Map(FitsHeader header) => runs.Map(header);
}
