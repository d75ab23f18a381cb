using System.CommandLine;
using System.Text.Json.Nodes;
using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli refine</c></summary>
internal sealed class RefineCommand : Command
{
    private static readonly string[] Flags =
    [
        "--method",
        "--z-range",
        "--dz",
        "--fwhm",
        "--templates",
        "--line-templates",
        "--fcontam",
        "--sys-err",
        "--min-mask",
        "--min-sens",
    ];

    private readonly Argument<string[]> models = new("MODELS")
    {
        Description = "Saved models, or folders of them",
        Arity = ArgumentArity.OneOrMore,
    };
    private readonly Option<double[]> range = CommonOptions.Pair(
        "--mag-range",
        "A B",
        "Fit the sources between these magnitudes",
        17,
        26
    );
    private readonly Option<bool> noFigures = CommonOptions.Flag("--no-figures", "Draw nothing");
    private readonly FitFlags settings = new(FitRows.All.Where(row => Flags.Contains(row.Flag)));
    private readonly FieldCommandOptions common = new();

    public RefineCommand()
        : base(
            "refine",
            "Put the secure fits of a field's sources into its models, and write those into another folder."
        )
    {
        CommonOptions.RefuseOptions(models);
        Add(models);
        Array.ForEach<Option>([range, .. settings.All, noFigures, .. common.All], Add);
        SetAction(call => common.Run(call, field => Run(call, field)));
    }

    private int Run(ParseResult call, FieldOptions options)
    {
        var job = FitRows.Apply(new(common.Calibration(call)), settings.Given(call));
        var stage = new RefineStage(job, common.Output(call))
        {
            MagRange = call.GetPair(range) ?? new FitRefineOptions().MagRange,
            Figures = !call.GetValue(noFigures),
            Overwrite = common.Overwrite(call),
        };
        var field = ExtractStage.Open(call.GetRequiredValue(models), job.Calibration, options);
        FieldCommandOptions.Warn(field.Warnings);
        var (refined, files) = stage.Run(field, null, default);
        var fields = new JsonObject
        {
            ["fitted"] = refined.Fitted,
            ["fed"] = new JsonArray([.. refined.Fed.Select(source => (JsonNode)source.Id)]),
            ["refitted"] = new JsonArray([.. refined.Refitted.Select(id => (JsonNode)id)]),
            ["files"] = new JsonArray([.. files.Select(file => (JsonNode)file)]),
        };
        Console.WriteLine(
            common.Json(call) ? fields.ToJsonString() : string.Join("\n  ", [RefineStage.Summary(refined), .. files])
        );
        return Exit.Done;
    }
}
