using System.CommandLine;
using System.Text.Json.Nodes;
using Grizli.Functional.Pipeline;
using static Grizli.Functional.Cli.JsonNumber;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli model</c></summary>
internal sealed class ModelCommand : Command
{
    private static readonly FullModelOptions First = new();
    private static readonly MedianFilterOptions Filter = new();
    private static readonly RefineOptions Usual = new();

    private readonly FieldCommandOptions shared = new();
    private readonly Argument<string[]> files = new("FILE")
    {
        Description = "Calibrated grism exposures with the sky removed, or saved models",
        Arity = ArgumentArity.OneOrMore,
    };
    private readonly Option<string[]> references = new("--reference")
    {
        Description = "A direct mosaic or exposure; repeat it for each band",
        HelpName = "FILE",
    };
    private readonly Option<string[]> direct = new("--direct")
    {
        Description = "In place of a mosaic, a direct exposure; repeat it for each FILE, in order",
        HelpName = "FILE",
    };
    private readonly Option<string> segmentation = CommonOptions.Existing(
        "--segmentation",
        "FILE",
        "The segmentation map"
    );
    private readonly Option<double[]> pad = CommonOptions.Pair(
        "--pad",
        "ROWS COLUMNS",
        "How far beyond the frame to model sources [default: the reach of the first and zeroth orders, and for bright sources of all]"
    );
    private readonly Option<Interpolation> interpolation = new("--interpolation")
    {
        Description = "How the direct image is blotted",
        DefaultValueFactory = _ => Interpolation.Poly5,
    };
    private readonly Option<double?> magLimit = CommonOptions.Number(
        "--mag-limit",
        "The faintest source of the first model",
        First.MagLimit
    );
    private readonly Option<double[]> slope = CommonOptions.Pair(
        "--first-spectrum",
        "A B",
        "The first model is the direct image times A + B (wavelength / um - 1)",
        [.. First.Coefficients]
    );
    private readonly Option<bool> noFigures = CommonOptions.Flag(
        "--no-figures",
        "Do not draw the data, the model and the residual"
    );
    private readonly Option<bool> maskEdges = CommonOptions.Flag(
        "--mask-edges",
        "Raise the errors of unmodelled spectra whose sources may lie beyond the mosaic"
    );
    private readonly Option<bool> applyOffsets = CommonOptions.Flag(
        "--apply-offsets",
        "Move the WCS of each exposure whose spectra lie significantly off the model"
    );
    private readonly Option<bool> median = CommonOptions.Flag(
        "--median-filter",
        "In place of a model, take a running median out of each row, as is usual with NIRCam"
    );
    private readonly Option<double[]> medianSize = CommonOptions.Pair(
        "--median-size",
        "LENGTH CENTRAL",
        "Its length, and the pixels left out on each side of its middle",
        Filter.Size,
        Filter.Central
    );
    private readonly Option<bool> secondPass = CommonOptions.Flag(
        "--median-second-pass",
        "Take that median again, without the pixels of lines"
    );
    private readonly Option<RefineMethod> method = new("--refine")
    {
        Description = "All sources together, or a polynomial for each in turn",
        DefaultValueFactory = _ => Usual.Method,
    };
    private readonly Option<int> passes = Whole(
        "--refine-passes",
        "How many passes; 0 keeps the first model",
        Usual.Passes
    );
    private readonly Option<double[]> range = CommonOptions.Pair(
        "--refine-mag-range",
        "A B",
        "The magnitudes to refine [default: all, or 16 24 for polynomials]"
    );
    private readonly Option<double?> sysErr = CommonOptions.Number(
        "--sys-err",
        "The fraction of a pixel's light that is added to its error",
        Usual.SystematicError
    );
    private readonly Option<double?> spacing = CommonOptions.Number(
        "--knot-spacing",
        "Joint: the distance between knots, in rms widths of the source",
        Usual.KnotSpacing
    );
    private readonly Option<double?> level = CommonOptions.Number(
        "--level-scatter",
        "Joint: how far a spectrum's level is expected from the first model's",
        Usual.LevelScatter
    );
    private readonly Option<double?> roughness = CommonOptions.Number(
        "--roughness",
        "Joint: how far a continuum wanders over a factor e in wavelength",
        Usual.Roughness
    );
    private readonly Option<double?> lines = CommonOptions.Number(
        "--line-threshold",
        "Joint: the sigmas at which an excess becomes a line",
        Usual.LineThreshold
    );
    private readonly Option<double?> outliers = CommonOptions.Number(
        "--outlier-limit",
        "Joint: the sigmas beyond which a pixel loses weight",
        Usual.OutlierLimit
    );
    private readonly Option<int> iterations = Whole(
        "--iterations",
        "Joint: the most steps of conjugate gradients in a pass",
        Usual.Iterations
    );
    private readonly Option<double?> tolerance = CommonOptions.Number(
        "--tolerance",
        "Joint: the gain in chi2 for each source at which a pass ends",
        Usual.Tolerance
    );
    private readonly Option<int> degree = Whole("--poly-order", "Polynomial: its degree", Usual.PolyOrder);
    private readonly Option<double?> maxCoeff = CommonOptions.Number(
        "--max-coeff",
        "Polynomial: the largest ratio of its flux to the direct image's",
        Usual.MaxCoefficient
    );
    private readonly Option<double?> fcontam = CommonOptions.Number(
        "--fcontam",
        "Polynomial: how strongly contaminated pixels lose weight",
        Usual.ContaminationFactor
    );

