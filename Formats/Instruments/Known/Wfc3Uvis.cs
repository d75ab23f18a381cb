using Grizli.Functional.Core;
using static System.FormattableString;

namespace Grizli.Functional.Formats.Instruments.Known;

/// <summary>The ultraviolet and visible channel of Hubble's Wide Field Camera 3.</summary>
internal static class Wfc3Uvis
{
    public static InstrumentSpec Spec { get; } =
        new()
        {
            Kind = CameraKind.Wfc3Uvis,
            Name = "wfc3-uvis",
            Aliases = ["uvis"],
            MastNames = ["WFC3/UVIS"],
            Telescope = Telescope.Hubble,
            Instrume = "WFC3",
            IsChannel = names => !Wfc3Ir.IsInfrared(names),
            Detectors = ["UVIS"],
            StoresTotals = true,
            FileSuffix = "flc",
            ChipSize = (2051, 4096),
            Chips = [2, 1],
            IsCcd = true,
            HarmlessFlags = Wfc3Ir.HarmlessFlags,
            Grisms =
            [
                new("G280")
                {
                    ReferenceBands = ["F300X", "F200LP", "F275W", "F336W"],
                    DirectVisitBands = ["F300X", "F200LP"],
                    GreyFlat = ("iref", "zcv2053ei_pfl.fits"), // F200LP
                    IsOwnFlatOptional = true,
                    SkyImage = (_, extension) => Invariant($"UVIS.G280.ext{extension}.sky.fits"),
                    IsSkyImageFlattened = true,
                },
            ],
            Configurations = (mode, _) =>
                [
                    Invariant($"G280/WFC3.UVIS.G280.cal/WFC3.UVIS.G280.CHIP{mode.Chip}.V2.0.conf"),
                    Invariant($"GRISM_WFC3/UVIS/UVIS_G280_CCD{mode.Chip}_V2.conf"),
                ],
            CalibrationSteps = [CalibrationStep.IdcDistortion, CalibrationStep.GreyFlat],
            IsOptical = true,
            MosaicSuffix = "u",
            FilterLetter = "U",
            GrowthColumn = "wfc3,uvis2",
            FitDefaults = new(
                highestRedshift: InstrumentDefaultsModule.usual.HighestRedshift,
                followsOxygen: false,
                scanStep: InstrumentDefaultsModule.usual.ScanStep,
                zoomStep: InstrumentDefaultsModule.usual.ZoomStep,
                isThorough: true,
                lineFwhm: 500,
                splitsNitrogen: false,
                mapScale: 0.04
            ),
        };
}
