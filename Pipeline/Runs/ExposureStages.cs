using Grizli.Functional.Formats;
using Grizli.Functional.Pipeline.Prep;

namespace Grizli.Functional.Pipeline.Runs;

/// <summary>The stages from raw exposures to aligned ones.</summary>
internal sealed class ExposureStages(FieldRun run)
{
    public const string Prefix = "preprocess ";

    private readonly PrepContext context = new(run.Layout, run.Calibration)
    {
        Figures = run.Options.Figures,
        Threads = run.Options.Threads,
        Cancellation = run.Cancellation,
        Progress = run.Say,
    };

    private string Folder => run.Layout.Prep;

    private VisitPlan Plan => field ??= Parse();

    public void ListVisits()
    {
        RefuseToReplace([Path.Combine(Folder, $"{run.Layout.Root}_visits.yaml")], "visits");
        run.Say(
            $"{Plan.Visits.Sum(visit => visit.Exposures.Count)} exposures in {string.Join(", ", Plan.Visits.Select(visit => visit.Name))}"
        );
        run.Step(
            "visits",
            run.Key(
                [],
                Plan.Groups.SelectMany(group => group.Paths),
                [.. Plan.Groups.Select(Members), .. Plan.Warnings.Select(Path.GetFileName)!]
            ),
            () => Visits.Write(Plan, context, Folder)
        );
    }

    public void Prepare()
    {
        RefuseToReplace(Copies(Plan.Groups), Prefix);
        foreach (
            var gone in run
                .Journal.Starting(Prefix)
                .Where(entry => !Plan.Groups.Any(group => Prefix + group.Name == entry.Step))
        )
        {
            run.Journal.Retire(gone.Step);
        }

        foreach (var (g, group) in Plan.Groups.Index())
        {
            // Without the fine alignment, the exposures that it once moved must be made again.
            var earlier = Plan.Groups.Take(g).ToArray();
            var neighbours = earlier.Where(other =>
                other.Direct is not null
                && group.Direct is not null
                && Core.ChipImageModule.overlap(group.Direct.Outline, other.Direct.Outline) > 0
            );
            var key = run.Key(
                [SettingGroup.Preprocess],
                group.Paths,
                [Members(group), run.Journal.Digest(run.Layout.Choices), .. neighbours.Select(other => other.Name)]
            );
            run.Step(
                Prefix + group.Name,
                key,
                () => Preprocess.Run(group, earlier, run.Parameters.Prep, context, Folder),
                draws: true
            );
        }
    }

    public void Align()
    {
        if (!run.Parameters.RunFineAlignment)
        {
            run.Journal.Retire("align");
            run.Say("skipped, as run_fine_alignment is false");
            return;
        }

        // Fine alignment changes the exposures in place, so it is up to date while they remain as it left them.
        var copies = Copies(Plan.Groups);
        RefuseToReplace(copies, Prefix);
        run.Step(
            "align",
            run.Key([SettingGroup.Align], [], Plan.Groups.Select(Members)),
            () =>
            {
                var result = FineAlignment.Run(Plan, run.Parameters.Fine, context, Folder);
                return new([.. result.Written.Except(copies)], result.Warnings, [.. result.Sought, .. copies]);
            },
            draws: true,
            changesInPlace: copies
        );
    }

    private static string Members(VisitGroup group) =>
        string.Join(
            ' ',
            group.Visits.Select(visit =>
                $"{visit.Name}({string.Join(' ', visit.Exposures.Select(exposure => exposure.Name))})"
            )
        );

    private string[] Copies(IEnumerable<VisitGroup> groups) =>
        [
            .. groups
                .SelectMany(group => group.Visits)
                .SelectMany(visit => visit.Exposures)
                .Select(exposure => Path.Combine(Folder, exposure.Name)),
        ];

    /// <summary>
    /// Refuses to replace files that exist before their stage has ever run, since another program made them.
    /// </summary>
    private void RefuseToReplace(string[] paths, string step)
    {
        if (
            !run.Options.Overwrite
            && run.Journal.Starting(step).Length == 0
            && Array.Find(paths, File.Exists) is { } path
        )
        {
            throw new InputException(
                path,
                "no run of this field made it; give --from model to use this Prep as it is, or --overwrite to make it again from RAW"
            );
        }
    }

    private VisitPlan Parse()
    {
        var (parameters, all) = (
            run.Parameters,
            Ordered.Map(run.Layout.Exposures, run.Options.Threads, ExposureInfo.Read).ToArray()
        );
        var isWanted = all.ToLookup(exposure =>
            parameters
                .Filters?.Intersect([exposure.Mode.Grism, exposure.Mode.Band], StringComparer.OrdinalIgnoreCase)
                .Any() != false
        );
        if (isWanted[false].Select(exposure => exposure.Filter).Distinct().ToArray() is [_, ..] others)
        {
            run.Warn(
                $"the exposures through {string.Join(", ", others)} are left out, as the parameter filters does not list them"
            );
        }

        var plan = Visits.Plan(
            [.. isWanted[true]],
            parameters.Visits with
            {
                CombineSamePa = parameters.Visits.CombineSamePa || parameters.IsParallelField,
            }
        );
        if (plan.Groups.Count == 0)
        {
            throw new InputException(
                run.Layout.Raw,
                $"none of its exposures can be used{string.Concat(plan.Warnings.Take(1).Select(why => ": " + why))}"
            );
        }

        return ExposureScreening.RequireOneField(plan, run.Layout.Raw) is { } warning
            ? plan with
            {
                Warnings = [.. plan.Warnings, warning],
            }
            : plan;
    }
}
