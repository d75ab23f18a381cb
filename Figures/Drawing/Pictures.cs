namespace Grizli.Functional.Figures.Drawing;

/// <summary>Images as the cells of a picture.</summary>
internal static class Pictures
{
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
}
