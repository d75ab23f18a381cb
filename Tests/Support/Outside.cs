using System.Diagnostics;

namespace Grizli.Functional.Tests.Support;

public sealed record Outcome(int ExitCode, string Output, string Error);

/// <summary>Runs other programs: our own tool, as a user does, and the ones that check it.</summary>
public static class Outside
{
    private static readonly Lazy<string?> AstropyPython = new(() =>
        new[] { "/usr/bin/python3", OnPath("python3") }.FirstOrDefault(python =>
            File.Exists(python) && Run(python, "-c", "import astropy").ExitCode == 0
        )
    );

    private static readonly Lazy<bool> HasGwcs = new(() =>
        AstropyPython.Value is { } python && Run(python, "-c", "import asdf, asdf_astropy, gwcs, lz4").ExitCode == 0
    );

    private static readonly Lazy<string?> NetPython = new(() =>
        (Environment.GetEnvironmentVariable("GRIZLI_TEST_PYTHON") ?? OnPath("python3")) is { } python
        && File.Exists(python)
        && Run(python, "-c", "import astropy, flit_core, numpy, pip, pythonnet").ExitCode == 0
            ? python
            : null
    );

    /// <summary>A Python that can install and use our module: <c>GRIZLI_TEST_PYTHON</c>, or the one on the PATH.</summary>
    public static string? PythonWithNet => NetPython.Value;

    public static Outcome Grizli(params string[] arguments) => Grizli(new Dictionary<string, string?>(), arguments);

    public static Outcome Grizli(IReadOnlyDictionary<string, string?> environment, params string[] arguments) =>
        Run(environment, "dotnet", [Path.Combine(AppContext.BaseDirectory, "grizli.dll"), .. arguments]);

    /// <summary>What a script prints under a Python that has astropy. The test fails if the script does.</summary>
    public static string Python(string script, params string[] arguments)
    {
        var outcome = Run(AstropyPython.Value!, ["-c", script, .. arguments]);
        Assert.True(outcome.ExitCode == 0, outcome.Error);
        return outcome.Output;
    }

    public static Outcome Run(string program, params string[] arguments) =>
        Run(new Dictionary<string, string?>(), program, arguments);

    public static Outcome Run(
        IReadOnlyDictionary<string, string?> environment,
        string program,
        params string[] arguments
    ) => Run(TimeSpan.FromMinutes(5), environment, program, arguments);

    /// <summary>Runs in an empty folder, without the user's own calibration, and with the tool's network switched off.</summary>
    public static Outcome Run(
        TimeSpan limit,
        IReadOnlyDictionary<string, string?> environment,
        string program,
        params string[] arguments
    )
    {
        using var folder = new Scratch();
        var start = new ProcessStartInfo(program, arguments)
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = folder.Root,
            Environment =
            {
                ["GRIZLI"] = folder.Root,
                ["iref"] = null,
                ["CRDS_PATH"] = null,
                ["GRIZLI_OFFLINE"] = "1",
            },
        };
        foreach (var (name, value) in environment)
        {
            start.Environment[name] = value;
        }

        using var process = Process.Start(start)!;
        var output = process.StandardOutput.ReadToEndAsync();
        var error = process.StandardError.ReadToEndAsync();
        if (!process.WaitForExit(limit))
        {
            process.Kill(entireProcessTree: true);
            Assert.Fail($"{program} {string.Join(' ', arguments)} did not end.");
        }

        return new Outcome(process.ExitCode, output.Result, error.Result);
    }

    public static string? OnPath(string program) =>
        (Environment.GetEnvironmentVariable("PATH") ?? "")
            .Split(Path.PathSeparator)
            .Select(folder => Path.Combine(folder, program))
            .FirstOrDefault(File.Exists);

    /// <summary>The path of a program that only root may have on its own.</summary>
    public static string? Daemon(string program) =>
        OnPath(program) ?? (File.Exists($"/usr/sbin/{program}") ? $"/usr/sbin/{program}" : null);

    /// <summary>The reason to skip a test, or null.</summary>
    internal static string? Missing(Needs needs) =>
        needs.HasFlag(Needs.Shared) && !Directory.Exists(Repository.Shared("data")) ? "needs the data in ../shared"
        : needs.HasFlag(Needs.Astropy) && AstropyPython.Value is null ? "needs a python3 with astropy"
        : needs.HasFlag(Needs.Gwcs) && !HasGwcs.Value ? "needs a python3 with asdf, asdf-astropy, gwcs and lz4"
        : needs.HasFlag(Needs.PythonNet) && PythonWithNet is null
            ? "needs a python3, or GRIZLI_TEST_PYTHON, with pythonnet, numpy, astropy, pip and flit-core"
        : needs.HasFlag(Needs.FitsVerify) && OnPath("fitsverify") is null ? "needs fitsverify"
        : needs.HasFlag(Needs.Chromium) && OnPath("chromium") is null ? "needs chromium"
        : needs.HasFlag(Needs.Slurm)
        && Array.Find(["slurmctld", "slurmd", "munged", "sbatch"], program => Daemon(program) is null) is { } absent
            ? $"needs Slurm and munge, but there is no {absent}"
        : needs.HasFlag(Needs.Shell) && OnPath("sh") is null ? "needs sh"
        : needs.HasFlag(Needs.Git) && OnPath("git") is null ? "needs git"
        : null;
}
