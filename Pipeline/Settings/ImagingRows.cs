using Grizli.Functional.Pipeline.Imaging;
using Grizli.Functional.Pipeline.Runs;
using static Grizli.Functional.Pipeline.ValueKinds;

namespace Grizli.Functional.Pipeline;

/// <summary>The settings of the stages mosaic, catalog, psf and pictures.</summary>
internal static class ImagingRows
{
    private static readonly SettingSection<RunParameters, MosaicSettings> Mosaic = new(
        SettingGroup.Mosaic,
        run => run.Mosaic,
        (run, part) => run with { Mosaic = part }
    );

    private static readonly SettingSection<RunParameters, CatalogSettings> Catalog = new(
        SettingGroup.Catalog,
        run => run.Catalog,
        (run, part) => run with { Catalog = part }
    );

    private static readonly SettingSection<RunParameters, DetectionOptions> Detection = Catalog.Inner(
        o => o.Detection,
        (o, part) => o with { Detection = part }
    );

    private static readonly SettingSection<RunParameters, PsfSettings> Psf = new(
        SettingGroup.Psf,
        run => run.Psf,
        (run, part) => run with { Psf = part }
    );

    private static readonly SettingSection<RunParameters, RunParameters> Run = new(
        SettingGroup.None,
        run => run,
        (_, run) => run
    );

    private static readonly SettingSection<RunParameters, ThumbnailSettings> Thumbnails = new(
        SettingGroup.Thumbnails,
        run => run.Thumbnails,
        (run, part) => run with { Thumbnails = part }
    );

