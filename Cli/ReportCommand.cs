using System.CommandLine;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli report</c></summary>
internal sealed class ReportCommand : Command
{
    private readonly Argument<string> folder = new("FOLDER")
    {
        Description = "Where grizli fit, or Python grizli, wrote its products",
    };
    private readonly Option<string> output = CommonOptions.Text(
        "--out",
        "FILE",
        "The page, or a folder for it [default: report.html in FOLDER]"
    );
    private readonly Option<string> title = CommonOptions.Text(
        "--title",
        "TEXT",
        "Its heading [default: the root of the products]"
    );
    private readonly Option<string> catalog = CommonOptions.Existing(
        "--catalog",
        "TABLE",
        "Magnitudes, by id or position [default: those of the spectra]"
    );
    private readonly Option<bool> overwrite = CommonOptions.Flag(
        "--overwrite",
        "Replace a page that another program wrote"
    );
    private readonly Option<int> threads = CommonOptions.Threads();

    public ReportCommand()
        : base("report", "Write a page, which works offline, on which to inspect and grade fits.")
    {
        Add(folder);
        Array.ForEach<Option>([output, title, catalog, overwrite, threads], Add);
        SetAction(Run);
    }

    private int Run(ParseResult call)
    {
        var path = call.GetValue(output);
        var report = FieldReport.Write(
            call.GetRequiredValue(folder),
            new()
            {
                Path =
                    path is null || Path.GetExtension(path).StartsWith(".htm", StringComparison.OrdinalIgnoreCase)
                        ? path
                        : Path.Combine(path, "report.html"),
                Title = call.GetValue(title),
                Catalog = call.GetValue(catalog) is { } table
                    ? TableFile.Read(table, new() { Notice = Console.Error.WriteLine })
                    : null,
                Overwrite = call.GetValue(overwrite),
                Threads = call.GetThreads(threads),
            }
        );
        foreach (var failure in report.Failures)
        {
            Console.Error.WriteLine($"grizli: {failure}");
        }

        Console.WriteLine($"Wrote {report.Path}, with {report.Count} {(report.Count == 1 ? "object" : "objects")}.");
        return report.Failures.Count > 0 ? Exit.Failed : Exit.Done;
    }
}
