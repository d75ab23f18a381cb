using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Instruments;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Formats.Units;
using CoreWcs = Grizli.Functional.Core.Wcs;

namespace Grizli.Functional;

/// <summary>
/// A direct image or a segmentation map, which is read by windows. It holds no file open, but a file in gzip stays in
/// memory. A direct exposure serves too: its sky is removed, and its bad pixels are empty.
/// </summary>
internal sealed class Mosaic
{
    /// <summary>A frame that needs more pixels of the mosaic than this is blotted in halves.</summary>
    private const int MostPixelsRead = 1 << 23;

    /// <summary>A mosaic of up to this size is read once for all frames.</summary>
    private const int MostBytesKept = 1 << 26;

    private readonly int index;
    private readonly Hdu? inMemory;
    private readonly Grid<float>? exposure;
    private readonly Cached<Grid<float>>? wholeImage;
    private readonly Cached<Grid<long>>? wholeIds;
    private readonly Cached<Grid<int>>? wholeNarrowIds;

    /// <summary>Whether its pixels are plain integers of up to 32 bits.</summary>
    private readonly bool hasNarrowIds;
    private readonly bool hasLeftoverSip;
    private readonly bool mayHaveLeftoverSip;
    private readonly Warning? matrixWarning;
    private Warning? sipWarning;

    /// <param name="path">The file.</param>
    /// <param name="place">The HDU. By default, the SCI of <paramref name="chip"/>, or else the first image.</param>
    /// <param name="chip">An EXTVER.</param>
    /// <param name="calibration">Where the distortion of a JWST exposure is, if its header has none.</param>
    /// <param name="cache">Keeps a small mosaic whole, for the many frames that each need much of it.</param>
    public Mosaic(
        string path,
        int? place = null,
        int chip = 1,
        Calibration? calibration = null,
        PixelCache? cache = null
    )
    {
        using var file = FitsFile.Open(path);
        static bool IsImage(Hdu hdu) => hdu.IsPlane;
        var hdu = place is { } given
            ? file.ElementAtOrDefault(given) is { } chosen && IsImage(chosen)
                ? chosen
                : throw new InputException(path, $"HDU {given} is not an image")
            : file.Find("SCI", FormattableString.Invariant($"{chip}"))
                ?? file.FirstOrDefault(IsImage)
                ?? throw new InputException(path, "it holds no image");
        (Path, index, Header, Wcs) = (
            path,
            file.ToList().IndexOf(hdu),
            ExposureFile.Merge(hdu.Header, file[0].Header),
            WcsHeader.Read(hdu.Header, file)
        );
        IsFromAsdf = Formats.Roman.RomanCards.IsFromAsdf(file[0].Header);
        if (hdu.Name == "SCI" && ChipHdus.Of(file, hdu) is { Error: not null, Quality: not null })
        {
            var (described, frame) = ExposureFile.Read(file, (int)(hdu.Header.GetInteger("EXTVER") ?? 1));
            exposure = ExposureFile.PrepareInPlace(described, frame, null, MosaicSkyModule.negativeLimit(frame)).Rates;
            Header = described.Header;
            Wcs =
                calibration is not null && ObservingMode.FromHeaders(Header).Telescope.UsesJwstReferences
                    ? JwstWcs.Read(file, calibration)
                    : Wcs;
        }
        else if (hdu.Stored.Source is MemorySource)
        {
            inMemory = hdu;
        }

        mayHaveLeftoverSip = exposure is null && Wcs.Terms.Sip.Order >= 0 && !DrizzledHeader.NamesSip(hdu.Header);
        hasLeftoverSip = DrizzledHeader.HasLeftoverSip(hdu.Header, file);
        (sipWarning, matrixWarning) = (
            DrizzledHeader.SipWarning(hdu.Header, file, Name),
            WcsHeader.MatrixWarning(hdu.Header, Name)
        );
        var (all, pixels) = (new Window(0, 0, Wcs.Rows, Wcs.Columns), (long)Wcs.Rows * Wcs.Columns);
        if (cache is not null && pixels <= MostBytesKept / sizeof(float))
        {
            wholeImage = new(cache, () => ReadImage(all), _ => sizeof(float) * pixels);
            wholeNarrowIds = new(cache, () => ReadNarrowIds(all), _ => sizeof(int) * pixels);
            wholeIds =
                pixels <= MostBytesKept / sizeof(long)
                    ? new(cache, () => ReadIds(all), _ => sizeof(long) * pixels)
                    : null;
        }

        hasNarrowIds =
            hdu.Header.GetInteger("BITPIX") is 8 or 16 or 32
            && hdu.Header.Find("BSCALE")?.Value is null or 1L or 1.0
            && hdu.Header.Find("BZERO")?.Value is null or 0L or 0.0;
    }

