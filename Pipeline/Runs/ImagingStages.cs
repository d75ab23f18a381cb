using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Mosaics;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Pipeline.Imaging;

namespace Grizli.Functional.Pipeline.Runs;

/// <summary>The stages from aligned exposures to mosaics, catalogues, PSFs and pictures.</summary>
internal sealed class ImagingStages(FieldRun run)
{
    public const string CatalogStep = "catalog";

    private const string EditedMapStep = "catalog edited map";

    private static readonly string[] PsfFiles = ["CONF/*PSF*"];

    /// <summary>Whether the user's mosaic is all that there is, so that these stages have nothing to make.</summary>
    public bool HasOnlyGivenImages =>
        Parameters.Model.Given.References is not null
        && Files.Exposures.SelectMany(DirectBand.Chips).All(chip => DirectBand.Of(chip.Header).IsGrism);

    private RunParameters Parameters => run.Parameters;

    private PrepFiles Files => run.Files;

    /// <summary>The mosaics' science, weight and variance files.</summary>
    private IEnumerable<string> MosaicFiles =>
        Files
            .Mosaics.SelectMany(mosaic =>
                new[] { mosaic.Path, MosaicFile.Sibling(mosaic.Path, "wht"), MosaicFile.Sibling(mosaic.Path, "var") }
            )
            .OfType<string>();

    public void Mosaics()
    {
        RefuseToReplace(
            MosaicPath.Among(PrepFiles.In(run.Layout.Prep), Files.Root).Select(mosaic => mosaic.Path),
            "mosaic"
        );
        run.Imaging("mosaic", run.Key([SettingGroup.Mosaic], Files.Exposures, run.Calibrated(PsfFiles)), job =>
            FieldMosaics.Make(Files.Exposures, Parameters.Mosaic, job)
        );
    }

    /// <summary>
    /// Makes the catalogue. An edited segmentation map or table prevents new detection, which would change the source
    /// ids.
    /// </summary>
    public void Catalog()
    {
        RefuseToReplace(Named("_phot.fits", "-ir.cat.fits", "-ir_seg.fits"), CatalogStep);
        var (journal, paths, key) = (run.Journal, FieldCatalog.Paths(Parameters.Catalog, run.ImagingJob), CatalogKey());
        var isOutdated = journal.Find(CatalogStep)?.Key != key;
        var edited = Array.Find([paths.Map, paths.Catalog, paths.Photometry], journal.IsEdited);
        var canBeKept =
            edited == paths.Map
            || (
                edited is not null
                && isOutdated
                && journal.Find(EditedMapStep) is null
                && journal.OutputsOf(CatalogStep).All(journal.IsWhole)
            );
        if (!canBeKept || (isOutdated && run.Options.Overwrite))
        {
            journal.Retire(EditedMapStep);
            run.Imaging(CatalogStep, key, job => FieldCatalog.Make(Files.Mosaics, Parameters.Catalog, job));
            return;
        }

        if (isOutdated)
        {
            run.Warn(
                $"{edited}: it was edited, so it is kept, although the mosaics, the settings or the version have changed; --overwrite finds the sources again"
            );
        }

        MeasureEditedMap();
    }

    /// <summary>
    /// Measures each segment of a user-edited segmentation map, unless the user edited the catalogue too.
    /// </summary>
    public void MeasureEditedMap()
    {
        var paths = FieldCatalog.Paths(Parameters.Catalog, run.ImagingJob);
        if (!run.Journal.IsEdited(paths.Map))
        {
            return;
        }

        var key = CatalogKey(paths.Map);
        if (
            !run.Options.Overwrite
            && run.Journal.IsEdited(paths.Catalog)
            && !run.Journal.IsCurrent(EditedMapStep, key, figures: false)
        )
        {
            run.Warn(
                $"{paths.Catalog}: it was edited, so it is kept, and does not follow the edited {Path.GetFileName(paths.Map)}; move it to have each segment measured"
            );
            return;
        }

        run.Imaging(EditedMapStep, key, job =>
        {
            run.Journal.Release([paths.Catalog, paths.Photometry]);
            return FieldCatalog.MeasureMap(Files.Mosaics, Parameters.Catalog, job);
        });
    }

