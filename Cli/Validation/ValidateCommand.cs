using System.CommandLine;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli validate</c></summary>
internal sealed class ValidateCommand : Command
{
    private static readonly ValidationOptions Usual = new();

    private readonly Argument<string> catalogue = new("CATALOGUE")
    {
        Description = "The fits, as grizli gather, grizli run or Python grizli writes them",
    };
    private readonly Argument<string> known = new("KNOWN") { Description = "A table with positions and redshifts" };
    private readonly Option<string[]> where = new("--where")
    {
        Description = "Take only these rows of KNOWN, such as kind=slit or 'quality>=3'. May be repeated",
        HelpName = "TEST",
    };
    private readonly Option<double?> tolerance = CommonOptions.Number(
        "--tolerance",
        "A redshift is right within this, times 1+z",
        Usual.Tolerance
    );
    private readonly Option<string> redshiftColumn = CommonOptions.Text(
        "--z-column",
        "NAME",
        "KNOWN's column of redshifts [default: found by name]"
    );
    private readonly Option<double[]> range = CommonOptions.Pair(
        "--z-range",
        "A B",
        "Count known redshifts outside these apart [default: the range of each scan]"
    );
    private readonly Option<string> magnitudeColumn = CommonOptions.Text(
        "--mag-column",
        "NAME",
        "A column of magnitudes in either table [default: found by name, else the spectra's]"
    );
    private readonly Option<double[]> edges = new("--mag-edges")
    {
        Description = "The magnitudes between the bins [default: every whole magnitude]",
        HelpName = "M...",
        AllowMultipleArgumentsPerToken = true,
        CustomParser = CommonOptions.Numbers,
    };
    private readonly Option<double[]> offset = CommonOptions.Pair(
        "--offset",
        "EAST NORTH",
        "Where KNOWN's positions lie from CATALOGUE's, in arcseconds [default: found from them]"
    );
    private readonly Option<double?> radius = CommonOptions.Number(
        "--radius",
        "The greatest separation once the offset is removed, in arcseconds [default: 0.5 to 1]"
    );
    private readonly Option<string> figure = CommonOptions.Text(
        "--figure",
        "FILE",
        "The figure, as .png or .pdf [default: CATALOGUE's name with .validation.png, in the current folder]"
    );
    private readonly Option<bool> noFigures = CommonOptions.Flag("--no-figures", "Draw nothing");
    private readonly Option<string> matches = CommonOptions.Text(
        "--matches",
        "FILE",
        "Also write a table of the redshifts that were compared"
    );
    private readonly Option<bool> overwrite = CommonOptions.Flag(
        "--overwrite",
        "Replace an existing table of matches, or a figure that is not a PNG of ours"
    );
    private readonly Option<bool> json = CommonOptions.Flag("--json", "Print one line of JSON, and nothing else");

    public ValidateCommand()
        : base("validate", "Compare a catalogue's redshifts with known ones.")
    {
        Argument[] tables = [catalogue, known];
        Array.ForEach(tables, CommonOptions.RefuseOptions);
        Array.ForEach(tables, Add);
        Option[] matching = [where, tolerance, redshiftColumn, range, magnitudeColumn, edges, offset, radius];
        Array.ForEach([.. matching, figure, noFigures, matches, overwrite, json], Add);
        SetAction(Run);
    }

    private static void Tell(string notice) => Console.Error.WriteLine($"grizli: {notice}");

    private static GTable Read(string path) => GTable.Read(path, new() { Notice = Tell });

    private void Run(ParseResult call)
    {
        string[] inputs = [call.GetRequiredValue(catalogue), call.GetRequiredValue(known)];
        var (fits, truths) = (Read(inputs[0]), Read(inputs[1]));
        var (figurePath, matchesPath) = (FigurePath(call, inputs), call.GetValue(matches));
        if (matchesPath is not null)
        {
            TableFile.FormatOfName(matchesPath);
            OutputFile.RefuseInput(matchesPath, inputs);
        }

        var validation = RedshiftValidation.Compare(fits, truths, OptionsOf(call, truths));
        if (validation.All.Count == 0)
        {
            throw new InputException(
                inputs[1],
                $"no redshift can be compared. {string.Join(' ', ValidationText.Matching(validation))}"
            );
        }

        if (matchesPath is not null)
        {
            validation.Matches.Write(matchesPath, new() { Overwrite = call.GetValue(overwrite), Notice = Tell });
        }

        var asJson = call.GetValue(json);
        Console.WriteLine(asJson ? ValidationJson.Line(validation) : ValidationText.Of(validation));
        if (figurePath is not null)
        {
            validation.Plot().Save(figurePath, overwrite: true);
        }

        if (!asJson && new[] { figurePath, matchesPath }.OfType<string>().ToArray() is [_, ..] written)
        {
            Console.WriteLine($"{Environment.NewLine}Wrote {string.Join(" and ", written)}.");
        }
    }

    /// <summary>Where the figure may be written; null if none is wanted.</summary>
    private string? FigurePath(ParseResult call, string[] inputs)
    {
        if (call.GetValue(noFigures))
        {
            return null;
        }

        var path = call.GetValue(figure) ?? $"{Path.GetFileNameWithoutExtension(inputs[0])}.validation.png";
        OutputFile.RefuseInput(path, inputs);
        OutputFile.RefuseForeign(path, call.GetValue(overwrite), ProductFolder.IsOurs);
        return path;
    }

    private ValidationOptions OptionsOf(ParseResult call, GTable truths)
    {
        var tests = Array.ConvertAll(call.GetValue(where) ?? [], text => RowCondition.Parse(text, truths));
        return new()
        {
            Tolerance = call.GetValue(tolerance) ?? Usual.Tolerance,
            Where = row => tests.All(test => test(row)),
            RedshiftColumn = call.GetValue(redshiftColumn),
            Range = call.GetPair(range),
            MagnitudeColumn = call.GetValue(magnitudeColumn),
            MagnitudeEdges = call.GetValue(edges) is [_, ..] given ? given : null,
            Offset = call.GetPair(offset),
            Radius = call.GetValue(radius),
        };
    }
}
