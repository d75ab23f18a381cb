using Grizli.Functional.Core;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Instruments.Known;

/// <summary>
/// JWST's Near Infrared Camera. Each of its modules, A and B, has both grisms in its long-wave channel.
/// </summary>
internal static class Nircam
{
    public static InstrumentSpec Spec { get; } =
        new()
        {
            Kind = CameraKind.Nircam,
            Name = "nircam",
            MastNames = ["NIRCAM/GRISM", "NIRCAM/IMAGE", "NIRCAM"],
            Telescope = Telescope.Jwst,
            Instrume = "NIRCAM",
            InstrumeAliases = ["NIRCAMA", "NIRCAMB", "NRC"],
            Detectors = ["NRCALONG", "NRCBLONG"],
            DetectorOf = DetectorOf,
            ModuleOf = ModuleOf,
            ModuleConflict = ModuleConflict,
            GrismKeyword = "PUPIL",
            BandKeyword = "FILTER",
            FileSuffix = "rate",
            ChipSize = (2048, 2048),
            HarmlessFlags = (int)JwstQuality.JumpDetected,
            Grisms = [new("GRISMR") { Spellings = ["GRISM0"] }, new("GRISMC") { Spellings = ["GRISM90"] }],
            QuarterTurns = mode =>
                (mode.Grism, mode.Module) switch
                {
                    ("GRISMR", "B") => 2,
                    ("GRISMC", _) => 1,
                    _ => 0,
                },
            Configurations = (mode, _) =>
                [$"NIRCAM_{mode.Band}_mod{mode.Module}_{mode.Grism?[^1]}.conf", .. SunTables.NamesOf(mode)],
            HasVersionFolders = true,
            HasPickOffMirror = true,
            PickOffMask = mode => $"NIRCAM_LW_POM_Mod{mode.Module}.fits",
            PhotomMayBePerAngstrom = true,
            CalibrationSteps =
            [
                CalibrationStep.ExposureTime,
                CalibrationStep.JwstDistortion,
                CalibrationStep.JwstFlat,
                CalibrationStep.JwstPhotometry,
                CalibrationStep.JwstArtefacts,
                CalibrationStep.JwstPointing,
                CalibrationStep.NircamEdge,
                CalibrationStep.NircamWisps,
            ],
            GrismFlatType = "NRC_IMAGE",
            FastAxis = 1,
            SubtractsColumnAverage = true,
            HasLongSpectra = true,
            VisitLabel = mode => $"{mode.Detector}-{mode.Band}-{mode.Grism ?? "CLEAR"}",
            MosaicSuffix = "-clear",
            FitDefaults = new(
                highestRedshift: InstrumentDefaultsModule.usual.HighestRedshift,
                followsOxygen: true,
                scanStep: 0.0004,
                zoomStep: 0.00004,
                isThorough: true,
                lineFwhm: 230,
                splitsNitrogen: true,
                mapScale: 0.06
            ),
        };

    private static string ModuleOf(HeaderNames names) =>
        names.Instrume == "NIRCAMB" || names.Detector is "B" or ['N', 'R', 'C', 'B', ..] ? "B" : "A";

    /// <summary>
    /// The detector's standard name. NRCA5 is another name for NRCALONG. For a direct image, a module's letter alone
    /// does not identify the detector.
    /// </summary>
    private static string DetectorOf(HeaderNames names)
    {
        if (names.Elements.Grism is not null || names.Detector.EndsWith('5'))
        {
            return $"NRC{ModuleOf(names)}LONG";
        }

        return names.Detector.Length > 1 ? names.Detector : "";
    }

    private static string? ModuleConflict(FitsHeader header)
    {
        var module = header.Label("MODULE")?.ToUpperInvariant();
        var detector = header.Label("DETECTOR")?.ToUpperInvariant();
        var differ = (module, detector) is ("A", ['N', 'R', 'C', 'B', ..]) or ("B", ['N', 'R', 'C', 'A', ..]);
        return differ ? $"MODULE is {module}, but DETECTOR is {detector}, and the modules' traces differ" : null;
    }
}
