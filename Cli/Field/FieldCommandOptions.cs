using System.CommandLine;
using System.Globalization;
using System.Text.RegularExpressions;

namespace Grizli.Functional.Cli;

/// <summary>The options that <c>grizli model</c> and <c>grizli extract</c> share.</summary>
internal sealed partial class FieldCommandOptions
{
    /// <summary>Bytes that the runtime and the tool's code use outside the managed heap.</summary>
    private const long Overhead = 120_000_000;

    /// <summary>Bytes of memory needed per thread, since each thread holds one exposure's images.</summary>
    private const long ThreadMemory = 250_000_000;

    private const long LeastMemory = 300_000_000;

    private readonly Option<string> catalog = CommonOptions.Existing(
        "--catalog",
        "FILE",
        "The sources: NUMBER, X_WORLD, Y_WORLD and MAG_AUTO, or id, ra, dec and mag"
    );
    private readonly Option<string> root = CommonOptions.Text(
        "--root",
        "NAME",
        "The field's name, with which its beams files begin"
    );
    private readonly Option<string> calibration = CommonOptions.Calibration();
    private readonly Option<string> conf = CommonOptions.Existing(
        "--conf",
        "FILE",
        "A grism configuration for every exposure, whatever its header says"
    );
    private readonly Option<string> sensitivity = CommonOptions.Sensitivity();
    private readonly Option<string> memory = CommonOptions.Text(
        "--max-memory",
        "SIZE",
        "The most memory to use, such as 2G or 800M; a bare number is in GB [default: 4G, or more if that cannot do]"
    );
    private readonly Option<int> threads = CommonOptions.Threads();
    private readonly Option<string> output = CommonOptions.Text(
        "--out",
        "DIR",
        "Where the files go [default: the current folder]"
    );
    private readonly Option<bool> overwrite = CommonOptions.Flag(
        "--overwrite",
        "Replace files that another program wrote"
    );
    private readonly Option<bool> json = CommonOptions.Flag("--json", "Print JSON, and nothing else");

    public Option[] All => [catalog, root, calibration, conf, sensitivity, memory, threads, output, overwrite, json];

    public static void Warn(IEnumerable<FitWarning> warnings)
    {
        foreach (var warning in warnings)
        {
            Console.Error.WriteLine($"grizli: warning: {warning}");
        }
    }

    public Calibration Calibration(ParseResult call) =>
        call.GetCalibration(calibration, sensitivityFile: call.GetValue(sensitivity));

    public string Output(ParseResult call) => call.GetValue(output) ?? "";

    public bool Overwrite(ParseResult call) => call.GetValue(overwrite);

    public bool Json(ParseResult call) => call.GetValue(json);

    /// <summary>Runs a command within the limit of <c>--max-memory</c>.</summary>
    public int Run(ParseResult call, Func<FieldOptions, int> run)
    {
        var options = new FieldOptions
        {
            Catalog = call.GetValue(catalog),
            GroupName =
                call.GetValue(root) is { } name && (name.Length == 0 || name != Path.GetFileName(name))
                    ? throw new ArgumentException($"--root must be a name without a folder, not '{name}'")
                    : call.GetValue(root),
            ConfigurationPath = call.GetValue(conf),
            Threads = call.GetThreads(threads),
        };
        var (size, available) = (call.GetValue(memory), GC.GetGCMemoryInfo().TotalAvailableMemoryBytes);

        // The default limit subtracts the overhead twice, to stay well below 4G.
        var limit = (size is null ? options.MaxMemory - Overhead : Bytes(size)) - Overhead;
        options = options with
        {
            MaxMemory = limit,
            Threads = (int)Math.Clamp(limit / ThreadMemory, 1, options.Threads),
        };
        if (RunWithin(limit, () => run(options)) is { } status)
        {
            return status;
        }

        if (size is null && available - Overhead > 1.2 * limit)
        {
            Console.Error.WriteLine(
                "grizli: this field needs more than 4G, so it starts again with all the memory there is; --max-memory would save that time"
            );
            if (RunWithin(available - Overhead, () => run(options)) is { } second)
            {
                return second;
            }
        }

        Console.Error.WriteLine(
            "grizli: this field needs more memory; raise --max-memory, lower --threads, or give mosaics that are not in gzip"
        );
        return Exit.Failed;
    }

    /// <summary>
    /// Runs a command under a heap limit in bytes. Returns its exit code, or null if it ran out of memory.
    /// </summary>
    private static int? RunWithin(long limit, Func<int> run)
    {
        AppContext.SetData("GCHeapHardLimit", (ulong)limit);
        GC.RefreshMemoryLimit();
        try
        {
            return run();
        }
        catch (OutOfMemoryException)
        {
            return null;
        }
    }

    private static long Bytes(string size)
    {
        if (
            Size().Match(size) is not { Success: true } match
            || double.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture)
                * (match.Groups[2].Value is "M" or "m" ? 1e6 : 1e9)
                is not (>= LeastMemory and < 1e15 and var bytes)
        )
        {
            throw new ArgumentException($"--max-memory needs a size of at least 300M, such as 2G, not '{size}'");
        }

        return (long)bytes;
    }

    [GeneratedRegex(@"^([0-9]+\.?[0-9]*) ?(?:([GM])i?B?)?$", RegexOptions.IgnoreCase)]
    private static partial Regex Size();
}
