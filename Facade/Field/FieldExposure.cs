using Grizli.Functional.Core;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;
using CoreWcs = Grizli.Functional.Core.Wcs;

namespace Grizli.Functional;

/// <summary>One chip of a grism exposure with its model, and its images for as long as the cache has room for them.</summary>
internal sealed record FieldExposure : IPlanes
{
    public FieldExposure(
        Chip chip,
        PixelCache cache,
        Cached<Frame> pixels,
        Cached<BlottedImage> direct,
        FrameModel model
    )
    {
        (Chip, Cache, Pixels, Direct, Model) = (chip, cache, pixels, direct, model);
        Image = Render(cache, model);
    }

    public Chip Chip { get; private init; }

    public PixelCache Cache { get; }

    public Cached<Frame> Pixels { get; private init; }

    public Cached<BlottedImage> Direct { get; private init; }

    public FrameModel Model { get; private init; }

    /// <summary>The sum of the modelled sources.</summary>
    public Cached<Grid<float>> Image { get; private init; }

    /// <summary>The same over the padded frame, if <see cref="Image"/> is cut from that.</summary>
    private Cached<Grid<float>>? PaddedImage { get; init; }

    public Catalogue Catalogue { get; init; } = Catalogue.Empty;

    /// <summary>The calibration that the exposure was loaded with.</summary>
    public Calibration? Calibration { get; init; }

    /// <summary>The prefix of the field's product names, if the exposure came from a saved model.</summary>
    public string? Root { get; init; }

    /// <summary>Whether Python grizli saved the exposure, so that its spectra are unknown.</summary>
    public bool IsForeign { get; init; }

    /// <summary>Whether the exposure was loaded without a direct image, or without segments.</summary>
    public bool IsBare { get; init; }

    /// <summary>Whether the exposure has no good pixel.</summary>
    public bool IsDead { get; init; }

    /// <summary>The name of its segmentation map's file, or empty.</summary>
    public string MapName { get; init; } = "";

    /// <summary>Warnings about mismatches between the current direct image and the current segments.</summary>
    public IReadOnlyList<Warning> PictureRemarks { get; init; } = [];

    /// <summary>The files that the exposure was made from.</summary>
    public IReadOnlyList<string> Inputs { get; init; } = [];

    public IReadOnlyList<Warning> Remarks { get; init; } = [];

    /// <summary>
    /// Blots <see cref="Direct"/> for any padded WCS. Null once the direct image is no longer a plain blot of the
    /// mosaics.
    /// </summary>
    public Func<CoreWcs, BlottedImage>? BlotMosaics { get; init; }

    /// <summary>The padded frame, counted from the unpadded one's first pixel.</summary>
    public Window Padded => PaddingModule.around(Model.Margin, Model.View.Bounds);

    public CoreWcs PaddedWcs => WcsModule.slice(Padded, Chip.Wcs);

    public FieldExposure WithModel(FrameModel model) =>
        ReferenceEquals(model, Model)
            ? this
            : this with
            {
                Model = model,
                Image = Render(Cache, model),
                PaddedImage = null,
            };

    /// <summary>A copy that disperses its model once, over the padded frame, both for its image and for saving.</summary>
    public FieldExposure ToBeSaved()
    {
        var model = Model;
        Window frame = WindowModule.move(model.Margin.Above, model.Margin.Beside, model.View.Bounds);
        Cached<Grid<float>> padded = new(Cache, () => FrameModelModule.renderPadded(model), BytesOf);
        return this with { PaddedImage = padded, Image = new(Cache, () => Grid.cut(frame, padded.Value), BytesOf) };
    }

    /// <summary>
    /// A copy that disperses its model only once, and from then on reads the saved image, if that is the same. A field may
    /// have more images than the cache holds, and one of Roman's takes ten seconds to make again.
    /// </summary>
    public FieldExposure WithSavedImage(Func<Window, Grid<float>?> read)
    {
        var (rendered, model, bounds) = (Image, Model, Model.View.Bounds);
        Lazy<bool> isSame = new(() => read(bounds) is { } saved && FrameModelModule.isImageOf(model, saved));
        Grid<float> Part(Window window) => (isSame.Value ? read(window) : null) ?? Grid.cut(window, rendered.Value);
        return this with
        {
            Image = new(Cache, () => Part(bounds), BytesOf)
            {
                ReadWindow = Part,
                WholeBytes = 4L * bounds.Rows * bounds.Columns,
            },
        };
    }

    /// <summary>Changes the pixels now, and again whenever the cache has dropped them.</summary>
    public FieldExposure WithPixels(Func<Frame, Frame> change)
    {
        var before = Pixels;
        Cached<Frame> changed = new(Cache, () => change(before.Value), FrameModule.bytes);
        _ = changed.Value;
        return this with { Pixels = changed };
    }

