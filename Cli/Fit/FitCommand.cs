using System.CommandLine;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli fit</c></summary>
internal sealed class FitCommand : Command
{
    private readonly Argument<string[]> files = new("FILE")
    {
        Description = "Beams files, stack files, folders of beams files, or a folder of saved models",
        Arity = ArgumentArity.ZeroOrMore,
    };
    private readonly Option<string> calibration = CommonOptions.Calibration();
    private readonly FitFlags settings = new(FitRows.All);
    private readonly ParamsOption parameters = new();
    private readonly Option<int> threads = CommonOptions.Threads();
    private readonly Option<string> output = CommonOptions.PathOf(
        "--out",
        "DIR",
        "Where the products go [default: the current folder]"
    );
    private readonly Option<bool> overwrite = CommonOptions.Flag(
        "--overwrite",
        "Let a product replace a file that another program wrote"
    );
    private readonly Option<bool> noFigures = CommonOptions.Flag("--no-figures", "Write the FITS products alone");
    private readonly Option<bool> redshiftOnly = CommonOptions.Flag(
        "--redshift-only",
        "Print the results, and write no files"
    );
    private readonly Option<bool> json = CommonOptions.Flag(
        "--json",
        "Print one line of JSON for each object, and nothing else"
    );
    private readonly Option<string> products = RunCommand.ProductsOption();
    private readonly MemoryLimit memory = new("no limit");
    private readonly BatchOptions batches = new();
    private readonly ModelOptions sources = new();

    public FitCommand()
        : base("fit", "Fit objects for their redshifts and line fluxes.")
    {
        CommonOptions.RefuseOptions(files);
        Add(files);
        Option[] options =
        [
            calibration,
            .. settings.All,
            parameters,
            .. batches.All,
            .. sources.All,
            products,
            memory,
            threads,
            output,
            overwrite,
            noFigures,
            redshiftOnly,
            json,
        ];
        Array.ForEach(options, Add);
        SetAction(Run);
    }

    /// <summary>The batch that a call would fit, and its output folder, for submission as a job array.</summary>
    public (BatchRecord Record, string Folder) Plan(ParseResult call)
    {
        call = Merged(call);
        var batch = new FitBatch(Job(call));
        if (batches.IsPartial(call) || batch.Job.OutputFolder is not { } folder)
        {
            throw new ArgumentException("--shard, --refit, --revise and --redshift-only cannot be submitted");
        }

        var record = Models(call) is { } models
            ? sources.Open(call, models, batch.Job, memory.Heap(call)).Record
            : batches.Record(call, Paths(call), batch);
        return (record, folder);
    }

    /// <summary>The call, with the options of its <c>--params</c> file.</summary>
    private ParseResult Merged(ParseResult call) =>
        parameters.Merge(call, settings.Aliases, settings[FitRows.FixedRedshift], settings[FitRows.RedshiftRange]);

    private string[] Paths(ParseResult call) => [.. (call.GetValue(files) ?? []).Where(word => !IsLine(call, word))];

    /// <summary>Every input of the call, those of other shards too, so that all shards find the same offsets.</summary>
    private IEnumerable<string> AllFiles(ParseResult call) =>
        batches.IsBatch(call, Paths(call))
            ? batches.Inputs(call, Paths(call)).Items().SelectMany(item => item.Files)
            : Paths(call);

    /// <summary>The saved models that the call names, if it does.</summary>
    private string[]? Models(ParseResult call) =>
        sources.Find(call, batches.IsRevision(call) || batches.HasList(call) ? [] : Paths(call));

    private int Run(ParseResult call)
    {
        call = Merged(call);
        return memory.Run(call, () => Fit(call));
    }

    private int Fit(ParseResult call)
    {
        var (job, models) = (Job(call), Models(call));
        var fields =
            batches.IsRevision(call) || models is not null
                ? null
                : new Lazy<ObjectIdentity[][]>(() => ObjectFiles.Fields(AllFiles(call), job.Redshift.Threads));
        var batch = new FitBatch(job, fields)
        {
            Notice = Console.Error.WriteLine,
            MatchRadius = batches.MatchRadius(call),
        };
        if (!batches.IsRevision(call))
        {
            Console.Error.WriteLine(FitText.Templates(batch.Templates));
            if (!settings.Given(call).ContainsKey(FitRows.Method.Flag!))
            {
                Console.Error.WriteLine(FitText.MethodHint);
            }
        }

        if (models is not null)
        {
            return batches.Run(call, sources.Open(call, models, job, memory.Heap(call)), job);
        }

        batch.Notices.ForEach(Console.Error.WriteLine);
        var (exit, asJson) = (Exit.Done, call.GetValue(json));
        if (batches.IsBatch(call, Paths(call)) || job.Products != ProductSet.All)
        {
            return batches.Run(call, Paths(call), batch);
        }

        using var stop = new StopSignals();
        foreach (var outcome in batch.Run(Paths(call), stop.Token))
        {
            if (outcome is FitFailure failure)
            {
                exit = Exit.Failed;
                Console.Error.WriteLine($"grizli: {failure.Error}");
            }

            Console.Out.Write(
                asJson ? FitJson.Line(outcome)
                : outcome is FitSummary fit ? FitText.Summary(fit)
                : ""
            );
        }

        return stop.ExitCode ?? exit;
    }

    /// <summary>
    /// Whether a file argument is really a line name: the parser takes the NII of <c>--lines Ha NII</c> for a file.
    /// </summary>
    private bool IsLine(ParseResult call, string word) =>
        call.GetResult(settings[FitRows.Lines]) is not null
        && LineNames.IsKnown(word)
        && !File.Exists(word)
        && !call.GetRequiredValue(files).All(LineNames.IsKnown);

    private FitJob Job(ParseResult call)
    {
        var given = settings.Given(call);
        if (given.TryGetValue(FitRows.Lines.Flag!, out var lines))
        {
            given[FitRows.Lines.Flag!] = [.. lines, .. (call.GetValue(files) ?? []).Where(word => IsLine(call, word))];
        }

        var job = new FitJob(call.GetCalibration(calibration))
        {
            Redshift = new() { Threads = MemoryLimit.ThreadsWithin(memory.Heap(call), call.GetThreads(threads)) },
            Products = RunCommand.ProductsOf(call, products) ?? ProductSet.All,
            PrintsJson = call.GetValue(json),
            Figures = !call.GetValue(noFigures),
            Overwrite = call.GetValue(overwrite),
        };
        job = batches.Complete(call, Paths(call), FitRows.Apply(job, given));
        var isOfModels = Models(call) is not null;
        if (call.GetValue(redshiftOnly) && (isOfModels || call.GetValue(products) is not null))
        {
            throw new ArgumentException(
                "--redshift-only goes with neither --products nor saved models; --products none --json prints the results too"
            );
        }

        if (batches.MatchRadius(call) is not null && (isOfModels || job.Products != ProductSet.All))
        {
            throw new ArgumentException("--match-radius joins files, and goes with neither saved models nor packs");
        }

        return job with
        {
            OutputFolder = call.GetValue(redshiftOnly)
                ? null
                : call.GetValue(output) ?? batches.Home(call, Paths(call), job, isOfModels),
            SkipCurrent = job.SkipCurrent || (isOfModels && !batches.IsRefit(call)),
        };
    }
}
