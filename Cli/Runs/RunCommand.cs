using System.CommandLine;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli run</c>, and <c>grizli stage</c> with each stage's name.</summary>
internal sealed class RunCommand : Command
{
    private static readonly (RunStage Stage, string About)[] Stages =
    [
        (RunStage.Visits, "Group the exposures of RAW into visits, and pair direct with grism."),
        (RunStage.Preprocess, "Make copies in Prep that are aligned, flagged and free of sky."),
        (RunStage.Align, "Align all visits together."),
        (RunStage.Mosaic, "Drizzle a mosaic for each filter, and combine them."),
        (RunStage.Catalog, "Find the sources, and measure them in every filter."),
        (RunStage.Psf, "Make the PSF of each mosaic."),
        (RunStage.Pictures, "Draw the field in colour, and thumbnails on request."),
        (RunStage.Model, "Model the spectra of all sources."),
        (RunStage.Refine, "Put the secure fits into the model, if grizli.yml sets refine_with_fits."),
        (RunStage.Extract, "Write a beams file for each chosen source."),
        (RunStage.Fit, "Fit them."),
        (RunStage.Gather, "Write the catalogue of redshifts."),
        (RunStage.Report, "Write the page on which to inspect the fits."),
    ];

    private readonly RunStage? only;
    private readonly Argument<string> field = new("FIELD") { Description = "The folder that holds RAW" };
    private readonly Option<string> calibration = CommonOptions.Calibration();
    private readonly FitFlags fit = new(FitRows.OfRun);
    private readonly Option<string> parameters = ParametersOption();
    private readonly Option<string> from = StageOption(
        "--from",
        "The first stage. What comes before it is taken as it is, from Python grizli too"
    );
    private readonly Option<string> to = StageOption("--to", "The last stage");
    private readonly Option<string[]> references = ReferencesOption();
    private readonly Option<string> segmentation = SegmentationOption();
    private readonly Option<string> catalog = CommonOptions.Existing(
        "--catalog",
        "FILE",
        "The catalogue of your map [default: its segments are measured]"
    );
    private readonly Option<double[]> range = CommonOptions.Pair(
        "--mag-range",
        "A B",
        "Extract and fit the sources between these magnitudes",
        17,
        26
    );
    private readonly Option<string[]> ids = new("--ids")
    {
        Description = "Extract and fit these sources, and write their files unless --products says otherwise",
        HelpName = "5,17",
    };
    private readonly Option<string> products = ProductsOption();
    private readonly Option<string> shard = CommonOptions.Text(
        "--shard",
        "K/N",
        "With --products none or secure: fit only the Kth of N equal parts of the sources, and end there"
    );
    private readonly MemoryLimit memory = new("no limit; the grism stages plan for half of the job's memory, or 4G");
    private readonly Option<double?> ebv = EbvOption();
    private readonly Option<bool> fieldPhotometry = CommonOptions.Flag(
        "--field-photometry",
        "Fit the fluxes of the field's own mosaics, in ROOT_phot.fits, beside the spectra"
    );
    private readonly Option<int> threads = CommonOptions.Threads();
    private readonly Option<bool> noFigures = CommonOptions.Flag("--no-figures", "Draw nothing");
    private readonly Option<bool> overwrite = CommonOptions.Flag(
        "--overwrite",
        "Replace files that another program wrote, or that were edited"
    );

    public RunCommand()
        : this(
            "run",
            "Reduce a field, from the exposures in its RAW to a catalogue of redshifts. Only what is out of date is done.",
            null
        ) { }

    private RunCommand(string name, string description, RunStage? only)
        : base(name, description)
    {
        this.only = only;
        CommonOptions.RefuseOptions(field);
        Add(field);
        Array.ForEach<Option>(
            [
                calibration,
                parameters,
                .. only is null ? [from, to] : Array.Empty<Option>(),
                references,
                segmentation,
                catalog,
                range,
                ids,
                products,
                shard,
                memory,
                ebv,
                fieldPhotometry,
                threads,
                noFigures,
                overwrite,
                .. fit.All,
            ],
            Add
        );
        SetAction(call => memory.Run(call, () => Run(call)));
    }

