using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Exposures;
using static System.FormattableString;

namespace Grizli.Functional;

/// <summary>The checks that decide which exposures can form a group. <see cref="FieldWarnings"/> reports the rest.</summary>
internal static class FieldChecks
{
    private const string NoGoodPixel = "every pixel is flagged in DQ, is not finite, or has no positive ERR";

    /// <summary>Leaves out the chips that have no good pixel, and names them.</summary>
    /// <exception cref="InputException">No chip has a good pixel.</exception>
    public static (FieldExposure[] Usable, Warning[] Warnings) WithoutDead(FieldExposure[] chips)
    {
        var (usable, dead) = (Array.FindAll(chips, chip => !chip.IsDead), Array.FindAll(chips, chip => chip.IsDead));
        if (dead.Length == 0)
        {
            return (chips, []);
        }

        string Name(FieldExposure chip) =>
            chips.Count(other => other.Chip.Path == chip.Chip.Path) > 1
                ? Invariant($"{chip.Chip.Identity.Name} (SCI,{chip.Chip.Extension})")
                : chip.Chip.Identity.Name;
        var names = string.Join(", ", dead.Select(Name));
        if (usable.Length == 0)
        {
            throw new InputException(dead[0].Chip.Path, $"no exposure has a good pixel ({names}): {NoGoodPixel}");
        }

        return (usable, [WarningModule.deadExposure($"left out for having no good pixel: {names}; {NoGoodPixel}")]);
    }

    /// <summary>The warning of a chip that has no good pixel and is kept all the same.</summary>
    public static Warning Dead(FieldExposure chip) =>
        WarningModule.deadExposure($"{chip.Chip.Identity.Name} has no good pixel: {NoGoodPixel}");

    /// <summary>Refuses exposures in which an id does not mean the same source.</summary>
    /// <exception cref="InputException">The exposures were modelled with different segmentation maps.</exception>
    public static void RequireOneMap(FieldExposure[] exposures)
    {
        if (
            MapConflictModule.find(Array.ConvertAll(exposures, exposure => exposure.Model))
            is not [var first, .. var more]
        )
        {
            return;
        }

        var evidence =
            first.EarlierId == first.LaterId
                ? Invariant($"their segments {first.LaterId} lie {first.Separation:F1} arcsec apart")
                : Invariant($"segment {first.EarlierId} of the first is segment {first.LaterId} of the second");
        var others =
            more.Length == 0
                ? ""
                : $"; these differ too: {string.Join(", ", more.Select(other => Path.GetFileName(exposures[other.Later].Chip.Path)))}";
        throw new InputException(
            exposures[first.Earlier].Chip.Path,
            $"it and {exposures[first.Later].Chip.Path} were modelled with different segmentation maps, as {evidence}{others}. "
                + "Model all exposures with one map, or keep the models of each map in their own folder"
        );
    }
}
