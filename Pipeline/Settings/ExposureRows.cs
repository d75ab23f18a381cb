using Grizli.Functional.Pipeline.Imaging;
using Grizli.Functional.Pipeline.Prep;
using Grizli.Functional.Pipeline.Runs;
using static Grizli.Functional.Pipeline.ValueKinds;

namespace Grizli.Functional.Pipeline;

/// <summary>The settings of the stages visits, preprocess and align.</summary>
internal static class ExposureRows
{
    private static readonly SettingSection<RunParameters, RunParameters> Run = new(
        SettingGroup.None,
        run => run,
        (_, run) => run
    );

    private static readonly SettingSection<RunParameters, VisitOptions> Visits = new(
        SettingGroup.None,
        run => run.Visits,
        (run, part) => run with { Visits = part }
    );

    private static readonly SettingSection<RunParameters, PrepOptions> Prep = new(
        SettingGroup.Preprocess,
        run => run.Prep,
        (run, part) => run with { Prep = part }
    );

    private static readonly SettingSection<RunParameters, MosaicSettings> Mosaic = new(
        SettingGroup.Mosaic,
        run => run.Mosaic,
        (run, part) => run with { Mosaic = part }
    );

    private static readonly SettingSection<RunParameters, SkyMeshOptions?> SkyMesh = Prep.Inner(
        o => o.ImagingBkgParams,
        (o, part) => o with { ImagingBkgParams = part }
    );

    private static readonly SettingSection<RunParameters, PersistenceOptions> Persistence = Prep.Inner(
        o => o.PersistenceArgs,
        (o, part) => o with { PersistenceArgs = part }
    );

    private static readonly SettingSection<RunParameters, FineOptions> Fine = new(
        SettingGroup.Align,
        run => run.Fine,
        (run, part) => run with { Fine = part }
    );

