using System.CommandLine;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Cli.Tables;

/// <summary><c>grizli table convert</c></summary>
internal sealed class ConvertCommand : TableCommand
{
    private readonly Argument<string> input = new("IN") { Description = "A table" };
    private readonly Argument<string> output = new("OUT") { Description = "The file to write" };

    public ConvertCommand()
        : base("convert", "Save a table in another format.") => Declare([input, output], Format, Overwrite);

    protected override void Run(ParseResult call)
    {
        var path = Claim(call, call.GetRequiredValue(output), input);
        var table = Read(call, input);
        Write(call, table, path);
        Console.WriteLine($"{path}: {TablePrinter.Size(table)}");
    }
}
