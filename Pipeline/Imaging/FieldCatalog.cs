using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Mosaics;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Pipeline.Imaging;

/// <summary>Python grizli's <c>multiband_catalog_args</c>.</summary>
internal sealed record CatalogSettings
{
    /// <summary>The label of the mosaic in which sources are found.</summary>
    public string DetectionFilter { get; init; } = "ir";

    /// <summary>
    /// Source detection options: <c>threshold</c>, <c>detection_params</c>, <c>detection_background</c>,
    /// <c>bkg_params</c>, <c>use_bkg_err</c>, <c>rescale_weight</c>, <c>phot_apertures</c> and <c>aper_segmask</c>.
    /// Threads and calibration come from the job.
    /// </summary>
    public DetectionOptions Detection { get; init; } = new();

    /// <summary>Whether each filter's own sky is taken out of its apertures.</summary>
    public bool PhotometryBackground { get; init; } = true;
}

/// <summary>The files of a field's catalogue: its sources, their segmentation map, and their fluxes in every filter.</summary>
internal sealed record CatalogPaths(string Catalog, string Map, string Photometry);

/// <summary>The sources of a field, and their fluxes in every filter.</summary>
internal static class FieldCatalog
{
    /// <summary>Writes <c>root-ir.cat.fits</c>, <c>root-ir_seg.fits</c> and <c>root_phot.fits</c>, and gives them in that order.</summary>
    public static string[] Make(IReadOnlyList<MosaicPath> mosaics, CatalogSettings settings, ImagingJob job)
    {
        var (catalog, sky) = Survey(mosaics, settings, job, (mosaic, options) =>
            SourceCatalog.Detect(mosaic, options, job.Cancellation)
        );
        var (paths, photometry) = (Paths(settings, job), Photometry(catalog, mosaics, settings, job));
        FitsFile.Write(
            paths.Map,
            [catalog.Segments.Inner.ToHdu(sky.Before([ProductFolder.Signature]))],
            overwrite: true
        );
        WriteTables(paths, catalog.Table, photometry, sky);
        return [paths.Catalog, paths.Map, paths.Photometry];
    }

    /// <summary>
    /// Writes the catalogue and photometry tables for the existing segmentation map, with a row for each segment.
    /// </summary>
    public static string[] MeasureMap(IReadOnlyList<MosaicPath> mosaics, CatalogSettings settings, ImagingJob job)
    {
        var paths = Paths(settings, job);
        var (catalog, sky) = Survey(mosaics, settings, job, (mosaic, options) =>
            OfMap(mosaic, paths.Map, options, job)
            ?? throw new InputException(
                paths.Map,
                $"it was edited, and its pixels are not those of {mosaic.Name}; move it to have the sources found again"
            )
        );
        WriteTables(paths, catalog.Table, Photometry(catalog, mosaics, settings, job), sky);
        return [paths.Catalog, paths.Photometry];
    }

    /// <summary>Writes a catalogue of the segments of a map that the user brings with a mosaic, and gives its path.</summary>
    public static string MeasureGivenMap(
        string mosaic,
        string map,
        string path,
        CatalogSettings settings,
        ImagingJob job
    )
    {
        var catalog = OfMap(DrizzledImage.Load(mosaic), map, Options(settings, job), job)
            ?? throw new InputException(
                map,
                $"its pixels are not those of {mosaic}, so its segments cannot be measured; give their catalogue with --catalog"
            );
        FitsFile.Write(
            path,
            [Hdu.Primary(new([ProductFolder.Signature])), Hdu.FromTable(catalog.Table)],
            overwrite: true
        );
        return path;
    }

    public static CatalogPaths Paths(CatalogSettings settings, ImagingJob job)
    {
        var label = settings.DetectionFilter.ToLowerInvariant();
        return new(job.PathOf($"-{label}.cat.fits"), job.PathOf($"-{label}_seg.fits"), job.PathOf("_phot.fits"));
    }

