using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Grizli.Functional.Core;

namespace Grizli.Functional.Formats.Fits;

/// <summary>A window on a grid as FITS stores it, with zeros off the grid. A grid never changes, so it need not be copied.</summary>
/// <typeparam name="T">What the grid holds.</typeparam>
/// <typeparam name="TStored">A type that FITS has, and that holds every value.</typeparam>
internal sealed class GridSource<T, TStored>(string path, Grid<T> grid, Window window) : ByteSource(path)
    where T : unmanaged, INumber<T>
    where TStored : unmanaged, INumber<TStored>
{
    private static int Size => Unsafe.SizeOf<TStored>();

    public override long Available(long offset, long count) =>
        Math.Clamp(((long)window.Rows * window.Columns * Size) - offset, 0, count);

    public override void Read(long offset, Span<byte> target)
    {
        var lineBytes = window.Columns * Size;
        while (!target.IsEmpty)
        {
            var (row, skipped) = Math.DivRem(offset, lineBytes);
            var count = Math.Min(lineBytes - (int)skipped, target.Length);

            // Only a row of which a part is wanted needs a buffer of its own.
            var line = count == lineBytes ? target[..count] : new byte[lineBytes];
            Fill(MemoryMarshal.Cast<byte, TStored>(line), window.Row + (int)row);
            Arrays.SwapBigEndianInPlace(line, Size);
            line.Slice((int)skipped, count).CopyTo(target);
            target = target[count..];
            offset += count;
        }
    }

    public override void Dispose() { }

    private void Fill(Span<TStored> line, int row)
    {
        line.Clear();
        var (first, last) = (Math.Max(0, window.Column), Math.Min(grid.Columns, window.Column + window.Columns));
        if (row < 0 || row >= grid.Rows || last <= first)
        {
            return;
        }

        var cells = grid.Cells.AsSpan((row * grid.Columns) + first, last - first);
        Arrays.CopyAs<T, TStored>(cells, line[(first - window.Column)..]);
    }
}
