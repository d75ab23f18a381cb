using System.CommandLine;
using Grizli.Functional.Core;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli fit</c></summary>
internal sealed class FitCommand : Command
{
    private static readonly BeamOptions Usual = new();
    private static readonly RedshiftOptions UsualScan = new();

    private readonly Argument<string[]> files = new("FILE")
    {
        Description = "Beams files, stack files, or folders of beams files",
        Arity = ArgumentArity.ZeroOrMore,
    };
    private readonly Option<string> calibration = CommonOptions.Calibration();
    private readonly Option<string> conf = CommonOptions.Existing(
        "--conf",
        "FILE",
        "A grism configuration for every beam, whatever its file says"
    );
    private readonly Option<bool> uncorrected = CommonOptions.Flag(
        "--no-corrections",
        "Take configurations as published, without Python grizli's corrections"
    );
    private readonly Option<string> sensitivity = CommonOptions.Sensitivity();
    private readonly Option<bool> restore = CommonOptions.Flag(
        "--restore-medfilt",
        "Put back a running median that was taken out of the beams, and fit continua too"
    );
    private readonly Option<string> templates = CommonOptions.Existing(
        "--templates",
        "PATH",
        "A folder or a file of templates for the scan"
    );
    private readonly Option<string> lineTemplates = CommonOptions.Existing(
        "--line-templates",
        "PATH",
        "The same for the lines at the best redshift"
    );
    private readonly Option<string> method = CommonOptions.Choice<FitMethod>(
        "--method",
        "grizli for Python grizli's numbers, or calibrated for intervals and errors that hold [default: grizli]"
    );
    private readonly Option<double?> waveError = CommonOptions.Number(
        "--wave-error",
        "For --method calibrated: how far a source's wavelengths may be off, in pixels",
        UsualScan.WavelengthError
    );
    private readonly Option<double[]> range = CommonOptions.Pair(
        "--z-range",
        "A B",
        "The redshifts to scan [default: by instrument; 0.05 3.4 for Hubble]"
    );
    private readonly Option<double?> fixedZ = CommonOptions.Number(
        "--z",
        "A known redshift, at which to measure the lines without a scan"
    );
    private readonly Option<string[]> lines = new("--lines")
    {
        Description = "The lines to measure, such as Ha,NII,SII; or +NII to add to the usual ones",
        HelpName = "NAMES",
    };
    private readonly Option<double?> fwhm = CommonOptions.Number(
        "--fwhm",
        "The width of the lines, in km/s [default: by instrument; 1200 for WFC3/IR]"
    );
    private readonly Option<double?> badAngle = CommonOptions.Number(
        "--bad-angle-threshold",
        "Drop an angle whose chi2/DoF is this many times another's; 0 for never",
        Angles.DefaultThreshold
    );
    private readonly ExtraOptions extras = new();
    private readonly ParamsOption parameters = new();
    private readonly Option<double[]> steps = CommonOptions.Pair(
        "--dz",
        "A B",
        "The coarse and the fine step in ln(1+z) [default: by instrument; 0.004 0.0004 for Hubble]"
    );
    private readonly Option<double?> fcontam = CommonOptions.Number(
        "--fcontam",
        "How strongly contaminated pixels lose weight",
        Usual.ContaminationFactor
    );
    private readonly Option<double?> sysErr = CommonOptions.Number(
        "--sys-err",
        "The fraction of the data that is added to their error",
        Usual.SystematicError
    );
    private readonly Option<double?> minMask = CommonOptions.Number(
        "--min-mask",
        "The faintest fitted pixel, as a fraction of the flat model's peak",
        Usual.MinMask
    );
    private readonly Option<double?> minSens = CommonOptions.Number(
        "--min-sens",
        "The least fitted sensitivity, as a fraction of its peak",
        Usual.MinSensitivity
    );
    private readonly Option<double?> ebv = CommonOptions.Number("--ebv", "The Milky Way's E(B-V)", 0);
    private readonly Option<bool> psf = CommonOptions.Flag(
        "--psf",
        "Model each source as a star, through the effective PSF of WFC3/IR"
    );
    private readonly Option<int> threads = CommonOptions.Threads();
    private readonly Option<string> output = CommonOptions.Text(
        "--out",
        "DIR",
        "Where the products go [default: the current folder]"
    );
    private readonly Option<bool> overwrite = CommonOptions.Flag(
        "--overwrite",
        "Let a product replace a file that another program wrote"
    );
    private readonly Option<bool> noFigures = CommonOptions.Flag("--no-figures", "Write the FITS products alone");
    private readonly Option<bool> redshiftOnly = CommonOptions.Flag(
        "--redshift-only",
        "Print the results, and write no files"
    );
    private readonly Option<bool> json = CommonOptions.Flag(
        "--json",
        "Print one line of JSON for each object, and nothing else"
    );
    private readonly MapFlags maps = new();
    private readonly BatchOptions batches = new();

