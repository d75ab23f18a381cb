using System.CommandLine;
using System.CommandLine.Parsing;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Packs;
using Grizli.Functional.Pipeline.Runs;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Cli;

/// <summary>The batch options of <c>grizli fit</c>, and the code that runs a batch.</summary>
internal sealed class BatchOptions
{
    private const double LargestRadius = 10;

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

    private readonly Option<double?> match = CommonOptions.Number(
        "--match-radius",
        "Join the files whose objects lie within this many arcseconds, whatever their ids",
        unit: "ARCSEC"
    );

    public Option[] All => [list, shard, refit, revise, drop, match];

    public double? MatchRadius(ParseResult call) =>
        call.GetValue(match) is <= 0 or > LargestRadius
            ? throw new ArgumentException(
                $"--match-radius must be above 0 and at most {LargestRadius} arcsec, not {call.GetValue(match)}"
            )
            : call.GetValue(match);

    /// <summary>
    /// Whether the options apply to a single run only, so that the call cannot be submitted as a job array.
    /// </summary>
    public bool IsPartial(ParseResult call) =>
        call.GetValue(shard) is not null || call.GetValue(revise) is not null || call.GetValue(refit);

    /// <summary>
    /// Whether this is a <c>--revise</c> call, in which objects keep their first fits' options and templates.
    /// </summary>
    public bool IsRevision(ParseResult call) => call.GetValue(revise) is not null;

    public bool HasList(ParseResult call) => call.GetValue(list) is not null;

    public bool IsRefit(ParseResult call) => call.GetValue(refit);

    public bool IsBatch(ParseResult call, string[] paths) =>
        IsPartial(call) || call.GetValue(list) is not null || paths.Any(Directory.Exists);

    public BatchInputs Inputs(ParseResult call, string[] paths) =>
        new(paths, call.GetValue(list), Environment.CurrentDirectory) { MatchRadius = MatchRadius(call) };

    /// <summary>
    /// The default output folder: the current one, unless the folder that was named holds the objects' earlier fits.
    /// Those of a run count if it had the job's settings. The fits of a field's models go to its <c>Extractions</c>.
    /// </summary>
    public string Home(ParseResult call, string[] paths, FitJob job, bool isOfModels)
    {
        string[] places =
            paths is [var only] ? [only]
            : paths is [] && call.GetValue(revise) is { } table ? ["", Path.GetDirectoryName(table)!]
            : [];
        bool HoldsFits(string place) =>
            new Ledger(place).Exists
            || PackIndex.In(place).Length > 0
            || (
                isOfModels
                    ? CorrectionTable.FieldOf(place) is not null
                    : RunFits.Among(place, job, BeamsIn(place)).Any()
            )
            || (
                call.GetValue(revise) is not null
                && Directory.Exists(Path.Combine(place, "."))
                && Directory.EnumerateFiles(Path.Combine(place, "."), "*.full.fits").Any()
            );
        return places.SelectMany(place => new[] { place, Path.Combine(place, "Extractions") }).FirstOrDefault(HoldsFits)
            ?? "";
    }

    /// <summary>The record of a batch of beams files.</summary>
    public BatchRecord Record(ParseResult call, string[] paths, FitBatch batch) =>
        new(Inputs(call, paths), batch.Terms, [])
        {
            Packs = batch.Job.Products == ProductSet.All ? null : new(batch.Job.Products, batch.Job.Figures, null),
        };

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

    /// <summary>Fits a batch of beams files, or revises a folder's fits.</summary>
    public int Run(ParseResult call, string[] paths, FitBatch batch)
    {
        var (job, part, inputs) = (batch.Job, Part(call), Inputs(call, paths) with { Origin = "" });
        if (call.GetValue(revise) is { } table)
        {
            var given = call
                .CommandResult.Children.OfType<OptionResult>()
                .Where(option => !option.Implicit)
                .Select(option => option.Option.Name);
            var revision = new RevisedBatch(job, given.ToHashSet(), Console.Error.WriteLine);
            var (chosen, strays) = Revised(table, inputs, job, revision.Packed);
            var printer = new BatchPrinter(job, part) { Strays = strays, IsRevision = true };
            return printer.Run(chosen, revision.Run, part.Count == 1 ? revision.UpdateCatalogues : null);
        }

        var items = inputs.Items();
        if (job.OutputFolder is { } folder)
        {
            Record(call, paths, batch).Write(folder);
        }

        return job.Products == ProductSet.All
            ? new BatchPrinter(job, part).Run(items, batch.Run)
            : new BatchPrinter(job, part).Run(
                items,
                new PackedBatch(batch, new FileSupply(batch)) { Shard = part }.Run
            );
    }

