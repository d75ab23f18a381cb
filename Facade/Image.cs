using System.Diagnostics;
using Grizli.Functional.Core;

namespace Grizli.Functional;

/// <summary>An image that never changes: [row, column] from 0, stored row after row.</summary>
/// <typeparam name="T">The type of a pixel.</typeparam>
[DebuggerDisplay("{ToString(),nq}")]
public sealed partial class Image<T>
    where T : unmanaged
{
    /// <summary>Copies pixels that are stored row after row.</summary>
    public Image(int rows, int columns, ReadOnlySpan<T> pixels) => Inner = new(rows, columns, pixels.ToArray());

    /// <summary>Copies a rectangular array.</summary>
    public Image(T[,] pixels)
    {
        ArgumentNullException.ThrowIfNull(pixels);
        Inner = new(pixels.GetLength(0), pixels.GetLength(1), [.. pixels.Cast<T>()]);
    }

    internal Image(Grid<T> grid) => Inner = grid;

    /// <summary>The height.</summary>
    public int Rows => Inner.Rows;

    /// <summary>The width.</summary>
    public int Columns => Inner.Columns;

    /// <summary>All pixels, row after row.</summary>
    public ReadOnlySpan<T> Pixels => Inner.Cells;

    internal Grid<T> Inner { get; }

    /// <summary>One pixel.</summary>
    public T this[int row, int column] => Inner[row, column];

    /// <summary>A new image, from a function of each pixel.</summary>
    public Image<TResult> Map<TResult>(Func<T, TResult> change)
        where TResult : unmanaged => new(new Grid<TResult>(Rows, Columns, [.. Inner.Cells.Select(change)]));

    /// <summary>
    /// The image rotated by quarter turns, as by numpy's rot90: one turn takes +y to +x. A negative number turns back.
    /// </summary>
    public Image<T> Turn(int quarterTurns) => new(QuarterTurn.grid(quarterTurns, Inner));

    /// <summary>The shape.</summary>
    public override string ToString() => Inner.ToString();
}

/// <summary>A rectangle of pixels.</summary>
/// <param name="Row">Its first row.</param>
/// <param name="Column">Its first column.</param>
/// <param name="Rows">Its height.</param>
/// <param name="Columns">Its width.</param>
public readonly record struct PixelBox(int Row, int Column, int Rows, int Columns)
{
    internal PixelBox(Window window)
        : this(window.Row, window.Column, window.Rows, window.Columns) { }
}
