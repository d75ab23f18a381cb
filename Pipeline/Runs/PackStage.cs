using System.Diagnostics;
using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline.Packs;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Pipeline.Runs;

/// <summary>A run's fit of its sources from the models into packs. The packs are their own record, so that shards need no journal.</summary>
internal sealed class PackStage(FieldRun run, FieldFit fitting, string[] models, FieldOptions options)
{
    private const string Step = "pack";

    /// <summary>The key that this run's packed fits have.</summary>
    public string Key => Supply.Key;

    private ModelSupply Supply =>
        field ??= new(
            models,
            new(() => ExtractStage.Open(models, run.Calibration, options)),
            run.Keys with
            {
                Parameters = run.Parameters with { Fit = fitting.Job },
            }
        );

    /// <summary>Removes the packed fits of an earlier model, and those of the chosen sources that had other settings.</summary>
    public void RemoveOutdated(long[] chosen)
    {
        bool IsChosen(PackEntry entry) => Array.BinarySearch(chosen, entry.Id) >= 0;
        bool IsOutdated(PackEntry entry) =>
            entry.Root == Supply.Root
            && (
                IsChosen(entry)
                    ? entry.Key != Supply.Key
                        || (
                            run.Products == ProductSet.All
                            && entry.Revision != fitting.Corrected(fitting.ItemOf(entry.Id))
                        )
                    : !IsOfTheseModels(entry)
            );
        var removed = new OutdatedFits(fitting.Job, run.Warn) { Journalled = Journalled };
        long[] lost =
        [
            .. removed
                .Retire(IsOutdated)
                .Where(entry => entry.State == PackState.Fitted && !IsChosen(entry))
                .Select(entry => entry.Id)
                .Order(),
        ];
        if (lost.Length > 0)
        {
            run.Warn(
                $"removed the packed fits of {TablePrinter.Counted(lost.Length, "source")} ({FieldWarnings.Listed(lost)}): they came from an earlier model, "
                    + "and this run does not choose them. A run that chooses them makes them again, with any corrected redshifts"
            );
        }

        removed.Report();
    }

    public void Fit(long[] chosen)
    {
        var (clock, shard, wanted, done) = (Stopwatch.StartNew(), run.Options.Shard, 0, 0);
        var terms = new PackTerms(run.Products, run.Options.Figures, new(Supply.Root, Supply.Key, chosen));
        new BatchRecord(null, null, []) { Packs = terms }.Write(run.Layout.Extractions);
        var items = Array.ConvertAll(chosen, fitting.ItemOf);
        if (shard is not null)
        {
            items = shard.Of(items);
            run.Dispose();
        }

        var batch = new PackedBatch(fitting.Batch, Supply)
        {
            Shard = shard,
            Journalled = Journalled,
            Beginning = count =>
            {
                wanted = count;
                if (count > 0)
                {
                    run.Begin(Step);
                }
            },
        };
        List<long> bare = [];
        foreach (var outcome in batch.Run(items, run.Cancellation).SelectMany(outcomes => outcomes))
        {
            if (outcome is FitFailure failure)
            {
                run.Fail(failure.Error);
            }

            bare.AddRange(outcome is NoBeams none ? [none.Id] : []);
            if (outcome is not (FitSkipped or NoBeams { WasKnown: true }))
            {
                run.Count(++done, wanted);
            }
        }

        run.Cancellation.ThrowIfCancellationRequested();
        run.Journal.Retire(Step);
        FieldFit.SayDone(run, wanted, items.Length, clock.Elapsed);
        FieldFit.SayBare(run, [.. bare.Order()]);
    }

    /// <summary>Whether a fit was cut from the present models, or is of a beams file that the journal still has.</summary>
    private bool IsOfTheseModels(PackEntry entry) =>
        entry.Origin is { Models: [] }
            ? Journalled(entry.Id).Length > 0
            : entry.Key.StartsWith(Supply.ModelsKey, StringComparison.Ordinal);

    private string[] Journalled(long id) => GrismStages.FilesOf(run.Journal, id);
}
