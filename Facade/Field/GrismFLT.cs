using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional;

public sealed partial class GrismFLT
{
    internal GrismFLT(FieldExposure inner) => Inner = inner;

    /// <summary>The exposure as it is modelled: count rates with the sky removed, and zero in its bad pixels. It is not padded.</summary>
    public ImageData Grism => new(Inner.Chip, Inner.Pixels.Value);

    /// <summary>The padded frame, counted from the exposure's first pixel.</summary>
    public PixelBox PaddedFrame => new(Inner.Padded);

    /// <summary>The direct image in f_λ, over the padded frame.</summary>
    public Image<float> Direct => new(Inner.Direct.Value.Flux);

    /// <summary>The direct image's band; empty if unknown.</summary>
    public string DirectBand => Inner.Model.Reference.DirectBand;

    /// <summary>The name of the direct image's file; empty if unknown.</summary>
    public string DirectFile => Inner.Model.Reference.DirectFile;

    /// <summary>
    /// The f_λ of a unit count rate in the direct image's file, if it is known. <see cref="Direct"/> is multiplied by
    /// it already.
    /// </summary>
    public double? DirectPhotflam => Inner.Model.Reference.Photflam.ToNullable();

    /// <summary>The direct image's pivot wavelength in Å, if it is known.</summary>
    public double? DirectPhotplam => Inner.Model.Reference.Photplam.ToNullable();

    /// <summary>The segments, over the padded frame.</summary>
    public Image<long> Segmentation => new(Inner.Direct.Value.Ids);

    /// <summary>The count rates of all modelled sources, on the pixels of <see cref="Grism"/>.</summary>
    public Image<float> Model => new(Inner.Image.Value);

    /// <summary>The grism's configuration.</summary>
    public GrismConf Configuration => field ??= new(Inner.Model.View.Grism);

    /// <summary>Every segment in the padded frame, and the bright ones beyond it that light the exposure, by ascending id.</summary>
    public IReadOnlyList<FieldSource> Sources =>
        field ??= Array.ConvertAll(Inner.Model.Thumbnails, source => new FieldSource(source.Entry)).AsReadOnly();

    /// <summary>The spectrum of each modelled source: null for a flat one, and total f_λ if it is in cgs.</summary>
    public IReadOnlyDictionary<long, (Spectrum? Spectrum, bool IsCgs)> Spectra =>
        field ??= Inner
            .Model.Thumbnails.Zip(Inner.Model.InputSpectra)
            .Where(source => source.Second is not null)
            .ToDictionary(
                source => source.First.Id,
                source =>
                    (
                        source.Second.Value.Spectrum is { } own ? new Spectrum(own.Value) : null,
                        source.Second.Value.IsTotal
                    )
            );

    /// <summary>Warnings about the exposure's inputs.</summary>
    public IReadOnlyList<FitWarning> Warnings => field ??= FitWarning.Wrap(FieldWarnings.Of([Inner]));

    internal FieldExposure Inner { get; }

    /// <summary>Treats a direct exposure as a grism exposure, to see where its sources' spectra would fall.</summary>
    public static GrismFLT FromDirect(
        string path,
        string grism = "G141",
        Calibration? calibration = null,
        FieldOptions? options = null
    ) =>
        new(new FieldLoader(calibration ?? Calibration.FromEnvironment(), OneChip(options)).Read(path, path, grism)[0]);

    /// <summary>Whether a source is among <see cref="Sources"/>.</summary>
    public bool Contains(long id) => Find(id) is not null;

    /// <summary>The direction in which the wavelength grows, in degrees east of north.</summary>
    /// <param name="decimals">The places to round to, or null for none.</param>
    public double GetDispersionPA(int? decimals = 0) =>
        BeamModule.frameAngle(Inner.Model.View.Grism, Inner.Chip.Wcs) is var angle && decimals is { } places
            ? Math.Round(angle, places)
            : angle;

    /// <summary>Gives sources their initial spectra. Sources that the options do not select stay as they are.</summary>
    public GrismFLT WithFullModel(FullModelOptions? options = null) =>
        new(Inner.WithModel((options ?? new()).Apply(Inner.Model)));

    /// <summary>Adds a source to the model in all of its orders, or replaces its spectrum.</summary>
    /// <param name="id">The source's id in the segmentation map.</param>
    /// <param name="spectrum">The source's spectrum. Flat by default.</param>
    /// <param name="isCgs">Whether the spectrum is the source's total f_λ, and not a factor on the direct image.</param>
    /// <param name="magnitude">
    /// Replaces the catalogue's magnitude, which decides the orders in which the source shows.
    /// </param>
    /// <exception cref="ArgumentException">The source is not in the padded frame.</exception>
    public GrismFLT WithSource(long id, Spectrum? spectrum = null, bool isCgs = false, double? magnitude = null) =>
        new(
            Inner.WithModel(
                FrameModelModule.withSource(id, magnitude.ToOption(), LightOf(spectrum, isCgs), Inner.Model)
            )
        );

