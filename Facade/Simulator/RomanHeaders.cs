using Grizli.Functional.Core;
using Grizli.Functional.Formats.Roman;
using static System.FormattableString;

namespace Grizli.Functional;

/// <summary>The name and the metadata of a simulated Level 2 file of Roman.</summary>
internal static class RomanHeaders
{
    /// <summary>Such as <c>r9999901001001001002_0001_wfi03_grism_cal.asdf</c>.</summary>
    public static string FileName(SimulatedDither dither, bool isGrism) =>
        Invariant(
                $"r{Numbers(dither, isGrism).VisitId}_{dither.Dither + 1:0000}_{dither.Options.Camera.Detector}_{Element(dither, isGrism)}_cal.asdf"
            )
            .ToLowerInvariant();

    public static Level2Exposure Describe(SimulatedDither dither, bool isGrism, SimulatedFrame frame, Core.Wcs wcs) =>
        new(Numbers(dither, isGrism), frame.Science, frame.Errors, frame.Flags, wcs)
        {
            Detector = dither.Options.Camera.Detector,
            Element = Element(dither, isGrism),
            Start = dither.StartTime(isGrism),
            Seconds = isGrism ? dither.Visit.Seconds : dither.Visit.DirectSeconds,
            Angle = dither.Visit.Angle,
            Photometry = isGrism ? null : (dither.Photmjsr, dither.Options.Camera.PixelSteradians),
        };

    private static string Element(SimulatedDither dither, bool isGrism) =>
        isGrism ? dither.Grism.Name : dither.Band.Name;

    /// <summary>Programme 99999 is no real one. An observation's first visit is the direct one.</summary>
    private static ObservationNumbers Numbers(SimulatedDither dither, bool isGrism) =>
        new(Program: 99999, Observation: dither.VisitIndex + 1, Visit: isGrism ? 2 : 1, Exposure: dither.Dither + 1);
}
