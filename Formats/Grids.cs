using System.Numerics;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats;

/// <summary>FITS images as the core's grids, and back.</summary>
internal static class Grids
{
    public static Grid<T> ReadGrid<T>(this Hdu hdu)
        where T : unmanaged, INumber<T> => hdu is { Kind: HduKind.Image, Shape: [var rows, var columns] }
        ? new Grid<T>(rows, columns, hdu.ReadPixels<T>())
        : throw new InputException(hdu.Header.Path, $"extension {hdu.Name} is not a two-dimensional image");

    /// <summary>JWST's flags are unsigned, and use all 32 bits. The top one becomes DO_NOT_USE, so that it still flags.</summary>
    public static Grid<int> ReadFlags(this Hdu hdu)
    {
        var flags = hdu.ReadGrid<long>();
        return new(flags.Rows, flags.Columns, Array.ConvertAll(flags.Cells, bits => bits > int.MaxValue ? (int)(bits & int.MaxValue) | 1 : unchecked((int)bits)));
    }

    public static Hdu ToHdu<T>(this Grid<T> grid, FitsHeader header)
        where T : unmanaged, INumber<T> => Hdu.Image(grid.Cells, [grid.Rows, grid.Columns], header);

    /// <summary>Whole numbers in a narrower type, if that holds them all.</summary>
    public static Hdu ToNarrowHdu<T, TNarrow>(this Grid<T> grid, FitsHeader header)
        where T : unmanaged, INumber<T>
        where TNarrow : unmanaged, INumber<TNarrow> => Array.TrueForAll(grid.Cells, cell => T.CreateTruncating(TNarrow.CreateSaturating(cell)) == cell)
        ? Hdu.Image(Array.ConvertAll(grid.Cells, TNarrow.CreateSaturating), [grid.Rows, grid.Columns], header)
        : grid.ToHdu(header);
}
