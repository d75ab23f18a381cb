using Grizli.Functional.Core;
using Grizli.Functional.Formats.Instruments.Known;

namespace Grizli.Functional.Formats.Instruments;

/// <summary>
/// What is assumed of a camera that has no record. Its files are taken to follow Hubble's conventions, as those of
/// Hubble's other cameras and of the ideal simulated one do.
/// </summary>
internal static class UnknownInstrument
{
    public static InstrumentSpec Spec { get; } =
        new()
        {
            Kind = CameraKind.Other,
            Name = "",
            Telescope = Telescope.Hubble,
            Instrume = "",
            Detectors = [],
            FileSuffix = "flt",
            ChipSize = null,
            HarmlessFlags = 1,
            Grisms = [],
            Configurations = (_, _) => [],
            CalibrationSteps = [CalibrationStep.IdcDistortion, CalibrationStep.GreyFlat],
            SubtractsColumnAverage = true,
            FitDefaults = InstrumentDefaultsModule.usual,
        };

    /// <summary>
    /// The fallback record, adjusted where the names allow: ACS's other channels, WFPC2, and UVIS without its INSTRUME.
    /// </summary>
    public static InstrumentSpec For(string instrume, string detector) =>
        (instrume, detector) switch
        {
            ("ACS", _) => Spec with
            {
                IsOptical = true,
                GrowthColumn = AcsWfc.Spec.GrowthColumn,
                FitDefaults = AcsWfc.Spec.FitDefaults,
            },
            (_, "UVIS") => Spec with { IsOptical = true, MosaicSuffix = Wfc3Uvis.Spec.MosaicSuffix },
            ("WFPC2", _) => Spec with { IsOptical = true },
            _ => Spec,
        };
}
