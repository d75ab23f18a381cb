using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;
using CoreWcs = Grizli.Functional.Core.Wcs;

namespace Grizli.Functional;

/// <summary>Reads the exposures of one field, and blots its direct images and segments onto each.</summary>
internal sealed class FieldLoader
{
    private readonly Calibration calibration;
    private readonly FieldOptions options;
    private readonly PixelCache cache;
    private readonly Mosaic[] references;
    private readonly Mosaic? segmentation;
    private readonly SavedModelReader saved;

    public FieldLoader(Calibration calibration, FieldOptions options)
    {
        (this.calibration, this.options, cache) = (calibration, options, new(options.ImageMemory));
        if (options.MaxMemory <= 0)
        {
            throw new ArgumentException($"the memory limit must be more than zero, not {options.MaxMemory}");
        }

        if (options.Padding is (< 0 or > 16384, _) or (_, < 0 or > 16384))
        {
            throw new ArgumentException($"the padding must be from 0 to 16384 pixels, not {options.Padding}");
        }

        Catalogue = options.Catalog is null ? Catalogue.Empty : Catalogue.Read(options.Catalog);
        (string Path, int? Place)[] images =
        [
            .. options.References.Select(path => (path, options.ReferenceExtension)),
            .. options.Segmentation is { } map ? [(map, (int?)null)] : Array.Empty<(string, int?)>(),
        ];
        var mosaics = Ordered.MapAll(images, options.Threads, image => new Mosaic(
            image.Path,
            image.Place,
            calibration: calibration,
            cache: cache
        ));
        Mosaic.ShareLeftoverSip(mosaics);
        (references, segmentation) = (
            mosaics[..options.References.Count],
            mosaics.ElementAtOrDefault(options.References.Count)
        );
        var cells = references.Where(mosaic => mosaic.IsFromAsdf).GroupBy(mosaic => mosaic.Band);
        if (cells.FirstOrDefault(band => band.Count() > 1)?.ToArray() is [var first, var second, ..])
        {
            throw new InputException(
                second.Path,
                $"only one mosaic of a filter is used, and {first.Name} is of {first.Band} too; grizli join-cells makes one of Roman's sky cells"
            );
        }

        saved = new(calibration, options.ConfigurationPath, Catalogue);
    }

    public Catalogue Catalogue { get; }

    public static Cached<BlottedImage> Hold(PixelCache cache, Func<BlottedImage> make) =>
        new(cache, make, BlottedImageModule.bytes);

    /// <summary>The constant sky that is to be subtracted from a mosaic under a frame, in the mosaic's unit; 0 if there is none.</summary>
    public static double SkyToSubtract(Mosaic mosaic, CoreWcs frame, LocalSky[] skies, ICollection<Warning> remarks)
    {
        if (MosaicSkyModule.find(skies)?.Value is not { IsConstant: true } sky)
        {
            return 0;
        }

        var level = MosaicSkyModule.inStoredUnits(mosaic.Describe().Photflam.Value, frame, mosaic.Wcs, sky);
        remarks.Add(PictureWarnings.Subtracted(mosaic, level));
        return level;
    }

    /// <summary>
    /// A direct image blotted onto a padded frame, in f_λ, after subtracting a sky given in the mosaic's unit.
    /// </summary>
    public static Grid<float> BlotFlux(
        Mosaic mosaic,
        CoreWcs padded,
        Interpolation interpolation,
        double sky,
        ICollection<Warning> remarks
    )
    {
        var (image, nonFinite) = mosaic.Blot(padded, interpolation.ToCore(), sky);
        var name = Path.GetFileName(mosaic.Path);
        if (!image.Cells.AsSpan().ContainsAnyExcept(0f))
        {
            remarks.Add(WarningModule.noMosaic($"{name} has no light there, so nothing is modelled"));
        }
        else if (!BlottedImageModule.isCovered(padded, mosaic.Wcs))
        {
            remarks.Add(
                WarningModule.partialMosaic(
                    $"{name} does not cover the padded frame; sources beyond it are not modelled"
                )
            );
        }

        if (nonFinite > 0)
        {
            remarks.Add(
                WarningModule.nonFinitePixels(
                    $"{nonFinite} pixels of {name} there are not finite, and are taken as empty"
                )
            );
        }

        BlottedImageModule.toFluxInPlace(mosaic.Describe(remarks).Photflam.Value, image);
        return image;
    }