    /// <summary>Measures the segments of the user's own map, if it came without a catalogue.</summary>
    public void MeasureGivenMap()
    {
        if (
            Parameters.Model.Given is
            { IsCatalogMeasured: true, References: [var mosaic, ..], Segmentation: { } map, Catalog: { } catalog }
        )
        {
            run.Imaging("catalog given map", run.Key([SettingGroup.Catalog], [mosaic, map]), job =>
                [FieldCatalog.MeasureGivenMap(mosaic, map, catalog, Parameters.Catalog, job)]
            );
        }
    }

    public void Psfs()
    {
        RefuseToReplace(Named([.. Files.Mosaics.Select(mosaic => $"-{mosaic.Label}_psf.fits")]), "psf");
        var maps = Parameters.Fit.Maps;
        var settings = Parameters.Psf with
        {
            LineMaps = (maps.PixelScale ?? Core.Maps.defaults.Scale, maps.Pixfrac, maps.Kernel),
        };
        var key = run.Key(
            [SettingGroup.Psf],
            [.. Files.Exposures, .. MosaicFiles],
            run.Calibrated(PsfFiles),
            FormattableString.Invariant($"{maps.PixelScale} {maps.Pixfrac} {maps.Kernel}")
        );
        run.Imaging("psf", key, job => FieldPsfs.Make(Files.Exposures, Files.Mosaics, settings, job));
    }

    public void Pictures()
    {
        if (!run.Options.Figures)
        {
            run.Say("skipped, as no figures are wanted");
            return;
        }

        run.Imaging("pictures field", run.Key([SettingGroup.FieldPicture], MosaicFiles), job =>
            [FieldPictures.Field(Files.Mosaics, job, Parameters.PictureScale)]
        );
        if (Parameters.MakeThumbnails && Parameters.Model.Given.Segmentation is { } map)
        {
            run.Warn($"no thumbnails are drawn, as the sources are those of {map} and not of the run's mosaics");
        }
        else if (Parameters.MakeThumbnails)
        {
            var settings = Parameters.Thumbnails.Ids is []
                ? Parameters.Thumbnails with
                {
                    Ids = GrismStages.Choose(run),
                }
                : Parameters.Thumbnails;
            var key = run.Key(
                [SettingGroup.Thumbnails],
                [.. MosaicFiles, Files.Catalog, Files.Segmentation],
                string.Join(' ', settings.Ids ?? [])
            );
            run.Imaging("pictures thumbnails", key, job =>
                FieldPictures.Thumbnails(Files.Mosaics, Files.Catalog, Files.Segmentation, settings, job)
            );
        }
    }

    private string CatalogKey(params string[] moreInputs) =>
        run.Key(
            [SettingGroup.Catalog],
            [.. MosaicFiles, .. moreInputs],
            run.Calibrated([.. run.Calibration.IrefPlaces(DirectBand.GrowthFile)])
        );

    private IEnumerable<string> Named(params string[] endings) =>
        endings.Select(ending => Path.Combine(run.Layout.Prep, Files.Root + ending)).Where(File.Exists);

    /// <summary>
    /// Refuses to replace another program's files. Once the stage has run, the journal decides instead.
    /// </summary>
    private void RefuseToReplace(IEnumerable<string> paths, string step)
    {
        if (
            !run.Options.Overwrite
            && run.Journal.Find(step) is null
            && paths.FirstOrDefault(path => !ProductFolder.IsOurs(path)) is { } foreign
        )
        {
            throw new InputException(
                foreign,
                "another program wrote it; give --from model to use this Prep as it is, or --overwrite to replace it"
            );
        }
    }
}
