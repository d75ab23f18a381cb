using Grizli.Functional.Figures;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional.Pipeline;

/// <summary>Saves a field's models anew, with its secure fits in them.</summary>
/// <param name="Job">The masks, the scan and the templates of the fits. Its optional steps are not taken.</param>
/// <param name="OutputFolder">Where the new models go.</param>
internal sealed record RefineStage(FitJob Job, string OutputFolder)
{
    public (double Bright, double Faint) MagRange { get; init; }

    public bool Figures { get; init; }

    public bool Overwrite { get; init; }

    public static string Summary(FitRefinement refined) =>
        $"{refined.Fed.Count} of {TablePrinter.Counted(refined.Fitted, "fit")} went into the model, and {TablePrinter.Counted(refined.Refitted.Count, "neighbour")} had to be fitted again";

    /// <summary>The refinement, and the files that it wrote.</summary>
    public (FitRefinement Refined, string[] Files) Run(
        GroupFLT field,
        IProgress<double>? progress,
        CancellationToken cancellation
    )
    {
        // A file that may not be replaced is refused before the fits, which take long.
        field.ClaimSavedModels(OutputFolder, Overwrite);
        var figure = Figures
            ? new ProductFolder(OutputFolder, Overwrite, []).Claim($"{field.GroupName}_refined.png")
            : null;
        var options = new FitRefineOptions
        {
            MagRange = MagRange,
            Beams = Job.Beams,
            Redshift = Job.Redshift,
            Templates = TemplateChoice.From(Job.Calibration, Job.TemplatePath, Job.LineTemplatePath),
        };
        var refined = field.RefineWithFits(options, progress, cancellation);
        var models = refined.Field.SaveFullData(OutputFolder, Overwrite);
        if (figure is null)
        {
            return (refined, [.. models]);
        }

        refined.Draw().Save(figure, overwrite: true);
        return (refined, [.. models, figure]);
    }
}
