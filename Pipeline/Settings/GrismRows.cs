using Grizli.Functional.Pipeline.Runs;
using static Grizli.Functional.Pipeline.ValueKinds;

namespace Grizli.Functional.Pipeline;

/// <summary>The settings of the stages model and extract.</summary>
internal static class GrismRows
{
    private static readonly SettingSection<RunParameters, RunParameters> Run = new(
        SettingGroup.None,
        run => run,
        (_, run) => run
    );

    private static readonly SettingSection<RunParameters, ModelSettings> Model = new(
        SettingGroup.Model,
        run => run.Model,
        (run, part) => run with { Model = part }
    );

    private static readonly SettingSection<RunParameters, ReferenceSettings> References = Model.Inner(
        o => o.References,
        (o, part) => o with { References = part }
    );

    private static readonly SettingSection<RunParameters, GivenSources> Given = new(
        SettingGroup.None,
        run => run.Model.Given,
        (run, part) => run with { Model = run.Model with { Given = part } }
    );

    private static readonly SettingSection<RunParameters, FullModelOptions> FirstModel = Model.Inner(
        o => o.First,
        (o, part) => o with { First = part }
    );

    private static readonly SettingSection<RunParameters, RefineOptions> Refine = Model.Inner(
        o => o.Refine,
        (o, part) => o with { Refine = part }
    );

    private static readonly SettingSection<RunParameters, MedianFilterOptions> MedianFilter = Model.Inner(
        o => o.MedianFilter,
        (o, part) => o with { MedianFilter = part }
    );

    private static readonly SettingSection<RunParameters, Selection> Sources = new(
        SettingGroup.None,
        run => run.Selection,
        (run, part) => run with { Selection = part }
    );

    private static readonly SettingSection<RunParameters, CutoutOptions> Cutouts = new(
        SettingGroup.Extract,
        run => run.Cutouts,
        (run, part) => run with { Cutouts = part }
    );

