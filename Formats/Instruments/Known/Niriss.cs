using Grizli.Functional.Core;

namespace Grizli.Functional.Formats.Instruments.Known;

/// <summary>JWST's Near Infrared Imager and Slitless Spectrograph.</summary>
internal static class Niriss
{
    public static InstrumentSpec Spec { get; } =
        new()
        {
            Kind = CameraKind.Niriss,
            Name = "niriss",
            MastNames = ["NIRISS/WFSS", "NIRISS/IMAGE", "NIRISS"],
            Telescope = Telescope.Jwst,
            Instrume = "NIRISS",
            InstrumeAliases = ["NIS"],
            Detectors = ["NIS"],
            BandKeyword = "PUPIL",
            FileSuffix = "rate",
            ChipSize = (2048, 2048),
            HarmlessFlags = (int)JwstQuality.JumpDetected,
            Grisms = [new("GR150C"), new("GR150R")],
            QuarterTurns = mode =>
                mode.Grism switch
                {
                    "GR150C" => 2,
                    "GR150R" => 3,
                    _ => 0,
                },
            Configurations = (mode, _) =>
                [
                    $"{mode.Grism}.{mode.Band}.221215.conf",
                    $"NIRISS_{mode.Band}_{mode.Grism}.V5.conf",
                    $"{mode.Grism}.{mode.Band}.220725.conf",
                    $"{mode.Grism}.{mode.Band}.conf",
                ],
            HasVersionFolders = true,
            PrelaunchError = PrelaunchError,
            TracesFollowWheel = true,
            HasPickOffMirror = true,
            CalibrationSteps =
            [
                CalibrationStep.ExposureTime,
                CalibrationStep.JwstDistortion,
                CalibrationStep.JwstFlat,
                CalibrationStep.JwstPhotometry,
                CalibrationStep.JwstArtefacts,
                CalibrationStep.JwstPointing,
            ],
            FastAxis = 2,
            SubtractsColumnAverage = true,
            VisitLabel = mode => $"{mode.Band}-{mode.Grism ?? "CLEAR"}",
            MosaicSuffix = "n-clear",
            FilterLetter = "N",
            FitDefaults = new(
                highestRedshift: InstrumentDefaultsModule.usual.HighestRedshift,
                followsOxygen: true,
                scanStep: InstrumentDefaultsModule.usual.ScanStep,
                zoomStep: InstrumentDefaultsModule.usual.ZoomStep,
                isThorough: false,
                lineFwhm: 600,
                splitsNitrogen: false,
                mapScale: 0.06
            ),
        };

    /// <summary>
    /// The curves from the exposure time calculator have ".etc." in their names. Those of Pirzkal et al. (2024) are
    /// 0.78 to 0.81 of them in F115W and F150W, 0.71 in F200W, and 0.38 in the second orders. The 221215 set was
    /// measured in flight, whatever its curves are called.
    /// </summary>
    private static string? PrelaunchError(string configuration, string curve) =>
        curve.Contains(".etc.", StringComparison.OrdinalIgnoreCase)
        && !configuration.Contains(".2212", StringComparison.Ordinal)
            ? "fluxes from flight data are 20 to 31% too low, and second orders are modelled 2.6 times too bright"
            : null;
}