    /// <summary>Reads each chip of an exposure, or a saved model.</summary>
    /// <param name="path">The file.</param>
    /// <param name="directFile">Its direct exposure, if any.</param>
    /// <param name="grism">Treats the file as an exposure through this grism, whatever its filter.</param>
    public FieldExposure[] Read(string path, string? directFile, string? grism = null)
    {
        using var file = FitsFile.Open(path);
        if (SavedModel.Is(file))
        {
            return [Interop.WithFileErrors(path, () => ReadSaved(file))];
        }

        int[] extensions = options.Extension is { } only ? [only] : ExposureFile.Extensions(file);
        return Array.ConvertAll(extensions, extension =>
            Interop.WithFileErrors(path, () => Read(file, extension, directFile, grism))
        );
    }

    private FieldExposure ReadSaved(FitsFile file)
    {
        var stored = saved.Read(file);

        // The cache keeps these functions. They must not refer to the record, which would keep its images alive.
        var (readFrame, readPicture) = (stored.ReadFrame, stored.ReadPicture);
        var bounds = stored.Model.View.Bounds;
        var padded = PaddingModule.around(stored.Model.Margin, bounds);
        Cached<Frame> pixels = new(cache, () => readFrame(bounds), FrameModule.bytes)
        {
            ReadWindow = stored.WholeFrame is null ? readFrame : null,
            WholeBytes = 20L * bounds.Rows * bounds.Columns,
        };
        Cached<BlottedImage> picture = new(cache, () => readPicture(padded), BlottedImageModule.bytes)
        {
            ReadWindow = stored.WholeFrame is null ? readPicture : null,
            WholeBytes = BlottedImageModule.bytes(stored.Picture),
        };
        if (stored.WholeFrame is not null || cache.HasRoom(picture.WholeBytes))
        {
            picture.Keep(stored.Picture);
        }

        if (stored.WholeFrame is { } frame)
        {
            pixels.Keep(frame);
        }

        FieldExposure exposure = new(stored.Chip, cache, pixels, picture, stored.Model)
        {
            Catalogue = stored.Catalogue,
            Calibration = calibration,
            Root = stored.Root,
            IsForeign = stored.IsForeign,
            Inputs = options.Catalog is { } catalog ? [file.Path, catalog] : [file.Path],
            Remarks = stored.Remarks,
            PictureRemarks = PictureWarnings.Of(stored.Picture, stored.Model, ""),
        };
        return stored.ReadModel is { } read && ObservingMode.FromHeaders(stored.Chip.Header).Spec.HasWideField
            ? exposure.WithSavedImage(read)
            : exposure;
    }

