using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Surveys;
using static Grizli.Functional.Formats.Tables.TablePrinter;

namespace Grizli.Functional.Cli;

/// <summary>Runs one shard of a batch, and prints its progress, its results and its counts.</summary>
internal sealed class BatchPrinter(FitJob job, Shard part)
{
    private readonly List<string> failures = [];
    private readonly List<long> bare = [];
    private int fitted,
        skipped,
        revised,
        reached;

    /// <summary>Failures that are known before the batch begins.</summary>
    public FitFailure[] Strays { get; init; } = [];

    public bool IsRevision { get; init; }

    /// <param name="all">The objects of every shard.</param>
    /// <param name="fit">Fits this shard's.</param>
    /// <param name="afterwards">What is to be done once they are fitted.</param>
    /// <returns>The exit code.</returns>
    public int Run(
        BatchItem[] all,
        Func<BatchItem[], CancellationToken, IEnumerable<List<FitOutcome>>> fit,
        Action? afterwards = null
    )
    {
        using var stop = new StopSignals();
        var items = part.Of(all);
        Console.Error.WriteLine(
            $"{Counted(items.Length, "object")}{(part.Count > 1 ? $" of {all.Length}, in shard {part}," : "")} on {Counted(job.Redshift.Threads, "thread")}"
        );
        var progress = BatchProgress.Start(items.Length);
        Array.ForEach(Strays, stray => Take(stray, progress));
        foreach (var outcomes in fit(items, stop.Token).Where(outcomes => outcomes.Count > 0))
        {
            outcomes.ForEach(outcome => Take(outcome, progress));
            progress.Advance(outcomes[0] is FitSkipped or NoBeams);
            reached++;
        }

        progress.Clear();
        afterwards?.Invoke();
        PrintCounts(items.Length);
        return stop.ExitCode ?? (failures.Count > 0 ? Exit.Failed : Exit.Done);
    }

    private void Take(FitOutcome outcome, BatchProgress progress)
    {
        (fitted, skipped) = (fitted + (outcome is FitSummary ? 1 : 0), skipped + (outcome is FitSkipped ? 1 : 0));
        revised += outcome is FitSummary { Revision: not null } or FitSkipped { Revision: not null } ? 1 : 0;
        failures.AddRange(outcome is FitFailure failure ? [failure.Error] : []);
        bare.AddRange(outcome is NoBeams none ? [none.Id] : []);
        var line =
            job.PrintsJson ? FitJson.Line(outcome)
            : outcome is FitSummary fit ? FitText.Brief(fit)
            : "";
        if (line != "")
        {
            progress.Clear();
            Console.Out.Write(line);
        }
    }

    private void PrintCounts(int total)
    {
        if (bare.Count > 0)
        {
            Console.Error.WriteLine($"grizli: warning: {FieldWarnings.NoBeams([.. bare.Order()])}");
        }

        failures.ForEach(failure => Console.Error.WriteLine($"grizli: {failure}"));
        Console.Error.WriteLine(
            $"{fitted} fitted, {skipped} skipped as current, {failures.Count} failed"
                + (reached < total ? $"; stopped with {total - reached} to go, which the same command will do" : "")
        );
        if (revised > 0 && !IsRevision)
        {
            Console.Error.WriteLine(
                $"The corrected redshift of {Counted(revised, "object")} still holds; --drop-revisions undoes that"
            );
        }

        if (job.Products != ProductSet.All && !IsRevision)
        {
            var folder = Path.GetFullPath(Path.Combine(job.OutputFolder!, "."));
            Console.Error.WriteLine(
                $"The fits are packed in {folder}; grizli gather makes their catalogue, and grizli report their page"
            );
        }
    }
}
