using System.CommandLine;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Cli.Tables;

/// <summary><c>grizli table html</c></summary>
internal sealed class HtmlCommand : TableCommand
{
    private readonly Argument<string> input = new("IN") { Description = "A table" };
    private readonly Argument<string> output = new("OUT") { Description = "The page to write" };
    private readonly Option<string> title = CommonOptions.Text(
        "--title",
        "TEXT",
        "The heading [default: the input's name]"
    );
    private readonly Option<string> figures = CommonOptions.Text(
        "--figures",
        "DIR",
        "Show each row's figures, which are named root_id.kind.png"
    );
    private readonly Option<string[]> links = new("--link")
    {
        Description = "A column of links, such as 'fit=fits/{root}_{id:05}.full.png'. May be repeated",
        HelpName = "LABEL=PATH",
    };
    private readonly Option<bool> aladin = CommonOptions.Flag(
        "--aladin",
        "Give each row a chart of its neighbours, with a link to Aladin Lite"
    );
    private readonly Option<double?> field = CommonOptions.Number(
        "--fov",
        "That chart's width in degrees; implies --aladin"
    );
    private readonly Option<string> columns = CommonOptions.Text(
        "--columns",
        "RA,DEC",
        "The positions for that chart [default: found by name]"
    );

    public HtmlCommand()
        : base("html", "Write a page that works offline, where a table can be sorted, searched and filtered.") =>
        Declare([input, output], title, figures, links, aladin, field, columns, Overwrite);

    protected override void Run(ParseResult call)
    {
        var path = Claim(call, call.GetRequiredValue(output), input);
        var table = Read(call, input);
        if (call.GetValue(aladin) || call.GetValue(field) is not null)
        {
            var view = new AladinOptions { Columns = MatchCommand.Columns(call, columns) };
            table = table.AddAladin(view with { FieldOfView = call.GetValue(field) ?? view.FieldOfView });
        }

        table.WriteSortableHtml(
            path,
            new TablePageOptions
            {
                Title = call.GetValue(title) ?? Path.GetFileName(call.GetRequiredValue(input)),
                Links = Array.ConvertAll(call.GetValue(links) ?? [], link =>
                    link.Split('=', 2) is [var label, var address]
                        ? new FigureLink(label, address)
                        : throw new ArgumentException($"--link takes LABEL=PATH, not '{link}'")
                ),
                FigureFolder = call.GetValue(figures),
                Overwrite = call.GetValue(Overwrite),
            }
        );
        Console.WriteLine($"{path}: {TablePrinter.Size(table)}");
    }
}
