using System.Collections.Concurrent;
using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Formats.Tables;
using Microsoft.FSharp.Core;

namespace Grizli.Functional.Formats.Exposures;

/// <summary>Opens the saved models of one field: ours, and Python grizli's, whose MODEL is of no use without its spectra.</summary>
/// <param name="calibration">Where configurations are.</param>
/// <param name="configurationPath">A configuration to use whatever the files say.</param>
/// <param name="catalogue">Replaces each file's catalogue, unless this one is empty.</param>
internal sealed partial class SavedModelReader(Calibration calibration, string? configurationPath, Catalogue catalogue)
{
    /// <summary>
    /// Spectra by source id. Each exposure of a source stores the same spectrum, so one copy is kept.
    /// </summary>
    private readonly ConcurrentDictionary<long, InputSpectrum> shared = new();

    public SavedExposure Read(FitsFile file) => Interop.WithFileErrors(file.Path, () =>
        {
            var (path, primary, science) = (file.Path, file[0].Header, Require(file, "GSCI"));
            if (primary.GetInteger(SavedModel.VersionKey) is { } version and > SavedModel.Version)
            {
                throw new InputException(
                    path,
                    $"it is a saved model of version {version}, and this release reads up to {SavedModel.Version}"
                );
            }

            var sources = primary.Contains(SavedModel.VersionKey) ? Require(file, "SOURCES").ReadTable() : null;
            var (header, configurationName) = (
                science.Header,
                Path.GetFileName(configurationPath ?? science.Header.Label("CONFFILE")) ?? ""
            );
            var isUnturned = sources is null && IsFromJwst(header);
            header = isUnturned ? WithMode(header, path) : header;
            var turns = isUnturned ? ObservingMode.FromHeaders(header).QuarterTurns : 0;
            var padding =
                header.GetInteger("PADY") is { } above && header.GetInteger("PADX") is { } beside
                    ? new Padding((int)above, (int)beside)
                    : PaddingModule.ofBlankBorder(ReadFrame(file, 0, new(0, 0), null));
            if (
                science.Shape is not [var rows, var columns]
                || (padding.Above | padding.Beside) < 0
                || rows <= 2L * padding.Above
                || columns <= 2L * padding.Beside
            )
            {
                throw new InputException(path, "GSCI has no pixels within its padding");
            }

            var wcs = QuarterTurn.wcs(
                turns,
                WcsModule.pad(-padding.Above, -padding.Beside, WcsHeader.Read(header, file))
            );
            padding = turns % 2 == 0 ? padding : new(padding.Beside, padding.Above);
            header = WcsHeader
                .Write(wcs, Identified(header, configurationName))
                .Without("PADX")
                .Without("PADY")
                .With("MDRIZSKY", 0.0);
            var name = Path.GetFileName(primary.Label("GFILE"))
                ?? $"{SavedName().Replace(Path.GetFileName(path), "")}_{(isUnturned ? "rate" : "flt")}.fits";
            var chip = new Chip(
                path,
                (int)(header.GetInteger("EXTVER") ?? 1),
                RecordedReferences.WithSensitivity(header, calibration),
                ExposureFile.Identify(header, name),
                wcs
            );

            // Python grizli does not record the direct image's band, but names its configurations after it.
            var direct = DirectHdu(file).Header;
            var band = Bands.Name(direct.Label("FILTER")) is { Length: > 0 } stated
                ? stated
                : Bands.Name(configurationName.Replace('.', ' '));
            var image = BeamHeaders.DirectImageOf(direct, band, direct.Label("REF_FILE"));
            List<Warning> remarks = [];
            var pointing = ExposureFile.Point(chip, calibration, band, configurationPath, remarks);

            var (bounds, isOnDisk) = (pointing.Bounds, turns == 0 && science.Stored.Source is not MemorySource);
            var padded = PaddingModule.around(padding, bounds);
            var opener = new Opener(path, isOnDisk ? file : null);
            var whole = ReadPicture(file, turns, padding, padded);
            var listed = catalogue.Rows.Count > 0 || sources is null ? catalogue : Catalogue.FromSavedModel(sources);
            var model = FrameModelModule.withPicture(
                image,
                listed.Rows,
                whole,
                FrameModelModule.create(pointing, padding, image, [])
            );
            if (file.Find(DistantTable.Name) is { } distant)
            {
                // The segments of distant sources are not saved, so a new catalogue is trusted for them only if it suits the others.
                var isSuspect = Array.Exists(model.Thumbnails, source => source.Match.IsOffSegment);
                var trusted = isSuspect && sources is not null ? Catalogue.FromSavedModel(sources) : listed;
                model = FrameModelModule.withDistant(DistantTable.Read(distant.ReadTable(), trusted), model, model);
            }

            return new SavedExposure(
                chip,
                sources is null ? model : WithSpectra(model, sources),
                whole,
                window => opener.Use(again => ReadFrame(again, turns, padding, window)),
                window => opener.Use(again => ReadPicture(again, turns, padding, window))
            )
            {
                WholeFrame = isOnDisk ? null : ReadFrame(file, turns, padding, bounds),
                ReadModel =
                    isOnDisk && sources is not null && file.Find("MODEL")?.Shape.SequenceEqual(science.Shape) == true
                        ? window =>
                            opener.Use(again =>
                                again.Stamp == file.Stamp ? ReadModel(again, padding, bounds, window) : null
                            )
                        : null,
                Catalogue = listed,
                Root = primary.Name("ROOT"),
                IsForeign = sources is null,
                Remarks = remarks,
            };
        });

