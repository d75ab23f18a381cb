using System.Numerics;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional;

/// <summary>How <see cref="GTable.MatchTriangles"/> finds its sources and judges a match.</summary>
public sealed record TriangleOptions
{
    /// <summary>This table's x, in pixels.</summary>
    public string XColumn { get; init; } = "X_IMAGE";

    /// <summary>This table's y, in pixels.</summary>
    public string YColumn { get; init; } = "Y_IMAGE";

    /// <summary>This table's magnitudes: the brightest are tried first. By default <c>MAG_AUTO</c>, if it is there.</summary>
    public string? MagnitudeColumn { get; init; }

    /// <summary>
    /// The other table's magnitudes: the brightest are tried first. By default <c>MAG_AUTO</c>, if it is there.
    /// </summary>
    public string? OtherMagnitudeColumn { get; init; }

    /// <summary>The other table's x, if it is to be matched in a plane of its own and not by its positions on the sky.</summary>
    public string? OtherXColumn { get; init; }

    /// <summary>The y that goes with <see cref="OtherXColumn"/>.</summary>
    public string? OtherYColumn { get; init; }

    /// <summary>The other table's positions on the sky. By default, what <see cref="GTable.ParseRaDecColumns"/> finds.</summary>
    public SkyColumns? OtherSkyColumns { get; init; }

    /// <summary>
    /// This table's world coordinate system. With it, the other table's positions become pixels. Without it, they
    /// become arcseconds east and north of their centre.
    /// </summary>
    public Wcs? Wcs { get; init; }

    /// <summary>The coordinate of the first pixel's centre in this table: 1 for Source Extractor.</summary>
    public int PixelOrigin { get; init; } = 1;

    /// <summary>With <see cref="Wcs"/>, how many pixels outside this table's sources the other's may lie.</summary>
    public double Pad { get; init; } = PatternMatch.defaults.Pad;

    /// <summary>How far apart a pair may lie, in this table's pixels.</summary>
    public double Tolerance { get; init; } = PatternMatch.defaults.Tolerance;

    /// <summary>A triangle is not used if a side is more than this fraction of the next longer.</summary>
    public double MaxSideRatio { get; init; } = PatternMatch.defaults.SideRatio;

    /// <summary>How many of the other table's triangles, the most alike, are kept for each of this one's.</summary>
    public int Candidates { get; init; } = PatternMatch.defaults.Candidates;

    /// <summary>The fewest pairs that make a match. Three never do, since nothing is left to confirm them.</summary>
    public int MinPairs { get; init; } = PatternMatch.defaults.LeastPairs;

    /// <summary>Pairs beyond this many times the typical residual are dropped.</summary>
    public double Clip { get; init; } = PatternMatch.defaults.Clip;

    /// <summary>Triangles are made of at most this many of this table's sources, the brightest, for each of the other's.</summary>
    public double DensityRatio { get; init; } = PatternMatch.defaults.DensityRatio;

    /// <summary>Whether one list may be the mirror image of the other, as pixels usually are of east and north.</summary>
    public bool AllowMirror { get; init; } = PatternMatch.defaults.AllowMirror;

    internal PatternRules Rules =>
        new(Tolerance, MaxSideRatio, Candidates, MinPairs, Clip, DensityRatio, AllowMirror, Pad);

    internal Complex Pixel(double ra, double dec) =>
        double.IsFinite(ra + dec) && Wcs!.SkyToPixel(ra, dec) is var (x, y)
            ? new Complex(x + PixelOrigin, y + PixelOrigin)
            : Complex.NaN;
}