    /// <summary>An image that the caller keeps open.</summary>
    public Mosaic(Hdu hdu) =>
        (Path, Header, Wcs, inMemory) = (hdu.Header.Path, hdu.Header, WcsHeader.Read(hdu.Header), hdu);

    public string Path { get; }

    public string Name => System.IO.Path.GetFileName(Path);

    public FitsHeader Header { get; }

    public bool IsFromAsdf { get; }

    public CoreWcs Wcs { get; private set; }

    /// <summary>Warnings about the mosaic's WCS.</summary>
    public IEnumerable<Warning> Warnings => new[] { sipWarning, matrixWarning }.OfType<Warning>();

    public string Band => Bands.Name(ExposureFile.Identify(Header, "").Band);

    /// <summary>
    /// The mosaic that best suits a grism: by the wanted filters, then by the band that it crosses, then by nearness in
    /// wavelength.
    /// </summary>
    public static Mosaic Choose(IReadOnlyList<Mosaic> mosaics, Exposure grism, IEnumerable<string> wanted)
    {
        var preferred = InstrumentTable.Grism(grism.Band)?.ReferenceBands is [_, ..] bands ? bands : [grism.Band];
        return wanted
            .Select(filter => filter.ToUpperInvariant())
            .Concat(preferred)
            .SelectMany(band => mosaics.Where(mosaic => mosaic.Band == band))
            .FirstOrDefault()
            ?? mosaics[0];
    }

    /// <summary>
    /// A segmentation map often has its mosaic's WCS cards without the keywords that mark it as drizzled. So an image
    /// drops its doubtful SIP cards if another on the same grid has dropped its own. Call this before any image is
    /// blotted.
    /// </summary>
    public static void ShareLeftoverSip(IReadOnlyList<Mosaic> images)
    {
        foreach (var image in images.Where(image => image.mayHaveLeftoverSip))
        {
            var plain = WcsModule.withoutDistortion(image.Wcs);
            if (
                images.FirstOrDefault(other => other.hasLeftoverSip && CoaddModule.isSameGrid(plain, other.Wcs)) is
                { } drizzled
            )
            {
                image.Wcs = plain;
                image.sipWarning = WarningModule.leftoverSip(
                    $"{image.Name}: its SIP cards are ignored, as it is on the pixels of the drizzled {drizzled.Name}"
                );
            }
        }
    }

    /// <summary>
    /// The mosaic's band and photometric calibration, from the header or else from what is known of the band.
    /// </summary>
    public DirectImage Describe(ICollection<Warning>? remarks = null)
    {
        if (ImageZeroPoint.Describe(Header, Path, remarks) is not { Photflam: not null } image)
        {
            throw new InputException(Path, $"it has no PHOTFLAM, and none is known for its filter '{Band}'");
        }

        return image;
    }

