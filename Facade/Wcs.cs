using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;
using CoreWcs = Grizli.Functional.Core.Wcs;

namespace Grizli.Functional;

/// <summary>
/// Where the pixels of an image lie on the sky: a TAN projection, with any SIP distortion. Pixels count from 0, with x
/// along the columns; positions on the sky are in degrees. Immutable.
/// </summary>
public sealed class Wcs
{
    internal Wcs(CoreWcs core) => Core = core;

    /// <summary>The image's height, or 0 if its header gave none.</summary>
    public int Rows => Core.Rows;

    /// <summary>The image's width, or 0 if its header gave none.</summary>
    public int Columns => Core.Columns;

    /// <summary>Arcseconds per pixel at the reference pixel: the root of a pixel's area by the CD matrix.</summary>
    public double PixelScale => WcsModule.pixelScale(Core);

    internal CoreWcs Core { get; }

    /// <summary>Reads the WCS of a header.</summary>
    /// <param name="header">The image's header.</param>
    /// <param name="file">The image's open file, which is needed only for look-up-table distortion.</param>
    /// <exception cref="Formats.InputException">There is no WCS, or its projection or distortion is not supported.</exception>
    public static Wcs FromHeader(FitsHeader header, FitsFile? file = null) => new(WcsHeader.Read(header, file));

    /// <summary>The WCS of a JWST exposure: its header's if that has SIP terms, and otherwise fitted to a CRDS distortion file.</summary>
    /// <param name="exposure">A rate or cal file.</param>
    /// <param name="calibration">
    /// The calibration, whose <c>CONF/crds</c> and <c>$CRDS_PATH</c> are searched. By default, the environment's.
    /// </param>
    /// <param name="distortionPath">A distortion file to fit, whatever the header has.</param>
    /// <param name="force">Whether to fit even if the header has SIP terms.</param>
    /// <exception cref="Formats.InputException">There are neither SIP terms nor a distortion file.</exception>
    public static Wcs FromJwst(
        FitsFile exposure,
        Calibration? calibration = null,
        string? distortionPath = null,
        bool force = false
    )
    {
        ArgumentNullException.ThrowIfNull(exposure);
        return new(JwstWcs.Read(exposure, calibration ?? Calibration.FromEnvironment(), distortionPath, force));
    }

    /// <summary>A grid with north up and east left.</summary>
    /// <param name="ra">The right ascension of the middle of the grid.</param>
    /// <param name="dec">The declination of the middle of the grid.</param>
    /// <param name="pixelScale">Arcseconds per pixel.</param>
    /// <param name="rows">The height.</param>
    /// <param name="columns">The width.</param>
    public static Wcs NorthUp(double ra, double dec, double pixelScale, int rows, int columns) =>
        new(WcsModule.northUp(new SkyPoint(ra, dec), pixelScale, rows, columns));

    /// <summary>The position of a pixel, with right ascension from 0 up to 360.</summary>
    public (double Ra, double Dec) PixelToSky(double x, double y)
    {
        var sky = WcsModule.toSky(Core, new PixelPoint(x, y));
        return (sky.Ra, sky.Dec);
    }

    /// <summary>The pixel of a position; NaN if it is 90° or more away, or so far off that the distortion has no inverse.</summary>
    public (double X, double Y) SkyToPixel(double ra, double dec)
    {
        var pixel = WcsModule.toPixel(Core, new SkyPoint(ra, dec));
        return (pixel.X, pixel.Y);
    }

    /// <summary>The WCS of a cutout that starts at a row and column. It may reach beyond the image, which pads it.</summary>
    public Wcs Slice(int row, int column, int rows, int columns) =>
        new(WcsModule.slice(new Window(row, column, rows, columns), Core));

    /// <summary>The WCS of the image after <see cref="Image{T}.Turn"/>, with all of its distortion.</summary>
    public Wcs Turn(int quarterTurns) => new(QuarterTurn.wcs(quarterTurns, Core));

    /// <summary>The cards of this WCS. They leave out the image's size, and look-up tables, which a header cannot hold.</summary>
    public FitsHeader ToHeader() => WcsHeader.Write(WcsModule.withoutTables(Core));

    /// <summary>The size, scale and reference position.</summary>
    public override string ToString() =>
        FormattableString.Invariant(
            $"{Rows} rows × {Columns} columns of {PixelScale:G4}″ at ({Core.Terms.ReferenceSky.Ra:F6}, {Core.Terms.ReferenceSky.Dec:F6})"
        );
}
