using System.CommandLine;

namespace Grizli.Functional.Cli;

/// <summary>The options that <c>grizli model</c>, <c>extract</c> and <c>search</c> share.</summary>
/// <param name="target">The command's own <c>--out</c>, if that is no folder.</param>
internal sealed class FieldCommandOptions(Option<string>? target = null)
{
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
    private readonly Option<string> psfModel = CommonOptions.PsfModel();
    private readonly MemoryLimit memory = new("4G, or more if that cannot do");
    private readonly Option<int> threads = CommonOptions.Threads();
    private readonly Option<string> output = target
        ?? CommonOptions.Text("--out", "DIR", "Where the files go [default: the current folder]");
    private readonly Option<bool> overwrite = CommonOptions.Flag(
        "--overwrite",
        "Replace files that another program wrote"
    );
    private readonly Option<bool> json = CommonOptions.Flag("--json", "Print JSON, and nothing else");

    public Option[] All =>
        [catalog, root, calibration, conf, sensitivity, psfModel, memory, threads, output, overwrite, json];

    public static void Warn(IEnumerable<FitWarning> warnings)
    {
        foreach (var warning in warnings)
        {
            Console.Error.WriteLine($"grizli: warning: {warning}");
        }
    }

    public Calibration Calibration(ParseResult call) =>
        call.GetCalibration(calibration, call.GetValue(sensitivity), call.GetValue(psfModel));

    public string Output(ParseResult call) => call.GetValue(output) ?? "";

    public bool Overwrite(ParseResult call) => call.GetValue(overwrite);

    public bool Json(ParseResult call) => call.GetValue(json);

    /// <summary>Runs a command within the limit of <c>--max-memory</c>.</summary>
    public int Run(ParseResult call, Func<FieldOptions, int> run)
    {
        var options = new FieldOptions
        {
            Catalog = call.GetValue(catalog),
            GroupName = call.GetRoot(root),
            ConfigurationPath = call.GetValue(conf),
            Threads = call.GetThreads(threads),
        };
        var (size, available) = (call.GetValue(memory), GC.GetGCMemoryInfo().TotalAvailableMemoryBytes);

        // The default limit subtracts the overhead twice, to stay well below 4G.
        var limit = memory.Heap(call) ?? options.MaxMemory - (2 * MemoryLimit.Overhead);
        options = options with { MaxMemory = limit, Threads = MemoryLimit.ThreadsWithin(limit, options.Threads) };
        if (MemoryLimit.RunWithin(limit, () => run(options)) is { } status)
        {
            return status;
        }

        if (size is null && available - MemoryLimit.Overhead > 1.2 * limit)
        {
            Console.Error.WriteLine(
                "grizli: this field needs more than 4G, so it starts again with all the memory there is; --max-memory would save that time"
            );
            if (MemoryLimit.RunWithin(available - MemoryLimit.Overhead, () => run(options)) is { } second)
            {
                return second;
            }
        }

        Console.Error.WriteLine(
            "grizli: this field needs more memory; raise --max-memory, lower --threads, or give mosaics that are not in gzip"
        );
        return Exit.Failed;
    }
}
