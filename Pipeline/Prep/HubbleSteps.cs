using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Pipeline.Archives;
using Grizli.Functional.Pipeline.Calibrations;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>The calibration steps that read Hubble's reference files.</summary>
internal static class HubbleSteps
{
    public static void ApplyGreyFlat(PrepExposure exposure)
    {
        if (GreyFlat(exposure, warns: true) is { } flat)
        {
            exposure.Change((chip, c) => ChipImageModule.flatten(exposure.BadFlag, flat(c), chip));
            exposure.Note("GREYFLAT", ExposureReferences.GreyFlat(exposure.Primary)!.ToString(), "replaces PFLTFILE");
        }
    }

    /// <summary>
    /// For each chip of a grism exposure, the ratio of an imaging flat to the flat that the archive applied. Null if
    /// there is none.
    /// </summary>
    public static Func<int, Grid<float>>? GreyFlat(PrepExposure exposure, bool warns)
    {
        if (ExposureReferences.GreyFlat(exposure.Primary) is not { } name)
        {
            return null;
        }

        if (exposure.Seek(name) is not { } grey)
        {
            if (warns)
            {
                exposure.Skip("grey flat", name);
            }

            return null;
        }

        if (exposure.Mode.GrismSpec is { IsOwnFlatOptional: true } && exposure.Reference("PFLTFILE", null) is null)
        {
            return c => exposure.Under<float>(c, grey);
        }

        return exposure.Reference("PFLTFILE", warns ? "grey flat" : null) is { } applied
            ? c => ChipImageModule.divide(exposure.Under<float>(c, applied), exposure.Under<float>(c, grey))
            : null;
    }

    public static void Distort(PrepExposure exposure)
    {
        if (
            exposure.Chips[0].Wcs.Terms.Sip.Order < 0
            && ExposureReferences.Named(exposure.Primary, "IDCTAB") is not null
            && exposure.Reference("IDCTAB", "distortion") is { } path
        )
        {
            var frames = IdcTable.Apply(
                path,
                exposure.File[0].Header,
                exposure.Headers,
                [.. exposure.Chips.Select(chip => chip.Wcs)]
            );
            exposure.Change((chip, c) => ChipImageModule.withWcs(frames[c], chip));
            exposure.Note("SIPNAME", Path.GetFileName(path), "source of the distortion");
        }
    }

    public static void FlagBadPixels(PrepExposure exposure)
    {
        var name = ReferenceName.Hubble("iref", exposure.Mode.Spec.BadPixelFile!);
        if (exposure.Seek(name) is { } path)
        {
            exposure.Change((chip, c) => ChipImageModule.addFlags(exposure.Under<int>(c, path), chip));
            exposure.Note("BADPIX", name.Name, "added to DQ");
        }
        else
        {
            exposure.Skip("extra bad pixels", name);
        }
    }

    public static void MaskPersistence(PrepExposure exposure, PersistenceOptions options, StepLog log)
    {
        if (log.Seek(log.Context.Layout.PersistenceOf(exposure.Info.Path)) is not { } path)
        {
            exposure.Skip("persistence mask", "an exposure's Persistence/*_persist.fits");
            return;
        }

        exposure.Change(
            (chip, c) =>
            {
                var (masked, count) = Interop.WithFileErrors(path, () =>
                    ChipImageModule.persistence(
                        options.DqValue,
                        options.ErrThreshold,
                        options.GrowMask,
                        exposure.Under<float>(c, path),
                        chip
                    )
                );
                exposure.Note("PERSNPIX", count, "pixels flagged for persistence");
                return masked;
            }
        );
    }
}
