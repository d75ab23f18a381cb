using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Mosaics;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional;

/// <summary>How sources are found in the direct image of one exposure.</summary>
public sealed record ExposureDetectionOptions
{
    /// <summary>The detection threshold on the smoothed image, in units of the noise of a pixel.</summary>
    public double Threshold { get; init; } = 2;

    /// <summary>
    /// The width of the box in which an empty pixel takes a segment's id. 1 does not grow the segments.
    /// </summary>
    public int GrowSegments { get; init; } = 5;

    /// <summary>The FWHM, in pixels, of the 3 × 3 Gaussian that smooths the image.</summary>
    public double FilterFwhm { get; init; } = 2;

    /// <summary>The AB magnitude of one count a second. By default, that of the direct image's header.</summary>
    public double? ZeroPoint { get; init; }
}

/// <summary>The sources that were found in an exposure's direct image.</summary>
public sealed class ExposureSources
{
    internal ExposureSources(GrismFLT exposure, GTable catalog) => (Exposure, Catalog) = (exposure, catalog);

    /// <summary>The exposure, with the segments and catalogue of the detected sources.</summary>
    public GrismFLT Exposure { get; }

    /// <summary>
    /// The sources' table: id, ra, dec, x_flt, y_flt, area, source_sum and source_sum_err in counts a second, mag and
    /// mag_err.
    /// </summary>
    public GTable Catalog { get; }

    /// <summary>Writes <c>root.detect_seg.fits</c> and <c>root.detect.cat</c>, which <see cref="GrismFLT.WithDetection"/> reads.</summary>
    /// <param name="root">The path of both files, without their suffixes.</param>
    /// <param name="overwrite">Whether to replace existing files.</param>
    public void Save(string root, bool overwrite = false)
    {
        var (segments, catalog) = (root + ".detect_seg.fits", root + ".detect.cat");
        if (!overwrite && File.Exists(catalog))
        {
            throw new IOException($"{catalog}: exists");
        }

        FitsFile.Write(
            segments,
            [Exposure.Segmentation.Inner.ToNarrowHdu<long, int>(new Wcs(Exposure.Inner.PaddedWcs).ToHeader())],
            overwrite
        );
        Catalog.Write(catalog, new() { Overwrite = overwrite });
    }

    /// <summary>The number of sources.</summary>
    public override string ToString() => FormattableString.Invariant($"{Catalog.RowCount} sources");
}

public sealed partial class GrismFLT
{
    /// <summary>
    /// Finds and deblends the sources of the direct image. None of them is modelled in the returned exposure.
    /// </summary>
    /// <exception cref="InputException">There is no direct image, or it has no zero point.</exception>
    public ExposureSources DetectSources(ExposureDetectionOptions? options = null)
    {
        options ??= new();
        var (reference, wcs, work) = (Inner.Model.Reference, Inner.PaddedWcs, WorkModule.serial);
        var photflam = reference.Photflam?.Value
            ?? throw new InputException(Inner.Chip.Path, "it has no calibrated direct image to find sources in");
        var zero = options.ZeroPoint
            ?? new ZeroPoint(
                photflam,
                reference.Photplam?.Value
                    ?? throw new InputException(Inner.Chip.Path, "its direct image has no PHOTPLAM; give a zero point")
            ).Magnitude;
        var image = SourcePhotometry
            .level(
                work,
                new(Background.defaults, true, true, false),
                1 / photflam,
                new(Inner.Direct.Value.Flux, null, null)
            )
            .WithSkyNoise;
        var rules = new DetectionOptions
        {
            Threshold = options.Threshold,
            MinArea = 8,
            Filter = (options.FilterFwhm, 3),
            DeblendContrast = Detection.defaults.DeblendContrast,
        }.Rules;
        var sources = Detection.find(work, rules, image);
        var ids = Blot.grow(
            options.GrowSegments,
            new Image<int>(Detection.segments(image.Rows, image.Columns, sources)).Map(id => (long)id).Inner
        );
        var catalog = new GTable(new CatalogColumns(null, zero).OfExposure(sources, wcs, Inner.Padded));
        return new(WithSources(ids, catalog), catalog);
    }

    /// <summary>Takes segments that are on the pixels of the padded frame, and their catalogue in any format. No source is then modelled.</summary>
    /// <exception cref="InputException">A file cannot be read, or the segments are not of the padded frame's size.</exception>
    public GrismFLT WithDetection(string segmentation, string catalog, TableReadOptions? options = null)
    {
        using var file = FitsFile.Open(segmentation);
        var ids = MosaicFile.Science(file).Image.ReadGrid<long>();
        var table = TableFile.Read(catalog, options);
        if ((ids.Rows, ids.Columns) != (Inner.Padded.Rows, Inner.Padded.Columns))
        {
            throw new InputException(
                segmentation,
                $"it has {ids}, but the padded frame has {Inner.Padded.Rows} × {Inner.Padded.Columns}; a mosaic's segments are for WithSegmentation"
            );
        }

        return Interop.WithFileErrors(catalog, () => WithSources(ids, table));
    }

    // Drops all spectra, because they belong to the old segmentation's ids.
    private GrismFLT WithSources(Grid<long> ids, Table catalog) =>
        new GrismFLT(Inner.WithModel(FrameModelModule.relight((_, _) => null, Inner.Model)))
            .WithSegmentation(new Image<long>(ids))
            .WithCatalog(catalog);
}
