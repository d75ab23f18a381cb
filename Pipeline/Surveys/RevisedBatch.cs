using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline.Packs;
using Grizli.Functional.Pipeline.Runs;

namespace Grizli.Functional.Pipeline.Surveys;

/// <summary>
/// Refits corrected objects, each with the options of its first fit, and brings their catalogues up to date.
/// </summary>
/// <param name="job">What the call itself asks for.</param>
/// <param name="given">The flags of the call, which overrule the first fit's.</param>
/// <param name="notice">Receives messages for the user.</param>
internal sealed class RevisedBatch(FitJob job, IReadOnlySet<string> given, Action<string> notice)
{
    /// <summary>The names of the row files of the objects that were refitted.</summary>
    private readonly HashSet<string> revised = [];

    /// <summary>The folder that holds the first fits.</summary>
    public static string FolderOf(FitJob job) => Path.GetFullPath(Path.Combine(job.OutputFolder ?? "", "."));

    public PackedRevisions Packed => field ??= new(FolderOf(job), notice);

    public IEnumerable<List<FitOutcome>> Run(BatchItem[] items, CancellationToken cancellation)
    {
        var (folder, ofField) = (FolderOf(job), StoredOptions.OfField(FolderOf(job)));
        var origins = items.ToLookup(Packed.OriginOf);
        var ofFiles = origins[null]
            .GroupBy(item => StoredOptions.OfFit(folder, item.Name, ofField))
            .SelectMany(group => Attempt([.. group], alike => Run(group.Key, alike, cancellation)));
        var ofPacks = origins
            .Where(group => group.Key is not null)
            .SelectMany(group => Attempt([.. group], alike => Run(group.Key!, alike, cancellation)));
        return ofFiles.Concat(ofPacks);
    }

    /// <summary>
    /// Puts the new rows into the field's catalogue and page, and into what <c>grizli gather</c> made of the folder.
    /// </summary>
    public void UpdateCatalogues()
    {
        if (revised.Count == 0)
        {
            return;
        }

        var folder = FolderOf(job);
        if (CorrectionTable.FieldOf(folder) is { } field)
        {
            Update(() => UpdateField(field));
        }

        foreach (var path in GatheredCatalogue.Of(folder))
        {
            Update(() => GatheredCatalogue.ReplaceRows(path, folder, revised, job.Redshift.Threads) ? path : null);
        }
    }

    /// <summary>Refits objects that share their options. If their batch cannot begin, each of them fails.</summary>
    private IEnumerable<List<FitOutcome>> Attempt(
        BatchItem[] items,
        Func<BatchItem[], IEnumerable<List<FitOutcome>>> begin
    )
    {
        try
        {
            var outcomes = begin(items);
            revised.UnionWith(job.OutputFolder is null ? [] : items.Select(item => $"{item.Name}.row.fits"));
            return outcomes;
        }
        catch (IOException error)
        {
            return items.Select(item => new List<FitOutcome>
            {
                new FitFailure(item.Input, $"{item.Input}: {error.Message}"),
            });
        }
    }

    private IEnumerable<List<FitOutcome>> Run(PackOrigin origin, BatchItem[] items, CancellationToken cancellation)
    {
        var options = new StoredOptions(origin.Options) { CalibrationFolder = origin.Calibration };
        return job.OutputFolder is null
            ? throw new IOException("its fit is in a pack, and so is not revised with --redshift-only")
            : Packed.Run(origin, options.Complete(job, given), items, cancellation);
    }

    private IEnumerable<List<FitOutcome>> Run(StoredOptions options, BatchItem[] items, CancellationToken cancellation)
    {
        var batch = new FitBatch(options.Complete(job, given)) { Notice = notice };
        batch.Notices.ForEach(notice);
        var ledger = new Ledger(FolderOf(job));
        if (
            items.Count(item => ledger.Last(item) is { } last && last.Terms.Settings != batch.Terms.Settings)
            is > 0
                and var count
        )
        {
            notice(
                $"The last fit of {TablePrinter.Counted(count, "object")} may have had other options, calibration files or version than this one"
            );
        }

        return batch.Run(items, cancellation);
    }

    private string? UpdateField(string field)
    {
        using var journal = Journal.Peek(field);
        if (journal.Find(ResultStages.GatherStep) is null)
        {
            return null;
        }

        var last = journal.Find(ResultStages.ReportStep) is null ? RunStage.Gather : RunStage.Report;
        var options = new RunOptions
        {
            From = RunStage.Gather,
            To = last,
            Calibration = job.Calibration,
            Overwrite = job.Overwrite,
            Threads = job.Redshift.Threads,
        };
        return FieldPipeline.Run(field, options).Redshifts;
    }

    /// <summary>Updates a catalogue. A failure is only reported, since the fits themselves are done.</summary>
    private void Update(Func<string?> update)
    {
        try
        {
            if (update() is { } path)
            {
                notice($"Updated {path}");
            }
        }
        catch (IOException error)
        {
            notice($"A catalogue still has the earlier redshifts: {error.Message}");
        }
    }
}