    /// <summary>Takes a source out of the model.</summary>
    /// <exception cref="ArgumentException">The source is not in the padded frame.</exception>
    public GrismFLT WithoutSource(long id) =>
        new(Inner.WithModel(FrameModelModule.withSource(id, null, null, Inner.Model)));

    /// <summary>
    /// The model of one source alone, on the pixels of <see cref="Grism"/>. The parameters are those of
    /// <see cref="WithSource"/>.
    /// </summary>
    public Image<float> ComputeModelOrders(
        long id,
        Spectrum? spectrum = null,
        bool isCgs = false,
        double? magnitude = null
    ) =>
        new(
            FrameModelModule.render(
                FrameModelModule.withSource(
                    id,
                    magnitude.ToOption(),
                    LightOf(spectrum, isCgs),
                    FrameModelModule.relight((_, _) => null, Inner.Model)
                )
            )
        );

    /// <summary>One order of a source, placed in the padded frame; null if the source is not there.</summary>
    public GrismDisperser? GetDisperser(long id, CutoutOptions? options = null) =>
        Cutout.disperser((options ?? new()).Rules, Inner.Model, Inner, id) is { } optics ? new(optics.Value) : null;

    /// <summary>One order of a source with its data and contamination; null if the exposure shows too little of it.</summary>
    public BeamCutout? GetBeam(long id, CutoutOptions? options = null) =>
        Contains(id) && Inner.Cut((options ??= new()).Rules, id) is { } beam ? new(beam, options.Masks) : null;

    /// <summary>The mean of ((data − model) / error)² over the good pixels; NaN if there are none.</summary>
    public double ComputeChi2PerPixel() =>
        FrameChi2Module.perPixel([FrameChi2Module.measure(Inner.Pixels.Value, Inner.Image.Value)]);

    /// <summary>
    /// A copy with other count rates, on the pixels of <see cref="Grism"/>. The errors, the flags and the model stay.
    /// Bad pixels stay zero, and a pixel that is not finite becomes bad.
    /// </summary>
    /// <exception cref="ArgumentException">The image is not of the exposure's shape.</exception>
    public GrismFLT WithScience(Image<float> science)
    {
        ArgumentNullException.ThrowIfNull(science);
        return new(Inner.WithPixels(frame => FrameModule.clean(FrameModule.withRates(science.Inner, frame))));
    }

    /// <summary>Blots another direct image. Modelled sources keep their spectra.</summary>
    /// <param name="path">A mosaic, or a direct exposure.</param>
    /// <param name="extension">The image's HDU. By default its SCI, or else its first image.</param>
    /// <param name="interpolation">How it is blotted.</param>
    public GrismFLT WithReference(string path, int? extension = null, Interpolation interpolation = Interpolation.Poly5)
    {
        var (mosaic, inner) = (new Mosaic(path, extension, Inner.Chip.Extension, Inner.Calibration), Inner);
        BlottedImage Blot(double level, List<Warning> notes) =>
            new(
                inner.Padded,
                FieldLoader.BlotFlux(mosaic, inner.PaddedWcs, interpolation, level, notes),
                inner.Direct.Value.Ids
            );
        List<Warning> remarks = [.. mosaic.Warnings];
        var blotted = Blot(0, remarks);
        var sources = FrameModelModule
            .withPicture(mosaic.Describe(), Catalogue.Empty.Rows, blotted, inner.Model)
            .Thumbnails;
        var sky = FieldLoader.SkyToSubtract(mosaic, inner.PaddedWcs, LocalSkyModule.measure(blotted, sources), remarks);
        var picture = FieldLoader.Hold(inner.Cache, () => Blot(sky, []));
        picture.Keep(sky == 0 ? blotted : Blot(sky, []));
        var changed = inner.WithSources(picture, mosaic.Describe(), inner.Catalogue).Rechecked();
        return new(changed with { Inputs = [.. inner.Inputs, path], Remarks = [.. inner.Remarks.Union(remarks)] });
    }

    /// <summary>Blots another segmentation map.</summary>
    public GrismFLT WithSegmentation(string path)
    {
        var (map, wcs) = (new Mosaic(path), Inner.PaddedWcs);
        var changed = WithIds(map.Name, () => map.BlotSegments(wcs));
        return new(changed with { Inputs = [.. Inner.Inputs, path], Remarks = [.. Inner.Remarks.Union(map.Warnings)] });
    }

    /// <summary>Takes segments that are on the pixels of the padded frame already.</summary>
    public GrismFLT WithSegmentation(Image<long> segments)
    {
        ArgumentNullException.ThrowIfNull(segments);
        return new(WithIds("", () => segments.Inner));
    }

    /// <summary>Takes the sources' positions and magnitudes from a table.</summary>
    /// <param name="catalog">The table.</param>
    /// <param name="columns">The names of its columns, unless they are the usual ones: see <see cref="FieldOptions.Catalog"/>.</param>
    public GrismFLT WithCatalog(Table catalog, (string Id, string Ra, string Dec)? columns = null) =>
        new(Inner.WithSources(Inner.Direct, Inner.Model.Reference, Catalogue.From(catalog, columns)));

