using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Formats.Units;

namespace Grizli.Functional;

/// <summary>One chip of an exposure, or a window on it: count rates with the sky removed, their errors and flags, and a WCS.</summary>
public sealed class ImageData
{
    private readonly Chip chip;
    private readonly Frame frame;

    /// <summary>Creates an exposure from its images.</summary>
    /// <param name="science">Count rates.</param>
    /// <param name="header">Its WCS, and such cards as INSTRUME, FILTER, PUPIL, MODULE, FWCPOS, EXPTIME, PHOTFLAM and PHOTPLAM.</param>
    /// <param name="error">The 1 σ errors. Zero by default.</param>
    /// <param name="quality">The DQ bits. Zero by default.</param>
    /// <param name="wcs">A WCS to use in place of the header's.</param>
    public ImageData(
        Image<float> science,
        FitsHeader header,
        Image<float>? error = null,
        Image<int>? quality = null,
        Wcs? wcs = null
    )
    {
        ArgumentNullException.ThrowIfNull(science);
        ArgumentNullException.ThrowIfNull(header);
        frame = FrameModule.create(
            science.Inner,
            (error ?? science.Map(_ => 0f)).Inner,
            (quality ?? science.Map(_ => 0)).Inner
        );
        chip = new(
            "",
            1,
            header,
            ExposureFile.Identify(header, ""),
            WcsModule.slice(Grid.bounds(science.Inner), wcs?.Core ?? WcsHeader.Read(header))
        );
    }

    internal ImageData(Chip chip, Frame frame) => (this.chip, this.frame) = (chip, frame);

    /// <summary>Count rates.</summary>
    public Image<float> Science => new(frame.Rates);

    /// <summary>The 1 σ error of each count rate.</summary>
    public Image<float> Error => new(frame.Errors);

    /// <summary>The DQ bits.</summary>
    public Image<int> Quality => new(frame.Flags);

    /// <summary>The WCS of this image.</summary>
    public Wcs Wcs => new(chip.Wcs);

    /// <summary>The cards of the science extension, and those of the primary header that identify it.</summary>
    public FitsHeader Header =>
        WcsHeader.Write(
            WcsModule.withoutTables(chip.Wcs),
            chip.Header.Keep(keyword => !StructuralCards.Describes(keyword))
        );

    /// <summary>The name of the exposure's file, or empty.</summary>
    public string ParentFile => chip.Identity.Name;

    /// <summary>The instrument's name, such as WFC3.</summary>
    public string Instrument => chip.Identity.Instrument;

    /// <summary>The grism, or a direct exposure's filter.</summary>
    public string Filter => chip.Identity.Grism;

    /// <summary>What sets the range of wavelength: the grism or filter on Hubble, and the crossed filter on JWST.</summary>
    public string Band => chip.Identity.Band;

    /// <summary>The exposure time, in seconds.</summary>
    public double ExposureTime => chip.Identity.Seconds;

    /// <summary>f_λ for unit count rate, if it is known.</summary>
    public double? Photflam => ImageZeroPoint.OfRates(chip.Header).Photflam.ToNullable();

    /// <summary>The band's pivot wavelength in Å, if it is known.</summary>
    public double? Photplam => ImageZeroPoint.OfRates(chip.Header).Photplam.ToNullable();

    /// <summary>
    /// The AB magnitude of a unit count rate, if <see cref="Photflam"/> and <see cref="Photplam"/> are known.
    /// </summary>
    public double? ZeroPoint => (Photflam, Photplam) is ({ } flux, { } pivot) ? AbSystem.magnitude(pivot, flux) : null;

    /// <summary>
    /// The image's bounds, counted from the exposure's first pixel. Padding makes the row and the column negative.
    /// </summary>
    public PixelBox Placement => new(Origin.Row, Origin.Column, frame.Rates.Rows, frame.Rates.Columns);

    private (int Row, int Column) Origin { get; init; }