    public ModelCommand()
        : base("model", "Model the spectra of all sources in grism exposures, and save the models.")
    {
        CommonOptions.RefuseOptions(files);
        Add(files);
        Option[] options =
        [
            references,
            direct,
            segmentation,
            .. shared.All,
            pad,
            interpolation,
            magLimit,
            slope,
            applyOffsets,
            maskEdges,
            median,
            medianSize,
            secondPass,
            method,
            passes,
            range,
            sysErr,
            spacing,
            level,
            roughness,
            lines,
            outliers,
            iterations,
            tolerance,
            degree,
            maxCoeff,
            fcontam,
            noFigures,
        ];
        Array.ForEach(options, Add);
        SetAction(call => shared.Run(call, field => Run(call, field)));
    }

    private static Option<int> Whole(string name, string description, int usual) =>
        new(name)
        {
            Description = description,
            HelpName = "N",
            DefaultValueFactory = _ => usual,
        };

    private static JsonObject Json(ModelOutcome outcome) =>
        new()
        {
            ["root"] = outcome.Group.GroupName,
            ["exposures"] = outcome.Group.Exposures.Count,
            ["sources"] = outcome.Group.Sources.Count,
            ["chi2_per_pixel"] = new JsonArray([.. outcome.Chi2PerPixel.Select(chi2 => (JsonNode?)Finite(chi2))]),
            ["offsets"] = new JsonArray([.. outcome.Group.Exposures.Select(OffsetJson)]),
            ["seconds"] = new JsonObject(
                outcome.Seconds.Select(step => KeyValuePair.Create(step.Step, (JsonNode?)step.Seconds))
            ),
            ["warnings"] = new JsonArray([.. outcome.Group.Warnings.Select(warning => (JsonNode)warning.Name)]),
            ["files"] = new JsonArray([.. outcome.Files.Select(file => (JsonNode)file)]),
        };

    private static JsonObject OffsetJson(GrismFLT exposure)
    {
        var offset = exposure.RecordedOffset!;
        return new()
        {
            ["exposure"] = exposure.ExposureName,
            ["extension"] = exposure.Inner.Chip.Extension,
            ["along"] = Finite(offset.Along),
            ["along_err"] = Finite(offset.AlongError),
            ["across"] = Finite(offset.Across),
            ["across_err"] = Finite(offset.AcrossError),
            ["spectra"] = offset.SpectrumCount,
            ["significant"] = offset.IsSignificant,
            ["applied"] = exposure.IsRepointed,
        };
    }