    /// <summary>
    /// The image blotted onto a frame, in its own units, and how many of the pixels that were read are not finite.
    /// </summary>
    /// <param name="frame">The frame.</param>
    /// <param name="interpolant">How it is interpolated.</param>
    /// <param name="sky">Subtracted first from each pixel that is not empty.</param>
    public (Grid<float> Image, int NonFinite) Blot(CoreWcs frame, Interpolant interpolant, double sky = 0)
    {
        var (rules, nonFinite) = (new BlotRules(interpolant, Core.Blot.defaults.Scaling, 0), 0);
        var image = InParts(frame, wholeImage, ReadImage, (part, map, pixels, needed) =>
        {
            nonFinite += BlottedImageModule.countNonFinite(needed, pixels);
            pixels = sky == 0 ? pixels : MosaicSkyModule.subtract(sky, pixels);
            return Core.Blot.image(WorkModule.serial, rules, map, part.Rows, part.Columns, pixels);
        });
        return (image, nonFinite);
    }

    public Grid<long> BlotSegments(CoreWcs frame, int growth = Core.Blot.DefaultGrowth)
    {
        var ids = hasNarrowIds
            ? InParts(frame, wholeNarrowIds, ReadNarrowIds, (part, map, pixels, _) =>
                Core.Blot.narrowSegments(WorkModule.serial, map, part.Rows, part.Columns, pixels)
            )
            : InParts(frame, wholeIds, ReadIds, (part, map, pixels, _) =>
                Core.Blot.segments(WorkModule.serial, map, part.Rows, part.Columns, pixels)
            );
        Core.Blot.growInPlace(growth, ids);
        return ids;
    }

    public Grid<float> ReadImage(Window window) =>
        exposure is null ? Use(hdu => hdu.ReadGrid<float>(window)) : Grid.cut(window, exposure);

    public Grid<int> ReadNarrowIds(Window window) => Use(hdu => hdu.ReadGrid<int>(window));

    private Grid<long> ReadIds(Window window) =>
        Use(hdu =>
        {
            if (hdu.Header.GetInteger("BITPIX") > 0 && double.IsInteger(hdu.Header.GetDouble("BSCALE") ?? 1))
            {
                return hdu.ReadIds(window);
            }

            var stored = hdu.ReadGrid<double>(window);
            if (SegmentIds.findFraction(stored) is { } fraction)
            {
                throw new InputException(
                    Path,
                    FormattableString.Invariant(
                        $"not a segmentation map: its pixels must be whole numbers, but one is {fraction.Value:G7}"
                    )
                );
            }

            return BlottedImageModule.wholeIds(stored);
        });

    /// <summary>Gives <paramref name="blot"/> a frame, its map onto some pixels, those pixels, and the window of them that it needs.</summary>
    private Grid<T> InParts<TStored, T>(
        CoreWcs frame,
        Cached<Grid<TStored>>? whole,
        Func<Window, Grid<TStored>> read,
        Func<CoreWcs, PixelMap, Grid<TStored>, Window, Grid<T>> blot
    )
    {
        var (window, rows, columns) = (Core.Blot.needed(frame, Wcs), frame.Rows, frame.Columns);
        var size = (long)window.Rows * window.Columns;
        if (size == 0)
        {
            return new(rows, columns, new T[rows * columns]);
        }

        // The choice must not depend on what the cache holds, as the two maps differ in their last digits.
        if (whole is not null && 4 * size >= (long)Wcs.Rows * Wcs.Columns)
        {
            return blot(frame, PixelMapModule.between(frame, Wcs), whole.Value, window);
        }

        if (size <= MostPixelsRead || Math.Max(rows, columns) < 64)
        {
            return blot(
                frame,
                PixelMapModule.between(frame, WcsModule.slice(window, Wcs)),
                read(window),
                new(0, 0, window.Rows, window.Columns)
            );
        }

        Window[] halves =
            rows > columns
                ? [new(0, 0, rows / 2, columns), new(rows / 2, 0, rows - (rows / 2), columns)]
                : [new(0, 0, rows, columns / 2), new(0, columns / 2, rows, columns - (columns / 2))];
        return Grid.assemble(
            rows,
            columns,
            halves,
            [.. halves.Select(half => InParts(WcsModule.slice(half, frame), whole, read, blot))]
        );
    }

    private T Use<T>(Func<Hdu, T> read)
    {
        using var file = inMemory is null ? FitsFile.Open(Path) : null;
        return read(inMemory ?? file![index]);
    }
}
