using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional.Pipeline;

/// <summary>What to do with each object of a batch.</summary>
internal sealed record FitJob(Calibration Calibration)
{
    public BeamOptions Beams { get; init; } = new();

    /// <summary>Options of the redshift fit. The thread count is for the whole batch.</summary>
    public RedshiftOptions Redshift { get; init; } = new();

    public MapOptions Maps { get; init; } = new();

    public ExtraSteps Extras { get; init; } = new();

    public string? TemplatePath { get; init; }

    public string? LineTemplatePath { get; init; }

    /// <summary>Whether each source is a star, seen through the effective PSF.</summary>
    public bool AsPoint { get; init; }

    /// <summary>The folder of products; null to write no files.</summary>
    public string? OutputFolder { get; init; }

    /// <summary>Which objects get files of their own.</summary>
    public ProductSet Products { get; init; } = ProductSet.All;

    /// <summary>Whether each outcome's line of JSON is wanted, that of a skipped object too.</summary>
    public bool PrintsJson { get; init; }

    public bool Figures { get; init; } = true;

    /// <summary>Whether a product may replace a file that is not ours.</summary>
    public bool Overwrite { get; init; }

    /// <summary>Whether to pass over an object whose products are complete and current.</summary>
    public bool SkipCurrent { get; init; }

    /// <summary>Whether an object that was revised is scanned like any other again.</summary>
    public bool DropRevisions { get; init; }

    /// <summary>Whether corrected redshifts still apply. A fixed redshift overrides them too.</summary>
    public bool KeepsRevisions => !DropRevisions && !HasFixedRedshift;

    public bool HasFixedRedshift => FitRows.FixedRedshift.ValueOf(this) is not null;

    /// <summary>The same job, with some of its calibration's properties changed.</summary>
    public FitJob Recalibrated(
        string? folder = null,
        bool? corrects = null,
        string? sensitivity = null,
        string? psf = null
    ) =>
        this with
        {
            Calibration = new(folder ?? Calibration.Root)
            {
                ApplyCorrections = corrects ?? Calibration.ApplyCorrections,
                SensitivityFile = sensitivity ?? Calibration.SensitivityFile,
                PsfModel = psf ?? Calibration.PsfModel,
            },
        };

    /// <summary>The settings that a fit does not carry itself, for the headers of its products.</summary>
    public FitsCard[] Cards(TemplateChoice templates) =>
        [
            new("G_TEMPL", templates.ScanOrigin, "--templates"),
            new("G_LTEMPL", templates.LineOrigin, "--line-templates"),
            .. FitRows.All.Where(row => row.Card is not null).Select(row => row.CardOf(this)),
            StoredOptions.Of(this).Card,
        ];
}
