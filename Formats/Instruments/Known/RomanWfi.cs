using System.Globalization;
using Grizli.Functional.Core;

namespace Grizli.Functional.Formats.Instruments.Known;

/// <summary>
/// Roman's Wide Field Instrument. Its pipeline, romancal, has dealt with the distortion, the 1/f stripes and the flat
/// of a direct image, so few calibration steps are left.
/// </summary>
internal static class RomanWfi
{
    public static InstrumentSpec Spec { get; } =
        new()
        {
            Kind = CameraKind.Roman,
            Name = "roman",
            Aliases = ["wfi", "roman/wfi"],
            Telescope = Telescope.Roman,
            Instrume = "WFI",
            InstrumeAliases = ["ROMAN", "WFIRST"],
            Detectors = [.. Enumerable.Range(1, 18).Select(DetectorName)],
            DetectorOf = names => DetectorNumber(names.Detector) is { } number ? DetectorName(number) : "",
            FileSuffix = "flt",
            ChipSize = (4088, 4088),
            ReferenceRim = 4,
            HarmlessFlags = 0,
            Grisms =
            [
                new("GRISM") { HasGenericName = true },
                new("G150") { SameAs = "GRISM" },
                new("PRISM") { HasGenericName = true, FitDefaults = InstrumentDefaultsModule.usual },
            ],
            QuarterTurns = mode =>
                mode switch
                {
                    { IsScienceFrame: true, Grism: "PRISM" } => 3,
                    { IsScienceFrame: true, Grism: not null } => 1,
                    _ => 0,
                },
            Configurations = (mode, _) => Configurations(mode),
            CalibrationSteps = [CalibrationStep.RomanGain, CalibrationStep.RomanFlat],
            HasMasterSkies = false,
            SubtractsColumnAverage = true,
            HasWideField = true,

            // Below this, a line with a tenth of the spectrum's light is under 3 σ.
            LeastRefinedSignal = 30,
            VisitLabel = mode => $"{mode.Detector}-{mode.Grism ?? mode.Band}",
            FitDefaults = new(
                highestRedshift: InstrumentDefaultsModule.usual.HighestRedshift,
                followsOxygen: true,
                scanStep: 0.001,
                zoomStep: 0.0001,
                isThorough: true,
                lineFwhm: 250,
                splitsNitrogen: true,
                mapScale: InstrumentDefaultsModule.usual.MapScale
            ),
        };

    /// <summary>A detector's number: 7 for WFI07, SCA07 or DET7.</summary>
    public static int? DetectorNumber(string name) =>
        int.TryParse(name.AsSpan().TrimStart("WFISCADET"), CultureInfo.InvariantCulture, out var number)
            ? number
            : null;

    private static string DetectorName(int number) => FormattableString.Invariant($"WFI{number:00}");

    /// <summary>
    /// Configuration names. A detector has its own of 2020, for spectra along x, and then the optical model. The generic
    /// one has flat traces, which are up to 200 pixels off, and so serves only data that name no detector or its own G150.
    /// </summary>
    private static string[] Configurations(ObservingMode mode)
    {
        var isPrism = mode.Grism == "PRISM";
        var model = $"Roman_{(isPrism ? "prism" : "grism")}_OpticalModel_v0.8.yaml";
        var number = DetectorNumber(mode.Detector);
        var own = FormattableString.Invariant($"Roman.det{number}.07242020.conf");
        string[] names =
            isPrism || mode.IsScienceFrame ? [model]
            : number is null ? ["Roman.G150.conf"]
            : mode.Grism == "G150" ? [own, "Roman.G150.conf"]
            : [own, model];
        return [.. names.SelectMany(name => new[] { name, $"roman/{name}" })];
    }
}