    /// <summary>Fits sources that are cut from saved models.</summary>
    public int Run(ParseResult call, ChosenSources sources, FitJob job)
    {
        var part = Part(call);
        sources.Record.Write(job.OutputFolder!);
        return new BatchPrinter(job, part).Run(sources.Items, (items, cancellation) =>
            new PackedBatch(sources.Supply.Batch(items, Console.Error.WriteLine), sources.Supply) { Shard = part }.Run(
                items,
                cancellation
            )
        );
    }

    private static IEnumerable<BatchItem> BeamsIn(string place) =>
        CorrectionTable.FieldOf(place) is null
            ? []
            : BatchInputs.Beams(place).Select(file => new BatchItem(BatchItem.NameOf(file), [file]));

    private Shard Part(ParseResult call) => call.GetValue(shard) is { } text ? Shard.Parse(text) : new(1, 1);

    /// <summary>
    /// The objects to revise. With no files named, uses the beams files that the folder's products came from, or those
    /// beside the products.
    /// </summary>
    private static (BatchItem[], FitFailure[]) Revised(
        string table,
        BatchInputs inputs,
        FitJob job,
        PackedRevisions packed
    )
    {
        var (revisions, folder) = (new Revisions(table, Console.Error.WriteLine), RevisedBatch.FolderOf(job));
        if (revisions.Count == 0)
        {
            Console.Error.WriteLine($"{table} corrects no redshift");
            return ([], []);
        }

        var ledger = new Ledger(folder);
        var ofPacks = packed.Items();
        var isOfFolder =
            inputs is { Paths: [], List: null }
            || (
                ofPacks.Length > 0
                && inputs is { List: null }
                && inputs.Paths.All(path => HoldsNoOtherBeams(path, folder))
            );
        var items = isOfFolder
            ? ofPacks
                .UnionBy(ledger.All.SelectMany(receipt => ItemsOf(receipt)), item => item.Name)
                .UnionBy(new BatchInputs(BatchInputs.Beams(folder)).Items(), item => item.Name)
            : WithEarlierJoins(inputs.Items(), ledger);
        return revisions.Choose([.. items], job.Redshift.Threads);
    }

    /// <summary>Some items, with those that an earlier fit joined by position joined again.</summary>
    private static IEnumerable<BatchItem> WithEarlierJoins(BatchItem[] items, Ledger ledger)
    {
        var alone = items.Where(item => item.Files.Length == 1).Select(item => RealPath.Of(item.Files[0])).ToHashSet();
        BatchItem[] joined =
        [
            .. ledger
                .All.Where(receipt =>
                    receipt.Inputs.Length > 1 && receipt.Inputs.Select(RealPath.Of).All(alone.Contains)
                )
                .SelectMany(ItemsOf),
        ];
        var taken = joined.SelectMany(item => item.Files).Select(RealPath.Of).ToHashSet();
        return joined.Concat(items.Where(item => !item.Files.Select(RealPath.Of).Any(taken.Contains)));
    }

    /// <summary>The inputs of an earlier fit. Files that gave one result were joined, and are joined again.</summary>
    private static BatchItem[] ItemsOf(Receipt receipt) =>
        new BatchInputs([.. receipt.Inputs.Where(File.Exists)])
        {
            MatchRadius = receipt is { Inputs.Length: > 1, Lines.Length: 1 } ? LargestRadius : null,
        }.Items();

    /// <summary>Whether a path names models, a field or the folder of products, and so no beams but those in that folder.</summary>
    private static bool HoldsNoOtherBeams(string path, string folder) =>
        Directory.Exists(path)
            ? BatchInputs
                .Beams(path)
                .Take(1)
                .All(file =>
                    RealPath.Comparer.Equals(
                        RealPath.Of(Path.GetDirectoryName(Path.GetFullPath(file))!),
                        RealPath.Of(folder)
                    )
                )
            : ModelSupply.Find([path]) is not null;
}