    public static Command EachStage()
    {
        var command = new Command("stage", "Do one stage of grizli run on a field.");
        Array.ForEach(Stages, stage =>
            command.Add(new RunCommand(FieldPipeline.Name(stage.Stage), stage.About, stage.Stage))
        );
        return command;
    }

    public static Option<string> ParametersOption() =>
        CommonOptions.Existing(
            "--params",
            "FILE",
            "A YAML file of parameters, ours or Python grizli's [default: grizli.yml in FIELD, if it is there]"
        );

    public static Option<string[]> ReferencesOption() =>
        new("--reference")
        {
            Description = "Your own mosaic, which may reach beyond the direct exposures. Give it once for each band",
            HelpName = "FILE",
        };

    public static Option<string> SegmentationOption() =>
        CommonOptions.Existing("--segmentation", "FILE", "The segmentation map of your mosaic");

    public static Option<string> ProductsOption() =>
        CommonOptions
            .Text(
                "--products",
                "WHICH",
                "Which objects get files of their own: none, secure (those without a warning, or revised) or all. With none or secure, every fit goes into a few packs [default: all]"
            )
            .AcceptOnlyFromAmong([.. Enum.GetNames<ProductSet>().Select(name => name.ToLowerInvariant())]);

    public static ProductSet? ProductsOf(ParseResult call, Option<string> option) =>
        call.GetValue(option) is { } name ? Enum.Parse<ProductSet>(name, ignoreCase: true) : null;

    /// <summary>The run that a call asks for.</summary>
    public RunOptions OptionsOf(ParseResult call)
    {
        RunStage? Stage(Option<string> option) =>
            only ?? (call.GetValue(option) is { } name ? Enum.Parse<RunStage>(name, ignoreCase: true) : null);
        return new()
        {
            Calibration = call.GetCalibration(calibration),
            ParameterFile = call.GetValue(parameters),
            From = Stage(from) ?? RunStage.Visits,
            To = Stage(to),
            References = call.GetValue(references) ?? [],
            Segmentation = call.GetValue(segmentation),
            Catalog = call.GetValue(catalog),
            Ids = ExtractCommand.Numbers(call.GetValue(ids) ?? []),
            MagRange = call.GetPair(range),
            Ebv = call.GetValue(ebv),
            Figures = !call.GetValue(noFigures),
            Overwrite = call.GetValue(overwrite),
            Products = ProductsOf(call, products),
            Shard = call.GetValue(shard) is { } part ? Shard.Parse(part) : null,
            MaxMemory = memory.Heap(call),
            Threads = MemoryLimit.ThreadsWithin(memory.Heap(call), call.GetThreads(threads)),
            FitFlags = fit.Given(call),
            FieldPhotometry = call.GetValue(fieldPhotometry),
        };
    }

    public static Option<double?> EbvOption() =>
        CommonOptions.Number("--ebv", "The Milky Way's E(B-V) [default: that of the field's footprint table, else 0]");

    private static Option<string> StageOption(string name, string description) =>
        new Option<string>(name) { Description = description }.AcceptOnlyFromAmong([
            .. Stages.Select(stage => FieldPipeline.Name(stage.Stage)),
        ]);

    private int Run(ParseResult call)
    {
        using var printer = new RunPrinter();
        var result = FieldPipeline.Run(call.GetRequiredValue(field), OptionsOf(call), printer);
        if (result.UsedDefaultMethod)
        {
            Console.Error.WriteLine(FitText.MethodHint);
        }

        Console.Write(result.Redshifts is null ? "" : $"Redshifts: {result.Redshifts}\n");
        Console.Write(result.Report is null ? "" : $"Inspect them: {result.Report}\n");
        Console.Error.Write(
            result.Failures.Count == 0
                ? ""
                : $"grizli: {Formats.Tables.TablePrinter.Counted(result.Failures.Count, "error")}; the first: {result.Failures[0]}\n"
        );
        return result.Failures.Count > 0 ? Exit.Failed : Exit.Done;
    }
}
