using Grizli.Functional.Core;
using static System.FormattableString;

namespace Grizli.Functional.Formats.Instruments.Known;

/// <summary>The Wide Field Channel of Hubble's Advanced Camera for Surveys.</summary>
internal static class AcsWfc
{
    public static InstrumentSpec Spec { get; } =
        new()
        {
            Kind = CameraKind.AcsWfc,
            Name = "acs",
            MastNames = ["ACS/WFC"],
            Telescope = Telescope.Hubble,
            Instrume = "ACS",
            IsChannel = names => names.Detector is not ("HRC" or "SBC"),
            Detectors = ["WFC"],
            StoresTotals = true,
            FileSuffix = "flc",
            ChipSize = (2048, 4096),
            Chips = [2, 1],
            IsCcd = true,
            HarmlessFlags = 1,
            Grisms =
            [
                new("G800L")
                {
                    ReferenceBands = ["F814W", "F850LP", "F775W", "F606W", "F435W"],
                    DirectVisitBands = ["F814W", "F850LP", "F606W", "F775W"],
                    GreyFlat = ("jref", "n6u12592j_pfl.fits"), // F814W
                    SkyImage = (chip, _) => Invariant($"ACS.WFC.CHIP{chip}.msky.1.smooth.fits"),
                },
            ],
            Configurations = (mode, _) =>
                [
                    Invariant($"ACS.WFC.CHIP{mode.Chip}.Stars.conf"),
                    Invariant($"ACS.WFC.CHIP{mode.Chip}.Cycle13.5.conf"),
                ],
            IsIdcHalfTurned = true,
            CalibrationSteps = [CalibrationStep.IdcDistortion, CalibrationStep.GreyFlat],
            IsOptical = true,
            GrowthColumn = "acs,wfc1",
            FitDefaults = new(
                highestRedshift: InstrumentDefaultsModule.usual.HighestRedshift,
                followsOxygen: false,
                scanStep: InstrumentDefaultsModule.usual.ScanStep,
                zoomStep: InstrumentDefaultsModule.usual.ZoomStep,
                isThorough: true,
                lineFwhm: 800,
                splitsNitrogen: false,
                mapScale: 0.05
            ),
        };
}
