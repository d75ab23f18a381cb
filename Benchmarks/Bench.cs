using System.Diagnostics;
using System.Globalization;
using System.IO.Compression;
using System.Text.Json.Nodes;

namespace Grizli.Functional.Benchmarks;

/// <summary>One run of a program: its seconds by the clock and of CPU, its peak resident memory, and what it printed.</summary>
internal sealed record Timed(double Seconds, double CpuSeconds, double PeakMegabytes, string Output)
{
    public JsonNode[] Json =>
        [.. Output.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => JsonNode.Parse(line)!)];
}

/// <summary>What the sections share: the published tool, Python grizli, the real data and a temporary folder.</summary>
/// <param name="python">A Python that has grizli, if there is one.</param>
/// <param name="tool">A published <c>grizli</c>; otherwise one is published when first needed.</param>
/// <param name="release">A published <c>grizli</c> of release 0.2.0; otherwise one is built from git when first needed.</param>
/// <param name="keep">A folder to work in, which is left behind; otherwise a temporary one.</param>
internal sealed class Bench(string? python, string? tool, string? release, string? keep) : IDisposable
{
    private const string ReleaseCommit = "7cfed58";

    private static readonly string Root = FindRoot();
    private readonly string scratch = (
        keep is null ? Directory.CreateTempSubdirectory("grizli-benchmark-") : Directory.CreateDirectory(keep)
    ).FullName;

    public static string Processor =>
        File.Exists("/proc/cpuinfo")
            ? File.ReadLines("/proc/cpuinfo")
                .FirstOrDefault(line => line.StartsWith("model name", StringComparison.Ordinal))
                ?.Split(':')[1]
                .Trim()
                ?? "unknown processor"
            : Environment.GetEnvironmentVariable("PROCESSOR_IDENTIFIER") ?? "unknown processor";

    /// <summary>The size of the larger batch of a survey.</summary>
    public int Objects { get; init; }

    /// <summary>The rows of the comparison with the release that are wanted; all if there are none.</summary>
    public IReadOnlyList<string> Rows { get; init; } = [];

    /// <summary>The faintest magnitude to which that comparison fits the real visit.</summary>
    public string Magnitude { get; init; } = "";

    public string Tool => tool ??= Publish(Root, "tool");

    public string Release => release ??= Publish(CheckOutRelease(), "release");

    /// <summary>The seed of the scenes that go from the archive to their redshifts.</summary>
    public int Seed { get; init; }

    public static string CalibrationFolder => Shared("data/calibration");

    public static string Shared(string relative) => Path.GetFullPath(Path.Combine(Root, "..", "shared", relative));

    /// <summary>A path in the temporary folder, whose parent folders exist.</summary>
    public string Temporary(string name)
    {
        var path = Path.Combine(scratch, name);
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        return path;
    }

    public Timed Grizli(params string[] arguments) => Run(Tool, arguments);

    /// <summary>Runs the tool with some variables set, or unset where they are null.</summary>
    public Timed Grizli(Dictionary<string, string?> variables, string[] arguments) => Run(Tool, arguments, variables);

    /// <summary>
    /// Python grizli's seconds of CPU for some steps: as a script of this folder prints them last, or else from the reference,
    /// which an AMD EPYC took.
    /// </summary>
    public (double[] Seconds, string Origin) Peer(string script, string input, string folder, params string[] keys) =>
        python is null
            ? (
                [.. keys.Select(key => Recorded(folder, key))],
                "as recorded on an AMD EPYC; give --python to time it here"
            )
            : (
                [
                    .. Run(python, [Path.Combine(Root, "Benchmarks", script), input])
                        .Output.TrimEnd()
                        .Split('\n')[^1]
                        .Split(' ')
                        .Select(word => double.Parse(word, CultureInfo.InvariantCulture)),
                ],
                "timed in this run"
            );

    public void Dispose()
    {
        if (keep is null)
        {
            Directory.Delete(scratch, recursive: true);
        }
    }

    /// <summary>The user and system time of this process's ended children, on Linux.</summary>
    private static double? ChildCpuSeconds()
    {
        const double TicksPerSecond = 100;
        if (!File.Exists("/proc/self/stat"))
        {
            return null;
        }

        // The fields cutime and cstime are the 14th and 15th after the program's name, which is in brackets.
        var fields = File.ReadAllText("/proc/self/stat").Split(") ")[^1].Split(' ');
        return fields[13..15].Sum(ticks => double.Parse(ticks, CultureInfo.InvariantCulture)) / TicksPerSecond;
    }

    private static double Recorded(string folder, string key) =>
        (double)JsonNode.Parse(File.ReadAllText(Shared($"reference/{folder}/peer-timings.json")))![key]!;

    private static string FindRoot()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder.FullName, "Grizli.Functional.sln")))
        {
            folder = folder.Parent
                ?? throw new DirectoryNotFoundException("The benchmarks run from inside the checkout.");
        }

        return folder.FullName;
    }

    private string CheckOutRelease()
    {
        var (archive, folder) = (Temporary("release.zip"), Temporary("release-source"));
        Run("git", ["-C", Root, "archive", "--output", archive, ReleaseCommit]);
        ZipFile.ExtractToDirectory(archive, folder, overwriteFiles: true);
        return folder;
    }

    private string Publish(string checkout, string name)
    {
        Run(
            "dotnet",
            [
                "publish",
                Path.Combine(checkout, "Cli"),
                "-c",
                "Release",
                "-o",
                Temporary(name),
                "--disable-build-servers",
            ]
        );
        return Temporary($"{name}/grizli");
    }

    public Timed Run(string program, string[] arguments, Dictionary<string, string?>? variables = null)
    {
        var start = new ProcessStartInfo(program, arguments)
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = scratch,
        };
        foreach (var (name, value) in variables ?? [])
        {
            start.Environment[name] = value;
        }

        var (clock, cpuBefore) = (Stopwatch.StartNew(), ChildCpuSeconds());
        using var process = Process.Start(start)!;
        var (output, error, peak) = (
            process.StandardOutput.ReadToEndAsync(),
            process.StandardError.ReadToEndAsync(),
            0L
        );
        while (!process.WaitForExit(50))
        {
            try
            {
                process.Refresh();
                peak = Math.Max(peak, process.PeakWorkingSet64);
            }
            catch (InvalidOperationException)
            {
                break; // it ended between the two calls
            }
        }

        process.WaitForExit();
        if (process.ExitCode != 0)
        {
            throw new InvalidOperationException(
                $"{program} ended with {process.ExitCode}: {error.Result}{output.Result}"
            );
        }

        var seconds = clock.Elapsed.TotalSeconds;
        return new(seconds, (ChildCpuSeconds() - cpuBefore) ?? seconds, peak / 1e6, output.Result);
    }
}
