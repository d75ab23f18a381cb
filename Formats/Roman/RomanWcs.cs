using Grizli.Functional.Core;
using Grizli.Functional.Formats.Asdf;

namespace Grizli.Functional.Formats.Roman;

/// <summary>The WCS of one of Roman's images: its gwcs, or for a map of a mosaic the projection in its wcsinfo.</summary>
internal static class RomanWcs
{
    /// <summary>Pixels by which a corner of <c>s_region</c> may miss the image's own.</summary>
    private const double CornerTolerance = 0.05;

    /// <summary>Null for the segmentation map of an exposure, which romancal saves without a WCS.</summary>
    public static Wcs? Read(AsdfNode meta, RomanProduct product, Window frame)
    {
        if (meta.Find("wcs") is { } gwcs)
        {
            return Gwcs.Read(gwcs, frame);
        }

        if (product != RomanProduct.Exposure && meta.Find("wcsinfo") is { } info && info.Find("x_ref") is not null)
        {
            return Projection(info, frame);
        }

        return product == RomanProduct.Segmentation
            ? null
            : throw meta.Fault("it has no WCS, as meta.wcs is empty; run romancal's assign_wcs step on it");
    }

    private static Wcs Projection(AsdfNode info, Window frame)
    {
        if (info.Find("projection")?.Text is not (null or "TAN"))
        {
            throw info["projection"].Fault("only the projection TAN is read");
        }

        try
        {
            var (tangent, scale) = (
                new SkyPoint(info["ra_ref"].Real, info["dec_ref"].Real),
                info["pixel_scale_ref"].Real
            );
            Wcs Through(Matrix2 rotation)
            {
                var cd = Matrix2.Diagonal(scale, scale).After(rotation);
                var transform = TransformModule.tangentProjection(
                    new(info["x_ref"].Real, info["y_ref"].Real),
                    cd,
                    tangent
                );
                return SipFit.ofTransform(frame, tangent, transform);
            }

            var region = Vertices(info.Find("s_region")?.Text);
            var wcs = Rotation(info) is { } matrix ? Through(matrix) : ByAngle(info, region, Through);
            return HasCorners(wcs, region)
                ? wcs
                : throw info.Fault("it has no gwcs, and the projection in its wcsinfo disagrees with its s_region");
        }
        catch (ArgumentException error)
        {
            throw info.Fault($"in the wcsinfo, {error.Message}");
        }
    }

    /// <summary>Null for an empty list, which is what romancal leaves of the matrix when it copies a mosaic's metadata.</summary>
    private static Matrix2? Rotation(AsdfNode info) =>
        info["rotation_matrix"] switch
        {
            { List: [] } => null,
            var matrix => matrix.ReadArray().Values is [var xx, var xy, var yx, var yy]
                ? new(xx, xy, yx, yy)
                : throw matrix.Fault("a matrix of 2 by 2 is needed"),
        };

    /// <summary>The WCS from the y axis's position angle. The region begins at the first pixel, and so gives the parity.</summary>
    private static Wcs ByAngle(AsdfNode info, SkyPoint[] region, Func<Matrix2, Wcs> through)
    {
        if (region.Length == 0)
        {
            throw info.Fault("it has no gwcs, no rotation_matrix and no s_region");
        }

        var (sin, cos) = Math.SinCos(double.DegreesToRadians(info["orientation_ref"].Real));
        return ((int[])[-1, 1])
            .Select(parity => through(new(parity * cos, sin, -parity * sin, cos)))
            .MinBy(wcs => Math.Abs(WcsModule.toPixel(wcs, region[0]).X))!;
    }

    private static SkyPoint[] Vertices(string? region) =>
        [
            .. (region ?? "")
                .Split(' ')
                .Select(word => Numbers.TryParse(word, out var degrees) ? degrees : (double?)null)
                .OfType<double>()
                .Chunk(2)
                .Select(vertex => new SkyPoint(vertex[0], vertex[^1])),
        ];

    /// <summary>
    /// Whether each vertex of a region is a corner of the image. For some mosaics romancal records the image's centre in
    /// place of the projection's, which shows there.
    /// </summary>
    private static bool HasCorners(Wcs wcs, SkyPoint[] region)
    {
        static bool IsEdge(double place, int size) =>
            Math.Abs(Math.Abs(place + 0.5 - (size / 2.0)) - (size / 2.0)) < CornerTolerance;
        return region
            .Select(vertex => WcsModule.toPixel(wcs, vertex))
            .All(pixel => IsEdge(pixel.X, wcs.Columns) && IsEdge(pixel.Y, wcs.Rows));
    }
}
