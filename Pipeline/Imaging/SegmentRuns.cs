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

    /// <summary>Gives a source the pixels of a window of one row.</summary>
    public void Add(Window run, int number) => runs[run.Row].Add(new(run.Column, run.Columns, number));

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