    /// <summary>Reads one chip of a calibrated exposure, with its flags as they are stored.</summary>
    /// <param name="path">The file.</param>
    /// <param name="extension">The EXTVER of its SCI, ERR and DQ.</param>
    /// <exception cref="InputException">The file is no such exposure.</exception>
    public static ImageData Load(string path, int extension = 1)
    {
        using var file = FitsFile.Open(path);
        var (chip, frame) = ExposureFile.Read(file, extension);
        var (header, pad) = (chip.Header, chip.Header.GetInteger("PAD") ?? 0);
        int Offset(string axis) =>
            (int)((header.GetInteger($"ORIGIN{axis}") ?? 0) - (header.GetInteger($"PAD{axis}") ?? pad));
        return new(
            chip with
            {
                Identity = ExposureFile.Identify(header, Path.GetFileName(header.Label("PARENT") ?? path)),
            },
            frame
        )
        {
            Origin = (Offset("Y"), Offset("X")),
        };
    }

    /// <summary>
    /// A copy with the same pixels and WCS, marked as starting at this row and column of its exposure.
    /// </summary>
    public ImageData WithOrigin(int row, int column) => new(chip, frame) { Origin = (row, column) };

    /// <summary>A copy with other count rates. The errors, the flags and the WCS stay.</summary>
    /// <exception cref="ArgumentException">The image is not of the shape of <see cref="Science"/>.</exception>
    public ImageData WithScience(Image<float> science)
    {
        ArgumentNullException.ThrowIfNull(science);
        return With(FrameModule.withRates(science.Inner, frame));
    }

    /// <summary>Puts back a running median that was taken out of the rates, if there is one.</summary>
    public ImageData WithMedianRestored() => With(FrameModule.restoreMedian(frame));

    /// <summary>
    /// Pads with zeros: <paramref name="rows"/> below and above, and <paramref name="columns"/> on either side.
    /// </summary>
    public ImageData WithPadding(int rows = 64, int columns = 256) =>
        GetSlice(new(PaddingModule.around(new(rows, columns), Grid.bounds(frame.Rates))));

    /// <summary>
    /// A cutout, with the box counted from this image's first pixel. The cutout is zero beyond the image.
    /// </summary>
    public ImageData GetSlice(PixelBox box)
    {
        if (box is not { Rows: >= 0, Columns: >= 0 })
        {
            throw new ArgumentException($"a slice cannot have {box.Rows} rows and {box.Columns} columns");
        }

        var window = ToWindow(box);
        return new(chip with { Wcs = WcsModule.slice(window, chip.Wcs) }, FrameModule.cut(window, frame))
        {
            Origin = (Origin.Row + box.Row, Origin.Column + box.Column),
        };
    }

    /// <summary>The pixels that two cutouts share, counted from the first pixel of each; null if there are none.</summary>
    /// <param name="other">The other cutout.</param>
    /// <param name="verifyParent">Whether to refuse a cutout of another exposure or chip.</param>
    public (PixelBox Own, PixelBox Other)? GetCommonSlices(ImageData other, bool verifyParent = true)
    {
        ArgumentNullException.ThrowIfNull(other);
        if (verifyParent && (ParentFile, chip.Identity.Chip) != (other.ParentFile, other.chip.Identity.Chip))
        {
            throw new ArgumentException($"{this} and {other} are not of one exposure");
        }

        var shared = WindowModule.overlap(ToWindow(Placement), ToWindow(other.Placement));
        PixelBox Within(ImageData image) => new(WindowModule.move(-image.Origin.Row, -image.Origin.Column, shared));
        return shared.Rows > 0 && shared.Columns > 0 ? (Within(this), Within(other)) : null;
    }

    /// <summary>Clears some DQ bits: by default, those that the instrument sets on pixels that are still good.</summary>
    public ImageData WithoutFlags(int? bits = null) =>
        With(FrameModule.reflag(bits ?? chip.HarmlessFlags, double.NegativeInfinity, frame));

