using System.CommandLine;
using System.Text.Json.Nodes;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline;
using static Grizli.Functional.Cli.JsonNumber;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli search</c></summary>
internal sealed class SearchCommand : Command
{
    private static readonly LineSearchOptions Usual = new();

    private readonly FieldCommandOptions shared = new(
        CommonOptions.Text(
            "--out",
            "TABLE",
            "The table of lines: .fits, .ecsv, .csv or .parquet [default: ROOT_lines.fits]"
        )
    );
    private readonly Argument<string[]> models = new("MODELS")
    {
        Description = "A folder of saved models, or their files",
        Arity = ArgumentArity.OneOrMore,
    };
    private readonly Option<double?> threshold = CommonOptions.Number(
        "--threshold",
        "The least signal to noise of a line at a catalogued source; any other needs 1 more",
        Usual.Threshold
    );
    private readonly Option<double?> width = CommonOptions.Number(
        "--line-fwhm",
        "The lines' width, in km/s",
        Usual.LineFwhm
    );
    private readonly Option<double?> psf = CommonOptions.Number(
        "--psf-fwhm",
        "The width of the PSF's core, in arcseconds [default: the camera's]"
    );
    private readonly Option<bool> unplaced = CommonOptions.Flag(
        "--unplaced",
        "List too the lines that neither a second direction nor an owner places, with no position"
    );
    private readonly Option<bool> noFigures = CommonOptions.Flag("--no-figures", "Write the table alone");

    public SearchCommand()
        : base("search", "Search a modelled field for emission lines, whether or not the catalogue has their sources.")
    {
        CommonOptions.RefuseOptions(models);
        Add(models);
        Array.ForEach<Option>([threshold, width, psf, unplaced, noFigures, .. shared.All], Add);
        SetAction(call => shared.Run(call, field => Run(call, field)));
    }

    /// <summary>Whether a file is an earlier search's table, with no column added after its last.</summary>
    private static bool IsOurs(string path)
    {
        try
        {
            return TableFile.Read(path) is var table
                && BlindLines.IsTableOfLines(table)
                && table.Columns[^1].Name == "y";
        }
        catch (InputException)
        {
            return false;
        }
    }

    private int Run(ParseResult call, FieldOptions field)
    {
        var group = ExtractStage.Open(call.GetRequiredValue(models), shared.Calibration(call), field);
        FieldCommandOptions.Warn(group.Warnings);
        var path = shared.Output(call) is "" ? $"{group.GroupName}_lines.fits" : shared.Output(call);
        if (
            Directory.Exists(path)
            || TableFile.FormatOfName(path) == TableFormat.VOTable
            || Path.GetExtension(path) == ".png"
        )
        {
            throw new ArgumentException(
                $"--out needs the name of a table, such as lines.fits or lines.csv, not '{path}'"
            );
        }

        var figure = call.GetValue(noFigures) ? null : Path.ChangeExtension(path, ".png");
        OutputFile.RefuseInput(path, group.Members.SelectMany(member => member.Inputs));
        OutputFile.RefuseForeign(path, shared.Overwrite(call), IsOurs, "grizli search");
        OutputFile.RefuseForeign(figure ?? "", shared.Overwrite(call), ProductFolder.IsOurs);
        var search = group.SearchLines(
            new()
            {
                Threshold = call.GetValue(threshold) ?? Usual.Threshold,
                LineFwhm = call.GetValue(width) ?? Usual.LineFwhm,
                PsfFwhm = call.GetValue(psf),
                IncludeUnplaced = call.GetValue(unplaced),
            }
        );
        TableFile.Write(path, search.Lines, new() { Overwrite = true });
        if (figure is not null)
        {
            search.Draw().Save(figure, overwrite: true);
        }

        Console.Out.Write(
            shared.Json(call) ? Json(search, path, figure) : Summary(search, path, call.GetValue(unplaced))
        );
        return Exit.Done;
    }

    private static string Summary(BlindLines search, string path, bool listsUnplaced)
    {
        var (lines, noise) = (search.Found, search.NoiseRatios.Max());
        string[] sentences =
        [
            $"Wrote {TablePrinter.Counted(lines.Length, "line")} to {path}.",
            lines is []
                ? ""
                : $"{search.Owned} have an owner in the catalogue, and {search.Crossed} are seen in two directions.",
            lines is [] ? "" : $"The negated data give {search.Negated.Length}, and the purity is {search.Purity:F3}.",
            search.Unplaced is > 0 and var count && !listsUnplaced
                ? $"{count} more have neither an owner nor a second direction, and so no position; --unplaced lists them."
                : "",
            noise > 1.1
                ? $"The noise is up to {noise:F2} times what the exposures state, and the errors allow for it."
                : "",
        ];
        return string.Concat(sentences.Where(sentence => sentence != "").Select(sentence => sentence + "\n"));
    }

    private static string Json(BlindLines search, string path, string? figure) =>
        new JsonObject
        {
            ["root"] = search.Root,
            ["lines"] = search.Found.Length,
            ["owned"] = search.Owned,
            ["crossed"] = search.Crossed,
            ["unplaced"] = search.Unplaced,
            ["negated"] = search.Negated.Length,
            ["purity"] = Finite(search.Purity),
            ["noise_ratios"] = new JsonArray([.. search.NoiseRatios.Select(ratio => JsonValue.Create(ratio))]),
            ["file"] = path,
            ["figure"] = figure,
        }.ToJsonString() + "\n";
}
