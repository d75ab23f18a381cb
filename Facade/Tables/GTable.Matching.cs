using System.Numerics;
using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Tables.Operations;

namespace Grizli.Functional;

public sealed partial class GTable
{
    /// <summary>The columns that hold the positions, or null.</summary>
    /// <param name="pairs">The names to try, in order and in any case. By default ra and dec, Source Extractor's, VizieR's and others.</param>
    public SkyColumns? ParseRaDecColumns(IEnumerable<SkyColumns>? pairs = null) => Positions.Find(this, pairs);

    /// <summary>A copy with the positions as numbers in degrees, from another unit or from sexagesimal text.</summary>
    /// <param name="columns">The columns of positions. by default, what <see cref="ParseRaDecColumns"/> finds.</param>
    public GTable WithPositionsInDegrees(SkyColumns? columns = null) => new(Positions.InDegrees(this, columns));

    /// <summary>For each row of <paramref name="other"/>, the nearest row of this table on the sky.</summary>
    public SkyMatches MatchToCatalogSky(Table other, SkyMatchOptions? options = null)
    {
        options ??= new SkyMatchOptions();
        return new SkyMatches(options.Nearest(this, options.Columns, other, options.OtherColumns));
    }

    /// <summary>Each row of this table beside the nearest of <paramref name="other"/>, and then their <c>separation</c>.</summary>
    /// <param name="other">The second table. One of its rows may be the nearest to several.</param>
    /// <param name="radius">The greatest separation, in arcseconds.</param>
    /// <param name="kind">Which unmatched rows are kept.</param>
    /// <param name="options">Which columns hold the positions.</param>
    public GTable JoinOnSky(Table other, double radius, JoinKind kind = JoinKind.Inner, SkyMatchOptions? options = null)
    {
        options ??= new SkyMatchOptions();
        var matches = SkyMatch.within(radius, options.Nearest(other, options.OtherColumns, this, options.Columns));
        return new(Joining.OnSky(this, other, matches, kind, options.Notice));
    }

    /// <summary>Finds the shift, rotation and scale that take this table's sources onto another's, with no first guess.</summary>
    /// <returns>Null if the two tables have no pattern in common.</returns>
    public TriangleMatch? MatchTriangles(Table other, TriangleOptions? options = null)
    {
        options ??= new TriangleOptions();
        var sources = Points(this, options.XColumn, options.YColumn);
        var sky = (options.OtherXColumn, options.OtherYColumn, options.Wcs) switch
        {
            (null, null, _) => Positions.Read(other, options.OtherSkyColumns),
            (not null, not null, null) => null,
            _ => throw new ArgumentException("the other table's x and y are given together, and without a WCS"),
        };
        (double Ra, double Dec)? centre = sky is not null && options.Wcs is null ? SkyMatch.centre(sky) : null;
        var targets =
            sky is null ? Points(other, options.OtherXColumn!, options.OtherYColumn!)
            : centre is var (ra, dec) ? SkyMatch.onTangentPlane(ra, dec, sky)
            : PatternMatch.crop(options.Rules, sources, [.. sky.Ra.Zip(sky.Dec, options.Pixel)]);
        var fit = PatternMatch.find(
            options.Rules,
            new Pattern(sources, Magnitudes(this, options.MagnitudeColumn).ToOption()),
            new Pattern(targets, Magnitudes(other, options.OtherMagnitudeColumn).ToOption())
        );
        return fit is null ? null : new TriangleMatch(fit.Value, sources, targets, centre);
    }

    private static Complex[] Points(Table table, string x, string y) =>
        [
            .. Sorting
                .Key(table, x)
                .ToDoubles()
                .Zip(Sorting.Key(table, y).ToDoubles(), (real, imaginary) => new Complex(real, imaginary)),
        ];

    private static double[]? Magnitudes(Table table, string? name) =>
        (name ?? table.Find("MAG_AUTO")?.Name) is { } found ? Sorting.Key(table, found).ToDoubles() : null;
}