    /// <summary>
    /// Sets DQ bit 4 on the pixels below <paramref name="sigma"/> times their error, and counts them. Pixels without an
    /// error are left alone.
    /// </summary>
    public (ImageData Flagged, int Count) FlagNegative(double sigma = FrameModule.NegativeLimit) =>
        (With(FrameModule.reflag(0, sigma, frame)), FrameModule.countNegative(sigma, frame));

    /// <summary>Samples a mosaic at these pixels through both WCSs, and scales it to their area. Only the part that is needed is read.</summary>
    public Image<float> BlotFrom(Hdu mosaic, Interpolation interpolation = Interpolation.Poly5) =>
        new(new Mosaic(mosaic).Blot(chip.Wcs, interpolation.ToCore()).Image);

    /// <summary>
    /// Samples a segmentation map at these pixels through both WCSs. An empty pixel then takes the largest id in a box
    /// of <paramref name="grow"/> pixels.
    /// </summary>
    public Image<long> BlotSegmentsFrom(Hdu map, int grow = Blot.DefaultGrowth) =>
        new(new Mosaic(map).BlotSegments(chip.Wcs, grow));

    /// <summary>The part of a mosaic that covers these pixels and <paramref name="extra"/> more on each side; null if there is none.</summary>
    public Hdu? ShrinkLargeHdu(Hdu mosaic, int extra = 100)
    {
        ArgumentNullException.ThrowIfNull(mosaic);
        var window = Blot.needed(WcsModule.pad(extra, extra, chip.Wcs), WcsHeader.Read(mosaic.Header));
        return window.Rows > 0 && window.Columns > 0 ? Recut(mosaic, window) : null;
    }

    /// <summary>A mosaic, with zeros added until it covers these pixels.</summary>
    public Hdu ExpandHdu(Hdu mosaic)
    {
        ArgumentNullException.ThrowIfNull(mosaic);
        return Recut(mosaic, BlottedImageModule.enclosing(chip.Wcs, WcsHeader.Read(mosaic.Header)));
    }

    /// <summary>
    /// The extensions SCI, ERR and DQ, with any MED, BKG and distortion tables, which <see cref="Load"/> reads again.
    /// </summary>
    /// <param name="version">The extensions' EXTVER.</param>
    public IReadOnlyList<Hdu> ToHdus(int version = 1)
    {
        var header = WcsHeader
            .Write(chip.Wcs, chip.Header.Without("PAD"))
            .With("EXTVER", version)
            .With("PARENT", ParentFile)
            .With("ORIGINX", Origin.Column)
            .With("ORIGINY", Origin.Row)
            .With("PADX", 0)
            .With("PADY", 0);
        Hdu?[] hdus =
        [
            frame.Rates.ToHdu(header.With("EXTNAME", "SCI")),
            frame.Errors.ToHdu(header.With("EXTNAME", "ERR")),
            frame.Flags.ToNarrowHdu<int, short>(header.With("EXTNAME", "DQ")),
            frame.RunningMedian?.Value.ToHdu(header.With("EXTNAME", "MED")),
            frame.Background?.Value.ToHdu(header.With("EXTNAME", "BKG")),
        ];
        return [Hdu.Primary(FitsHeader.Empty), .. hdus.OfType<Hdu>(), .. WcsHeader.Tables(chip.Wcs)];
    }

    /// <summary>The exposure, its filter and the shape.</summary>
    public override string ToString() => $"{ParentFile} {Filter}, {frame.Rates}".TrimStart();

    private static Window ToWindow(PixelBox box) => new(box.Row, box.Column, box.Rows, box.Columns);

    private static Hdu Recut(Hdu mosaic, Window window)
    {
        var header = WcsHeader.Write(WcsModule.slice(window, WcsHeader.Read(mosaic.Header)), mosaic.Header);
        return mosaic.Header.GetInteger("BITPIX") < 0 || mosaic.Header.GetDouble("BSCALE") is not (null or 1)
            ? mosaic.ReadGrid<float>(window).ToHdu(header)
            : mosaic.ReadGrid<long>(window).ToNarrowHdu<long, int>(header);
    }

    private ImageData With(Frame changed) => new(chip, changed) { Origin = Origin };
}
