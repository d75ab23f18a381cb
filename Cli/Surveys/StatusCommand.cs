using System.CommandLine;
using System.Text.Json.Nodes;
using Grizli.Functional.Pipeline.Surveys;
using static Grizli.Functional.Formats.Tables.TablePrinter;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli status</c></summary>
internal sealed class StatusCommand : Command
{
    private readonly Argument<string> folder = new("FOLDER")
    {
        Description = "A field, where a batch writes its products, or from where fields were submitted",
        DefaultValueFactory = _ => ".",
    };
    private readonly Option<bool> json = CommonOptions.Flag("--json", "Print one line of JSON, and nothing else");

    public StatusCommand()
        : base("status", "Show how much of a batch is done, has failed and is waiting.")
    {
        CommonOptions.RefuseOptions(folder);
        Add(folder);
        Add(json);
        SetAction(Run);
    }

    public static string Counts(BatchRecord record, WorkStatus[] statuses) =>
        $"{Counted(statuses.Length, UnitOf(record))}: "
        + $"{Count(statuses, WorkState.Done)} done, {Count(statuses, WorkState.Failed)} failed, {Count(statuses, WorkState.Waiting)} waiting";

    private static string UnitOf(BatchRecord record) =>
        !record.IsOfFields ? "object"
        : record.Fields.Any(task => task.Part is not null) ? "part"
        : "field";

    private static int Count(WorkStatus[] statuses, WorkState state) => statuses.Count(one => one.State == state);

    /// <summary>The folder's Slurm jobs. Null if nothing was ever submitted here, or Slurm cannot be queried.</summary>
    private static QueuedJob[]? Queue(string home)
    {
        try
        {
            return Directory.Exists(Submission.LogsOf(home)) && Slurm.IsInstalled ? Slurm.Queue(home) : null;
        }
        catch (IOException error)
        {
            Console.Error.WriteLine($"grizli: {error.Message}");
            return null;
        }
    }

    private void Run(ParseResult call)
    {
        var home = BatchRecord.Home(call.GetRequiredValue(folder));
        var record = BatchRecord.Read(home);

        // Read the queue before the statuses, so that an empty queue means that the counts are final.
        var queue = Queue(home);
        var statuses = record.Statuses(home, Allocation.Cores);
        var failures = statuses.Where(one => one.State == WorkState.Failed).Select(one => one.Cause).ToList();
        var (running, queued) = (
            queue?.Count(job => job.State == "RUNNING"),
            queue?.Count(job => job.State != "RUNNING")
        );
        if (call.GetValue(json))
        {
            Console.WriteLine(
                new JsonObject
                {
                    ["done"] = Count(statuses, WorkState.Done),
                    ["failed"] = failures.Count,
                    ["waiting"] = Count(statuses, WorkState.Waiting),
                    ["running"] = running,
                    ["queued"] = queued,
                    ["errors"] = new JsonArray([.. failures.Select(cause => JsonValue.Create(cause))]),
                }.ToJsonString()
            );
            return;
        }

        Console.WriteLine(Counts(record, statuses));
        failures.ForEach(cause => Console.WriteLine($"  failed: {cause}"));
        if (queue is not null)
        {
            Console.WriteLine(
                queue.Length > 0
                    ? $"Slurm: {running} running and {queued} queued, in job {string.Join(", ", queue.Select(job => job.Job).Distinct().Order())}"
                    : $"Slurm: nothing is running or queued{(statuses.All(one => one.State == WorkState.Done) ? "" : "; submit again to do what is left")}"
            );
        }
    }
}
