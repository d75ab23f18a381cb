using Grizli.Functional.Pipeline.Imaging;
using Grizli.Functional.Pipeline.Prep;

namespace Grizli.Functional.Pipeline.Runs;

/// <summary>All that a field's parameter file can set. <see cref="SettingTable.All"/> gives each its key.</summary>
internal sealed record RunParameters
{
    /// <summary>The filters and grisms to use; null for all.</summary>
    public IReadOnlyList<string>? Filters { get; init; }

    public bool IsParallelField { get; init; }

    public VisitOptions Visits { get; init; } = new();

    public PrepOptions Prep { get; init; } = new();

    public bool RunFineAlignment { get; init; } = true;

    public FineOptions Fine { get; init; } = new();

    public MosaicSettings Mosaic { get; init; } = new();

    public CatalogSettings Catalog { get; init; } = new();

    public PsfSettings Psf { get; init; } = new();

    public double PictureScale { get; init; } = 1;

    public bool MakeThumbnails { get; init; }

    public ThumbnailSettings Thumbnails { get; init; } = new();

    public bool OnlyPreprocess { get; init; }

    public ModelSettings Model { get; init; } = new();

    /// <summary>Whether the beams are cut from models that have taken in the secure fits.</summary>
    public bool RefineWithFits { get; init; }

    public bool RunExtractions { get; init; } = true;

    public Selection Selection { get; init; } = new([], (17, 26));

    public CutoutOptions Cutouts { get; init; } = new();

    public bool RunFit { get; init; } = true;

    public ProductSet Products { get; init; } = ProductSet.All;

    /// <summary>
    /// The Galactic E(B−V). Zero means the footprint table's value, since Python grizli's files all have zero here.
    /// </summary>
    public double Ebv { get; init; }

    /// <summary>
    /// The fit's settings. Their calibration serves every stage; the folder, threads and E(B−V) come from the run.
    /// </summary>
    public FitJob Fit { get; init; } = new(Calibration.FromEnvironment());

    /// <summary>Whether the fit takes the fluxes of the field's own <c>ROOT_phot.fits</c>.</summary>
    public bool FieldPhotometry { get; init; }

    /// <summary>Whether the file or the command line chose the method of the fit.</summary>
    public bool NamesMethod { get; init; }

    /// <summary>The last stage that these parameters allow, and the reason if the run stops early.</summary>
    public (RunStage Stage, string? Reason) Last =>
        OnlyPreprocess ? (RunStage.Pictures, "only_preprocess is true")
        : !RunExtractions ? (RunStage.Model, "run_extractions is false")
        : !RunFit ? (RunStage.Extract, "extract_args.run_fit is false")
        : (RunStage.Report, null);

    /// <summary>
    /// A field's E(B−V): <see cref="Ebv"/>, or else its footprint table's. Null if neither gives one.
    /// </summary>
    public double? EbvOf(FieldLayout layout) => Ebv > 0 ? Ebv : layout.Ebv;
}

/// <summary>Python grizli's <c>grism_prep_args</c>.</summary>
internal sealed record ModelSettings
{
    /// <summary>The grisms to model; null for all.</summary>
    public IReadOnlyList<string>? Grisms { get; init; }

    public ReferenceSettings References { get; init; } = new();

    public GivenSources Given { get; init; } = new();

    public FullModelOptions First { get; init; } = new();

    public RefineOptions Refine { get; init; } = new();

    public bool ApplyOffsets { get; init; } = true;

    /// <summary>Whether the sky and the 1/f stripes are measured again, in the data less the first model.</summary>
    public bool RemeasureSky { get; init; } = true;

    public bool MaskMosaicEdges { get; init; }

    public bool DownweightUnknownLight { get; init; } = true;

    public bool SubtractMedianFilter { get; init; }

    public MedianFilterOptions MedianFilter { get; init; } = new();
}

/// <summary>
/// For each Hubble grism, the preferred filters of the reference mosaic. A JWST grism uses its crossed filter.
/// </summary>
internal sealed record ReferenceSettings
{
    public const string Section = "grism_prep_args.gris_ref_filters";

    public IReadOnlyList<string>? G102 { get; init; }

    public IReadOnlyList<string>? G141 { get; init; }

    public IReadOnlyList<string>? G280 { get; init; }

    public IReadOnlyList<string>? G800L { get; init; }

    public Dictionary<string, IReadOnlyList<string>> ByGrism() =>
        new()
        {
            [nameof(G102)] = G102 ?? [],
            [nameof(G141)] = G141 ?? [],
            [nameof(G280)] = G280 ?? [],
            [nameof(G800L)] = G800L ?? [],
        };
}

/// <summary>The sources to extract: those that are named, and those between two magnitudes.</summary>
internal sealed record Selection(IReadOnlyList<long> Ids, (double Bright, double Faint)? Magnitudes);
