using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Mosaics;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Pipeline.Imaging;

/// <summary>Python grizli's <c>multiband_catalog_args</c>.</summary>
internal sealed record CatalogSettings
{
    /// <summary>The label of the mosaic in which sources are found.</summary>
    public string DetectionFilter { get; init; } = "ir";

    /// <summary>
    /// <c>threshold</c>, <c>detection_params</c>, <c>detection_background</c>, <c>bkg_params</c>, <c>use_bkg_err</c>,
    /// <c>rescale_weight</c>, <c>phot_apertures</c> and <c>aper_segmask</c>. Its threads and calibration are the job's.
    /// </summary>
    public DetectionOptions Detection { get; init; } = new();

    /// <summary>Whether each filter's own sky is taken out of its apertures.</summary>
    public bool PhotometryBackground { get; init; } = true;
}

/// <summary>The sources of a field, and their fluxes in every filter.</summary>
internal static class FieldCatalog
{
    /// <summary>Writes <c>root-ir.cat.fits</c>, <c>root-ir_seg.fits</c> and <c>root_phot.fits</c>, and gives them in that order.</summary>
    public static string[] Make(IReadOnlyList<MosaicPath> mosaics, CatalogSettings settings, ImagingJob job)
    {
        var label = settings.DetectionFilter.ToLowerInvariant();
        var options = settings.Detection with { Calibration = job.Calibration, Threads = job.Threads };
        var (catalog, sky) = Detect(
            mosaics.FirstOrDefault(mosaic => mosaic.Label == label)
                ?? throw new ArgumentException($"{job.Root} has no mosaic '{label}' to find sources in; it has: {string.Join(", ", mosaics.Select(mosaic => mosaic.Label))}"),
            options,
            job);
        var (columns, facts) = (catalog.Table.Columns.ToList(), catalog.Table.Metadata.ToList());
        foreach (var mosaic in mosaics.Where(mosaic => !mosaic.IsCombined))
        {
            var prefix = mosaic.Label.Replace("-clear", "", StringComparison.Ordinal).ToUpperInvariant();
            var band = catalog.Measure(DrizzledImage.Load(mosaic.Path), options with { SubtractBackground = settings.PhotometryBackground }, job.Cancellation);
            columns.AddRange(band.Columns.Select(column => column.WithName($"{prefix}_{column.Name}")));
            facts.AddRange(band.Metadata.Select(fact => KeyValuePair.Create($"{prefix}_{fact.Key}", fact.Value)));
        }

        var photometry = new Table([catalog.Table["NUMBER"].WithName("id"), .. columns.Select(column => column.WithName(column.Name.ToLowerInvariant()))], facts);
        string[] paths = [job.PathOf($"-{label}.cat.fits"), job.PathOf($"-{label}_seg.fits"), job.PathOf("_phot.fits")];
        var primary = Hdu.Primary(new([ProductFolder.Signature]));
        FitsFile.Write(paths[1], [catalog.Segments.Inner.ToHdu(sky.Before([ProductFolder.Signature]))], overwrite: true);
        FitsFile.Write(paths[0], [primary, Hdu.FromTable(catalog.Table), Hdu.Primary(sky.With("EXTNAME", "WCS"))], overwrite: true);
        FitsFile.Write(paths[2], [primary, Hdu.FromTable(photometry)], overwrite: true);
        return paths;
    }

    private static (SourceCatalog Catalog, FitsHeader Sky) Detect(MosaicPath path, DetectionOptions options, ImagingJob job)
    {
        var mosaic = DrizzledImage.Load(path.Path);
        if (mosaic.Band.Growth(job.Calibration) is null)
        {
            job.Warn?.Invoke($"magnitudes lack the light beyond the Kron aperture: {mosaic.Band.LacksGrowth(job.Calibration)}");
        }

        return (SourceCatalog.Detect(mosaic, options, job.Cancellation), mosaic.Wcs.ToHeader());
    }
}