    private static Hdu Require(FitsFile file, string name) =>
        file.Find(name) ?? throw new InputException(file.Path, $"a saved model needs the extension {name}");

    private static Hdu DirectHdu(FitsFile file) =>
        file.Find("DREF") is { Shape.Count: 2 } blotted ? blotted : Require(file, "DSCI");

    /// <summary>Reads a window of an image, in the pixel coordinates of the rotated image.</summary>
    /// <param name="turns">Quarter turns.</param>
    /// <param name="window">The window on the rotated image.</param>
    /// <param name="read">Reads a window of the stored image, or for null the whole.</param>
    private static Grid<T> Part<T>(int turns, Window window, Func<Window?, Grid<T>> read) =>
        turns == 0 ? read(window) : Grid.cut(window, QuarterTurn.grid(turns, read(null)));

    private static Grid<float> Part(int turns, Window window, Hdu image) =>
        Part(turns, window, part => image.ReadGrid<float>(part ?? image.Bounds()));

    private static Frame ReadFrame(FitsFile file, int turns, Padding padding, Window? window)
    {
        var hdus = new ChipHdus(Require(file, "GSCI"), Require(file, "GERR"), Require(file, "GDQ"));
        var stored = window is { } given
            ? WindowModule.move(padding.Above, padding.Beside, given)
            : hdus.Science.Bounds();
        FSharpOption<Grid<float>>? Optional(string name) =>
            (file.Find(name) is { Shape.Count: 2 } hdu ? Part(turns, stored, hdu) : null).ToOption();
        var rates = Part(turns, stored, hdus.ReadScience);
        var errors = Part(turns, stored, hdus.ReadErrors);
        var flags = Part(turns, stored, hdus.ReadFlags);
        return FrameModule.cleanInPlace(new Frame(rates, errors, flags, Optional("GMED"), Optional("GBKG")));
    }

    private static Grid<float> ReadModel(FitsFile file, Padding padding, Window frame, Window window)
    {
        var within = WindowModule.overlap(window, frame);
        var part = Part(0, WindowModule.move(padding.Above, padding.Beside, within), Require(file, "MODEL"));
        return Grid.cut(WindowModule.move(-within.Row, -within.Column, window), part);
    }

    private static BlottedImage ReadPicture(FitsFile file, int turns, Padding padding, Window window)
    {
        var stored = WindowModule.move(padding.Above, padding.Beside, window);
        var flux = Part(turns, stored, DirectHdu(file));
        var segments = Require(file, "SEG");
        var ids = Part(turns, stored, part => segments.ReadIds(part ?? segments.Bounds()));
        return BlottedImageModule.create(window, flux, ids);
    }

