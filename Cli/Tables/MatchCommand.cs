using System.CommandLine;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Cli.Tables;

/// <summary><c>grizli table match</c></summary>
internal sealed class MatchCommand : TableCommand
{
    private readonly Argument<string> first = new("A") { Description = "The table whose rows are looked for" };
    private readonly Argument<string> second = new("B") { Description = "The table that they are looked for in" };
    private readonly Option<double?> radius = CommonOptions.Number(
        "--radius",
        "The greatest separation, in arcseconds"
    );
    private readonly Option<string> output = CommonOptions.Text("--out", "OUT", "The file to write");
    private readonly Option<string> keep = CommonOptions.Text(
        "--keep",
        "matched|all",
        "Which rows of A to write [default: matched]"
    );
    private readonly Option<string> firstColumns = CommonOptions.Text(
        "--a-columns",
        "RA,DEC",
        "A's positions [default: found by name]"
    );
    private readonly Option<string> secondColumns = CommonOptions.Text(
        "--b-columns",
        "RA,DEC",
        "B's positions [default: found by name]"
    );

    public MatchCommand()
        : base("match", "Put each row of A beside the nearest row of B on the sky, with their separation.")
    {
        (radius.Required, radius.HelpName, output.Required) = (true, "ARCSEC", true);
        Declare([first, second], radius, output, keep, firstColumns, secondColumns, Format, Overwrite);
    }

    public static SkyColumns? Columns(ParseResult call, Option<string> option) =>
        call.GetValue(option)?.Split(',') switch
        {
            null => null,
            [var ra, var dec] => new SkyColumns(ra, dec),
            _ => throw new ArgumentException($"{option.Name} takes two names with a comma between, such as ra,dec"),
        };

    protected override void Run(ParseResult call)
    {
        var path = Claim(call, call.GetRequiredValue(output), first, second);
        var kind = Either(call, keep, "all", "matched") == true ? JoinKind.Left : JoinKind.Inner;
        var options = new SkyMatchOptions
        {
            Columns = Columns(call, firstColumns),
            OtherColumns = Columns(call, secondColumns),
            Notice = Tell,
        };
        var sought = Read(call, first);
        var joined = sought.JoinOnSky(Read(call, second), call.GetRequiredValue(radius)!.Value, kind, options);
        Write(call, joined, path);
        Console.WriteLine(
            $"{path}: {joined.Columns[^1].ToDoubles().Count(double.IsFinite)} of {TablePrinter.Counted(sought.RowCount, "row")} matched within {call.GetValue(radius)} arcsec"
        );
    }
}
