using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Exposures;

/// <summary>Exposures that read out part of a chip. Their traces depend on position on the full chip.</summary>
internal static class Subarray
{
    /// <summary>The row and the column of the chip at which an image begins.</summary>
    public static (double Row, double Column) Corner(FitsHeader science, FitsHeader primary)
    {
        double Along(char axis) => primary.GetDouble($"SUBSTRT{axis}") - 1 ?? -science.GetDouble($"LTV{axis}") ?? 0;
        return (Along('2'), Along('1'));
    }

    /// <summary>
    /// The full chip's bounds in an exposure's pixels. Null unless the exposure is a subarray of a known camera.
    /// </summary>
    public static Window? Detector(Chip chip, FitsHeader primary)
    {
        var ((row, column), mode) = (Corner(chip.Header, primary), ObservingMode.FromHeaders(chip.Header));

        // A frame that is turned needs its far corner too.
        var isPart =
            row > 0
            || column > 0
            || (mode.Telescope.SubarrayKeyword is { } keyword && primary.Label(keyword) is not (null or "FULL"));
        if (!isPart || mode.Frame is not { } whole)
        {
            return null;
        }

        if (row < whole.Rows && column < whole.Columns && row > -chip.Wcs.Rows && column > -chip.Wcs.Columns)
        {
            return WindowModule.move(-(int)row, -(int)column, whole);
        }

        throw new InputException(
            chip.Path,
            FormattableString.Invariant($"its subarray begins at column {column} and row {row}, off the detector")
        );
    }
}
