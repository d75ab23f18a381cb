using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using YamlDotNet.Serialization;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>
/// Groups exposures by visit, filter and position angle, and pairs each grism visit with a direct one.
/// </summary>
internal static partial class Visits
{
    public static VisitPlan Parse(IEnumerable<string> exposures, VisitOptions options, int threads = 1) =>
        Plan([.. Ordered.Map([.. exposures], threads, ExposureInfo.Read)], options);

    public static VisitPlan Plan(IReadOnlyList<ExposureInfo> exposures, VisitOptions options)
    {
        Check.positive("max_dt", options.MaxDt);
        Check.positive("visit_split_shift", options.VisitSplitShift);
        List<string> warnings = [];
        List<ExposureInfo> usable = [];

        // Of two files of one exposure, flc sorts before flt, and a plain file before its gzipped twin.
        foreach (
            var same in exposures
                .OrderBy(exposure => Path.GetFileName(exposure.Path), StringComparer.Ordinal)
                .GroupBy(exposure => FieldLayout.Stem(exposure.Path))
        )
        {
            var chosen = same.First();
            warnings.AddRange(
                same.Skip(1).Select(other => $"{other.Path} is left out: {chosen.Path} is the same exposure")
            );
            if (ExposureScreening.Defect(chosen) is { } defect)
            {
                warnings.Add($"{chosen.Path} is left out: {defect}");
                continue;
            }

            usable.Add(chosen);
        }

        warnings.AddRange(usable.Select(ExposureScreening.Caution).OfType<string>());
        var visits = Group([.. usable.OrderBy(exposure => exposure.Start)], options);
        var directs = visits.FindAll(visit => !visit.IsGrism);
        var followers = visits.Where(visit => visit.IsGrism).ToLookup(grism => Partner(grism, directs, options));
        warnings.AddRange(
            followers[null]
                .Where(grism => !grism.First.IsRomanLevel2)
                .Select(grism => $"{grism.Name} has no direct visit, so it keeps the astrometry of its headers")
        );
        return new(
            [
                .. directs.Select(direct => new VisitGroup(direct, [.. followers[direct]])),
                .. followers[null].Select(grism => new VisitGroup(null, [grism])),
            ],
            warnings
        );
    }

    /// <summary>
    /// Writes <c>ROOT_visits.yaml</c>, for people and scripts. Later steps read the exposures, not this file.
    /// </summary>
    public static StepResult Write(VisitPlan plan, PrepContext context, string folder)
    {
        static object Entry(Visit visit) =>
            new
            {
                product = visit.Name,
                files = visit.Exposures.Select(exposure => exposure.Name).ToArray(),
                footprints = visit
                    .Outline.Polygons.Select(polygon =>
                        string.Join(' ', polygon.Select(corner => Invariant($"{corner.Ra:F6} {corner.Dec:F6}")))
                    )
                    .ToArray(),
            };

        var log = new StepLog(context, folder);
        var contents = new
        {
            visits = plan.Visits.Select(Entry),
            groups = plan.Pairs.Select(pair => new { direct = pair.Direct.Name, grism = pair.Grism.Name }),
        };
        log.Text(
            $"{context.Layout.Root}_visits.yaml",
            [
                new SerializerBuilder()
                    .WithQuotingNecessaryStrings()
                    .WithNewLine("\n")
                    .Build()
                    .Serialize(contents)
                    .TrimEnd(),
            ]
        );
        return log.Result with { Warnings = plan.Warnings };
    }

