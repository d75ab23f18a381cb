using System.CommandLine;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Surveys;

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
        "Magnitudes, by id or position [default: a field's own, or else those of the spectra]"
    );
    private readonly Option<string[]> grades = CommonOptions.Words(
        "--grades",
        "CSV",
        "Files of grades that the page exported, to show who graded what"
    );
    private readonly Option<string> lines = CommonOptions.Existing(
        "--lines",
        "TABLE",
        "The table of grizli search, whose lines are listed and linked to their fits"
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
        Array.ForEach<Option>([output, title, catalog, grades, lines, overwrite, threads], Add);
        SetAction(Run);
    }

    private int Run(ParseResult call)
    {
        var path = call.GetValue(output);
        var place = call.GetRequiredValue(folder);
        var inputs = new Lazy<ILookup<string, string[]>>(() =>
            new Ledger(place)
                .All.SelectMany(receipt => receipt.Products.Take(1), (receipt, product) => (product, receipt.Inputs))
                .ToLookup(fit => BatchItem.NameOf(fit.product), fit => fit.Inputs)
        );
        var report = FieldReport.Write(
            place,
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
                Grades = call.GetValue(grades) ?? [],
                FieldMagnitudes = RowSource.MagnitudesOf(Path.Combine(place, "Extractions"))
                    ?? RowSource.MagnitudesOf(place),
                BeamsOf = name => inputs.Value[name].FirstOrDefault([]),
                Lines = call.GetValue(lines) is { } found ? TableFile.Read(found) : null,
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
