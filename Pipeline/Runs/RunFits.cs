using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Pipeline.Packs;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Pipeline.Runs;

/// <summary>The fits that <c>grizli run</c> left in a field's <c>Extractions</c>, which a batch of the same settings need not repeat.</summary>
internal static class RunFits
{
    /// <summary>The objects whose present beams a run has fitted with a job's settings, and whose products are whole.</summary>
    /// <param name="folder">The folder of products. Any but a field's has no such fits.</param>
    /// <param name="job">The settings.</param>
    /// <param name="items">The objects, with the corrected redshifts that they are to have.</param>
    public static IEnumerable<(BatchItem Item, string[] Products)> Among(
        string folder,
        FitJob job,
        IEnumerable<BatchItem> items
    )
    {
        if (CorrectionTable.FieldOf(folder) is not { } field)
        {
            yield break;
        }

        using var journal = Journal.Peek(field);
        var (files, settings) = (new UsualFiles(folder), new Dictionary<string, string>());
        foreach (var item in items)
        {
            if (
                item is not { Id: { } id, Files: [var beams] }
                || journal.Find(GrismStages.FitStepOf(id)) is not { Key: not null } fit
            )
            {
                continue;
            }

            var root = BeamsFile.RootOf(beams, id);
            if (!settings.TryGetValue(root, out var key))
            {
                settings[root] = key = new StepKeys(journal, root, new() { Fit = job }).OfFit(job.Beams.Ebv);
            }

            if (
                journal.IsCurrent(fit.Step, $"{journal.Digest(beams)} {key}", job.Figures)
                && files.AreOf(item.Name, job, item.Revision)
            )
            {
                yield return (item, journal.OutputsOf(fit.Step));
            }
        }
    }
}
