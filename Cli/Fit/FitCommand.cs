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
        Description = "Beams files, stack files, or folders of beams files",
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
    private readonly BatchOptions batches = new();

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

        return (new(batches.Inputs(call, Paths(call)), batch.Terms, []), folder);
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

    private int Run(ParseResult call)
    {
        call = Merged(call);
        var job = Job(call);
        var fields = batches.IsRevision(call)
            ? null
            : new Lazy<ObjectIdentity[][]>(() => ObjectFiles.Fields(AllFiles(call), job.Redshift.Threads));
        var batch = new FitBatch(job, fields) { Notice = Console.Error.WriteLine };
        if (!batches.IsRevision(call))
        {
            Console.Error.WriteLine(FitText.Templates(batch.Templates));
            if (!settings.Given(call).ContainsKey(FitRows.Method.Flag!))
            {
                Console.Error.WriteLine(FitText.MethodHint);
            }
        }

        batch.Notices.ForEach(Console.Error.WriteLine);
        var (exit, asJson) = (Exit.Done, call.GetValue(json));
        if (batches.IsBatch(call, Paths(call)))
        {
            return batches.Run(call, Paths(call), batch, asJson);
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
            Redshift = new() { Threads = call.GetThreads(threads) },
            OutputFolder = call.GetValue(redshiftOnly)
                ? null
                : call.GetValue(output) ?? batches.Home(call, Paths(call)),
            Figures = !call.GetValue(noFigures),
            Overwrite = call.GetValue(overwrite),
        };
        return batches.Complete(call, Paths(call), FitRows.Apply(job, given));
    }
}
