using Grizli.Functional.Core;
using Grizli.Functional.Formats.Exposures;

namespace Grizli.Functional;

/// <summary>What is amiss with a field's inputs: one warning for each kind of fault, with a count.</summary>
internal static class FieldWarnings
{
    public static Warning[] Of(FieldExposure[] exposures)
    {
        List<Warning> warnings = [.. exposures
            .SelectMany(exposure => exposure.Remarks.Concat(ModelChecks.Of(exposure.Chip.Header)).Select(remark => (Remark: remark, exposure.Chip.Identity.Name)))
            .GroupBy(found => found.Remark.Name)
            .Select(kind => new Warning(kind.Key, $"in {kind.Count()} of {exposures.Length} exposures, such as {kind.First().Name}: {kind.First().Remark.Detail}"))];
        void Add(Func<string, Warning> kind, IEnumerable<long> found, string what)
        {
            if (found.Distinct().Order().ToArray() is [_, ..] ids)
            {
                warnings.Add(kind($"{ids.Length} {what}: {Listed(ids)}"));
            }
        }

        var listed = exposures.Where(exposure => exposure.Catalogue.Rows.Count > 0).ToArray();
        var seen = exposures.SelectMany(exposure => exposure.Model.Thumbnails).Select(source => source.Id).ToHashSet();
        Add(
            WarningModule.notInCatalogue,
            listed.SelectMany(exposure => exposure.Model.Thumbnails.Select(source => source.Id).Where(id => !exposure.Catalogue.Rows.ContainsKey(id))),
            "segments are not in the catalogue, and have their positions and magnitudes measured");
        Add(
            WarningModule.notInMap,
            listed.SelectMany(exposure => exposure.Catalogue.Rows.Values
                .Where(source => !seen.Contains(source.SourceId) && PointingModule.isOnFrame(exposure.Model.View, source.Place)).Select(source => source.SourceId)),
            "sources of the catalogue lie on an exposure but have no segment, and are not modelled");
        if (exposures.Select(exposure => exposure.Catalogue).Distinct().Sum(catalogue => catalogue.Skipped) is var skipped and > 0)
        {
            warnings.Add(WarningModule.badCatalogueRow($"{skipped} rows of the catalogue repeat an id or lack a positive whole one, and are skipped"));
        }

        return [.. warnings];
    }

    public static string Listed(IReadOnlyList<long> ids) => string.Join(", ", ids.Take(8)) + (ids.Count > 8 ? ", ..." : "");
}
