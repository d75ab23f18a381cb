using System.CommandLine;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Cli;

/// <summary>What the commands under <c>grizli table</c> share: how they read, and how they guard their output.</summary>
internal abstract class TableCommand : Command
{
    private const string Formats = "fits, ecsv, parquet, csv, tsv, commented-header, sextractor";

    private readonly Option<string> from = CommonOptions.Text(
        "--from",
        "FORMAT",
        $"The input's format: {Formats} or votable [default: by its content]"
    );
    private readonly Option<string> table = CommonOptions.Text(
        "--table",
        "NAME",
        "Which table of a FITS file or VOTable: its name, or its place from 1"
    );
    private readonly Option<string> header = CommonOptions.Text(
        "--header",
        "yes|no",
        "Whether the first row of plain text names the columns"
    );
    private readonly Option<string> mark = CommonOptions.Text(
        "--decimal",
        "point|comma",
        "The decimal mark of plain text"
    );

    protected TableCommand(string name, string description)
        : base(name, description) => SetAction(Run);

    protected Option<bool> Overwrite { get; } =
        CommonOptions.Flag("--overwrite", "Replace the output if it exists. An input is never replaced");

    protected Option<string> Format { get; } =
        CommonOptions.Text("--format", "FORMAT", $"The output's format: {Formats} [default: by its extension]");

    public static Command Create() =>
        new("table", "Look at, convert and match catalogues.")
        {
            new Tables.ShowCommand(),
            new Tables.ConvertCommand(),
            new Tables.MatchCommand(),
            new Tables.HtmlCommand(),
        };

    protected static void Tell(string notice) => Console.Error.WriteLine($"grizli: {notice}");

    /// <summary>Whether an option has the first of its two values, or null if it is not given.</summary>
    protected static bool? Either(ParseResult call, Option<string> option, string first, string second) =>
        call.GetValue(option) switch
        {
            null => null,
            var value when value == first || value == second => value == first,
            var value => throw new ArgumentException($"{option.Name} takes {first} or {second}, not '{value}'"),
        };

    protected abstract void Run(ParseResult call);

    protected void Declare(Argument[] files, params Option[] options)
    {
        Array.ForEach(files, CommonOptions.RefuseOptions);
        Array.ForEach(files, Add);
        Array.ForEach([.. options, from, table, header, mark], Add);
    }

    protected GTable Read(ParseResult call, Argument<string> file) =>
        GTable.Read(
            call.GetRequiredValue(file),
            new TableReadOptions
            {
                Format = Named(call, from),
                Table = call.GetValue(table),
                HasHeader = Either(call, header, "yes", "no"),
                DecimalComma = Either(call, mark, "comma", "point"),
                Notice = Tell,
            }
        );

    /// <summary>Checks, before any work is done, that the output path may be written.</summary>
    protected string Claim(ParseResult call, string output, params Argument<string>[] inputs)
    {
        OutputFile.RefuseInput(output, inputs.Select(input => call.GetRequiredValue(input)).Where(path => path != ""));
        if (File.Exists(output) && !call.GetValue(Overwrite))
        {
            throw new IOException($"{output}: exists; move it, or give --overwrite");
        }

        return output;
    }

    protected void Write(ParseResult call, GTable result, string output) =>
        result.Write(
            output,
            new TableWriteOptions
            {
                Format = Named(call, Format),
                Overwrite = call.GetValue(Overwrite),
                Notice = Tell,
            }
        );

    private static TableFormat? Named(ParseResult call, Option<string> option) =>
        call.GetValue(option) switch
        {
            null => null,
            var name
                when name.All(letter => char.IsLetter(letter) || letter == '-')
                    && Enum.TryParse<TableFormat>(name.Replace("-", ""), ignoreCase: true, out var format) => format,
            var name => throw new ArgumentException($"{option.Name} takes {Formats} or votable, not '{name}'"),
        };
}