    /// <summary>
    /// Adds a JWST exposure's grism and wheel angle, from the exposure itself if need be: Python grizli keeps them in
    /// its pickle.
    /// </summary>
    private static FitsHeader WithMode(FitsHeader header, string path)
    {
        static bool IsWhole(FitsHeader cards) =>
            ObservingMode.FromHeaders(cards) is { Spec.CrossesFilter: true, Grism: not null, Band: not null } mode
            && (!mode.Spec.TracesFollowWheel || cards.Contains("FWCPOS"));

        var stem = SavedName().Replace(Path.GetFileName(path), "");
        var places =
            from folder in new[] { Path.GetFullPath(path), RealPath.Of(path) }.Select(Path.GetDirectoryName)
            from ending in (string[])["_rate.fits", "_rate.fits.gz", "_cal.fits"]
            select Path.Combine(folder!, stem + ending);
        if (!IsWhole(header) && places.FirstOrDefault(File.Exists) is { } exposure)
        {
            header = ExposureFile.Merge(header, new Opener(exposure, null).Use(file => file[0].Header));
        }

        if (!IsWhole(header))
        {
            throw new InputException(
                path,
                $"Python grizli keeps a JWST model's grism and wheel angle in a pickle, which is never read; put the exposure {stem}_rate.fits beside it"
            );
        }

        return header;
    }

    /// <summary>
    /// Recognises a JWST exposure by its cards or its configuration's name, as the primary header is lost.
    /// </summary>
    private static bool IsFromJwst(FitsHeader header) =>
        ObservingMode.FromHeaders(header).Telescope.UsesJwstReferences
        || header.Contains("V2_REF")
        || JwstName().IsMatch(Path.GetFileName(header.Label("CONFFILE")) ?? "");

    /// <summary>Python grizli drops Hubble's primary header, so the configuration's name has to tell the instrument.</summary>
    private static FitsHeader Identified(FitsHeader header, string configuration)
    {
        var (instrument, grism) =
            HubbleGrism().Match(configuration) is { Success: true } match ? ("WFC3", match.Value)
            : configuration.StartsWith("ACS", StringComparison.OrdinalIgnoreCase) ? ("ACS", "G800L")
            : (null, null);
        header = header.Contains("INSTRUME") || instrument is null ? header : header.With("INSTRUME", instrument);
        return header.Contains("FILTER") || header.Contains("FILTER1") || grism is null
            ? header
            : header.With("FILTER", grism);
    }

    private FrameModel WithSpectra(FrameModel model, Table sources)
    {
        static double[] Cell(Column column, int row) =>
            column.Values<double>().Slice(column.Cell(row).Start, column.Cell(row).Count).ToArray();
        Dictionary<long, InputSpectrum> lights = [];
        for (var row = 0; row < sources.RowCount; row++)
        {
            if (sources["modelled"].Values<bool>()[row])
            {
                var (id, wave) = (sources["id"].Values<long>()[row], Cell(sources["wave"], row));
                var spectrum = wave.Length == 0 ? null : SpectrumModule.create(wave, Cell(sources["flux"], row));
                var light = new InputSpectrum(spectrum.ToOption(), sources["is_cgs"].Values<bool>()[row], true);
                var known = shared.GetOrAdd(id, light);
                lights[id] = FrameModelModule.isSameLight(known, light) ? known : light;
            }
        }

        return FrameModelModule.relight((source, _) => lights.GetValueOrDefault(source.Id).ToOption(), model);
    }

    [GeneratedRegex(@"(\.\d\d\.|_)GrismFLT\.fits.*$|\.fits.*$")]
    private static partial Regex SavedName();

    [GeneratedRegex("GR150|NIRISS|NIRCAM", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex JwstName();

    [GeneratedRegex("G(102|141|280)")]
    private static partial Regex HubbleGrism();

    /// <summary>
    /// Opens a model for one read. A file on disk is reopened from <paramref name="known"/>, which saves scanning its
    /// headers.
    /// </summary>
    private sealed class Opener(string path, FitsFile? known)
    {
        public T Use<T>(Func<FitsFile, T> read)
        {
            using var file = known?.Reopen() ?? FitsFile.Open(path);
            return Interop.WithFileErrors(path, () => read(file));
        }
    }
}
