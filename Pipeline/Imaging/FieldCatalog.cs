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
        var (paths, path) = (Paths(settings, job), DetectionMosaic(mosaics, settings, job));
        var (band, grid) = Describe(path);
        var (sky, joined) = (new Wcs(grid).ToHeader(), new TiledCatalog(new(0, 0, grid.Rows, grid.Columns)));
        var tiles = joined.Tiles(band.Spec.HasWideField ? job.TileSide : Math.Max(grid.Rows, grid.Columns)).ToArray();
        Table? sample = null;
        foreach (var (core, tile) in tiles)
        {
            var mosaic = DrizzledImage.Load(path, tile);
            if (tiles.Length == 1 || mosaic.Pixels.Science.Values.Span.ContainsAnyExcept(0f))
            {
                var found = SourceCatalog.Detect(mosaic, Options(settings, job), job.Cancellation);
                joined.Add(core, tile, WithBands(found, tile, mosaics, settings, job), found.Segments.Inner);
                sample = found.Table;
            }
        }

        var table = sample is null ? throw new InputException(path, "all its pixels are 0") : joined.Table;
        FitsFile.Write(paths.Map, [joined.Map(sky.Before([ProductFolder.Signature]))], overwrite: true);
        WriteTables(paths, table, sample, sky);
        return [paths.Catalog, paths.Map, paths.Photometry];
    }

    /// <summary>
    /// Writes the catalogue and photometry tables for the existing segmentation map, with a row for each segment.
    /// </summary>
    public static string[] MeasureMap(IReadOnlyList<MosaicPath> mosaics, CatalogSettings settings, ImagingJob job)
    {
        var (paths, mosaic) = (Paths(settings, job), DrizzledImage.Load(DetectionMosaic(mosaics, settings, job)));
        var catalog = OfMap(mosaic, paths.Map, Options(settings, job), job)
            ?? throw new InputException(
                paths.Map,
                $"it was edited, and its pixels are not those of {mosaic.Name}; move it to have the sources found again"
            );
        var sky = mosaic.Wcs.ToHeader();
        WriteTables(paths, WithBands(catalog, null, mosaics, settings, job), catalog.Table, sky);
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

    /// <summary>The catalogue of the mosaics or of a window on them, with each filter's columns after its own.</summary>
    private static Table WithBands(
        SourceCatalog catalog,
        Core.Window? window,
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
                DrizzledImage.Load(mosaic.Path, window),
                options with
                {
                    SubtractBackground = settings.PhotometryBackground,
                },
                job.Cancellation
            );
            columns.AddRange(band.Columns.Select(column => column.WithName($"{prefix}_{column.Name}")));
            facts.AddRange(band.Metadata.Select(fact => KeyValuePair.Create($"{prefix}_{fact.Key}", fact.Value)));
        }

        return new(columns, facts);
    }

    /// <param name="paths">The files.</param>
    /// <param name="all">The catalogue with each filter's columns.</param>
    /// <param name="sample">A catalogue without them, which tells the names of its columns and metadata.</param>
    /// <param name="sky">The mosaic's WCS.</param>
    private static void WriteTables(CatalogPaths paths, Table all, Table sample, FitsHeader sky)
    {
        Table catalog = new(
            all.Columns.Take(sample.Columns.Count),
            all.Metadata.Where(fact => sample.Metadata.ContainsKey(fact.Key))
        );
        Table photometry = new(
            [
                all["NUMBER"].WithName("id"),
                .. all.Columns.Select(column => column.WithName(column.Name.ToLowerInvariant())),
            ],
            all.Metadata
        );
        var primary = Hdu.Primary(new([ProductFolder.Signature]));
        FitsFile.Write(
            paths.Catalog,
            [primary, Hdu.FromTable(catalog), Hdu.Primary(sky.With("EXTNAME", "WCS"))],
            overwrite: true
        );
        FitsFile.Write(paths.Photometry, [primary, Hdu.FromTable(photometry)], overwrite: true);
    }

    private static (DirectBand Band, Core.Wcs Grid) Describe(string mosaic)
    {
        using var file = FitsFile.Open(mosaic);
        var (image, header) = MosaicFile.Science(file);
        return (DirectBand.Of(header), WcsHeader.Read(image.Header, file));
    }

    /// <summary>The file of the mosaic in which sources are found. Warns if its filter has no curve of growth.</summary>
    private static string DetectionMosaic(IReadOnlyList<MosaicPath> mosaics, CatalogSettings settings, ImagingJob job)
    {
        var label = settings.DetectionFilter.ToLowerInvariant();
        var found = mosaics.FirstOrDefault(mosaic => mosaic.Label == label)
            ?? throw new ArgumentException(
                $"{job.Root} has no mosaic '{label}' to find sources in; it has: {string.Join(", ", mosaics.Select(mosaic => mosaic.Label))}"
            );
        if (Describe(found.Path).Band is var band && band.Growth(job.Calibration) is null)
        {
            job.Warn?.Invoke(
                $"magnitudes lack the light beyond the Kron aperture: {band.LacksGrowth(job.Calibration)}"
            );
        }

        return found.Path;
    }
}
