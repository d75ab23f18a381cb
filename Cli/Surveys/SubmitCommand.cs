using System.CommandLine;
using System.CommandLine.Parsing;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Surveys;
using static Grizli.Functional.Formats.Tables.TablePrinter;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli submit</c></summary>
internal sealed class SubmitCommand : Command
{
    /// <summary>Slurm's usual limit on the number of tasks in a job array.</summary>
    private const int MostTasks = 1000;

    private const int ObjectsInShard = 500;

    private static readonly ParserConfiguration Literal = new() { ResponseFileTokenReplacer = null };

    private readonly Argument<string[]> words = new("COMMAND")
    {
        Description = "fit FOLDER or run FIELD..., with any options of that command",
        Arity = ArgumentArity.OneOrMore,
    };
    private readonly Option<string> partition = CommonOptions.Text("--partition", "NAME", "Slurm's partition");
    private readonly Option<string> account = CommonOptions.Text("--account", "NAME", "The account to charge");
    private readonly Option<string> time = CommonOptions.Text(
        "--time",
        "TIME",
        "The limit of each task, such as 30 (minutes) or 2:00:00"
    );
    private readonly Option<string> memory = new("--memory", "--mem")
    {
        Description = "The memory of each task, such as 4G",
        HelpName = "SIZE",
    };
    private readonly Option<int?> cpus = new("--cpus")
    {
        Description = "The cores of each task [default: 1]",
        HelpName = "N",
    };
    private readonly Option<int?> most = new("--max-running")
    {
        Description = "How many tasks may run at once",
        HelpName = "N",
    };
    private readonly Option<int?> shards = new("--shards")
    {
        Description =
            $"How many tasks [default: one for {ObjectsInShard} objects or for each field, up to {MostTasks}]. With --products none or secure, the sources of a field are split between its tasks",
        HelpName = "N",
    };
    private readonly Option<string[]> others = new("--sbatch")
    {
        Description = "Any other option of sbatch, such as --sbatch=--qos=long. May be repeated",
        HelpName = "OPTION",
    };
    private readonly Option<string> catalogue = CommonOptions.Text(
        "--gather",
        "FILE",
        "The catalogue [default: redshifts.fits, beside the fits or in the current folder]"
    );
    private readonly Option<bool> dry = CommonOptions.Flag(
        "--dry-run",
        "Print what would be submitted, and change nothing"
    );

    public SubmitCommand()
        : base(
            "submit",
            "Run what is left of a batch of fits, or of many fields, as a Slurm job array, and gather the results."
        )
    {
        Add(words);
        Array.ForEach<Option>([partition, account, time, memory, cpus, most, shards, others, catalogue, dry], Add);
        SetAction(Run);
    }

    /// <summary>
    /// The command that starts this program, whether it was launched directly or through <c>dotnet</c>.
    /// </summary>
    private static string[] Tool =>
        Path.GetFileNameWithoutExtension(Environment.ProcessPath) == "dotnet"
            ? [Environment.ProcessPath!, Path.Combine(AppContext.BaseDirectory, "grizli.dll")]
            : [Environment.ProcessPath!];

    /// <summary>
    /// Parses the tasks' command line, so that a usage error is reported here once and not by every task.
    /// </summary>
    private static ParseResult Checked(Command root, string[] arguments)
    {
        if (root.Parse(arguments, Literal) is var call && call.Errors is [var first, ..])
        {
            throw new ArgumentException(first.Message);
        }

        return call;
    }

    /// <summary>
    /// Splits the arguments of <c>run</c> into fields and options. <c>run</c> takes one field, so the parser leaves the
    /// other fields as unmatched tokens.
    /// </summary>
    private static (BatchRecord, string, string[]) Fields(Command root, string[] arguments, int? tasks)
    {
        var call = root.Parse(arguments, Literal);
        var first = call
            .CommandResult.Children.OfType<ArgumentResult>()
            .SelectMany(argument => argument.Tokens)
            .Select(token => token.Value);
        string[] fields = [.. first.Concat(call.UnmatchedTokens)];
        string[] options =
        [
            .. call
                .CommandResult.Children.OfType<OptionResult>()
                .Where(option => !option.Implicit)
                .SelectMany(option =>
                    option.Tokens.Count > 1 && !option.Option.AllowMultipleArgumentsPerToken
                        ? option.Tokens.SelectMany(token => new[] { option.Option.Name, token.Value })
                        : option.Tokens.Select(token => token.Value).Prepend(option.Option.Name)
                ),
        ];
        if (Array.Find(fields, field => !Directory.Exists(field)) is { } stray)
        {
            throw new ArgumentException(
                stray.StartsWith('-') ? $"there is no option '{stray}'" : $"{stray}: no such folder"
            );
        }

        var run = root
            .Subcommands.OfType<RunCommand>()
            .Single()
            .OptionsOf(Checked(root, ["run", .. fields.Take(1), .. options]));
        if (run.Shard is not null)
        {
            throw new ArgumentException("--shard cannot be submitted; --shards N splits the sources between N tasks");
        }

        var calibration = new Calibration(
            options.SkipWhile(word => word != "--calibration").Skip(1).FirstOrDefault() ?? Calibration.DefaultFolder
        );
        var shared = Fingerprint.Of([
            ProductFolder.Version,
            Fingerprint.OfCalibration(calibration),
            Fingerprint.OfFiles(options.Where(File.Exists)),
            .. options,
        ]);
        FieldTask Task(FieldLayout field) =>
            new(
                field.Folder,
                Fingerprint.Of(
                    field.Folder,
                    shared,
                    Fingerprint.OfFiles([.. field.Exposures, .. Directory.GetFiles(field.Folder, "*.y*ml")])
                )
            );
        FieldTask[] whole = [.. fields.Select(field => Task(new(Path.GetFullPath(field)))).Distinct()];
        var parts = (tasks ?? 1) / whole.Length;
        return (
            new(
                null,
                null,
                [
                    .. whole.SelectMany(task =>
                        parts > 1 && FieldPipeline.CanShard(task.Folder, run) ? task.Split(parts) : [task]
                    ),
                ]
            ),
            "",
            ["run", .. options]
        );
    }

