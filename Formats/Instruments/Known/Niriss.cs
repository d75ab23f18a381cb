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
                    $"{mode.Grism}.{mode.Band}.220725.conf",
                    $"{mode.Grism}.{mode.Band}.conf",
                    $"crds/NIRISS_{mode.Band}_{mode.Grism}.V5.conf",
                ],
            TracesFollowWheel = true,
            HasPickOffMirror = true,
            CalibrationSteps =
            [
                CalibrationStep.ExposureTime,
                CalibrationStep.JwstDistortion,
                CalibrationStep.JwstFlat,
                CalibrationStep.JwstPhotometry,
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
}