    /// <summary>
    /// A copy with the continua median-filtered out, and so with no source modelled. The header records the filter.
    /// </summary>
    public FieldExposure WithMedian(Func<Frame, Frame> filter, FitsHeader header) =>
        WithPixels(filter).WithModel(FrameModelModule.relight((_, _) => null!, Model)) with
        {
            Chip = Chip with { Header = header },
        };

    /// <summary>A copy with the PSF in place of the images of some sources.</summary>
    public FieldExposure WithStars(bool withinSegment, FrameStars.StarImage[] stars)
    {
        var before = Direct;
        Cached<BlottedImage> painted = new(
            Cache,
            () => FrameStars.paint(withinSegment, stars, before.Value),
            BlottedImageModule.bytes
        );
        return WithModel(FrameStars.recut(stars, painted.Value, Model)) with { Direct = painted, BlotMosaics = null };
    }

    /// <summary>
    /// Recuts the thumbnails. Modelled sources keep their spectra. Sources beyond the padded frame are dropped if the
    /// direct image or segments change.
    /// </summary>
    public FieldExposure WithSources(Cached<BlottedImage> direct, DirectImage image, Catalogue catalogue) =>
        WithModel(
            FrameModelModule.withDistant(
                direct == Direct ? FrameModelModule.distant(Model) : [],
                Model,
                FrameModelModule.withPicture(image, catalogue.Rows, direct.Value, Model)
            )
        ) with
        {
            Direct = direct,
            Catalogue = catalogue,
            BlotMosaics = direct == Direct ? BlotMosaics : null,
        };

    public FieldExposure WithHeader(FitsHeader header) => this with { Chip = Chip with { Header = header } };

    /// <summary>
    /// A copy with its WCS pointed so that the model moves by some pixels, and the direct image blotted anew.
    /// </summary>
    public FieldExposure Repointed(PixelPoint offset)
    {
        var chip = Chip with
        {
            Wcs = ExposureOffsetModule.repoint(offset, Chip.Wcs),
            Header = ModelCards.WithMove(Chip.Header, offset),
        };
        var (before, after, old, blot) = (PaddedWcs, WcsModule.slice(Padded, chip.Wcs), Direct, BlotMosaics);
        Cached<BlottedImage> direct = new(
            Cache,
            () => blot?.Invoke(after) ?? ExposureOffsetModule.resample(before, after, old.Value),
            BlottedImageModule.bytes
        );
        var moved = ExposureOffsetModule.moveModel(chip.Wcs, Model);
        var recut = FrameModelModule.withPicture(Model.Reference, Catalogue.Rows, direct.Value, moved);
        var distant = Array.FindAll(FrameModelModule.distant(moved), thumbnail => !thumbnail.IsCut);
        return WithModel(FrameModelModule.withDistant(distant, moved, recut)) with { Chip = chip, Direct = direct };
    }

    /// <summary>Checks the direct image against the segments again, once either has changed.</summary>
    public FieldExposure Rechecked() => this with { PictureRemarks = PictureWarnings.Of(Direct.Value, Model, MapName) };

    public Beam? Cut(CutoutRules rules, long id) =>
        Cutout.beam(rules, Model, this, id)?.Value is { } beam ? WithCards(beam) : null;

    /// <summary>A beam of this exposure, with the cards of its header.</summary>
    public Beam WithCards(Beam beam) =>
        BeamModule.withCards(
            new BeamCards(
                [],
                WcsHeader
                    .WithoutTables(Chip.Header)
                    .Keep(keyword => !StructuralCards.Describes(keyword))
                    .Lines.ToArray()
            ),
            BeamHeaders.WithMedianFootprint(Chip.Header, beam)
        );

    /// <summary>The FITS extensions of the exposure's saved model.</summary>
    public IEnumerable<Hdu> ToHdus(string root) =>
        SavedModel.Hdus(
            Chip,
            Pixels.Value,
            Direct.Value,
            Model,
            PaddedImage?.Value ?? FrameModelModule.renderPadded(Model),
            root
        );

    Frame IPlanes.Frame(Window window) => Pixels.Cut(window, FrameModule.cut);

    BlottedImage IPlanes.BlottedImage(Window window) => Direct.Cut(window, BlottedImageModule.cut);

    Grid<float> IPlanes.Model(Window window) => Image.Cut(window, Grid.cut);

    private static Cached<Grid<float>> Render(PixelCache cache, FrameModel model) =>
        new(cache, () => FrameModelModule.render(model), BytesOf);

    private static long BytesOf(Grid<float> image) => 4 * image.Cells.LongLength;
}
