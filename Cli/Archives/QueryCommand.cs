using System.CommandLine;
using System.Globalization;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Instruments;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli query</c></summary>
internal sealed class QueryCommand : ServiceCommand
{
    private const double UsualRadius = 3;

    private readonly Option<string[]> programmes = List(
        "--programme",
        "N,…",
        "Numbers of programmes",
        "--program",
        "--proposal"
    );
    private readonly Option<double[]> position = CommonOptions.Pair("--position", "RA DEC", "Degrees");
    private readonly Option<double?> radius = CommonOptions.Number(
        "--radius",
        "Arcminutes about the position",
        UsualRadius
    );
    private readonly Option<string[]> instruments = List(
        "--instrument",
        "NAME,…",
        "wfc3-ir, wfc3-uvis, acs, niriss or nircam [default: all]"
    );
    private readonly Option<string[]> filters = List("--filter", "NAME,…", "Filters or grisms [default: all]");
    private readonly Option<string[]> targets = new("--target")
    {
        Description = "A target, as the proposal names it",
        HelpName = "NAME",
    };
    private readonly Option<string> overlaps = CommonOptions.Text(
        "--overlaps",
        "programme|all|none",
        "Whose other observations join a field that they overlap [default: programme]"
    );
    private readonly Option<string[]> overlapInstruments = List(
        "--overlap-instrument",
        "NAME,…",
        "The instruments of those [default: as --instrument]"
    );
    private readonly Option<string[]> overlapFilters = List(
        "--overlap-filter",
        "NAME,…",
        "The filters of those [default: all]"
    );
    private readonly Option<double?> gap = CommonOptions.Number(
        "--gap",
        "Arcminutes within which footprints count as overlapping",
        new ArchiveQuery().Gap
    );
    private readonly Option<double?> ebv = CommonOptions.Number(
        "--ebv",
        "The Galactic E(B-V) [default: from the dust service]"
    );
    private readonly Option<string> output = CommonOptions.Text(
        "--out",
        "DIR",
        "Where the fields' folders go [default: here]"
    );
    private readonly Option<bool> dryRun = CommonOptions.Flag("--dry-run", "List the fields, and write nothing");
    private readonly Option<bool> noFigures = CommonOptions.Flag("--no-figures", "Draw no footprints");
    private readonly Option<bool> overwrite = CommonOptions.Flag(
        "--overwrite",
        "Replace a field's footprint table if it differs"
    );

    public QueryCommand()
        : base("query", "Find observations in MAST, and make a folder for each field of overlapping ones.")
    {
        Array.ForEach([programmes, instruments, filters, overlapInstruments, overlapFilters], option =>
            option.AllowMultipleArgumentsPerToken = true
        );
        Declare(
            [
                programmes,
                position,
                radius,
                instruments,
                filters,
                targets,
                overlaps,
                overlapInstruments,
                overlapFilters,
                gap,
                ebv,
                output,
                dryRun,
                noFigures,
                overwrite,
            ],
            [Service.Mast, Service.Dust],
            downloads: false
        );
    }

    protected override int Run(ParseResult call)
    {
        var fields = new Archive(Settings(call)).Query(Question(call));
        if (fields.Count == 0)
        {
            Tell("no observation matches the query");
            return Exit.Failed;
        }

        List<string> folders = [];
        foreach (var field in fields)
        {
            Console.WriteLine(
                $"{field.Name}  {field.Ra:F5} {field.Dec:F5}  E(B-V) {field.Ebv?.ToString("F4", CultureInfo.InvariantCulture) ?? "unknown"}  {field.Area:F1} arcmin²"
            );
            foreach (var group in field.ByFilter)
            {
                Console.WriteLine(
                    $"  {group.Key, -28} {TablePrinter.Counted(group.Count(), "observation"), -17} {ArchiveField.Seconds(group), 7:F0} s  programme {string.Join(", ", group.Select(row => row["proposal_id"]).Distinct().Order())}"
                );
            }

            try
            {
                folders.AddRange(
                    call.GetValue(dryRun)
                        ? []
                        : [field.Save(call.GetValue(output) ?? "", call.GetValue(overwrite), !call.GetValue(noFigures))]
                );
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                Tell(error.Message.Replace("ask to overwrite it", "give --overwrite", StringComparison.Ordinal));
            }
        }

        if (folders.Count > 0)
        {
            Console.WriteLine($"Next: grizli fetch {string.Join(' ', folders.Select(CommandText.Quote))}");
        }

        return call.GetValue(dryRun) || folders.Count == fields.Count ? Exit.Done : Exit.Failed;
    }

    /// <summary>Parses a programme number, which may carry its category as a prefix, as in GO-11359.</summary>
    private static int Programme(string text)
    {
        if (
            int.TryParse(
                text.SkipWhile(letter => char.IsAsciiLetter(letter) || (letter == '-' && text[0] != '-')).ToArray(),
                NumberStyles.None,
                CultureInfo.InvariantCulture,
                out var number
            )
            && number > 0
        )
        {
            return number;
        }

        throw new ArgumentException($"--programme takes numbers such as 11359, not '{text}'");
    }

    private ArchiveQuery Question(ParseResult call) =>
        new()
        {
            Programmes = Array.ConvertAll(call.GetValue(programmes) ?? [], Programme),
            Position =
                call.GetPair(position) is var (ra, dec) ? new SkyCone(ra, dec, call.GetValue(radius) ?? UsualRadius)
                : call.GetValue(radius) is null ? null
                : throw new ArgumentException("--radius needs --position"),
            Instruments = Array.ConvertAll(call.GetValue(instruments) ?? [], CameraNames.Parse),
            Filters = call.GetValue(filters) ?? [],
            Targets = call.GetValue(targets) ?? [],
            Overlaps = Choice(
                call,
                overlaps,
                ("programme", Overlaps.SameProgramme),
                ("all", Overlaps.All),
                ("none", Overlaps.None)
            ),
            OverlapInstruments = Array.ConvertAll(call.GetValue(overlapInstruments) ?? [], CameraNames.Parse),
            OverlapFilters = call.GetValue(overlapFilters) ?? [],
            Gap = call.GetValue(gap) ?? new ArchiveQuery().Gap,
            Ebv = call.GetValue(ebv),
        };
}
