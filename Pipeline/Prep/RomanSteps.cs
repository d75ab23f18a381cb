using Grizli.Functional.Core;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Roman;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>What romancal leaves to do in a Level 2 exposure, before its sky is subtracted.</summary>
internal static class RomanSteps
{
    /// <summary>Converts a spectrum from DN/s to the electrons a second that its sensitivities give.</summary>
    public static void ApplyGain(PrepExposure exposure, StepLog log)
    {
        if (!RomanGain.IsNeeded(ExposureFile.Merge(exposure.Headers[0], exposure.Primary)))
        {
            return;
        }

        // The copy counts as electrons even without the gain, so that no later stage scales what the sky was fitted to.
        exposure.Note(0, "BUNIT", exposure.Mode.Telescope.RateUnit, "");
        if (Seek(exposure, log) is not { } path)
        {
            exposure.Note(0, RomanGain.MissingKey, true, RomanGain.MissingComment);
            exposure.Warn(RomanGain.Missing(exposure.Primary));
            return;
        }

        exposure.Change(
            (chip, _) =>
            {
                var (rates, errors) = RomanGain.Times(path, exposure.Mode.Detector, chip.Rates, chip.Errors);
                var harmless = ExposureFile.HarmlessFlags(
                    exposure.Mode.Instrument,
                    RomanCards.IsExposure(exposure.Primary)
                );
                return ChipImageModule.finite(
                    exposure.BadFlag,
                    ChipImageModule.create(chip.Wcs, rates, errors, chip.Flags, harmless)
                );
            }
        );
        exposure.Note("GAINFILE", Path.GetFileName(path), "gain that the pixels were multiplied by");
    }

    public static void CheckFlat(PrepExposure exposure)
    {
        if (exposure.Mode.Grism is null && exposure.Primary.Label(RomanCards.FlatKey) is { } state and not "COMPLETE")
        {
            exposure.Warn($"{exposure.Mode.Band} is not flat-fielded, as romancal's flat_field step is {state}");
        }
    }

    /// <summary>The gain file. Where it is missing, the step depends on the places that a user is told to put it in.</summary>
    private static string? Seek(PrepExposure exposure, StepLog log)
    {
        var calibration = log.Context.Calibration;
        if (RomanGain.Name(exposure.Primary) is not { } name)
        {
            return null;
        }

        if (RomanGain.Find(exposure.Primary, calibration, exposure.Info.Path) is { } found)
        {
            return log.Seek(found);
        }

        string[] folders =
        [
            Path.Combine(calibration.Root, "CONF", "crds"),
            .. calibration.CrdsFolders(exposure.Mode.Instrument),
            log.Context.Layout.References,
        ];
        return log.Seek(folders.Select(folder => Path.Combine(folder, name)));
    }
}
