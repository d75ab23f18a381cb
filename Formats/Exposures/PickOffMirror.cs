using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Exposures;

/// <summary>NIRCam's pick-off mirror, which ends not far beyond the detector. A source that misses it has no spectrum.</summary>
internal static class PickOffMirror
{
    /// <summary>
    /// Removes the segments that miss the mirror from a padded, rotated frame. Does nothing without a mask.
    /// </summary>
    public static Grid<long> Apply(Calibration calibration, Chip chip, Padding padding, Grid<long> segments)
    {
        var mode = ObservingMode.FromHeaders(chip.Header);
        if (
            mode.Spec.PickOffMask(mode) is not { } mask
            || Configurations.ConfigurationSearch.Named(calibration, mask, mode.Instrument).Path is not { } path
        )
        {
            return segments;
        }

        using var file = FitsFile.Open(path);
        var hdu = file[^1];
        int Corner(string key)
        {
            if (hdu.Header.GetDouble(key) is not ({ } value and > -1e6 and < 1e6))
            {
                throw new InputException(path, $"{key}, the detector's corner, is missing");
            }

            return (int)value;
        }
        var (row, column) = (Corner("NOMYSTRT"), Corner("NOMXSTRT"));
        var window =
            mode.QuarterTurns % 2 == 0
                ? new Window(row - padding.Above, column - padding.Beside, segments.Rows, segments.Columns)
                : new Window(row - padding.Beside, column - padding.Above, segments.Columns, segments.Rows);
        var mirror = QuarterTurn.grid(mode.QuarterTurns, Grid.cut(window, hdu.ReadGrid<float>()));
        return new(
            segments.Rows,
            segments.Columns,
            [.. segments.Cells.Zip(mirror.Cells, (id, share) => share > 0 ? id : 0)]
        );
    }
}