    public static (Core.Grid<long> Ids, FitsHeader Header) ReadMap(string path)
    {
        using var file = FitsFile.Open(path);
        var (image, header) = MosaicFile.Science(file);
        return (Interop.WithFileErrors(path, () => image.ReadIds(image.Bounds())), header);
    }

    /// <summary>The measured segments of a map. Null if the map is not on the mosaic's grid.</summary>
    private static SourceCatalog? OfMap(DrizzledImage mosaic, string map, DetectionOptions options, ImagingJob job)
    {
        var (ids, header) = ReadMap(map);
        return Core.CoaddModule.isSameGrid(mosaic.Wcs.Core, WcsHeader.Read(header))
            ? Interop.WithFileErrors(map, () => SourceCatalog.OfMap(mosaic, ids, options, job.Cancellation))
            : null;
    }

    private static DetectionOptions Options(CatalogSettings settings, ImagingJob job) =>
        settings.Detection with
        {
            Calibration = job.Calibration,
            Threads = job.Threads,
        };

    private static Table Photometry(
        SourceCatalog catalog,
        IReadOnlyList<MosaicPath> mosaics,
        CatalogSettings settings,
        ImagingJob job
    )
    {
        var options = Options(settings, job);
        var (columns, facts) = (catalog.Table.Columns.ToList(), catalog.Table.Metadata.ToList());
        foreach (var mosaic in mosaics.Where(mosaic => !mosaic.IsCombined))
        {
            var prefix = mosaic.Label.Replace("-clear", "", StringComparison.Ordinal).ToUpperInvariant();
            var band = catalog.Measure(
                DrizzledImage.Load(mosaic.Path),
                options with
                {
                    SubtractBackground = settings.PhotometryBackground,
                },
                job.Cancellation
            );
            columns.AddRange(band.Columns.Select(column => column.WithName($"{prefix}_{column.Name}")));
            facts.AddRange(band.Metadata.Select(fact => KeyValuePair.Create($"{prefix}_{fact.Key}", fact.Value)));
        }

        return new(
            [
                catalog.Table["NUMBER"].WithName("id"),
                .. columns.Select(column => column.WithName(column.Name.ToLowerInvariant())),
            ],
            facts
        );
    }

    private static void WriteTables(CatalogPaths paths, Table catalog, Table photometry, FitsHeader sky)
    {
        var primary = Hdu.Primary(new([ProductFolder.Signature]));
        FitsFile.Write(
            paths.Catalog,
            [primary, Hdu.FromTable(catalog), Hdu.Primary(sky.With("EXTNAME", "WCS"))],
            overwrite: true
        );
        FitsFile.Write(paths.Photometry, [primary, Hdu.FromTable(photometry)], overwrite: true);
    }

    /// <summary>The sources that <paramref name="find"/> gives for the detection mosaic, and that mosaic's WCS.</summary>
    private static (SourceCatalog Catalog, FitsHeader Sky) Survey(
        IReadOnlyList<MosaicPath> mosaics,
        CatalogSettings settings,
        ImagingJob job,
        Func<DrizzledImage, DetectionOptions, SourceCatalog> find
    )
    {
        var label = settings.DetectionFilter.ToLowerInvariant();
        var path = mosaics.FirstOrDefault(mosaic => mosaic.Label == label)
            ?? throw new ArgumentException(
                $"{job.Root} has no mosaic '{label}' to find sources in; it has: {string.Join(", ", mosaics.Select(mosaic => mosaic.Label))}"
            );
        var mosaic = DrizzledImage.Load(path.Path);
        if (mosaic.Band.Growth(job.Calibration) is null)
        {
            job.Warn?.Invoke(
                $"magnitudes lack the light beyond the Kron aperture: {mosaic.Band.LacksGrowth(job.Calibration)}"
            );
        }

        return (find(mosaic, Options(settings, job)), mosaic.Wcs.ToHeader());
    }
}