    public FitCommand()
        : base("fit", "Fit objects for their redshifts and line fluxes.")
    {
        CommonOptions.RefuseOptions(files);
        Add(files);
        Option[] options =
        [
            calibration,
            conf,
            uncorrected,
            templates,
            lineTemplates,
            method,
            waveError,
            range,
            steps,
            fcontam,
            sysErr,
            minMask,
            minSens,
            ebv,
            psf,
            sensitivity,
            restore,
            fixedZ,
            lines,
            fwhm,
            badAngle,
            .. extras.All,
            parameters,
            .. batches.All,
            threads,
            .. maps.All,
            output,
            overwrite,
            noFigures,
            redshiftOnly,
            json,
        ];
        Array.ForEach(options, Add);
        SetAction(Run);
    }

    /// <summary>What a call would fit, and where to, for a job array that is to make it.</summary>
    public (BatchRecord Record, string Folder) Plan(ParseResult call)
    {
        call = Merged(call);
        var batch = new FitBatch(Job(call));
        return batches.IsPartial(call) || batch.Job.OutputFolder is not { } folder
            ? throw new ArgumentException("--shard, --refit, --revise and --redshift-only cannot be submitted")
            : (new(batches.Inputs(call, Paths(call)), batch.Terms, []), folder);
    }

    /// <summary>Python grizli's names for some of the options are known too.</summary>
    private ParseResult Merged(ParseResult call) =>
        parameters.Merge(
            call,
            new()
            {
                ["zr"] = range,
                ["MW_EBV"] = ebv,
                ["bad_pa_threshold"] = badAngle,
            },
            fixedZ,
            range
        );

    private string[] Paths(ParseResult call) => [.. (call.GetValue(files) ?? []).Where(word => !IsLine(call, word))];

    private int Run(ParseResult call)
    {
        call = Merged(call);
        var batch = new FitBatch(Job(call)) { Notice = Console.Error.WriteLine };
        if (!batches.IsRevision(call))
        {
            Console.Error.WriteLine(FitText.Templates(batch.Templates));
        }

        batch.Notices.ForEach(Console.Error.WriteLine);
        var (exit, asJson) = (Exit.Done, call.GetValue(json));
        if (batches.IsBatch(call, Paths(call)))
        {
            return batches.Run(call, Paths(call), batch, asJson);
        }

        using var stop = new StopSignals();
        foreach (var outcome in batch.Run(Paths(call), stop.Token))
        {
            if (outcome is FitFailure failure)
            {
                exit = Exit.Failed;
                Console.Error.WriteLine($"grizli: {failure.Error}");
            }

            Console.Out.Write(
                asJson ? FitJson.Line(outcome)
                : outcome is FitSummary fit ? FitText.Summary(fit)
                : ""
            );
        }

        return stop.ExitCode ?? exit;
    }

    /// <summary>The parser takes the NII of <c>--lines Ha NII</c> for a file.</summary>
    private bool IsLine(ParseResult call, string word) =>
        call.GetResult(lines) is not null
        && ExtraOptions.IsLine(word)
        && !File.Exists(word)
        && !call.GetRequiredValue(files).All(ExtraOptions.IsLine);

    private RedshiftOptions Redshift(ParseResult call) =>
        new()
        {
            Method = call.GetChoice<FitMethod>(method) ?? UsualScan.Method,
            WavelengthError =
                call.GetValue(waveError) is not { } pixels ? UsualScan.WavelengthError
                : call.GetChoice<FitMethod>(method) == FitMethod.Calibrated ? pixels
                : throw new ArgumentException("--wave-error needs --method calibrated"),
            Range =
                call.GetValue(fixedZ) is not { } z ? call.GetPair(range)
                : call.GetPair(range) is null ? (z, z)
                : throw new ArgumentException("--z fixes the redshift, so --z-range cannot go with it"),
            Steps = call.GetPair(steps),
            Fwhm = call.GetValue(fwhm),
            LineNames = call.GetValue(lines) is { Length: > 0 } names
                ? ExtraOptions.LineNames([.. names, .. (call.GetValue(files) ?? []).Where(word => IsLine(call, word))])
                : null,
            BadAngleThreshold = call.GetValue(badAngle) ?? Angles.DefaultThreshold,
            Threads = call.GetThreads(threads),
        };

    private FitJob Job(ParseResult call) =>
        batches.Complete(
            call,
            Paths(call),
            new(call.GetCalibration(calibration, !call.GetValue(uncorrected), call.GetValue(sensitivity)))
            {
                Beams = new()
                {
                    ConfigurationPath = call.GetValue(conf),
                    ContaminationFactor = call.GetValue(fcontam) ?? Usual.ContaminationFactor,
                    SystematicError = call.GetValue(sysErr) ?? Usual.SystematicError,
                    MinMask = call.GetValue(minMask) ?? Usual.MinMask,
                    MinSensitivity = call.GetValue(minSens) ?? Usual.MinSensitivity,
                    Ebv = call.GetValue(ebv),
                    RestoreMedianFilter = call.GetValue(restore),
                },
                Redshift = Redshift(call),
                Extras = extras.Steps(call),
                TemplatePath = call.GetValue(templates),
                AsPoint = call.GetValue(psf),
                LineTemplatePath = call.GetValue(lineTemplates),
                Maps = maps.Options(call),
                OutputFolder = call.GetValue(redshiftOnly)
                    ? null
                    : call.GetValue(output) ?? batches.Home(call, Paths(call)),
                Figures = !call.GetValue(noFigures),
                Overwrite = call.GetValue(overwrite),
            }
        );
}