    public static IReadOnlyList<Setting<RunParameters>> All { get; } =
    [
        Run.Row(
            "filters",
            ListOf(Text),
            o => o.Filters,
            (o, v) => o with { Filters = v },
            "The filters and grisms to use; null for all in RAW"
        ),
        Run.Row(
            "is_parallel_field",
            Switch,
            o => o.IsParallelField,
            (o, v) => o with { IsParallelField = v },
            "Join visits as a parallel programme needs"
        ),
        Visits.Row(
            "parse_visits_args.use_visit",
            Switch,
            o => o.UseVisit,
            (o, v) => o with { UseVisit = v },
            "The visit's number in a file's name parts exposures"
        ),
        // Python grizli's -1 leaves the choice to is_parallel_field.
        Visits.Row(
            "parse_visits_args.combine_same_pa",
            Switch.Or("-1", false),
            o => o.CombineSamePa,
            (o, v) => o with { CombineSamePa = v },
            "Join a programme's visits that share a filter and an angle"
        ),
        Visits.Row(
            "parse_visits_args.combine_minexp",
            WholeNumber,
            o => o.CombineMinexp,
            (o, v) => o with { CombineMinexp = v },
            "Visits with fewer exposures are joined anyway"
        ),
        Visits.Row(
            "parse_visits_args.max_dt",
            Number,
            o => o.MaxDt,
            (o, v) => o with { MaxDt = v },
            "Days after which another visit begins"
        ),
        Visits.Row(
            "parse_visits_args.visit_split_shift",
            Number,
            o => o.VisitSplitShift,
            (o, v) => o with { VisitSplitShift = v },
            "Arcminutes beyond which another visit begins"
        ),
        Prep.Row(
            "preprocess_args.master_radec",
            FilePath,
            o => o.MasterRadec,
            (o, v) => o with { MasterRadec = v },
            "A file of positions that every visit is aligned to"
        ),
        Prep.Row(
            "preprocess_args.parent_radec",
            FilePath,
            o => o.ParentRadec,
            (o, v) => o with { ParentRadec = v },
            "A file of positions for the visits that overlap no earlier one"
        ),
        Prep.Row(
            "preprocess_args.min_overlap",
            Number,
            o => o.MinOverlap,
            (o, v) => o with { MinOverlap = v },
            "The share of a visit that an earlier one must cover to be its reference"
        ),
        Prep.Row(
            "visit_prep_args.reference_catalogs",
            KnownChoices<StarCatalogue>(),
            o => o.ReferenceCatalogs,
            (o, v) => o with { ReferenceCatalogs = v },
            "Tried in order, of those that grizli fetch brought"
        ),
        Prep.Row(
            "visit_prep_args.run_tweak_align",
            Switch,
            o => o.RunTweakAlign,
            (o, v) => o with { RunTweakAlign = v },
            "Shift a visit's exposures onto each other"
        ),
        Prep.Row(
            "visit_prep_args.tweak_threshold",
            Number,
            o => o.TweakThreshold,
            (o, v) => o with { TweakThreshold = v },
            "Of detection in one exposure, in sigma"
        ),
        Prep.Row(
            "visit_prep_args.tweak_max_dist",
            Number,
            o => o.TweakMaxDist,
            (o, v) => o with { TweakMaxDist = v },
            "The largest such shift, in pixels"
        ),
        Prep.Row(
            "visit_prep_args.tweak_n_min",
            WholeNumber,
            o => o.TweakNMin,
            (o, v) => o with { TweakNMin = v },
            "The fewest pairs that give one"
        ),
        Prep.Row(
            "visit_prep_args.align_thresh",
            Number,
            o => o.AlignThresh,
            (o, v) => o with { AlignThresh = v },
            "Of detection in a visit's mosaic, in sigma; null for 1.5"
        ),
        Prep.Row(
            "visit_prep_args.align_mag_limits",
            ListOf(Number),
            o => o.AlignMagLimits,
            (o, v) => o with { AlignMagLimits = v },
            "The brightest and faintest sources that align a visit, and their largest error"
        ),
        Prep.Row(
            "visit_prep_args.align_clip",
            Number,
            o => o.AlignClip,
            (o, v) => o with { AlignClip = v },
            "The largest shift of a visit, in pixels"
        ),
        Prep.Row(
            "visit_prep_args.align_rms_limit",
            Number,
            o => o.AlignRmsLimit,
            (o, v) => o with { AlignRmsLimit = v },
            "An alignment with a larger rms, in pixels, is refused"
        ),
        Prep.Row(
            "visit_prep_args.align_simple",
            Switch,
            o => o.AlignSimple,
            (o, v) => o with { AlignSimple = v },
            "Only shift a visit, and never turn or scale it"
        ),
        Prep.Row(
            "visit_prep_args.single_image_CRs",
            Switch,
            o => o.SingleImageCrs,
            (o, v) => o with { SingleImageCrs = v },
            "Seek cosmic rays in a lone ACS or UVIS exposure"
        ),
        Prep.Row(
            "visit_prep_args.driz_cr_snr",
            ListOf(Number),
            o => o.DrizCrSnr,
            (o, v) => o with { DrizCrSnr = v },
            "Two thresholds for cosmic rays; null for the detector's"
        ),
        Prep.Row(
            "visit_prep_args.driz_cr_scale",
            ListOf(Number),
            o => o.DrizCrScale,
            (o, v) => o with { DrizCrScale = v },
            "Their two allowances for the image's slope"
        ),
        Prep.Row(
            "visit_prep_args.column_average",
            Switch,
            o => o.ColumnAverage,
            (o, v) => o with { ColumnAverage = v },
            "Take the mean sky of each column out of infrared grism exposures"
        ),
        Prep.Row(
            "visit_prep_args.sky_iter",
            WholeNumber,
            o => o.SkyIter,
            (o, v) => o with { SkyIter = v },
            "The most rounds of masking sources and fitting the master skies"
        ),
        Prep.Row(
            "visit_prep_args.iter_atol",
            Number,
            o => o.IterAtol,
            (o, v) => o with { IterAtol = v },
            "They end when no scale changes by more"
        ),
        Prep.Row(
            "visit_prep_args.oneoverf_correction",
            Switch,
            o => o.OneoverfCorrection,
            (o, v) => o with { OneoverfCorrection = v },
            "Remove JWST's 1/f stripes"
        ),
        Prep.Row(
            "visit_prep_args.snowball_growth",
            Number,
            o => o.SnowballGrowth,
            (o, v) => o with { SnowballGrowth = v },
            "Flag a JWST snowball out to so many times the radius of its jump flags; 0 for none"
        ) with
        {
            IsNew = true,
        },
        Prep.Row(
            "visit_prep_args.flag_hot_pixels",
            Switch,
            o => o.FlagHotPixels,
            (o, v) => o with { FlagHotPixels = v },
            "Flag JWST's pixels that are sharper than any source"
        ) with
        {
            IsNew = true,
        },
        Prep.Row(
            "visit_prep_args.nircam_edge",
            WholeNumber,
            o => o.NircamEdge,
            (o, v) => o with { NircamEdge = v },
            "Flag so many pixels along each edge of a NIRCam detector"
        ) with
        {
            IsNew = true,
        },
        Prep.Row(
            "visit_prep_args.subtract_wisps",
            Switch,
            o => o.SubtractWisps,
            (o, v) => o with { SubtractWisps = v },
            "Fit and subtract NIRCam's wisps, where CONF/NircamWisp has a template"
        ) with
        {
            IsNew = true,
        },
        Prep.Row(
            "visit_prep_args.use_skyflats",
            Switch,
            o => o.UseSkyflats,
            (o, v) => o with { UseSkyflats = v },
            "Take a flat from CONF/NircamSkyFlat, where there is one, in place of CRDS's"
        ) with
        {
            IsNew = true,
        },
        Mosaic.Row(
            "visit_prep_args.fix_stars",
            Switch,
            o => o.FixStars,
            (o, v) => o with { FixStars = v },
            "Repair the saturated cores of stars in the mosaics"
        ),
        SkyMesh.Row(
            "visit_prep_args.imaging_bkg_params.bh",
            WholeNumber,
            o => o?.Bh,
            (o, v) => o! with { Bh = v },
            "The height of a cell of the imaging background. Set the whole section to null for one level"
        ),
        SkyMesh.Row(
            "visit_prep_args.imaging_bkg_params.bw",
            WholeNumber,
            o => o?.Bw,
            (o, v) => o! with { Bw = v },
            "Its width"
        ),
        SkyMesh.Row(
            "visit_prep_args.imaging_bkg_params.pixel_scale",
            Number,
            o => o?.PixelScale,
            (o, v) => o! with { PixelScale = v },
            "The unit of both, in arcseconds"
        ),
        SkyMesh.Row(
            "visit_prep_args.imaging_bkg_params.fh",
            WholeNumber,
            o => o?.Fh,
            (o, v) => o! with { Fh = v },
            "The height of the median filter, in cells"
        ),
        SkyMesh.Row(
            "visit_prep_args.imaging_bkg_params.fw",
            WholeNumber,
            o => o?.Fw,
            (o, v) => o! with { Fw = v },
            "Its width"
        ),
        Persistence.Row(
            "persistence_args.err_threshold",
            Number,
            o => o.ErrThreshold,
            (o, v) => o with { ErrThreshold = v },
            "Persistence above so many errors is flagged"
        ),
        Persistence.Row(
            "persistence_args.grow_mask",
            WholeNumber,
            o => o.GrowMask,
            (o, v) => o with { GrowMask = v },
            "In a box of so many pixels"
        ),
        Persistence.Row(
            "persistence_args.dq_value",
            WholeNumber,
            o => o.DqValue,
            (o, v) => o with { DqValue = v },
            "With this bit"
        ),
        Run.Row(
            "run_fine_alignment",
            Switch,
            o => o.RunFineAlignment,
            (o, v) => o with { RunFineAlignment = v },
            "Align all visits together"
        ) with
        {
            Group = SettingGroup.Preprocess,
        },
        Fine.Row(
            "fine_alignment_args.radec",
            FilePath,
            o => o.Radec,
            (o, v) => o with { Radec = v },
            "A file of stars, in place of the catalogues"
        ),
        Fine.Row(
            "fine_alignment_args.catalogs",
            KnownChoices<StarCatalogue>(),
            o => o.Catalogs,
            (o, v) => o with { Catalogs = v },
            "The first that was fetched is used"
        ),
        Fine.Row(
            "fine_alignment_args.gaia_by_date",
            Switch,
            o => o.GaiaByDate,
            (o, v) => o with { GaiaByDate = v },
            "Move the stars to each visit's date"
        ),
        Fine.Row(
            "fine_alignment_args.ref_err",
            Number,
            o => o.RefErr,
            (o, v) => o with { RefErr = v },
            "Arcseconds that are added to each star's error"
        ),
        Fine.Row(
            "fine_alignment_args.maglim",
            ListOf(Number),
            o => o.Maglim,
            (o, v) => o with { Maglim = v },
            "The magnitudes of the sources that tie visits together"
        ),
        Fine.Row(
            "fine_alignment_args.shift_only",
            Switch,
            o => o.ShiftOnly,
            (o, v) => o with { ShiftOnly = v },
            "Otherwise each visit is turned and scaled too"
        ),
        Fine.Row(
            "fine_alignment_args.include_internal_matches",
            Switch,
            o => o.IncludeInternalMatches,
            (o, v) => o with { IncludeInternalMatches = v },
            "Tie visits to each other, and not only to the stars"
        ),
    ];
}
