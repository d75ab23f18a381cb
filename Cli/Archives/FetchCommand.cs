using System.CommandLine;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli fetch</c></summary>
internal sealed class FetchCommand : ServiceCommand
{
    private readonly Argument<string[]> fields = new("FIELD")
    {
        Description = "Folders that grizli query made, or that have exposures in RAW",
        Arity = ArgumentArity.OneOrMore,
    };
    private readonly Option<string> calibration = CommonOptions.Calibration();
    private readonly Option<string[]> filters = List(
        "--filter",
        "NAME,…",
        "Only the observations in these filters or grisms"
    );
    private readonly Option<string> references = CommonOptions.Text(
        "--references",
        "usual|all|none",
        "Which of the exposures' reference files [default: usual, which has no darks]"
    );
    private readonly Option<string> context = CommonOptions.Text(
        "--crds-context",
        "NAME",
        "The rules that choose JWST's [default: $CRDS_CONTEXT, else the current ones]"
    );
    private readonly Option<bool> noPersistence = CommonOptions.Flag(
        "--no-persistence",
        "Leave out WFC3/IR's persistence products"
    );
    private readonly Option<string[]> stars = List(
        "--stars",
        "NAME,…",
        "Catalogues of reference stars: ps1, gaia, sdss, wise, or none [default: all four]"
    );
    private readonly Option<string> starTable = CommonOptions.Existing(
        "--star-table",
        "FILE",
        "A table of reference stars, in place of any catalogue"
    );
    private readonly Option<bool> dryRun = CommonOptions.Flag("--dry-run", "List the exposures, and write nothing");

    public FetchCommand()
        : base(
            "fetch",
            "Download a field's exposures, their reference files and persistence products, and reference stars."
        )
    {
        CommonOptions.RefuseOptions(fields);
        Add(fields);
        Declare(
            [calibration, filters, references, context, noPersistence, stars, starTable, dryRun],
            [Service.Mast, Service.HstCrds, Service.JwstCrds, Service.Persistence, Service.Tap]
        );
    }

    protected override int Run(ParseResult call)
    {
        var settings = Settings(call);
        var (archive, folder) = (
            new Archive(settings with { CrdsContext = call.GetValue(context) ?? settings.CrdsContext }),
            Folder(call, calibration)
        );
        var options = new FetchOptions
        {
            Filters = call.GetValue(filters) ?? [],
            References = Choice(
                call,
                references,
                ("usual", ReferenceChoice.Usual),
                ("all", ReferenceChoice.All),
                ("none", ReferenceChoice.None)
            ),
            Persistence = !call.GetValue(noPersistence),
            Catalogues = call.GetValue(stars) switch
            {
                null or [] => new FetchOptions().Catalogues,
                ["none"] => [],
                var names => Array.ConvertAll(names, Catalogue),
            },
            StarTable = call.GetValue(starTable),
            IsDryRun = call.GetValue(dryRun),
            Progress = Arrivals,
        };
        return call.GetRequiredValue(fields)
            .Max(field =>
            {
                try
                {
                    var reports = archive.Fetch(field, folder, options);
                    return options.IsDryRun ? Plan(field, reports) : Conclude(field, reports);
                }
                catch (Exception error) when (error is IOException or UnauthorizedAccessException)
                {
                    Tell(error.Message);
                    return Exit.Failed;
                }
            });
    }

    private static StarCatalogue Catalogue(string name)
    {
        if (
            !name.All(char.IsAsciiLetterOrDigit)
            || !char.IsAsciiLetter(name[0])
            || !Enum.TryParse<StarCatalogue>(name, ignoreCase: true, out var catalogue)
        )
        {
            throw new ArgumentException(
                $"--stars takes ps1, gaia, sdss, wise or none, not '{name}'; a file goes after --star-table"
            );
        }

        return catalogue;
    }

    private static int Plan(string field, IReadOnlyList<FileReport> reports)
    {
        var wanted = reports.Where(report => !report.IsUsable).ToList();
        wanted.ForEach(report =>
            Console.WriteLine(
                $"{report.Path}  {report.Problem ?? (report.Size is { } size ? $"{size / 1e6:F1} MB" : "of unknown size")}"
            )
        );
        Console.WriteLine(
            $"{field}: {TablePrinter.Counted(wanted.Count, "exposure")} to fetch, {wanted.Sum(report => report.Size ?? 0) / 1e6:F1} MB; {reports.Count - wanted.Count} there already"
        );
        return Exit.Done;
    }
}