    public static IReadOnlyList<Setting<RunParameters>> All { get; } =
    [
        Run.Row(
            "only_preprocess",
            Switch,
            o => o.OnlyPreprocess,
            (o, v) => o with { OnlyPreprocess = v },
            "Stop before the grism stages"
        ),
        Model.Row(
            "grism_prep_args.grisms_to_process",
            ListOf(Text),
            o => o.Grisms,
            (o, v) => o with { Grisms = v },
            "null for all"
        ),
        References.Row(
            "grism_prep_args.gris_ref_filters.G102",
            ListOf(Text),
            o => o.G102,
            (o, v) => o with { G102 = v },
            "The filters whose mosaics it tries in turn, before the usual ones"
        ),
        References.Row(
            "grism_prep_args.gris_ref_filters.G141",
            ListOf(Text),
            o => o.G141,
            (o, v) => o with { G141 = v },
            "Likewise"
        ),
        References.Row(
            "grism_prep_args.gris_ref_filters.G280",
            ListOf(Text),
            o => o.G280,
            (o, v) => o with { G280 = v },
            "Likewise"
        ),
        References.Row(
            "grism_prep_args.gris_ref_filters.G800L",
            ListOf(Text),
            o => o.G800L,
            (o, v) => o with { G800L = v },
            "Likewise"
        ),
        Given.Row(
            "grism_prep_args.reference_files",
            ListOf(FilePath),
            o => o.References,
            (o, v) => o with { References = v },
            "Your own mosaics, which may reach beyond the direct exposures; null for the run's"
        ) with
        {
            IsNew = true,
        },
        Given.Row(
            "grism_prep_args.segmentation_file",
            FilePath,
            o => o.Segmentation,
            (o, v) => o with { Segmentation = v },
            "Their segmentation map"
        ) with
        {
            IsNew = true,
        },
        Given.Row(
            "grism_prep_args.catalog_file",
            TablePath,
            o => o.Catalog,
            (o, v) => o with { Catalog = v },
            "Its catalogue; null to have the segments measured"
        ) with
        {
            IsNew = true,
        },
        FirstModel.Row(
            "grism_prep_args.prelim_mag_limit",
            Number,
            o => o.MagLimit,
            (o, v) => o with { MagLimit = v },
            "The faintest source of the first model"
        ),
        Refine.Row(
            "grism_prep_args.refine_method",
            Choice<RefineMethod>(),
            o => o.Method,
            (o, v) => o with { Method = v },
            "joint, or polynomial for Python grizli's"
        ),
        Refine.Row(
            "grism_prep_args.refine_niter",
            WholeNumber,
            o => o.Passes,
            (o, v) => o with { Passes = v },
            "The passes of refinement; 0 keeps the first model"
        ),
        Refine.Row(
            "grism_prep_args.refine_mag_limits",
            Pair,
            o => o.MagRange,
            (o, v) => o with { MagRange = v },
            "The magnitudes to refine; null for all, or 16 to 24 for polynomials"
        ),
        Refine.Row(
            "grism_prep_args.refine_poly_order",
            WholeNumber,
            o => o.PolyOrder,
            (o, v) => o with { PolyOrder = v },
            "Polynomial: its degree"
        ),
        Refine.Row(
            "grism_prep_args.refine_fcontam",
            Number,
            o => o.ContaminationFactor,
            (o, v) => o with { ContaminationFactor = v },
            "Polynomial: how strongly contaminated pixels lose weight"
        ),
        Model.Row(
            "grism_prep_args.apply_offsets",
            Switch,
            o => o.ApplyOffsets,
            (o, v) => o with { ApplyOffsets = v },
            "Move the WCS of each exposure whose spectra lie significantly off the model"
        ) with
        {
            IsNew = true,
        },
        Model.Row(
            "grism_prep_args.remeasure_sky",
            Switch,
            o => o.RemeasureSky,
            (o, v) => o with { RemeasureSky = v },
            "Measure the sky and the 1/f stripes again, in the data less the model of every source"
        ) with
        {
            IsNew = true,
        },
        Model.Row(
            "grism_prep_args.mask_mosaic_edges",
            Switch,
            o => o.MaskMosaicEdges,
            (o, v) => o with { MaskMosaicEdges = v },
            "Raise the errors of spectra whose sources may lie beyond the mosaic"
        ),
        Model.Row(
            "grism_prep_args.downweight_unknown_light",
            Switch,
            o => o.DownweightUnknownLight,
            (o, v) => o with { DownweightUnknownLight = v },
            "Find the continua of sources beyond the mosaic, and raise the errors there"
        ) with
        {
            IsNew = true,
        },
        Model.Row(
            "grism_prep_args.subtract_median_filter",
            Switch,
            o => o.SubtractMedianFilter,
            (o, v) => o with { SubtractMedianFilter = v },
            "In place of a model, take a running median out of each row, as is usual with NIRCam"
        ),
        MedianFilter.Row(
            "grism_prep_args.median_filter_size",
            WholeNumber,
            o => o.Size,
            (o, v) => o with { Size = v },
            "Its length in pixels"
        ),
        MedianFilter.Row(
            "grism_prep_args.median_filter_central",
            WholeNumber,
            o => o.Central,
            (o, v) => o with { Central = v },
            "The pixels left out on each side of its middle"
        ),
        Run.Row(
            "refine_with_fits",
            Switch,
            o => o.RefineWithFits,
            (o, v) => o with { RefineWithFits = v },
            "Fit the sources once before extracting them, and put the secure fits into the contamination"
        ) with
        {
            IsNew = true,
        },
        Run.Row(
            "run_extractions",
            Switch,
            o => o.RunExtractions,
            (o, v) => o with { RunExtractions = v },
            "Go on after the model"
        ),
        Run.Row(
            "include_photometry_in_fit",
            Switch,
            o => o.FieldPhotometry,
            (o, v) => o with { FieldPhotometry = v },
            "Fit the fluxes of the field's own mosaics, in ROOT_phot.fits, beside the spectra"
        ) with
        {
            Group = SettingGroup.Fit,
            IsNew = true,
        },
        Sources.Row(
            "extract_args.maglim",
            Pair,
            o => o.Magnitudes,
            (o, v) => o with { Magnitudes = v },
            "The brightest and faintest sources to extract"
        ),
        Sources.Row(
            "extract_args.ids",
            ListOf(Id),
            o => o.Ids,
            (o, v) => o with { Ids = v },
            "These sources instead, whatever their magnitudes"
        ),
        Cutouts.Row(
            "extract_args.size",
            WholeNumber,
            o => o.Size,
            (o, v) => o with { Size = v },
            "Half of a thumbnail's side in pixels; null for the segment's"
        ),
        Run.Row(
            "extract_args.run_fit",
            Switch,
            o => o.RunFit,
            (o, v) => o with { RunFit = v },
            "Fit what is extracted"
        ),
        Run.Row(
            "extract_args.products",
            Choice<ProductSet>(),
            o => o.Products,
            (o, v) => o with { Products = v },
            "Which sources get files of their own: none, secure or all. With none or secure, every fit goes into a few packs"
        ) with
        {
            IsNew = true,
        },
        Run.Row(
            "extract_args.MW_EBV",
            Number,
            o => o.Ebv,
            (o, v) => o with { Ebv = v },
            "The Milky Way's E(B-V); 0 takes that of the field's footprint table"
        ),
    ];
}