    private int Run(ParseResult call, FieldOptions field)
    {
        var text = shared.Json(call) ? TextWriter.Null : Console.Out;
        field = field with
        {
            References = call.GetValue(references) ?? [],
            DirectFiles = call.GetValue(direct) ?? [],
            Segmentation = call.GetValue(segmentation),
            Padding = call.GetPair(pad) is var (rows, columns)
                ? ((int)Math.Ceiling(rows), (int)Math.Ceiling(columns))
                : null,
            Interpolation = call.GetValue(interpolation),
        };
        FitWarning[] told = [];
        var stage = new ModelStage(shared.Calibration(call), field, shared.Output(call))
        {
            First = new()
            {
                MagLimit = call.GetValue(magLimit) ?? First.MagLimit,
                Coefficients = call.GetPair(slope) is var (a, b) ? [a, b] : First.Coefficients,
            },
            Refine = Refinement(call),
            EdgeMask = call.GetValue(maskEdges) ? new() : null,
            MedianFilter =
                call.GetPair(medianSize) is var (length, central)
                    ? new()
                    {
                        Size = (int)length,
                        Central = (int)central,
                        SecondPass = call.GetValue(secondPass),
                    }
                : call.GetValue(median) || call.GetValue(secondPass) ? new() { SecondPass = call.GetValue(secondPass) }
                : null,
            ApplyOffsets = call.GetValue(applyOffsets),
            Figures = !call.GetValue(noFigures),
            Overwrite = shared.Overwrite(call),
            Loaded = group =>
            {
                text.WriteLine(
                    $"{group.GroupName}: {group.Sources.Count} sources in {string.Join(" and ", group.Grisms.Select(band => $"{band.Value} {band.Key}"))} exposures"
                );
                FieldCommandOptions.Warn(told = [.. group.Warnings.Where(warning => !ModelChecks.Gives(warning))]);
            },
            OffsetMeasured = text.WriteLine,
            Measured = (pass, chi2) =>
                text.WriteLine($"{(pass == 0 ? "first model" : $"pass {pass}"), -12} chi2 per pixel = {chi2:F4}"),
        };
        var outcome = stage.Run(call.GetRequiredValue(files));
        FieldCommandOptions.Warn(outcome.Group.Warnings.Except(told));
        text.WriteLine(
            $"Wrote {outcome.Files.Count} files to {Path.GetDirectoryName(Path.GetFullPath(outcome.Files[0]))} in {outcome.Seconds[^1].Seconds:F1} s."
        );
        Console.Out.Write(shared.Json(call) ? Json(outcome).ToJsonString() + "\n" : "");
        return Exit.Done;
    }

    private RefineOptions Refinement(ParseResult call) =>
        new()
        {
            Method = call.GetValue(method),
            Passes = call.GetValue(passes),
            MagRange = call.GetPair(range),
            SystematicError = call.GetValue(sysErr) ?? Usual.SystematicError,
            KnotSpacing = call.GetValue(spacing) ?? Usual.KnotSpacing,
            LevelScatter = call.GetValue(level) ?? Usual.LevelScatter,
            Roughness = call.GetValue(roughness) ?? Usual.Roughness,
            LineThreshold = call.GetValue(lines) ?? Usual.LineThreshold,
            OutlierLimit = call.GetValue(outliers) ?? Usual.OutlierLimit,
            Iterations = call.GetValue(iterations),
            Tolerance = call.GetValue(tolerance) ?? Usual.Tolerance,
            PolyOrder = call.GetValue(degree),
            MaxCoefficient = call.GetValue(maxCoeff) ?? Usual.MaxCoefficient,
            ContaminationFactor = call.GetValue(fcontam) ?? Usual.ContaminationFactor,
        };
}
