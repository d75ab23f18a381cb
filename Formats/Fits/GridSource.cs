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
        var line = new TStored[window.Columns];
        var bytes = MemoryMarshal.AsBytes(line.AsSpan());
        while (!target.IsEmpty)
        {
            var (row, skipped) = Math.DivRem(offset, bytes.Length);
            Fill(line, window.Row + (int)row);
            Arrays.SwapBigEndianInPlace(bytes, Size);
            var count = Math.Min(bytes.Length - (int)skipped, target.Length);
            bytes.Slice((int)skipped, count).CopyTo(target);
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
        line = line.Slice(first - window.Column, cells.Length);
        if (typeof(T) == typeof(TStored))
        {
            MemoryMarshal.Cast<T, TStored>(cells).CopyTo(line);
            return;
        }

        for (var i = 0; i < cells.Length; i++)
        {
            line[i] = TStored.CreateTruncating(cells[i]);
        }
    }
}
