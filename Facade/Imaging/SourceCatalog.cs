using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Mosaics;
using Grizli.Functional.Formats.Tables;
using CoreWcs = Grizli.Functional.Core.Wcs;

namespace Grizli.Functional;

/// <summary>The sources of an image, and their segments. Immutable.</summary>
public sealed class SourceCatalog
{
    private const double MicroJanskyMagnitude = 23.9;
    private static readonly CatalogColumns InMicroJanskys = new("uJy", MicroJanskyMagnitude);

    private readonly DetectedSource[] sources;
    private readonly KronProfile[] profiles;
    private readonly CoreWcs? wcs;
    private readonly double scale;

    private SourceCatalog(
        Coadd pixels,
        DrizzledImage? mosaic,
        DetectionOptions options,
        CancellationToken cancellation,
        Grid<long>? map = null
    )
    {
        (wcs, scale) = (mosaic?.Wcs.Core, mosaic?.Wcs.PixelScale ?? 0.06);
        var work = new Work(options.Threads, cancellation, null);
        var image = SourcePhotometry.level(work, options.Levelling(scale), mosaic?.Zero.MicroJanskys ?? 1, pixels);
        var given = map is null ? [] : GivenSegments.cells(map);
        sources = map is null
            ? Detection.find(work, options.Rules, image.WithSkyNoise)
            : GivenSegments.measure(
                options.Rules,
                image.WithSkyNoise,
                map,
                Array.ConvertAll(given, segment => segment.Item2)
            );
        Segments = new(Detection.segments(image.WithSkyNoise.Rows, image.WithSkyNoise.Columns, sources));
        var kron = new KronRules(
            options.Kron.Factor,
            options.Kron.Least,
            options.Kron.Most,
            options.LeastKronRadius / scale
        );
        profiles = SourcePhotometry.profiles(work, kron, image, Segments.Inner, sources);
        var (columns, facts) = (mosaic is null ? new(null, 0) : InMicroJanskys, Facts(mosaic, image, options));
        facts.AddRange([
            new("THRESHOLD", options.Threshold),
            new("MINAREA", options.MinArea),
            new("CLEAN", options.Clean > 0),
            new("DEBCONT", options.DeblendContrast),
            new("DEBTHRSH", options.DeblendLevels),
            new("FILTFWHM", options.Filter.Fwhm),
            new("KRONFACT", kron.Factor),
            new("KRON0", kron.Least),
            new("KRON1", kron.Most),
            new("MINKRON", kron.LeastRadius),
        ]);
        var isophotal = columns
            .Isophotal(sources, image.WithSkyNoise, wcs)
            .Select(column =>
                map is not null && column.Name == "NUMBER"
                    ? Column.Of(column.Name, Array.ConvertAll(given, segment => segment.Item1))
                    : column
            );
        Table = new(
            [
                .. isophotal,
                .. columns.Kron(profiles, Corrections(mosaic, options)),
                .. Circles(work, columns, image, options),
            ],
            facts
        );
    }

    /// <summary>A row for each source, with Python grizli's columns.</summary>
    public GTable Table { get; }

    /// <summary>The <c>NUMBER</c> of each pixel's source, and 0 for the sky.</summary>
    public Image<int> Segments { get; }

    /// <summary>Finds the sources of a mosaic. Fluxes are in µJy, and magnitudes AB.</summary>
    /// <exception cref="InputException">The mosaic has no zero point.</exception>
    public static SourceCatalog Detect(
        DrizzledImage mosaic,
        DetectionOptions? options = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(mosaic);
        return new(mosaic.Pixels, mosaic, options ?? new(), cancellation);
    }

