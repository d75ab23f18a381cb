using System.ComponentModel;
using System.Diagnostics;
using System.Globalization;
using Grizli.Functional.Formats;

namespace Grizli.Functional.Pipeline.Surveys;

/// <summary>A job in Slurm's queue, or one task of an array.</summary>
/// <param name="Job">The array's id, for a task.</param>
/// <param name="Task">The index in the array; null for a gather job.</param>
/// <param name="State">Slurm's job state, such as <c>PENDING</c>.</param>
/// <param name="Comment">Identifies the submission that the job came from.</param>
internal sealed record QueuedJob(string Job, int? Task, string State, string Comment)
{
    /// <summary>
    /// Whether the job is ending. A cancelled job stays in the queue for a while, but does no more work.
    /// </summary>
    public bool IsEnding => State is "COMPLETING";
}

/// <summary>
/// Runs Slurm's commands, the only source on the state of the queue. A folder's jobs are found by job name.
/// </summary>
internal static class Slurm
{
    public static bool IsInstalled =>
        (Calibration.Variable("PATH") ?? "")
            .Split(Path.PathSeparator)
            .Any(folder => File.Exists(Path.Combine(folder, "squeue")));

    public static string JobName(string folder) => $"grizli-{Fingerprint.Of(RealPath.Of(folder))[..8]}";

    public static QueuedJob[] Queue(string folder) =>
        [
            .. Run(
                    "squeue",
                    [
                        "--noheader",
                        "--array",
                        "--all",
                        $"--name={JobName(folder)},{JobName(folder)}-gather",
                        "--format=%F|%K|%T|%k",
                    ],
                    ""
                )
                .Split('\n', StringSplitOptions.TrimEntries)
                .Select(line => line.Split('|', 4))
                .Where(fields => fields.Length == 4)
                .Select(fields => new QueuedJob(
                    fields[0],
                    int.TryParse(fields[1], CultureInfo.InvariantCulture, out var task) ? task : null,
                    fields[2],
                    fields[3]
                )),
        ];

    /// <summary>Submits a script with <c>sbatch</c>, and returns the job's id.</summary>
    public static string Submit(IEnumerable<string> options, string script) =>
        Run("sbatch", ["--parsable", .. options], script).Trim().Split('\n')[^1].Split(';')[0];

    private static string Run(string program, string[] arguments, string input)
    {
        var start = new ProcessStartInfo(program, arguments)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };

        // A user's own defaults for squeue would hide jobs.
        start
            .Environment.Keys.Where(name => name.StartsWith("SQUEUE_", StringComparison.Ordinal))
            .ToList()
            .ForEach(name => start.Environment.Remove(name));
        try
        {
            using var process = Process.Start(start)!;
            var (output, error) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
            Feed(process.StandardInput, input);
            process.WaitForExit();
            if (process.ExitCode != 0)
            {
                throw new IOException($"{program} failed: {error.Result.Trim()}");
            }

            return output.Result;
        }
        catch (Win32Exception error)
        {
            throw new IOException(
                $"{program} cannot be run, so Slurm is not at hand here; --dry-run shows what would be submitted",
                error
            );
        }
    }

    private static void Feed(StreamWriter writer, string text)
    {
        try
        {
            writer.Write(text);
            writer.Close();
        }
        catch (IOException)
        {
            // The program rejected its options before reading its input, and reports the reason itself.
        }
    }
}
