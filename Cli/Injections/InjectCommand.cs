using System.CommandLine;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Injections;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli inject</c></summary>
internal sealed class InjectCommand : Command
{
    private static readonly InjectionOptions Usual = new();

    private readonly Argument<string> field = new("FIELD") { Description = "A folder that grizli run has modelled" };
    private readonly Option<string> output = CommonOptions.Text(
        "--out",
        "DIR",
        "Where the results go [default: Injections in FIELD]"
    );
    private readonly Option<int?> count = Whole("--count", $"How many random galaxies [default: {Usual.Count}]");
    private readonly Option<int?> seed = Whole(
        "--seed",
        $"Decides the sources and their noise [default: {Usual.Seed}]"
    );
    private readonly Option<int?> perRound = Whole(
        "--per-round",
        $"The most sources in the field at once [default: {InjectionOptions.RoundDensity} for each square arcminute]"
    );
    private readonly Option<double[]> magnitudes = CommonOptions.Pair(
        "--magnitudes",
        "A B",
        "The magnitudes of the random galaxies",
        Usual.Population.Magnitudes.Brightest,
        Usual.Population.Magnitudes.Faintest
    );
    private readonly Option<double[]> redshifts = CommonOptions.Pair(
        "--redshifts",
        "A B",
        "The limits of drawn redshifts",
        Usual.Population.Redshifts.Low,
        Usual.Population.Redshifts.High
    );
    private readonly Option<string> catalog = CommonOptions.Existing(
        "--catalog",
        "FILE",
        "A table of sources, as for grizli simulate, in place of the random galaxies"
    );
    private readonly Option<string> continua = CommonOptions.Existing(
        "--continua",
        "PATH",
        "Continua to mix in place of the built-in ones, as for grizli simulate"
    );
    private readonly Option<double?> psf = CommonOptions.Number(
        "--psf-fwhm",
        "The width of the PSF's core, in arcseconds [default: the camera's]"
    );
    private readonly Option<bool> keepBeams = CommonOptions.Flag("--keep-beams", "Write each source's beams file too");
    private readonly Option<string> calibration = CommonOptions.Calibration();
    private readonly Option<string> parameters = RunCommand.ParametersOption();
    private readonly Option<string[]> references = RunCommand.ReferencesOption();
    private readonly Option<string> segmentation = RunCommand.SegmentationOption();
    private readonly Option<double?> ebv = RunCommand.EbvOption();
    private readonly Option<int> threads = CommonOptions.Threads();
    private readonly Option<bool> json = CommonOptions.Flag("--json", "Print one line of JSON, and nothing else");
    private readonly Option<bool> noFigures = CommonOptions.Flag("--no-figures", "Draw nothing");
    private readonly Option<bool> overwrite = CommonOptions.Flag(
        "--overwrite",
        "Replace the results of an earlier injection"
    );
    private readonly FitFlags fit = new(FitRows.OfRun);

    public InjectCommand()
        : base("inject", "Measure a field's completeness, by adding sources of known spectrum to its real exposures.")
    {
        CommonOptions.RefuseOptions(field);
        Add(field);
        Option[] ofSources = [output, count, seed, perRound, magnitudes, redshifts, catalog, continua, psf, keepBeams],
            ofRun = [calibration, parameters, references, segmentation, ebv, threads, json, noFigures, overwrite];
        Array.ForEach<Option>([.. ofSources, .. ofRun, .. fit.All], Add);
        SetAction(Run);
    }

    private static Option<int?> Whole(string name, string description) =>
        new(name) { Description = description, HelpName = "N" };

    private InjectionOptions OptionsOf(ParseResult call)
    {
        if (
            call.GetValue(catalog) is not null
            && (call.GetValue(count) is not null || call.GetPair(magnitudes) is not null)
        )
        {
            throw new ArgumentException(
                "--count and --magnitudes are for random galaxies, and do not go with --catalog"
            );
        }

        return new()
        {
            Run = new()
            {
                Calibration = call.GetCalibration(calibration),
                ParameterFile = call.GetValue(parameters),
                References = call.GetValue(references) ?? [],
                Segmentation = call.GetValue(segmentation),
                Ebv = call.GetValue(ebv),
                Figures = !call.GetValue(noFigures),
                Overwrite = call.GetValue(overwrite),
                Threads = call.GetThreads(threads),
                FitFlags = fit.Given(call),
            },
            OutputFolder = call.GetValue(output),
            Seed = call.GetValue(seed) ?? Usual.Seed,
            Count = call.GetValue(count) ?? Usual.Count,
            PerRound = call.GetValue(perRound),
            Catalog = call.GetValue(catalog),
            Population = new()
            {
                Magnitudes = call.GetPair(magnitudes) ?? Usual.Population.Magnitudes,
                Redshifts = call.GetPair(redshifts) ?? Usual.Population.Redshifts,
                Continua = call.GetValue(continua) is { } path ? Template.LoadContinua(path) : [],
            },
            PsfFwhm = call.GetValue(psf),
            KeepBeams = call.GetValue(keepBeams),
        };
    }

    private int Run(ParseResult call)
    {
        var text = call.GetValue(json) ? TextWriter.Null : Console.Out;
        var injection = new FieldInjection(OptionsOf(call), text.WriteLine, warning =>
            Console.Error.WriteLine($"grizli: warning: {warning}")
        );
        var result = injection.Run(call.GetRequiredValue(field));
        Console.Out.WriteLine(
            call.GetValue(json) ? InjectionText.Json(result).ToJsonString() : InjectionText.Summary(result)
        );
        foreach (var failure in result.Failures)
        {
            Console.Error.WriteLine($"grizli: {failure}");
        }

        return result.Failures.Count > 0 ? Exit.Failed : Exit.Done;
    }
}
