using System.CommandLine;
using System.CommandLine.Parsing;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Surveys;
using static Grizli.Functional.Formats.Tables.TablePrinter;

namespace Grizli.Functional.Cli;

/// <summary>The batch options of <c>grizli fit</c>, and the code that runs a batch.</summary>
internal sealed class BatchOptions
{
    private readonly Option<string> list = CommonOptions.Existing(
        "--list",
        "FILE",
        "A text file that names beams files or folders, one a line"
    );
    private readonly Option<string> shard = CommonOptions.Text(
        "--shard",
        "K/N",
        "Fit only the Kth of N equal parts, with K from 1"
    );
    private readonly Option<bool> refit = CommonOptions.Flag(
        "--refit",
        "Fit even the objects of a folder or a list whose products are complete and current"
    );
    private readonly Option<string> revise = CommonOptions.Existing(
        "--revise",
        "TABLE",
        "Refit only the objects that have a corrected redshift in this table, near it and with the options of their first fits"
    );
    private readonly Option<bool> drop = CommonOptions.Flag(
        "--drop-revisions",
        "Scan the objects that were revised over the whole range again"
    );

    public Option[] All => [list, shard, refit, revise, drop];

    /// <summary>
    /// Whether the options apply to a single run only, so that the call cannot be submitted as a job array.
    /// </summary>
    public bool IsPartial(ParseResult call) =>
        call.GetValue(shard) is not null || call.GetValue(revise) is not null || call.GetValue(refit);

    /// <summary>
    /// Whether this is a <c>--revise</c> call, in which objects keep their first fits' options and templates.
    /// </summary>
    public bool IsRevision(ParseResult call) => call.GetValue(revise) is not null;

    public bool IsBatch(ParseResult call, string[] paths) =>
        IsPartial(call) || call.GetValue(list) is not null || paths.Any(Directory.Exists);

    public BatchInputs Inputs(ParseResult call, string[] paths) =>
        new(paths, call.GetValue(list), Environment.CurrentDirectory);

    /// <summary>
    /// The default output folder: the current one, unless the folder that was named holds the objects' earlier fits.
    /// </summary>
    public string Home(ParseResult call, string[] paths)
    {
        string[] places =
            paths is [var only] ? [only]
            : paths is [] && call.GetValue(revise) is { } table ? ["", Path.GetDirectoryName(table)!]
            : [];
        bool HoldsFits(string place) =>
            new Ledger(place).Exists
            || (
                call.GetValue(revise) is not null
                && Directory.Exists(Path.Combine(place, "."))
                && Directory.EnumerateFiles(Path.Combine(place, "."), "*.full.fits").Any()
            );
        return places.SelectMany(place => new[] { place, Path.Combine(place, "Extractions") }).FirstOrDefault(HoldsFits)
            ?? "";
    }

    public FitJob Complete(ParseResult call, string[] paths, FitJob job)
    {
        job = job with
        {
            SkipCurrent = IsBatch(call, paths) && !call.GetValue(refit),
            DropRevisions = call.GetValue(drop),
        };
        if (paths is [] && call.GetValue(list) is null && !IsRevision(call))
        {
            throw new ArgumentException("what to fit is missing: name beams files or a folder of them, or give --list");
        }

        if (IsRevision(call) && !job.KeepsRevisions)
        {
            throw new ArgumentException(
                "--revise gives the redshifts, so neither --z nor --drop-revisions can go with it"
            );
        }

        return job;
    }

    public int Run(ParseResult call, string[] paths, FitBatch batch, bool asJson)
    {
        using var stop = new StopSignals();
        var (job, part) = (batch.Job, call.GetValue(shard) is { } text ? Shard.Parse(text) : new(1, 1));
        var inputs = Inputs(call, paths) with { Origin = "" };
        var (all, strays) = call.GetValue(revise) is { } table ? Revised(table, inputs, batch) : (inputs.Items(), []);
        if (job.OutputFolder is { } folder && call.GetValue(revise) is null)
        {
            new BatchRecord(Inputs(call, paths), batch.Terms, []).Write(folder);
        }

        var items = part.Of(all);
        Console.Error.WriteLine(
            $"{Counted(items.Length, "object")}{(part.Count > 1 ? $" of {all.Length}, in shard {part.Number}/{part.Count}," : "")} on {Counted(job.Redshift.Threads, "thread")}"
        );
        var (progress, failures, fitted, skipped, revised, reached) = (
            BatchProgress.Start(items.Length),
            new List<string>(),
            0,
            0,
            0,
            0
        );
        void Take(FitOutcome outcome)
        {
            (fitted, skipped) = (fitted + (outcome is FitSummary ? 1 : 0), skipped + (outcome is FitSkipped ? 1 : 0));
            revised += outcome is FitSummary { Revision: not null } or FitSkipped { Revision: not null } ? 1 : 0;
            failures.AddRange(outcome is FitFailure failure ? [failure.Error] : []);
            if (
                (
                    asJson ? FitJson.Line(outcome)
                    : outcome is FitSummary fit ? FitText.Brief(fit)
                    : ""
                )
                is not ""
                    and var line
            )
            {
                progress.Clear();
                Console.Out.Write(line);
            }
        }

        Array.ForEach(strays, Take);
        var given = call
            .CommandResult.Children.OfType<OptionResult>()
            .Where(option => !option.Implicit)
            .Select(option => option.Option.Name)
            .ToHashSet();
        var revision = IsRevision(call) ? new RevisedBatch(job, given, Console.Error.WriteLine) : null;
        foreach (
            var outcomes in (revision?.Run(items, stop.Token) ?? batch.Run(items, stop.Token)).Where(outcomes =>
                outcomes.Count > 0
            )
        )
        {
            outcomes.ForEach(Take);
            progress.Advance(outcomes[0] is FitSkipped);
            reached++;
        }

        progress.Clear();
        if (part.Count == 1)
        {
            revision?.UpdateCatalogues();
        }

        failures.ForEach(failure => Console.Error.WriteLine($"grizli: {failure}"));
        Console.Error.WriteLine(
            $"{fitted} fitted, {skipped} skipped as current, {failures.Count} failed"
                + (
                    reached < items.Length
                        ? $"; stopped with {items.Length - reached} to go, which the same command will do"
                        : ""
                )
        );
        if (revised > 0 && call.GetValue(revise) is null)
        {
            Console.Error.WriteLine(
                $"The corrected redshift of {Counted(revised, "object")} still holds; --drop-revisions undoes that"
            );
        }

        return stop.ExitCode ?? (failures.Count > 0 ? Exit.Failed : Exit.Done);
    }

    /// <summary>
    /// The objects to revise. With no files named, uses the beams files that the folder's products came from, or those
    /// beside the products.
    /// </summary>
    private static (BatchItem[], FitFailure[]) Revised(string table, BatchInputs inputs, FitBatch batch)
    {
        var (revisions, folder) = (new Revisions(table, Console.Error.WriteLine), RevisedBatch.FolderOf(batch.Job));
        if (revisions.Count == 0)
        {
            Console.Error.WriteLine($"{table} corrects no redshift");
            return ([], []);
        }

        var ledger = new Ledger(folder);
        var items = inputs is { Paths: [], List: null }
            ?
            [
                .. new BatchInputs([.. ledger.All.SelectMany(receipt => receipt.Inputs).Where(File.Exists)])
                    .Items()
                    .UnionBy(new BatchInputs(BatchInputs.Beams(folder)).Items(), item => item.Name),
            ]
            : inputs.Items();
        return revisions.Choose(items, batch.Job.Redshift.Threads);
    }
}
