using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Pipeline.Web;

namespace Grizli.Functional.Pipeline.Archives;

/// <summary>
/// Turns a query into fields: groups the matching observations, and adds to each group the others that overlap it.
/// </summary>
internal sealed class FieldSearch(WebSession web, ArchiveQuery query)
{
    private readonly Mast mast = new(web);
    private ArchiveRow[]? ofProgrammes;

    private double Gap => 60 * query.Gap;

    private ArchiveQuery Others =>
        new()
        {
            Instruments = query.OverlapInstruments.Count > 0 ? query.OverlapInstruments : query.Instruments,
            Filters = query.OverlapFilters,
        };

    public ArchiveField[] Run()
    {
        var listed = mast.Observations(query);
        if (listed.Where(row => row.Outline is null).ToArray() is [var first, ..] lost)
        {
            web.Tell(
                $"{lost.Length} of the observations, such as {first["obs_id"]}, have no position, and are left out"
            );
        }

        ArchiveRow[] found = [.. listed.Where(row => row.Outline is not null)];
        var groups = OutlineModule
            .groups(Gap, [.. found.Select(row => row.Outline!)])
            .Select(group => Array.ConvertAll(group, i => found[i]))
            .ToArray();

        // Merge separate groups whose positions round to the same field name, since they would share a folder.
        while (
            groups.GroupBy(group => OutlineModule.fieldName(OutlineModule.cover(Union(group)).Item1)).ToArray()
                is var named
            && named.Length < groups.Length
        )
        {
            groups = Array.ConvertAll(named, same => same.SelectMany(group => group).ToArray());
        }

        return [.. groups.Select(group => Field(group, found)).OrderBy(field => field.Name, StringComparer.Ordinal)];
    }

    private static Outline Union(ArchiveRow[] group) => OutlineModule.union([.. group.Select(row => row.Outline!)]);

    private ArchiveField Field(ArchiveRow[] group, ArchiveRow[] found)
    {
        var whole = Union(group);
        var (centre, area) = OutlineModule.cover(whole);
        var candidates = query.Overlaps switch
        {
            Overlaps.All => mast.Observations(
                Others with
                {
                    Position = new(centre.Ra, centre.Dec, (OutlineModule.reach(centre, whole) / 60) + query.Gap),
                }
            ),
            Overlaps.SameProgramme => ofProgrammes ??= OfProgrammes(found),
            _ => [],
        };
        var touching = candidates.Where(other =>
            other.Outline is not null
            && Array.Exists(group, row => OutlineModule.touch(Gap, row.Outline!, other.Outline))
        );
        return new(
            centre,
            area,
            [
                .. group
                    .Concat(touching)
                    .DistinctBy(row => row.Key)
                    .OrderBy(row => row["obs_id"], StringComparer.Ordinal),
            ],
            query.Ebv ?? Reddening(centre)
        );
    }

    private ArchiveRow[] OfProgrammes(ArchiveRow[] found)
    {
        int[] programmes =
        [
            .. found
                .Select(row =>
                    int.TryParse(row["proposal_id"], CultureInfo.InvariantCulture, out var number) ? number : 0
                )
                .Where(number => number > 0)
                .Distinct()
                .Order(),
        ];
        var isWhole = query is { Position: null, Filters: [], Targets: [], OverlapInstruments: [] };
        return isWhole || programmes.Length == 0 ? [] : mast.Observations(Others with { Programmes = programmes });
    }

    private double? Reddening(SkyPoint centre)
    {
        try
        {
            return Dust.Ebv(web, centre.Ra, centre.Dec);
        }
        catch (ServiceException error)
        {
            web.Tell($"{OutlineModule.fieldName(centre)} has no E(B-V): {error.Message}");
            return null;
        }
    }
}
