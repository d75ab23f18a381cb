using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Pipeline.Imaging;

/// <summary>A segmentation map that is put together from tiles. It is kept as runs of pixels, which take little room.</summary>
/// <param name="bounds">The map's pixels.</param>
internal sealed class SegmentRuns(Window bounds)
{
    private readonly List<Run>[] runs = [.. Enumerable.Range(0, bounds.Rows).Select(_ => new List<Run>())];

    /// <summary>The segmentation map, which is drawn as it is written.</summary>
    public Hdu Map(FitsHeader header) => Hdu.Image(typeof(int), [bounds.Rows, bounds.Columns], header, Draw);

    public bool IsTaken(int row, int column) =>
        runs[row].Exists(run => column >= run.Column && column < run.Column + run.Length);

    /// <summary>Adds the segments of a tile under their numbers. One whose number is 0 is left out.</summary>
    public void Add(Window tile, Grid<int> segments, Func<int, int> numberOf)
    {
        for (var row = 0; row < tile.Rows; row++)
        {
            var line = segments.Cells.AsSpan(row * tile.Columns, tile.Columns);
            for (int column = 0, length; column < line.Length; column += length)
            {
                length = line[column..].IndexOfAnyExcept(line[column]) is var end and >= 0 ? end : line.Length - column;
                if (numberOf(line[column]) is var number and > 0)
                {
                    runs[tile.Row + row].Add(new(tile.Column + column, length, number));
                }
            }
        }
    }

    /// <summary>So many pixels of the map, from an index on. Where segments of two tiles overlap, the earlier one wins.</summary>
    private int[] Draw(long first, int length)
    {
        var ids = new int[length];
        for (var row = first / bounds.Columns; row * bounds.Columns < first + length; row++)
        {
            foreach (var run in Enumerable.Reverse(runs[row]))
            {
                var start = (row * bounds.Columns) + run.Column - first;
                var (from, to) = ((int)Math.Clamp(start, 0, length), (int)Math.Clamp(start + run.Length, 0, length));
                ids.AsSpan(from..to).Fill(run.Number);
            }
        }

        return ids;
    }

    /// <summary>Pixels of one source that follow each other in a row.</summary>
    private readonly record struct Run(int Column, int Length, int Number);
}
