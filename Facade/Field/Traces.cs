using System.Globalization;
using System.Text;
using Grizli.Functional.Core;

namespace Grizli.Functional;

/// <summary>An order of a source that puts light at some place of an exposure.</summary>
public sealed class TraceCrossing
{
    private readonly ContributingOrder inner;

    internal TraceCrossing(GrismFLT exposure, ContributingOrder inner) => (Exposure, this.inner) = (exposure, inner);

    /// <summary>The exposure in which the order crosses that position.</summary>
    public GrismFLT Exposure { get; }

    /// <summary>The source's id in the segmentation map.</summary>
    public long Id => inner.Id;

    /// <summary>The name of the spectral order.</summary>
    public string Order => inner.Order;

    /// <summary>
    /// The wavelength, in Å, that a line at that position would have if it came from the source's centre.
    /// </summary>
    public double Wavelength => inner.Wavelength;

    /// <summary>The distance in rows from the source's trace to the position.</summary>
    public double RowOffset => inner.Across;

    /// <summary>
    /// The count rate that the source's model puts in that pixel. A source without a model is given a flat spectrum.
    /// </summary>
    public double CountRate => inner.Rate;

    /// <summary>The source, the order and the wavelength.</summary>
    public override string ToString() =>
        FormattableString.Invariant(
            $"source {Id}, order {Order}, {Wavelength:F0} Å, {RowOffset:F1} rows from its trace"
        );
}

public sealed partial class GrismFLT
{
    /// <summary>The sources that disperse light to a position, as the exposure's WCS gives it; the brightest there first.</summary>
    public IReadOnlyList<TraceCrossing> FindSourceAlongTrace(double ra, double dec) =>
        [
            .. TraceLookup
                .contributingOrders(Inner.Model, PixelOf(ra, dec))
                .Select(suspect => new TraceCrossing(this, suspect)),
        ];

    /// <summary>The text of a DS9 region file, with a polygon around each order that a source at a position puts on the exposure.</summary>
    /// <param name="ra">Right ascension, in degrees.</param>
    /// <param name="dec">Declination, in degrees.</param>
    /// <param name="width">The polygon's width across the trace, in pixels.</param>
    /// <param name="padded">
    /// Whether the regions are for the images of a saved model, and not for <see cref="Grism"/>.
    /// </param>
    public string GetTraceRegionFromSky(double ra, double dec, double width = 2, bool padded = false)
    {
        var (view, text) = (Inner.Model.View, new StringBuilder("# Region file format: DS9 version 4.1\nimage\n"));
        var (left, bottom) = padded ? (1 + Inner.Model.Margin.Beside, 1 + Inner.Model.Margin.Above) : (1, 1);
        foreach (var order in view.Grism.Orders)
        {
            if (TraceLookup.outline(width, view, order, PixelOf(ra, dec)) is [_, ..] corners)
            {
                var numbers = corners.Select(corner =>
                    FormattableString.Invariant($"{corner.X + left:F2},{corner.Y + bottom:F2}")
                );
                text.Append(
                    CultureInfo.InvariantCulture,
                    $"polygon({string.Join(',', numbers)}) # text={{{string.Concat(order.Name.Where(char.IsAsciiLetterOrDigit))}}}\n"
                );
            }
        }

        return text.ToString();
    }

    private PixelPoint PixelOf(double ra, double dec) => WcsModule.toPixel(Inner.Model.View.FrameWcs, new(ra, dec));
}

public sealed partial class GroupFLT
{
    /// <summary>
    /// The sources that disperse light to a position in a drizzled grism image. For each band and position angle, they
    /// come from the first exposure that has any.
    /// </summary>
    public IReadOnlyList<TraceCrossing> FindSourceAlongTrace(double ra, double dec) =>
        [
            .. PositionAngles
                .Values.SelectMany(band => band.Values)
                .SelectMany(places =>
                    places
                        .Select(i => Exposures[i].FindSourceAlongTrace(ra, dec))
                        .FirstOrDefault(found => found.Count > 0)
                    ?? []
                ),
        ];
}
