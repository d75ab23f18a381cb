using Grizli.Functional.Core;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Formats.Units;

namespace Grizli.Functional.Formats.Exposures;

/// <summary>
/// A direct image or a segmentation map, which is read by windows. It holds no file open, but a file in gzip stays in
/// memory. A direct exposure serves too: its sky is removed, and its bad pixels are empty.
/// </summary>
internal sealed class Mosaic
{
    /// <summary>A frame that needs more pixels of the mosaic than this is blotted in halves.</summary>
    private const int MostPixelsRead = 1 << 23;

    private readonly int index;
    private readonly Hdu? inMemory;
    private readonly Grid<float>? exposure;
    private readonly Held<Grid<float>>? wholeImage;
    private readonly Held<Grid<long>>? wholeIds;

    /// <param name="path">The file.</param>
    /// <param name="place">The HDU. By default, the SCI of <paramref name="chip"/>, or else the first image.</param>
    /// <param name="chip">An EXTVER.</param>
    /// <param name="calibration">Where the distortion of a JWST exposure is, if its header has none.</param>
    /// <param name="cache">Keeps a small mosaic whole, for the many frames that each need much of it.</param>
    public Mosaic(string path, int? place = null, int chip = 1, Calibration? calibration = null, PixelCache? cache = null)
    {
        using var file = FitsFile.Open(path);
        static bool IsImage(Hdu hdu) => hdu is { Kind: HduKind.Image, Shape.Count: 2 };
        var hdu = place is { } given
            ? file.ElementAtOrDefault(given) is { } chosen && IsImage(chosen) ? chosen : throw new InputException(path, $"HDU {given} is not an image")
            : file.Find("SCI", FormattableString.Invariant($"{chip}")) ?? file.FirstOrDefault(IsImage) ?? throw new InputException(path, "it holds no image");
        (Path, index, Header, Wcs) = (path, file.ToList().IndexOf(hdu), ExposureFile.Merge(hdu.Header, file[0].Header), WcsHeader.Read(hdu.Header, file));
        if (hdu.Name == "SCI" && file.Find("ERR", hdu.Version) is not null && file.Find("DQ", hdu.Version) is not null)
        {
            var (described, frame) = ExposureFile.Read(file, (int)(hdu.Header.GetInteger("EXTVER") ?? 1));
            (exposure, Header) = (ExposureFile.Prepare(described, frame).Rates, described.Header);
            Wcs = calibration is not null && ObservingMode.FromHeaders(Header).IsJwst ? JwstWcs.Read(file, calibration) : Wcs;
        }
        else if (hdu.Stored.Source is MemorySource)
        {
            inMemory = hdu;
        }

        if (cache is not null && (long)Wcs.Rows * Wcs.Columns <= MostPixelsRead)
        {
            Window all = new(0, 0, Wcs.Rows, Wcs.Columns);
            wholeImage = new(cache, () => ReadImage(all), image => 4 * image.Cells.LongLength);
            wholeIds = new(cache, () => ReadIds(all), ids => 8 * ids.Cells.LongLength);
        }
    }

    /// <summary>An image that the caller keeps open.</summary>
    public Mosaic(Hdu hdu) => (Path, Header, Wcs, inMemory) = (hdu.Header.Path, hdu.Header, WcsHeader.Read(hdu.Header), hdu);

    public string Path { get; }

    public FitsHeader Header { get; }

    public Wcs Wcs { get; }

    public string Band => Bands.Name(ExposureFile.Identify(Header, "").Band);

    /// <summary>The one of several that suits a grism: by the filters that are wanted, then by the band that it crosses, then by nearness in wavelength.</summary>
    public static Mosaic Choose(IReadOnlyList<Mosaic> mosaics, Exposure grism, IEnumerable<string> wanted)
    {
        string[] preferred = grism.Band switch
        {
            "G141" => ["F140W", "F160W", "F125W", "F110W", "F105W", "F098M"],
            "G102" => ["F105W", "F098M", "F110W", "F125W", "F140W", "F160W"],
            "G800L" => ["F814W", "F850LP", "F775W", "F606W", "F435W"],
            "G280" => ["F300X", "F200LP", "F275W", "F336W"],
            var band => [band],
        };
        return wanted.Select(filter => filter.ToUpperInvariant()).Concat(preferred).SelectMany(band => mosaics.Where(mosaic => mosaic.Band == band)).FirstOrDefault() ?? mosaics[0];
    }

    /// <summary>Its band and its calibration, from the header or else from what is known of the band.</summary>
    public DirectImage Describe(ICollection<Warning>? remarks = null) => ImageZeroPoint.Describe(Header, Path, remarks) is { Photflam: not null } image
        ? image
        : throw new InputException(Path, $"it has no PHOTFLAM, and none is known for its filter '{Band}'");

    /// <summary>The image as a frame sees it, in its own units, and how many of the pixels that were read are not finite.</summary>
    public (Grid<float> Image, int NonFinite) Blot(Wcs frame, Interpolant interpolant)
    {
        var (rules, nonFinite) = (new BlotRules(interpolant, Core.Blot.defaults.Scaling, 0), 0);
        var image = InParts(frame, wholeImage, ReadImage, (part, map, pixels, needed) =>
        {
            nonFinite += PictureModule.countNonFinite(needed, pixels);
            return Core.Blot.image(WorkModule.serial, rules, map, part.Rows, part.Columns, pixels);
        });
        return (image, nonFinite);
    }

    public Grid<long> BlotSegments(Wcs frame, int growth = Core.Blot.DefaultGrowth)
    {
        var ids = InParts(frame, wholeIds, ReadIds, (part, map, pixels, _) => Core.Blot.segments(WorkModule.serial, map, part.Rows, part.Columns, pixels));
        Core.Blot.growInPlace(growth, ids);
        return ids;
    }

    private Grid<float> ReadImage(Window window) => exposure is null ? Use(hdu => hdu.ReadGrid<float>(window)) : Grid.cut(window, exposure);

    private Grid<long> ReadIds(Window window) => Use(hdu => hdu.ReadIds(window));

    /// <summary>Gives <paramref name="blot"/> a frame, its map onto some pixels, those pixels, and the window of them that it needs.</summary>
    private Grid<T> InParts<T>(Wcs frame, Held<Grid<T>>? whole, Func<Window, Grid<T>> read, Func<Wcs, PixelMap, Grid<T>, Window, Grid<T>> blot)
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
            return blot(frame, PixelMapModule.between(frame, WcsModule.slice(window, Wcs)), read(window), new(0, 0, window.Rows, window.Columns));
        }

        Window[] halves = rows > columns
            ? [new(0, 0, rows / 2, columns), new(rows / 2, 0, rows - (rows / 2), columns)]
            : [new(0, 0, rows, columns / 2), new(0, columns / 2, rows, columns - (columns / 2))];
        return Grid.assemble(rows, columns, halves, [.. halves.Select(half => InParts(WcsModule.slice(half, frame), whole, read, blot))]);
    }

    private T Use<T>(Func<Hdu, T> read)
    {
        using var file = inMemory is null ? FitsFile.Open(Path) : null;
        return read(inMemory ?? file![index]);
    }
}