    public static IReadOnlyList<Setting<RunParameters>> All { get; } =
    [
        Mosaic.Row(
            "mosaic_args.ir_filters",
            ListOf(Text),
            o => o.IrFilters,
            (o, v) => o with { IrFilters = v },
            "The infrared filters to drizzle; null for all"
        ),
        Mosaic.Row(
            "mosaic_args.optical_filters",
            ListOf(Text),
            o => o.OpticalFilters,
            (o, v) => o with { OpticalFilters = v },
            "Those of ACS and UVIS"
        ),
        Mosaic.Row(
            "mosaic_args.combine_all_filters",
            Switch,
            o => o.CombineAllFilters,
            (o, v) => o with { CombineAllFilters = v },
            "Put the optical filters into the ir mosaic too"
        ),
        Mosaic.Row(
            "mosaic_args.fill_mosaics",
            Choice<MosaicFill>().Or("true", MosaicFill.Always).Or("false", MosaicFill.Never),
            o => o.FillMosaics,
            (o, v) => o with { FillMosaics = v },
            "Fill a filter's gaps from the combined mosaic: never, grism or always"
        ),
        Mosaic.Row(
            "mosaic_args.mosaic_pixfrac",
            Number,
            o => o.MosaicPixfrac,
            (o, v) => o with { MosaicPixfrac = v },
            "The factor by which pixels shrink"
        ),
        Mosaic.Row(
            "mosaic_args.wcs_params.pixel_scale",
            Number,
            o => o.PixelScale,
            (o, v) => o with { PixelScale = v },
            "Arcseconds; null for the camera's usual one"
        ),
        Mosaic.Row(
            "mosaic_args.wcs_params.pad_reference",
            Number,
            o => o.PadReference,
            (o, v) => o with { PadReference = v },
            "Arcseconds that the mosaics may reach beyond the grism exposures"
        ),
        Mosaic.Row(
            "mosaic_drizzle_args.skysub",
            Switch,
            o => o.Skysub,
            (o, v) => o with { Skysub = v },
            "Take each exposure's level out once more"
        ),
        Mosaic.Row(
            "mosaic_drizzle_args.bits",
            WholeNumber,
            o => o.Bits,
            (o, v) => o with { Bits = v },
            "The harmless bits of DQ; null for the instrument's"
        ),
        Mosaic.Row(
            "mask_spikes",
            Switch,
            o => o.MaskSpikes,
            (o, v) => o with { MaskSpikes = v },
            "Leave the diffraction spikes of bright stars out of WFC3/IR's mosaics"
        ),
        Catalog.Row(
            "multiband_catalog_args.detection_filter",
            Text,
            o => o.DetectionFilter,
            (o, v) => o with { DetectionFilter = v },
            "The mosaic in which sources are found"
        ),
        Detection.Row(
            "multiband_catalog_args.threshold",
            Number,
            o => o.Threshold,
            (o, v) => o with { Threshold = v },
            "In sigma"
        ),
        Detection.Row(
            "multiband_catalog_args.detection_background",
            Switch,
            o => o.SubtractBackground,
            (o, v) => o with { SubtractBackground = v },
            "Take that mosaic's sky out first"
        ),
        Catalog.Row(
            "multiband_catalog_args.photometry_background",
            Switch,
            o => o.PhotometryBackground,
            (o, v) => o with { PhotometryBackground = v },
            "Take each filter's sky out of its apertures"
        ),
        Detection.Row(
            "multiband_catalog_args.background_cell",
            Number,
            o => o.BackgroundMesh.Cell,
            (o, v) => o with { BackgroundMesh = (v, o.BackgroundMesh.Filter) },
            "The width of a cell of that sky, in arcseconds"
        ),
        Detection.Row(
            "multiband_catalog_args.background_filter",
            WholeNumber,
            o => o.BackgroundMesh.Filter,
            (o, v) => o with { BackgroundMesh = (o.BackgroundMesh.Cell, v) },
            "The width of its median filter, in cells"
        ),
        Detection.Row(
            "multiband_catalog_args.use_bkg_err",
            Switch,
            o => o.UseBackgroundNoise,
            (o, v) => o with { UseBackgroundNoise = v },
            "Measure the noise on that mesh, and not from the weights"
        ),
        Detection.Row(
            "multiband_catalog_args.rescale_weight",
            Switch,
            o => o.RescaleWeights,
            (o, v) => o with { RescaleWeights = v },
            "Scale the weights to the scatter of the pixels"
        ),
        Detection.Row(
            "multiband_catalog_args.phot_apertures",
            ListOf(Number),
            o => o.Apertures,
            (o, v) => o with { Apertures = v },
            "Diameters in arcseconds"
        ),
        Detection.Row(
            "multiband_catalog_args.aper_segmask",
            Switch,
            o => o.MaskNeighbours,
            (o, v) => o with { MaskNeighbours = v },
            "Leave other sources out of them"
        ),
        Detection.Row(
            "multiband_catalog_args.detection_params.minarea",
            WholeNumber,
            o => o.MinArea,
            (o, v) => o with { MinArea = v },
            "The fewest pixels of a source"
        ),
        Detection.Row(
            "multiband_catalog_args.detection_params.deblend_nthresh",
            WholeNumber,
            o => o.DeblendLevels,
            (o, v) => o with { DeblendLevels = v },
            "The thresholds at which a blend is tried"
        ),
        Detection.Row(
            "multiband_catalog_args.detection_params.deblend_cont",
            Number,
            o => o.DeblendContrast,
            (o, v) => o with { DeblendContrast = v },
            "The share of a blend's flux that a source needs"
        ),
        Detection.Row(
            "multiband_catalog_args.detection_params.clean_param",
            Number,
            o => o.Clean,
            (o, v) => o with { Clean = v },
            "0 keeps what only a neighbour's wings lift above the threshold"
        ),
        Psf.Row(
            "psf_args.size",
            Number,
            o => o.Size,
            (o, v) => o with { Size = v },
            "The width of the field's PSFs, in arcseconds"
        ),
        Psf.Row(
            "psf_args.factors",
            ListOf(WholeNumber),
            o => o.Factors,
            (o, v) => o with { Factors = v },
            "Their pixels are divided by each of these"
        ),
        Run.Row(
            "field_rgb_args.scl",
            Number,
            o => o.PictureScale,
            (o, v) => o with { PictureScale = v },
            "Of the field's colour picture; higher is brighter"
        ) with
        {
            Group = SettingGroup.FieldPicture,
        },
        Run.Row(
            "make_thumbnails",
            Switch,
            o => o.MakeThumbnails,
            (o, v) => o with { MakeThumbnails = v },
            "Cut colour pictures of sources from the mosaics"
        ),
        Thumbnails.Row(
            "thumbnail_args.ids",
            ListOf(Id).Or("extracted", []),
            o => o.Ids,
            (o, v) => o with { Ids = v },
            "A list of ids; \"extracted\" for those of extract_args; null for all brighter than maglim"
        ),
        Thumbnails.Row(
            "thumbnail_args.maglim",
            Number,
            o => o.Maglim,
            (o, v) => o with { Maglim = v },
            "An AB magnitude"
        ),
        Thumbnails.Row(
            "thumbnail_args.auto_size",
            Switch,
            o => o.AutoSize,
            (o, v) => o with { AutoSize = v },
            "Take the width from the source's segment"
        ),
        Thumbnails.Row(
            "thumbnail_args.size_limits",
            Pair,
            o => o.SizeLimits,
            (o, v) => o with { SizeLimits = v },
            "Its limits, in arcseconds"
        ),
        Thumbnails.Row(
            "thumbnail_args.size",
            Number,
            o => o.Size,
            (o, v) => o with { Size = v },
            "The width otherwise"
        ),
        Thumbnails.Row("thumbnail_args.scl", Number, o => o.Scl, (o, v) => o with { Scl = v }, "Higher is brighter"),
        Thumbnails.Row(
            "thumbnail_args.make_segmentation_figure",
            Switch,
            o => o.MakeSegmentationFigure,
            (o, v) => o with { MakeSegmentationFigure = v },
            "Draw the segments too"
        ),
    ];
}
