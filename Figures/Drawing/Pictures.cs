using System.Runtime.InteropServices;
using SkiaSharp;

namespace Grizli.Functional.Figures.Drawing;

/// <summary>Images as the cells of a picture.</summary>
internal static class Pictures
{
    private static readonly SKColor Blank = new(228, 228, 228);

    /// <summary>Viridis has 256 colours, of which the last is that of the scale's upper end alone.</summary>
    private static readonly SKColor[] Palette = Colours(new ScottPlot.Colormaps.Viridis());

    /// <summary>A pixel for each cell, with the first row at the bottom. A cell that is NaN is grey.</summary>
    public static SKBitmap Paint(double[,] cells, Limits scale)
    {
        var (rows, columns) = (cells.GetLength(0), cells.GetLength(1));
        var bitmap = new SKBitmap(Math.Max(1, columns), Math.Max(1, rows), SKColorType.Bgra8888, SKAlphaType.Opaque);
        var pixels = MemoryMarshal.Cast<byte, SKColor>(bitmap.GetPixelSpan());
        pixels.Fill(Blank);
        for (var row = 0; row < rows; row++)
        {
            var line = pixels.Slice((rows - 1 - row) * columns, columns);
            for (var column = 0; column < columns; column++)
            {
                if (cells[row, column] is var value and not double.NaN)
                {
                    line[column] = Palette[Math.Clamp((int)(255 * (value - scale.Low) / scale.Span), 0, 255)];
                }
            }
        }

        return bitmap;
    }

    /// <summary>A window of a function of [row, column]. Beyond the image it is NaN.</summary>
    public static double[,] Window(int rows, int columns, PixelBox box, Func<int, int, double> value)
    {
        var cells = new double[box.Rows, box.Columns];
        for (var row = box.Row; row < box.Row + box.Rows; row++)
        {
            for (var column = box.Column; column < box.Column + box.Columns; column++)
            {
                var cell = row >= 0 && row < rows && column >= 0 && column < columns ? value(row, column) : double.NaN;
                cells[row - box.Row, column - box.Column] = double.IsFinite(cell) ? cell : double.NaN;
            }
        }

        return cells;
    }

    /// <summary>The cells as a flat array, row after row.</summary>
    public static double[] Flat(this double[,] cells)
    {
        var flat = new double[cells.Length];
        Buffer.BlockCopy(cells, 0, flat, 0, Buffer.ByteLength(cells));
        return flat;
    }

    /// <summary>The scatter of the blank pixels, from the side that sources do not reach.</summary>
    public static double Noise(double[] values) => Limits.Percentile(values, 50) - Limits.Percentile(values, 15.87);

    /// <summary>
    /// A colour scale from below the noise to the bright end of the source, and at least a few times the noise.
    /// </summary>
    public static Limits Scale(double noise, double bright)
    {
        var high = Math.Max(4 * noise, bright);
        return new(-Math.Max(1.5 * noise, 0.03 * high), high);
    }

    private static SKColor[] Colours(ScottPlot.Colormaps.Viridis map) =>
        [.. Enumerable.Range(0, 256).Select(step => map.GetColor(Math.Min(1, (step + 0.5) / 255)).ToSKColor())];
}
