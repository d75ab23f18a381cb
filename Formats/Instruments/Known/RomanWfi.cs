using System.Globalization;
using Grizli.Functional.Core;

namespace Grizli.Functional.Formats.Instruments.Known;

/// <summary>
/// Roman's Wide Field Instrument. It lists no calibration step, since none of its reference files is read: exposures
/// must come flat-fielded, with their distortion in the header.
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
            HarmlessFlags = 0,
            Grisms =
            [
                new("GRISM") { HasGenericName = true },
                new("G150") { SameAs = "GRISM" },
                new("PRISM") { HasGenericName = true, FitDefaults = InstrumentDefaultsModule.usual },
            ],
            Configurations = (mode, _) => Configurations(mode),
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

    private static string DetectorName(int number) => FormattableString.Invariant($"WFI{number:00}");

    /// <summary>A detector's number: 7 for WFI07, SCA07 or DET7.</summary>
    private static int? DetectorNumber(string name) =>
        int.TryParse(name.AsSpan().TrimStart("WFISCADET"), CultureInfo.InvariantCulture, out var number)
            ? number
            : null;

    /// <summary>
    /// Configuration names: the detector's own, then the generic one. None is published for the prism.
    /// </summary>
    private static string[] Configurations(ObservingMode mode)
    {
        if (mode.Grism == "PRISM")
        {
            return [];
        }

        string[] names = DetectorNumber(mode.Detector) is { } number
            ? [FormattableString.Invariant($"Roman.det{number}.07242020.conf"), "Roman.G150.conf"]
            : ["Roman.G150.conf"];
        return [.. names.SelectMany(name => new[] { name, $"roman/{name}" })];
    }
}