    /// <summary>The rows of a table that fall in the padded frame, with id, ra and dec, and x_flt and y_flt on the pixels of <see cref="Grism"/>.</summary>
    /// <inheritdoc cref="WithCatalog" path="/param"/>
    public Table BlotCatalog(Table catalog, (string Id, string Ra, string Dec)? columns = null)
    {
        var (id, ra, dec) = Catalogue.Columns(catalog, columns);
        var pixels = ra.ToDoubles()
            .Zip(dec.ToDoubles(), (east, north) => WcsModule.toPixel(Inner.Chip.Wcs, new(east, north)))
            .ToArray();
        Column[] added =
        [
            id.WithName("id"),
            ra.WithName("ra"),
            dec.WithName("dec"),
            Column.Of("x_flt", Array.ConvertAll(pixels, at => at.X)),
            Column.Of("y_flt", Array.ConvertAll(pixels, at => at.Y)),
        ];
        var kept = catalog.Columns.Where(column =>
            !added.Any(other => other.Name.Equals(column.Name, StringComparison.OrdinalIgnoreCase))
        );
        int[] inside =
        [
            .. Enumerable.Range(0, pixels.Length).Where(row => PointingModule.isWithin(Inner.Padded, pixels[row])),
        ];
        return new([.. kept.Concat(added).Select(column => column.Take(inside))], catalog.Metadata);
    }

    /// <summary>Masks the light that sources beyond the direct image may have thrown on the exposure.</summary>
    public GrismFLT WithMosaicEdgeMask(EdgeMaskOptions? options = null)
    {
        var (rules, inner) = (options ?? new(), Inner);
        var outline = rules.Outline?.Select(corner => new SkyPoint(corner.Ra, corner.Dec)).ToArray();
        return new(
            inner.WithPixels(frame =>
            {
                var marked = FrameMasks.beyondMosaic(
                    outline.ToOption(),
                    rules.ResidualLimit,
                    inner.Model.View,
                    inner.Direct.Value,
                    inner.Image.Value,
                    frame
                );
                return rules.Flag is { } bits
                    ? FrameMasks.flag(bits, marked, frame)
                    : FrameMasks.scaleErrors(rules.ErrorScale, marked, frame);
            })
        );
    }

    /// <summary>
    /// Multiplies each error by exp(scale · f), where f is the fraction of the positions dispersed onto the pixel that
    /// the direct image does not cover.
    /// </summary>
    public GrismFLT WithEdgeMask(double scale = 3) =>
        new(Inner.WithPixels(frame => FrameMasks.taperEdge(scale, Inner.Model.View, Inner.Direct.Value, frame)));

    /// <summary>
    /// Zeroes the pixels at which |data − model|, smoothed by a Gaussian with this σ in pixels, is above
    /// <paramref name="threshold"/> times the error.
    /// </summary>
    public GrismFLT WithSmoothMask(double gaussianWidth = 4, double threshold = 2.5) =>
        new(
            Inner.WithPixels(frame =>
                FrameMasks.dropSmoothResiduals(gaussianWidth, threshold, Inner.Image.Value, frame)
            )
        );

    /// <summary>Writes the exposure and its model, which <see cref="Load"/> opens again.</summary>
    public void Save(string path, bool overwrite = false) =>
        FitsFile.Write(path, Inner.ToHdus(Inner.Root ?? "group"), overwrite);

    /// <summary>Writes the WCS of the padded frame, with PADX and PADY and any distortion tables.</summary>
    public void SaveWcs(string path, bool overwrite = false) =>
        FitsFile.Write(
            path,
            [
                Hdu.Primary(
                    WcsHeader
                        .Write(Inner.PaddedWcs)
                        .With("PADX", Inner.Model.Margin.Beside)
                        .With("PADY", Inner.Model.Margin.Above)
                ),
                .. WcsHeader.Tables(Inner.PaddedWcs),
            ],
            overwrite
        );

    /// <summary>The exposure, its grism, and how many of its sources are modelled.</summary>
    public override string ToString() =>
        $"{Inner.Chip.Identity.Name} {Inner.Chip.Identity.Grism}: {Spectra.Count} of {Sources.Count} sources modelled";

    internal Thumbnail? Find(long id) =>
        Inner.Model.Thumbnails.ElementAtOrDefault(FrameModelModule.indexOf(id, Inner.Model));

    private static FieldOptions OneChip(FieldOptions? options) =>
        (options ?? new()) with
        {
            Extension = options?.Extension ?? 1,
        };

    private static InputSpectrum LightOf(Spectrum? spectrum, bool isCgs) =>
        new((spectrum?.Inner).ToOption(), isCgs, true);

    private FieldExposure WithIds(string mapName, Func<Grid<long>> ids)
    {
        var picture = FieldLoader.Hold(Inner.Cache, () =>
            BlottedImageModule.create(Inner.Padded, Inner.Direct.Value.Flux, ids())
        );
        return (Inner with { MapName = mapName })
            .WithSources(picture, Inner.Model.Reference, Inner.Catalogue)
            .Rechecked();
    }
}