    private FieldExposure Read(FitsFile file, int extension, string? directFile, string? grism)
    {
        var (path, (chip, raw)) = (file.Path, ExposureFile.Read(file, extension, calibration));
        chip = grism is null
            ? ExposureFile.RequireGrism(chip, options.ConfigurationPath is not null)
            : ExposureFile.Through(grism, chip);
        chip = ExposureFile.Turned(
            ExposureFile.WithFrameOf(chip, calibration, options.ConfigurationPath),
            file,
            calibration
        );
        Cached<Frame> pixels = new(
            cache,
            () =>
            {
                using var again = FitsFile.Open(path);
                return Prepare(ExposureFile.Read(again, extension, calibration).Frame);
            },
            FrameModule.bytes
        );
        var prepared = pixels.Keep(Prepare(raw));
        var (skyLeft, isDead) = (FrameModule.skyLeft(prepared), !GoodPixels.exist(prepared));
        Frame Prepare(Frame frame) =>
            ExposureFile.PrepareInPlace(
                chip,
                ExposureFile.Turned(chip, frame),
                options.HarmlessFlags,
                options.NegativeLimit
            );

        // A direct exposure is read again if it is needed again, as a field may have hundreds.
        var identity = chip.Identity;
        var wanted = options
            .ReferenceFilters.FirstOrDefault(entry =>
                entry.Key.Equals(identity.Band, StringComparison.OrdinalIgnoreCase)
            )
            .Value
            ?? [];
        Mosaic? Reference() =>
            references.Length > 0 ? Mosaic.Choose(references, identity, wanted)
            : directFile is null ? null
            : new Mosaic(directFile, null, extension, calibration);
        var mosaic = Reference();
        var image = mosaic?.Describe() ?? new DirectImage("", "", null, null);
        List<Warning> remarks =
            skyLeft is null || grism is not null
                ? []
                :
                [
                    WarningModule.skyLeft(
                        FormattableString.Invariant(
                            $"nearly all pixels are above zero, with a median of {skyLeft.Value:G3}; take the sky out first, or state its level in MDRIZSKY"
                        )
                    ),
                ];
        chip = chip with
        {
            Header = Formats.Configurations.RecordedReferences.WithSensitivity(chip.Header, calibration),
        };
        var pointing = ExposureFile.Point(chip, calibration, image.DirectBand, options.ConfigurationPath, remarks);
        var padding = options.Padding is var (rows, columns)
            ? new Padding(rows, columns)
            : PaddingModule.ofPointing(pointing);
        var padded = PaddingModule.around(padding, pointing.Bounds);
        var wcs = WcsModule.slice(padded, chip.Wcs);
        remarks.AddRange([.. HeaderWarnings(chip), .. mosaic?.Warnings ?? [], .. segmentation?.Warnings ?? []]);
        BlottedImage Blot(Mosaic? direct, CoreWcs wcs, double level, List<Warning> notes) =>
            BlottedImageModule.create(
                padded,
                direct is null ? Blank<float>(padded) : BlotFlux(direct, wcs, options.Interpolation, level, notes),
                segmentation is null
                    ? Blank<long>(padded)
                    : PickOffMirror.Apply(calibration, chip, padding, segmentation.BlotSegments(wcs))
            );

        var blotted = Blot(mosaic, wcs, 0, remarks);
        var model = FrameModelModule.withPicture(
            image,
            Catalogue.Rows,
            blotted,
            FrameModelModule.create(pointing, padding, image, [])
        );
        remarks.AddRange(
            mosaic is null ? [] : Formats.Configurations.PsfModels.Doubts(model.View.Grism, image.Photplam.ToNullable())
        );
        var skies = LocalSkyModule.measure(blotted, model.Thumbnails);
        var sky = mosaic is null ? 0 : SkyToSubtract(mosaic, wcs, skies, remarks);
        if (sky != 0)
        {
            blotted = BlottedImageModule.create(
                padded,
                BlotFlux(mosaic!, wcs, options.Interpolation, sky, []),
                blotted.Ids
            );
            model = FrameModelModule.withPicture(image, Catalogue.Rows, blotted, model);
            skies = LocalSkyModule.measure(blotted, model.Thumbnails);
        }

        var picture = Hold(cache, () => Blot(Reference(), wcs, sky, []));
        var mapName = segmentation?.Name ?? "";
        var pictureRemarks = PictureWarnings.Of(picture.Keep(blotted), model, mapName, skies);

        // JWST's pick-off mirrors end within the padded frame.
        if (
            options.Padding is null
            && mosaic is not null
            && segmentation is not null
            && !ObservingMode.FromHeaders(chip.Header).Spec.HasPickOffMirror
        )
        {
            model = WithDistant(model, mosaic, sky, segmentation);
        }

        return new(chip, cache, pixels, picture, model)
        {
            Catalogue = Catalogue,
            Calibration = calibration,
            IsBare = mosaic is null || segmentation is null,
            Inputs =
            [
                .. new[] { path, directFile, options.Segmentation, options.Catalog }.OfType<string>(),
                .. options.References,
            ],
            Remarks = remarks,
            BlotMosaics = moved => Blot(Reference(), moved, sky, []),
            PictureRemarks = pictureRemarks,
            MapName = mapName,
            IsDead = isDead,
        };
    }

    /// <summary>A JWST exposure without SIP gets its WCS from a distortion file, so its matrices do not matter.</summary>
    private static Warning[] HeaderWarnings(Chip chip) =>
        (SipCards.AreIn(chip.Header) || !ObservingMode.FromHeaders(chip.Header).Telescope.UsesJwstReferences)
        && WcsHeader.MatrixWarning(chip.Header, chip.Identity.Name) is { } warning
            ? [warning]
            : [];

    private FrameModel WithDistant(FrameModel model, Mosaic direct, double sky, Mosaic segments)
    {
        BlottedImage Blot(Window window)
        {
            var wcs = WcsModule.slice(window, model.View.FrameWcs);
            return BlottedImageModule.create(
                window,
                BlotFlux(direct, wcs, options.Interpolation, sky, []),
                segments.BlotSegments(wcs)
            );
        }

        return FrameModelModule.withDistant(DistantSources.find(Catalogue.Rows, Blot, model), model, model);
    }

    private static Grid<T> Blank<T>(Window window) =>
        new(window.Rows, window.Columns, new T[window.Rows * window.Columns]);
}
