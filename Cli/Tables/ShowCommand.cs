using System.CommandLine;

namespace Grizli.Functional.Cli.Tables;

/// <summary><c>grizli table show</c></summary>
internal sealed class ShowCommand : TableCommand
{
    private readonly Argument<string> input = new("IN") { Description = "A table" };
    private readonly Option<bool> all = CommonOptions.Flag("--all", "Print every row and column");

    public ShowCommand()
        : base("show", "Print a table's columns, types and units, and its first and last rows.") =>
        Declare([input], all);

    protected override void Run(ParseResult call)
    {
        var table = Read(call, input);
        Console.WriteLine(call.GetValue(all) ? table.ToString(int.MaxValue, int.MaxValue) : table.ToString());
    }
}
