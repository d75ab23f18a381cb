using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Roman;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>One chip of an open raw file, as preprocessing takes it.</summary>
internal sealed class RawChip(FitsFile file, Hdu science, ObservingMode mode)
{
    /// <summary>
    /// Rows that are read at a time in the search for a good pixel. The first rows nearly always have one.
    /// </summary>
    private const int SearchRows = 32;

    private readonly ChipHdus hdus = ChipHdus.Of(file, science);

    public bool HasWholeErrors => hdus.HasWholeErrors;

    /// <summary>The whole chip or a window on it, in the file's units.</summary>
    public ChipImage Read(Core.Wcs wcs, Window? window = null) => Interop.WithFileErrors(file.Path, () =>
        {
            // Require a DQ extension, since the flags that preprocessing sets are saved in it.
            hdus.RequireQuality();
            var (rates, errors, flags) = (hdus.ReadScience(window), hdus.ReadErrors(window), hdus.ReadFlags(window));
            var harmless = ExposureFile.HarmlessFlags(mode.Instrument, RomanCards.IsExposure(file[0].Header));
            return ChipImageModule.create(wcs, rates, errors, flags, harmless);
        });

    /// <summary>Whether any pixel is finite, has a positive error and has no harmful flag.</summary>
    public bool HasGoodPixel(Core.Wcs wcs)
    {
        var whole = hdus.Science.Bounds();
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
}
