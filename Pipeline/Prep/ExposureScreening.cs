using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Exposures;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>
/// Decides, before any work is done, which raw exposures can be used, and whether they are of one field.
/// </summary>
internal static class ExposureScreening
{
    /// <summary>
    /// Largest gap, in arcminutes, between adjoining exposures. A camera's detectors and a mosaic's tiles lie closer.
    /// </summary>
    private const double AdjoiningGap = 2;

    /// <summary>
    /// Largest gap, in arcminutes, within one field. A coordinated parallel lies closer than this to its prime field.
    /// </summary>
    private const double GreatestGap = 10;

    /// <summary>Why an exposure is left out, or null if it can be used.</summary>
    public static string? Defect(ExposureInfo exposure) =>
        exposure switch
        {
            { Seconds: not > 0 } => "it has no exposure time",
            { LacksZeroPoint: true } => Formats.Roman.RomanCards.NoZeroPoint,
            _ when ExposureFlag.IsDisturbed(exposure.ExposureFlag) =>
                $"its EXPFLAG is '{exposure.ExposureFlag}', so it may have lost guiding; "
                    + "if you find it sound, put a copy with EXPFLAG = 'NORMAL' in its place",
            { HasGoodPixel: false } =>
                "it has no good pixel: each is flagged in DQ, is not finite, or has no positive ERR",
            _ => null,
        };

    /// <summary>A warning about an exposure that is used all the same, or null.</summary>
    public static string? Caution(ExposureInfo exposure) =>
        ExposureFlag.DoubtsTime(exposure.ExposureFlag)
            ? $"{exposure.Path} has EXPFLAG = '{exposure.ExposureFlag}': "
                + "it is used, but its exposure time may not be the planned one"
            : null;

    /// <summary>A warning if the exposures fall into groups that do not adjoin, or null.</summary>
    /// <exception cref="InputException">The groups are too far apart for one mosaic.</exception>
    public static string? RequireOneField(VisitPlan plan, string folder)
    {
        ExposureInfo[] exposures = [.. plan.Visits.SelectMany(visit => visit.Exposures)];
        ExposureInfo[][] Fields(double arcminutes) =>
            Array.ConvertAll(
                OutlineModule.groups(60 * arcminutes, [.. exposures.Select(exposure => exposure.Outline)]),
                members => Array.ConvertAll(members, index => exposures[index])
            );

        if (Fields(GreatestGap) is { Length: > 1 } distant)
        {
            throw new InputException(
                folder,
                $"it holds {Describe(distant, GreatestGap)}; give each field a folder of its own"
            );
        }

        return Fields(AdjoiningGap) is { Length: > 1 } near
            ? $"RAW holds {Describe(near, AdjoiningGap)}; they are reduced together, on one mosaic that is mostly empty"
            : null;
    }

    private static string Describe(ExposureInfo[][] fields, double gap) =>
        Invariant($"{fields.Length} fields that lie over {gap} arcmin apart: ")
        + string.Join(" and ", fields.Select(Describe));

    private static string Describe(ExposureInfo[] field)
    {
        const int MostNamed = 8;
        var centre = OutlineModule.union([.. field.Select(exposure => exposure.Outline)]).Centre;
        var names = string.Join(", ", field.Take(MostNamed).Select(exposure => exposure.Name));
        var rest = field.Length > MostNamed ? Invariant($" and {field.Length - MostNamed} more") : "";
        return Invariant(
            $"{OutlineModule.fieldName(centre)} at RA {centre.Ra:F4}, Dec {centre.Dec:F4} ({names}{rest})"
        );
    }
}
