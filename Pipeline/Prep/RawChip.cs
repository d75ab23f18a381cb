using System.Numerics;
using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>The SCI, ERR and DQ extensions of one chip in an open raw file.</summary>
internal sealed class RawChip(FitsFile file, Hdu science, ObservingMode mode)
{
    /// <summary>
    /// Rows that are read at a time in the search for a good pixel. The first rows nearly always have one.
    /// </summary>
    private const int SearchRows = 32;

    /// <summary>Whether ERR is stored as integers, so that 0 may stand for any error under 1.</summary>
    public bool HasWholeErrors => Extension("ERR").Header.GetInteger("BITPIX") > 0;

    /// <summary>The whole chip or a window on it, in the file's units.</summary>
    public ChipImage Read(Core.Wcs wcs, Window? window = null) => Interop.WithFileErrors(file.Path, () =>
        {
            var rates = science.ReadGrid<float>(window ?? science.Bounds());

            // Hubble's pipelines store an array of one value as a header with PIXVALUE and no pixels.
            Grid<T> Pixels<T>(Hdu hdu, Func<Hdu, Window, Grid<T>> read)
                where T : INumber<T> =>
                hdu.Shape.Count > 0
                    ? read(hdu, window ?? hdu.Bounds())
                    : new(
                        rates.Rows,
                        rates.Columns,
                        [
                            .. Enumerable.Repeat(
                                T.CreateSaturating(hdu.Header.GetDouble("PIXVALUE") ?? 0),
                                rates.Cells.Length
                            ),
                        ]
                    );

            var errors = Pixels(Extension("ERR"), Grids.ReadGrid<float>);
            var flags = Pixels(Extension("DQ"), Grids.ReadFlags);
            return ChipImageModule.create(wcs, rates, errors, flags, ExposureFile.HarmlessFlags(mode.Instrument));
        });

    /// <summary>Whether any pixel is finite, has a positive error and has no harmful flag.</summary>
    public bool HasGoodPixel(Core.Wcs wcs)
    {
        var whole = science.Bounds();
        for (var row = 0; row < whole.Rows; row += SearchRows)
        {
            var strip = Read(wcs, new(row, 0, Math.Min(SearchRows, whole.Rows - row), whole.Columns));
            var isBad = ChipImageModule.badPixels(HasWholeErrors ? ChipImageModule.unrounded(strip) : strip);
            if (isBad.Values.Span.Contains(false))
            {
                return true;
            }
        }

        return false;
    }

    private Hdu Extension(string name) =>
        file.Find(name, science.Version ?? "1")
        ?? throw new InputException(file.Path, $"not an flt, flc or rate exposure: it has no {name} extension");
}