    private static string[] WithoutFirstStage(string[] options) =>
        Array.IndexOf(options, "--from") is >= 0 and var at ? [.. options[..at], .. options[(at + 2)..]] : options;

    private static void Show(string[] options, string script) =>
        Console.Write(
            $"{Submission.Words(["sbatch", "--parsable", .. options])} <<'END_OF_SCRIPT'\n{script}END_OF_SCRIPT\n"
        );

    private int Run(ParseResult call)
    {
        foreach (var option in (Option<int?>[])[cpus, most, shards])
        {
            CommonOptions.RequirePositive(option.Name, call.GetValue(option) ?? 1);
        }

        var (submission, statuses) = Plan(call);
        Console.Error.WriteLine(StatusCommand.Counts(submission.Record, statuses));
        var tasks = submission.Unfinished(statuses);
        if (call.GetValue(dry))
        {
            if (tasks.Length > 0)
            {
                Show(submission.ArrayOptions(tasks), submission.ArrayScript(statuses));
            }

            Show(submission.GatherOptions(tasks.Length > 0 ? ["ARRAY_ID"] : []), submission.GatherScript);
            return Exit.Done;
        }

        var queue = Slurm.Queue(submission.Folder);
        var busy = Array.FindAll(queue, job => job is { Task: not null, IsEnding: false });
        if (Array.Find(busy, job => job.Comment != submission.Key) is { } other)
        {
            throw new IOException(
                $"job {other.Job} is at work on {submission.Folder} with other options; wait for it, or run: scancel {other.Job}"
            );
        }

        tasks = [.. tasks.Except(busy.Select(job => job.Task!.Value))];
        if (tasks.Length == 0 && queue.Any(job => job is { Task: null, State: "PENDING" }))
        {
            Console.WriteLine("All that is left is in the queue already.");
            return Exit.Done;
        }

        Directory.CreateDirectory(submission.Logs);
        Directory.CreateDirectory(JsonRecords.In(submission.Folder, submission.Record.IsOfFields ? "fields" : "fits"));
        submission.Record.Write(submission.Folder);
        string[] array =
            tasks.Length == 0 ? [] : [Slurm.Submit(submission.ArrayOptions(tasks), submission.ArrayScript(statuses))];
        Console.WriteLine(
            array is [var id]
                ? $"Job {id} runs {Counted(tasks.Length, "task")} of {submission.Shards}. The logs are in {submission.Logs}"
                : "No task is left to submit."
        );
        var gather = Slurm.Submit(
            submission.GatherOptions([.. array.Union(queue.Select(job => job.Job))]),
            submission.GatherScript
        );
        Console.WriteLine($"Job {gather} gathers the results into {submission.Catalogue}");
        return Exit.Done;
    }

    private (Submission, WorkStatus[]) Plan(ParseResult call)
    {
        var (root, given) = (call.RootCommandResult.Command, call.GetRequiredValue(words));
        string[] arguments = given[0] is "fit" or "run" ? given : ["fit", .. given];
        BatchRecord record;
        string folder;
        if (arguments[0] == "run")
        {
            (record, folder, arguments) = Fields(root, arguments, call.GetValue(shards));
        }
        else
        {
            (record, folder) = root.Subcommands.OfType<FitCommand>().Single().Plan(Checked(root, arguments));
        }

        folder = Path.TrimEndingDirectorySeparator(Path.GetFullPath(Path.Combine(folder, ".")));
        var (statuses, path) = (
            record.Statuses(folder, Allocation.Cores),
            Path.GetFullPath(call.GetValue(catalogue) ?? Path.Combine(folder, "redshifts.fits"))
        );
        GatherCommand.CheckOutput(path, overwrite: false);
        var usual = Math.Min(
            MostTasks,
            record.IsOfFields ? statuses.Length : (statuses.Length + ObjectsInShard - 1) / ObjectsInShard
        );
        (string Name, string? Value)[] resources =
        [
            ("partition", call.GetValue(partition)),
            ("account", call.GetValue(account)),
            ("time", call.GetValue(time)),
            ("mem", call.GetValue(memory)),
            ("cpus-per-task", $"{call.GetValue(cpus) ?? 1}"),
        ];
        return (
            new(record, folder, Tool, arguments, call.GetValue(shards) ?? usual, path)
            {
                Resources =
                [
                    .. resources.Where(one => one.Value is not null).Select(one => $"--{one.Name}={one.Value}"),
                    .. call.GetValue(others) ?? [],
                ],
                LastStages = [.. WithoutFirstStage(arguments[1..]), "--from", FieldPipeline.Name(RunStage.Gather)],
                MostRunning = call.GetValue(most),
            },
            statuses
        );
    }
}
