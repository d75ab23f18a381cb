using Grizli.Functional.Core;

namespace Grizli.Functional.Formats.Instruments.Known;

/// <summary>The infrared channel of Hubble's Wide Field Camera 3.</summary>
internal static class Wfc3Ir
{
    /// <summary>
    /// The DQ bits for an unstable pixel, a warm one, and one under a blob. Both WFC3 channels ignore them.
    /// </summary>
    public const int HarmlessFlags = 32 + 64 + 512;

    public static InstrumentSpec Spec { get; } =
        new()
        {
            Kind = CameraKind.Wfc3Ir,
            Name = "wfc3-ir",
            Aliases = ["wfc3", "ir"],
            MastNames = ["WFC3/IR"],
            Telescope = Telescope.Hubble,
            Instrume = "WFC3",
            IsChannel = IsInfrared,
            Detectors = ["IR"],
            FileSuffix = "flt",
            ChipSize = (1014, 1014),
            ReferenceRim = 5,
            HarmlessFlags = HarmlessFlags,
            Grisms =
            [
                new("G102")
                {
                    ReferenceBands = ["F105W", "F098M", "F110W", "F125W", "F140W", "F160W"],
                    DirectVisitBands = ["F098M", "F105W", "F110W", "F125W"],
                    PsfBands = ["F105W"],
                    GreyFlat = ("iref", "uc72113oi_pfl.fits"), // F105W
                    SkyComponents = ["zodi_G102_clean.fits", "excess_G102_clean.fits"],
                    SkyImage = (_, _) => "WFC3.IR.G102.sky.V1.0.fits",
                },
                new("G141")
                {
                    ReferenceBands = ["F140W", "F160W", "F125W", "F110W", "F105W", "F098M"],
                    DirectVisitBands = ["F140W", "F160W", "F125W", "F105W", "F110W", "F098M"],
                    PsfBands = ["F105W", "F125W", "F140W", "F160W"],
                    GreyFlat = ("iref", "uc721143i_pfl.fits"), // F140W
                    SkyComponents = ["zodi_G141_clean.fits", "excess_lo_G141_clean.fits", "G141_scattered_light.fits"],
                    SkyImage = (_, _) => "WFC3.IR.G141.sky.V1.0.fits",
                },
            ],
            Configurations = (mode, directBand) =>
                [
                    $"{mode.Grism}.{directBand ?? mode.Band}.V4.32.conf",
                    $"{mode.Grism}.F140W.V4.32.conf",
                    $"GRISM_WFC3/IR/{mode.Grism}.conf",
                ],
            HasPixelAreaMap = true,
            HasEffectivePsfs = true,
            CalibrationSteps =
            [
                CalibrationStep.IdcDistortion,
                CalibrationStep.ExtraBadPixels,
                CalibrationStep.Persistence,
                CalibrationStep.GreyFlat,
            ],
            BadPixelFile = "wfc3ir_badpix_spars200_22.03.31.fits.gz",
            SubtractsColumnAverage = true,
            GrowthColumn = "wfc3,ir",
            FitDefaults = InstrumentDefaultsModule.usual,
        };

    /// <summary>
    /// Tells IR from UVIS by the grism, then the detector, then the filter. IR filters run from F098M to F167N.
    /// </summary>
    public static bool IsInfrared(HeaderNames names)
    {
        if (names.Elements.Implied is CameraKind.Wfc3Ir or CameraKind.Wfc3Uvis)
        {
            return names.Elements.Implied == CameraKind.Wfc3Ir;
        }

        if (names.Detector.StartsWith("UV", StringComparison.Ordinal))
        {
            return false;
        }

        return names.Detector == "IR" || names.Elements.Band is null or ['F', '0' or '1', ..];
    }
}
