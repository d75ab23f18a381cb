using System.Numerics;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats;

/// <summary>FITS images as the core's grids, and back.</summary>
internal static class Grids
{
    public static Window Bounds(this Hdu hdu)
    {
        if (hdu is not { IsPlane: true, Shape: [.., var rows, var columns] })
        {
            throw new InputException(hdu.Header.Path, $"extension {hdu.Name} is not a two-dimensional image");
        }

        return Math.Max(rows, columns) <= Limits.ImageSide
            ? new(0, 0, rows, columns)
            : throw new InputException(
                hdu.Header.Path,
                $"extension {hdu.Name} is over {Limits.ImageSide} pixels on a side"
            );
    }

    public static Grid<T> ReadGrid<T>(this Hdu hdu)
        where T : unmanaged, INumber<T> => new(hdu.Bounds().Rows, hdu.Bounds().Columns, hdu.ReadPixels<T>());

    /// <summary>Reads a window of an image, with zeros where it lies off the image.</summary>
    public static Grid<T> ReadGrid<T>(this Hdu hdu, Window window)
        where T : unmanaged, INumber<T>
    {
        var part = WindowModule.overlap(window, hdu.Bounds());
        var cells =
            part.Rows == 0 || part.Columns == 0 ? []
            : part.Equals(hdu.Bounds()) ? hdu.ReadPixels<T>()
            : hdu.ReadWindow<T>(part.Row, part.Column, part.Rows, part.Columns);
        var read = new Grid<T>(part.Rows, part.Columns, cells);
        return part.Equals(window) ? read : Grid.cut(WindowModule.move(-part.Row, -part.Column, window), read);
    }

    /// <summary>A window on a segmentation map, whose ids may be stored as reals.</summary>
    public static Grid<long> ReadIds(this Hdu hdu, Window window) =>
        hdu.Header.GetInteger("BITPIX") < 0
            ? BlottedImageModule.wholeIds(hdu.ReadGrid<double>(window))
            : hdu.ReadGrid<long>(window);

    /// <summary>
    /// Reads DQ flags. JWST's are unsigned and use all 32 bits; the top bit becomes DO_NOT_USE, so that it still flags.
    /// </summary>
    public static Grid<int> ReadFlags(this Hdu hdu) => hdu.ReadFlags(hdu.Bounds());

    /// <summary>Reads the DQ flags in a window.</summary>
    public static Grid<int> ReadFlags(this Hdu hdu, Window window)
    {
        if (hdu.Header.GetInteger("BITPIX") is 8 or 16)
        {
            return hdu.ReadGrid<int>(window);
        }

        var flags = hdu.ReadGrid<long>(window);
        return new(
            flags.Rows,
            flags.Columns,
            Array.ConvertAll(flags.Cells, bits =>
                bits > int.MaxValue ? (int)(bits & int.MaxValue) | 1 : unchecked((int)bits)
            )
        );
    }

    /// <summary>The whole grid, or a window that is zero where it lies off it.</summary>
    public static Hdu ToHdu<T>(this Grid<T> grid, FitsHeader header, Window? window = null)
        where T : unmanaged, INumber<T> => Hdu.Image<T, T>(grid, window ?? Grid.bounds(grid), header);

    /// <summary>An integer grid as an HDU, stored in a narrower type if that holds every value.</summary>
    public static Hdu ToNarrowHdu<T, TNarrow>(this Grid<T> grid, FitsHeader header, Window? window = null)
        where T : unmanaged, INumber<T>
        where TNarrow : unmanaged, INumber<TNarrow>, IMinMaxValue<TNarrow> =>
        grid
            .Cells.AsSpan()
            .ContainsAnyExceptInRange(T.CreateSaturating(TNarrow.MinValue), T.CreateSaturating(TNarrow.MaxValue))
            ? grid.ToHdu(header, window)
            : Hdu.Image<T, TNarrow>(grid, window ?? Grid.bounds(grid), header);
}
