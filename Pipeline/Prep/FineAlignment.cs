using Grizli.Functional.Core;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>Aligns all the preprocessed visits of a folder together, with each other and with stars at each visit's date.</summary>
internal static class FineAlignment
{
    /// <summary>
    /// The WCS cards that fine alignment changes. Each original is first saved under a name that starts with <c>PF</c>.
    /// </summary>
    private static readonly string[] Pointing = ["CRVAL1", "CRVAL2", "CD1_1", "CD1_2", "CD2_1", "CD2_2", "LONPOLE"];

    /// <summary>
    /// Rewrites the exposures' WCS headers. Starts from the WCS that preprocessing gave them, so it is safe to repeat
    /// or to restart. With one visit and no stars, no header changes.
    /// </summary>
    public static StepResult Run(VisitPlan plan, FineOptions options, PrepContext context, string folder)
    {
        var log = new StepLog(context, folder);
        var groups = plan.Groups.Where(group => group.Direct is { IsAligned: false }).ToArray();
        if (groups.Length == 0)
        {
            return log.Result;
        }

        var path = options.Radec is { } given
            ? log.Seek(given) ?? given
            : log.Seek(
                options
                    .Catalogs.Select(catalogue => context.Layout.StarsOf(catalogue))
                    .Prepend(context.Layout.StarsOf(null))
            );
        var stars = path is null ? null : ReferenceStars.Read(path, log.Warn);
        var visits = Array.ConvertAll(groups, group =>
        {
            var marks = VisitCatalogue.Read(group.Direct!, log)
                ?? throw new InputException(
                    Path.Combine(folder, VisitCatalogue.Name(group.Direct!)),
                    "it is missing: preprocess the visit first"
                );
            return new FineVisit(
                marks,
                options.IncludeInternalMatches ? VisitCatalogue.Within(marks, options.Maglim) : [],
                stars is null ? [] : VisitCatalogue.Of(stars, group.Direct!, options.GaiaByDate)
            );
        });
        var plane = FineFit.plane(OutlineModule.union([.. groups.Select(group => group.Direct!.Outline)]).Centre);
        var (moves, ties) = FineFit.fit(plane, !options.ShiftOnly, options.RefErr, visits);
        if (stars is not null && !ties.Any(tie => tie.Second < 0))
        {
            log.Warn($"the fine alignment found no star of {path} within 1 arcsec of a source, so it is only relative");
        }

        log.Text(
            $"{context.Layout.Root}_fine.log",
            [
                "# visit xshift yshift rot scale sources stars",
                $"# in pixels of 0.1 arcsec, west and north; radec: {Path.GetFileName(path) ?? "nothing"}",
                .. groups.Select(
                    (group, v) =>
                        Invariant(
                            $"{group.Name} {Alignment.Columns(moves[v])} {ties.Count(tie => tie.Second == v || (tie.First == v && tie.Second >= 0)), 5} {ties.Count(tie => tie.First == v && tie.Second < 0), 4}"
                        )
                ),
            ]
        );
        log.Draw($"{context.Layout.Root}_fine.png", () => PrepFigures.Fine(context.Layout.Root, moves, ties));
        log.Each(
            groups.SelectMany(
                (group, v) =>
                    group
                        .Visits.SelectMany(visit => visit.Exposures)
                        .Select(exposure => (exposure.Name, WcsCorrection: new WcsCorrection(plane, moves[v])))
            ),
            item => Move(item.Name, item.WcsCorrection, log)
        );
        return log.Result;
    }

    private static void Move(string name, WcsCorrection correction, StepLog log)
    {
        using var file = FitsFile.Open(Path.Combine(log.Folder, name));
        var headers = Array.ConvertAll(ChipHdus.Sciences(file), science => science.Header);
        if (correction.Move.Equals(WcsCorrectionModule.identity) && !headers[0].Contains(Kept(Pointing[0])))
        {
            return;
        }

        headers = Array.ConvertAll(headers, header =>
            Pointing.Aggregate(header, (cards, key) =>
                (cards.GetDouble(Kept(key)) ?? cards.GetDouble(key)) is { } value
                    ? cards.With(key, value).With(Kept(key), value, "before the fine alignment")
                    : cards
            )
        );
        var frames = Array.ConvertAll(headers, header =>
            WcsCorrectionModule.wcs(correction, WcsHeader.Read(header, file))
        );
        log.Fits(name, PrepExposure.Rebuilt(file, file[0].Header, headers, frames, (_, _, _) => null));
    }

    private static string Kept(string key) => "PF" + key[..Math.Min(key.Length, 6)];
}
