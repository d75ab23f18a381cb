using Grizli.Functional.Core;
using Grizli.Functional.Formats.Exposures;

namespace Grizli.Functional;

/// <summary>Warnings about a field's inputs: one warning for each kind of fault, with a count.</summary>
internal static class FieldWarnings
{
    /// <summary>The names of the warnings whose details begin with the name of the file at fault and a colon.</summary>
    private static readonly string[] OfFiles =
    [
        WarningModule.mosaicSky("").Name,
        WarningModule.leftoverSip("").Name,
        WarningModule.twoMatrices("").Name,
    ];

    public static Warning[] Of(FieldExposure[] exposures)
    {
        List<Warning> warnings =
        [
            .. exposures.Where(exposure => exposure.IsDead).Select(FieldChecks.Dead),
            .. Remarks(exposures),
        ];
        if (Array.TrueForAll(exposures, HasLightButNoSegment) && exposures[0].MapName is { Length: > 0 } map)
        {
            warnings.Add(
                WarningModule.mapOffMosaic(
                    $"the segmentation map {map} has no segment near any exposure, so nothing is modelled"
                )
            );
        }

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
            listed.SelectMany(exposure =>
                exposure
                    .Model.Thumbnails.Select(source => source.Id)
                    .Where(id => !exposure.Catalogue.Rows.ContainsKey(id))
            ),
            "segments are not in the catalogue, and have their positions and magnitudes measured"
        );
        foreach (var sharing in listed.GroupBy(exposure => exposure.Catalogue.Name))
        {
            var catalogue = $"the catalogue {sharing.Key}".TrimEnd();
            var segments = $"their segments in the map {sharing.First().MapName}".TrimEnd();
            var sources = sharing.SelectMany(exposure => exposure.Model.Thumbnails);
            Add(
                WarningModule.catalogueOffMap,
                sources.Where(source => source.Match.IsOffSegment).Select(source => source.Id),
                $"rows of {catalogue} do not lie on {segments}, so their positions and magnitudes are measured instead"
            );
            Add(
                WarningModule.catalogueOffMap,
                sources.Where(source => source.Match.IsDisplaced).Select(source => source.Id),
                $"rows of {catalogue} share an offset from the light of {segments}, so their positions are measured instead"
            );
        }

        Add(
            WarningModule.notInMap,
            listed.SelectMany(exposure =>
                exposure
                    .Catalogue.Rows.Values.Where(source =>
                        !seen.Contains(source.SourceId)
                        && PointingModule.isOnFrame(exposure.Model.View, source.Position)
                    )
                    .Select(source => source.SourceId)
            ),
            "sources of the catalogue lie on an exposure but have no segment, and are not modelled"
        );
        if (
            exposures.Select(exposure => exposure.Catalogue).Distinct().Sum(catalogue => catalogue.Skipped)
            is var skipped
                and > 0
        )
        {
            warnings.Add(
                WarningModule.badCatalogueRow(
                    $"{skipped} rows of the catalogue repeat an id or lack a positive whole one, and are skipped"
                )
            );
        }

        return [.. warnings];
    }

    /// <summary>The warning, as text, of sources for which no beam could be cut.</summary>
    public static string NoBeams(IReadOnlyList<long> ids) =>
        WarningModule
            .noBeams($"{ids.Count} sources have too little of this order on any exposure: {Listed(ids)}")
            .ToString();

    public static string Listed(IReadOnlyList<long> ids) =>
        string.Join(", ", ids.Take(8)) + (ids.Count > 8 ? ", ..." : "");

    /// <summary>The exposures' own remarks, with one example of each kind, or one for each of the first few files at fault.</summary>
    private static IEnumerable<Warning> Remarks(FieldExposure[] exposures) =>
        exposures
            .SelectMany(exposure =>
                exposure
                    .PictureRemarks.Concat(exposure.Remarks)
                    .Concat(ModelChecks.Of(exposure.Chip.Header))
                    .Select(remark => (Remark: remark, exposure.Chip))
            )
            .GroupBy(found => found.Remark.Name)
            .Select(kind =>
            {
                var count = $"in {kind.Select(found => found.Chip).Distinct().Count()} of {exposures.Length} exposures";
                var details = kind.Select(found => found.Remark.Detail);
                return new Warning(
                    kind.Key,
                    OfFiles.Contains(kind.Key)
                        ? $"{count}: {string.Join("; ", details.DistinctBy(detail => detail.Split(": ")[0]).Take(4))}"
                        : $"{count}, such as {kind.First().Chip.Identity.Name}: {details.First()}"
                );
            });

    private static bool HasLightButNoSegment(FieldExposure exposure) =>
        !exposure.IsBare
        && exposure.Model.Thumbnails.Length == 0
        && !exposure.Remarks.Any(remark => remark.Name == WarningModule.noMosaic("").Name);
}
