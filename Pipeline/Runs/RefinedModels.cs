namespace Grizli.Functional.Pipeline.Runs;

/// <summary>The stage <c>refine</c>: a second set of a field's models, with the secure fits in them.</summary>
/// <param name="run">The run.</param>
/// <param name="first">The models of the stage <c>model</c>, which stay as they are.</param>
internal sealed class RefinedModels(FieldRun run, string[] first)
{
    public const string Step = "refine";

    /// <summary>
    /// The settings of the parameter file alone. The models serve every source, so a run of a few sources with options
    /// of its own must not change them.
    /// </summary>
    private RunParameters Parameters
    {
        get
        {
            if (field is null)
            {
                var file = FieldPipeline.ParameterFileOf(run.Layout, run.Options);
                var read = file is null ? new() : RunParameterFile.Read(file).Parameters;
                field = read with { Fit = read.Fit with { Calibration = run.Calibration } };
            }

            return field;
        }
    }

    private (double, double) MagRange => Parameters.Selection.Magnitudes ?? new FitRefineOptions().MagRange;

    private string Key =>
        run.Key(
            [],
            first,
            (run.Keys with { Parameters = Parameters }).OfFit(null),
            FormattableString.Invariant($"{MagRange.Item1} {MagRange.Item2}")
        );

    /// <summary>The models that the later stages take: the refined ones, if the run asks for them.</summary>
    public string[] InUse
    {
        get
        {
            if (!run.Parameters.RefineWithFits)
            {
                return first;
            }

            var models = Array.FindAll(run.Journal.OutputsOf(Step), GrismStages.IsModel);
            return run.Journal.Find(Step)?.Key is not null && Array.TrueForAll(models, File.Exists)
                ? models
                : throw run.Files.Missing("whole model that is refined with fits", RunStage.Refine);
        }
    }

    public static string FolderOf(FieldLayout layout) => Path.Combine(layout.Prep, "Refined");

    public void Make(FieldOptions options)
    {
        var folder = FolderOf(run.Layout);
        run.Step(
            Step,
            Key,
            () =>
            {
                var stage = new RefineStage(Parameters.Fit, folder)
                {
                    MagRange = MagRange,
                    Figures = run.Options.Figures,
                    Overwrite = run.Options.Overwrite,
                };
                var (refined, files) = stage.Run(
                    ExtractStage.Open(first, run.Calibration, options),
                    new Tenths(run),
                    run.Cancellation
                );
                run.Say(RefineStage.Summary(refined));
                return new(files, [], []);
            },
            draws: true
        );
    }

    /// <summary>Tells the run of each tenth of the first round's fits.</summary>
    private sealed class Tenths(FieldRun run) : IProgress<double>
    {
        private int done;

        public void Report(double value)
        {
            if ((int)(10 * value) > done)
            {
                run.Count(done = (int)(10 * value), 10);
            }
        }
    }
}
