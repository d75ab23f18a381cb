using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Tests.Support;

namespace Grizli.Functional.Tests.Fits;

public sealed class GridTests
{
    [Theory]
    [InlineData(-2, -3, 211, 190, 30_000)]
    [InlineData(5, 7, 20, 300, 40_000)]
    [InlineData(0, 400, 3, 5, 9)]
    public void AWindow_IsStoredAsItsCopyIs(int row, int column, int rows, int columns, int largest)
    {
        var dice = new Random(161);
        var (grid, window) = (
            new Grid<int>(200, 181, [.. Enumerable.Range(0, 200 * 181).Select(_ => dice.Next(-largest, largest))]),
            new Window(row, column, rows, columns)
        );
        var cells = Grid.cut(window, grid).Cells;
        static byte[] Bytes(Hdu hdu)
        {
            using var stream = new MemoryStream();
            FitsWriter.Write(stream, [hdu]);
            return stream.ToArray();
        }

        var copy =
            largest <= short.MaxValue
                ? Hdu.Image(cells.As<short>(), [rows, columns])
                : Hdu.Image(cells, [rows, columns]);
        var lazy = grid.ToNarrowHdu<int, short>(FitsHeader.Empty, window);
        Assert.Equal(Bytes(copy), Bytes(lazy));
        Assert.Equal(copy.ReadWindow<int>(1, 2, 2, 3), lazy.ReadWindow<int>(1, 2, 2, 3));
    }

    [Fact]
    public void Reopen_SeesAFileThatWasReplaced()
    {
        using var scratch = new Scratch();
        FitsFile.Write(scratch["a.fits"], [Hdu.Image([1, 2], [1, 2])]);
        var first = FitsFile.Open(scratch["a.fits"]);
        first.Dispose();
        int[] Pixels()
        {
            using var again = first.Reopen();
            return again[0].ReadPixels<int>();
        }

        Assert.Equal([1, 2], Pixels());
        FitsFile.Write(scratch["a.fits"], [Hdu.Image(new int[1000], [10, 100])], overwrite: true);
        Assert.Equal(new int[1000], Pixels());
    }
}
