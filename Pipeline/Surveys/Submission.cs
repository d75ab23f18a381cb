using System.Globalization;
using Grizli.Functional.Formats;

namespace Grizli.Functional.Pipeline.Surveys;

/// <summary>A batch as a job array, and a job that gathers its results: their scripts and their options for <c>sbatch</c>.</summary>
/// <param name="Record">The batch.</param>
/// <param name="Folder">The full path of the folder for the batch's records and logs.</param>
/// <param name="Tool">The command that starts this program.</param>
/// <param name="Arguments">
/// Each task's arguments, with <c>fit</c> or <c>run</c> first, but without its shard or field.
/// </param>
/// <param name="Shards">How many tasks the whole batch is dealt to.</param>
/// <param name="Catalogue">The full path of the gathered catalogue.</param>
internal sealed record Submission(
    BatchRecord Record,
    string Folder,
    string[] Tool,
    string[] Arguments,
    int Shards,
    string Catalogue
)
{
    /// <summary>Partition, account, time, memory and the like, as <c>sbatch</c> spells them.</summary>
    public string[] Resources { get; init; } = [];

    public int? MostRunning { get; init; }

    /// <summary>The options with which a field that was split between tasks gets its own catalogue and page.</summary>
    public string[] LastStages { get; init; } = [];

    public string Logs => LogsOf(Folder);

    /// <summary>
    /// A fingerprint that is equal for two submissions if their tasks of the same index do the same work.
    /// </summary>
    public string Key =>
        Fingerprint.Of([
            Environment.CurrentDirectory,
            .. Arguments,
            .. Record.Fields.Select(task => task.Key),
            Record.Terms?.Settings ?? Record.Packs?.Sources?.Key ?? "",
            $"{Shards}",
        ]);

    public string GatherScript =>
        Script(
            "$SLURM_JOB_ID.gather.log",
            [
                .. Record
                    .Fields.Where(task => task.Part?.Number == 1)
                    .Select(task => Words([.. Tool, "run", task.Folder, .. LastStages])),
                $"exec {Words([.. Tool, "gather", .. Record.Fields.Select(task => task.Folder).Distinct().DefaultIfEmpty(Folder), "--out", Catalogue])}",
            ]
        );

    public static string LogsOf(string folder) => Path.Combine(folder, "slurm-logs");

    public static string Words(IEnumerable<string> words) => string.Join(' ', words.Select(CommandText.Quote));

    /// <summary>The tasks that have anything left to do, in order.</summary>
    public int[] Unfinished(WorkStatus[] statuses) =>
        [
            .. Shard
                .Deal(statuses.Select(one => one.Name), Shards)
                .Where((_, i) => statuses[i].State != WorkState.Done)
                .Distinct()
                .Order(),
        ];

    public string[] ArrayOptions(int[] tasks)
    {
        var runs = tasks
            .Index()
            .GroupBy(task => task.Item - task.Index, task => task.Item)
            .Select(run => run.Count() == 1 ? $"{run.First()}" : $"{run.First()}-{run.Last()}");
        return
        [
            .. Options("", "%A_%a.log"),
            $"--array={string.Join(',', runs)}{(MostRunning is { } most ? $"%{most}" : "")}",
        ];
    }

    /// <summary>
    /// The gather job's options. It waits for the given jobs however they end, so that one bad object does not cost the
    /// catalogue.
    /// </summary>
    public string[] GatherOptions(string[] after) =>
        [
            .. Options("-gather", "%j.gather.log"),
            .. after.Length > 0 ? [$"--dependency=afterany:{string.Join(':', after)}"] : Array.Empty<string>(),
        ];

    public string ArrayScript(WorkStatus[] statuses) =>
        Script(
            "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID.log",
            Record.IsOfFields
                ? FieldLines(statuses)
                :
                [
                    $"exec {Words([.. Tool, Arguments[0]])} --shard \"$SLURM_ARRAY_TASK_ID/{Shards}\" {Words(Arguments.Skip(1))}",
                ]
        );

    private string Script(string log, IEnumerable<string> lines) =>
        $"#!/bin/sh\nlog={CommandText.Quote(Logs)}\"/{log}\"\nexec >> \"$log\" 2>&1\ncd {CommandText.Quote(Environment.CurrentDirectory)} || exit 1\n{string.Join('\n', lines)}\n";

    /// <summary>
    /// The <c>sbatch</c> options of both jobs. Slurm's own messages go to the script's log too, unless Slurm would read
    /// the folder's name as a filename pattern.
    /// </summary>
    private string[] Options(string suffix, string log) =>
        [
            $"--job-name={Slurm.JobName(Folder)}{suffix}",
            $"--comment={Key}",
            "--nodes=1",
            "--ntasks=1",
            "--export=ALL",
            "--open-mode=append",
            $"--output={(Logs.AsSpan().ContainsAny('%', '\\') ? "/dev/null" : $"{Logs}/{log}")}",
            .. Resources,
        ];

    /// <summary>
    /// The script lines that run each field. A run killed by a signal leaves no marker file, so counts as waiting
    /// again.
    /// </summary>
    private string[] FieldLines(WorkStatus[] statuses) =>
        [
            "failed=0",
            "field() {",
            "    rm -f \"$2\" \"$3\"",
            $"    {Words([.. Tool, Arguments[0]])} \"$1\"{(Record.Fields.Any(task => task.Part is not null) ? " ${4:+--shard $4}" : "")} {Words(Arguments.Skip(1))}".TrimEnd(),
            "    code=$?",
            "    [ $code -lt 128 ] || exit $code",
            "    [ $code = 0 ] && : > \"$2\" && return",
            "    printf '%s\\n' \"$log\" > \"$3\"",
            "    failed=1",
            "}",
            .. Record
                .Fields.Zip(Shard.Deal(statuses.Select(one => one.Name), Shards), statuses)
                .Where(one => one.Third.State != WorkState.Done)
                .Select(one =>
                    string.Create(
                            CultureInfo.InvariantCulture,
                            $"[ \"$SLURM_ARRAY_TASK_ID\" = {one.Second} ] && field {Words([one.First.Folder, one.First.Mark(Folder, WorkState.Done), one.First.Mark(Folder, WorkState.Failed)])} {one.First.Part}"
                        )
                        .TrimEnd()
                ),
            "exit $failed",
        ];
}
