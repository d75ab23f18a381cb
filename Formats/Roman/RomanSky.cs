using Grizli.Functional.Core;
using Grizli.Functional.Formats.Exposures;

namespace Grizli.Functional.Formats.Roman;

/// <summary>romancal leaves the sky in a Level 2 spectrum, so one that is modelled without preprocessing loses it here.</summary>
internal static class RomanSky
{
    /// <summary>A chip without its smooth sky, and with a warning, if it is a Level 2 spectrum that plainly has one.</summary>
    public static (Chip Chip, Frame Frame) Subtract(Chip chip, Frame frame)
    {
        var mode = ObservingMode.FromHeaders(chip.Header);
        if (!chip.IsRomanLevel2 || mode.Grism is null || FrameModule.skyLeft(frame) is null)
        {
            return (chip, frame);
        }

        var image = ChipImageModule.create(chip.Wcs, frame.Rates, frame.Errors, frame.Flags, chip.HarmlessFlags);
        var (even, level) = SkyLevel.smooth(SkyLevel.grismCells(chip.Wcs), Smear.AlongColumns, image);
        (even, _) = MasterSky.subtractColumns(Smear.AlongColumns, even);
        var warning = WarningModule.skyLeft(
            FormattableString.Invariant(
                $"a smooth sky of about {level:G2} is subtracted, with some light of faint spectra; grizli run measures the sky under the model"
            )
        );
        return (chip with { Remarks = [.. chip.Remarks, warning] }, FrameModule.withRates(even.Rates, frame));
    }
}