    /// <summary>Finds the sources of any image. Fluxes are in its unit, which has magnitude 0.</summary>
    /// <param name="image">The image. Pixels that are not finite are left out.</param>
    /// <param name="weight">Inverse variances. Without them the noise is measured, and pixels of exactly 0 are left out.</param>
    /// <param name="options">The settings.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static SourceCatalog DetectInImage(
        Image<float> image,
        Image<float>? weight = null,
        DetectionOptions? options = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(image);
        return new(new(image.Inner, weight?.Inner.ToOption(), null), null, options ?? new(), cancellation);
    }

    /// <summary>The circular apertures of the same sources, and their <c>TOT_CORR</c>, in another mosaic of the same grid.</summary>
    /// <exception cref="InputException">The mosaic has another grid, or no zero point.</exception>
    public GTable Measure(
        DrizzledImage mosaic,
        DetectionOptions? options = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(mosaic);
        mosaic.RequireGrid(
            wcs ?? throw new InvalidOperationException("these sources were found in an image without a WCS")
        );
        options ??= new();
        var work = new Work(options.Threads, cancellation, null);
        var image = SourcePhotometry.level(work, options.Levelling(scale), mosaic.Zero.MicroJanskys, mosaic.Pixels);
        return new(
            [.. Circles(work, InMicroJanskys, image, options), Column.Of("TOT_CORR", Corrections(mosaic, options))],
            Facts(mosaic, image, options)
        );
    }

    /// <summary>The number of sources.</summary>
    public override string ToString() => FormattableString.Invariant($"{sources.Length} sources");

    /// <summary>
    /// Measures the segments of a given map. <c>NUMBER</c> has the map's ids, while <see cref="Segments"/> numbers the
    /// sources by table row.
    /// </summary>
    internal static SourceCatalog OfMap(
        DrizzledImage mosaic,
        Grid<long> map,
        DetectionOptions options,
        CancellationToken cancellation
    ) => new(mosaic.Pixels, mosaic, options, cancellation, map);

    private static Tuple<double[], double[]>? Growth(DrizzledImage? mosaic, DetectionOptions options) =>
        mosaic?.Band.Growth(options.Calibration ?? Calibration.FromEnvironment());

    private double[] Corrections(DrizzledImage? mosaic, DetectionOptions options)
    {
        var growth = Growth(mosaic, options).ToOption();
        return Array.ConvertAll(profiles, profile => SourcePhotometry.totalCorrection(growth, scale, profile));
    }

    private IEnumerable<Column> Circles(
        Work work,
        CatalogColumns columns,
        SkySubtracted image,
        DetectionOptions options
    ) =>
        options.Apertures.SelectMany(
            (diameter, k) =>
                columns.Light(
                    FormattableString.Invariant($"APER_{k}"),
                    SourcePhotometry.circles(
                        work,
                        image,
                        options.MaskNeighbours ? Segments.Inner : null,
                        sources,
                        diameter / scale
                    )
                )
        );

    private List<KeyValuePair<string, object>> Facts(
        DrizzledImage? mosaic,
        SkySubtracted image,
        DetectionOptions options
    )
    {
        KeyValuePair<string, object>[] band = mosaic is not { Zero: var zero }
            ? []
            :
            [
                new("ZP", zero.Magnitude),
                new("PLAM", zero.Pivot),
                new("FNU", zero.Janskys),
                new("FLAM", zero.Photflam),
                new("uJy2dn", 1 / zero.MicroJanskys),
                new("DRZ_FILE", Path.GetFileName(mosaic.Name)),
                new("TOTCFILT", Growth(mosaic, options) is null ? "none" : mosaic.Band.Filter),
            ];
        return
        [
            .. band,
            new("GET_BACK", options.SubtractBackground),
            new("ERR_SCALE", image.NoiseScale),
            new("RESCALEW", options.RescaleWeights),
            new("APERMASK", options.MaskNeighbours),
            .. options.Apertures.SelectMany(
                (diameter, k) =>
                    new KeyValuePair<string, object>[]
                    {
                        new(FormattableString.Invariant($"APER_{k}"), diameter / scale),
                        new(FormattableString.Invariant($"ASEC_{k}"), diameter),
                    }
            ),
        ];
    }
}