    private static List<Visit> Group(ExposureInfo[] inOrder, VisitOptions options)
    {
        List<List<ExposureInfo>> Cluster(IEnumerable<ExposureInfo> exposures, bool byVisit)
        {
            List<List<ExposureInfo>> clusters = [];
            foreach (var next in exposures)
            {
                bool Joins(ExposureInfo first) =>
                    first.Mode == next.Mode
                    && first.Programme == next.Programme
                    && first.SharesAngle(next)
                    && (!byVisit || (first.VisitId == next.VisitId && first.Target == next.Target))
                    && next.Start - first.Start <= options.MaxDt
                    && first.Distance(next) <= 60 * options.VisitSplitShift;
                if (clusters.Find(cluster => Joins(cluster[0])) is { } found)
                {
                    found.Add(next);
                }
                else
                {
                    clusters.Add([next]);
                }
            }

            return clusters;
        }

        var isByVisit = options.UseVisit && !options.CombineSamePa;
        var isSmall = Cluster(inOrder, isByVisit).ToLookup(cluster => cluster.Count < options.CombineMinexp);
        var all = isSmall[false]
            .Concat(
                Cluster(
                    isSmall[true].SelectMany(cluster => cluster).OrderBy(exposure => exposure.Start),
                    byVisit: false
                )
            )
            .OrderBy(cluster => cluster[0].Start);
        string Name(List<ExposureInfo> cluster, string part)
        {
            var first = cluster[0];
            var visit =
                isByVisit && cluster.TrueForAll(exposure => exposure.VisitId == first.VisitId) ? first.VisitId : "";

            // Roman's files name no target, and a name made from the position would differ between its detectors.
            var target =
                first is { IsRomanLevel2: true, Programme: not "" } ? "roman"
                : first.Target is "" or "ANY" ? OutlineModule.fieldName(first.Outline.Centre)
                : first.Target;
            string[] parts =
            [
                target,
                first.Programme,
                visit,
                Invariant($"{(int)((Math.Round(first.Angle) % 360) + 360) % 360:000.0}"),
                part,
                first.Filter,
            ];
            return Unsafe().Replace(string.Join('-', parts.Where(text => text != "")).ToLowerInvariant(), "_");
        }

        return
        [
            .. all.GroupBy(cluster => Name(cluster, ""))
                .SelectMany(namesakes =>
                    namesakes.Select(
                        (cluster, i) =>
                            new Visit(
                                Name(
                                    cluster,
                                    namesakes.Count() == 1 ? ""
                                        : i < 26 ? $"{(char)('a' + i)}"
                                        : Invariant($"z{i}")
                                ),
                                cluster
                            )
                    )
                )
                .OrderBy(visit => visit.First.Start),
        ];
    }

    /// <summary>
    /// The direct visit to pair with a grism visit. Only one with the same guide star shares its pointing error, so the
    /// position angle and the day must match. Roman acquires new guide stars for each visit.
    /// </summary>
    private static Visit? Partner(Visit grism, List<Visit> directs, VisitOptions options)
    {
        var own = grism.First;
        string?[] suited = [.. own.Mode.GrismSpec?.DirectVisitBands ?? [], own.Mode.Band];
        double Wait(Visit direct) => direct.Exposures.Min(exposure => Math.Abs(exposure.Start - own.Start));
        bool IsSameVisit(Visit direct) =>
            own.VisitId != "" && (direct.First.Programme, direct.First.VisitId) == (own.Programme, own.VisitId);
        return directs
            .Where(direct =>
                (direct.First.Mode.Camera, direct.First.Mode.Detector) == (own.Mode.Camera, own.Mode.Detector)
                && direct.First.SharesAngle(own)
                && (IsSameVisit(direct) || (!own.IsRomanLevel2 && Wait(direct) <= options.MaxDt))
                && ChipImageModule.overlap(grism.Outline, direct.Outline) > 0.2
            )
            .OrderBy(direct => !IsSameVisit(direct))
            .ThenBy(direct => Math.Round(direct.Exposures.Min(own.Distance) / 30))
            .ThenBy(direct => (uint)Array.IndexOf(suited, direct.First.Mode.Band))
            .ThenBy(Wait)
            .FirstOrDefault();
    }

    [GeneratedRegex(@"^[.-]|[^a-z0-9.+_-]")]
    private static partial Regex Unsafe();
}
