using System.Numerics;
using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Catalogues;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional;

/// <summary>
/// Pairs some rows of a table of known redshifts with a catalogue's, one to one, across the frames' offset.
/// </summary>
internal sealed class KnownMatch
{
    /// <param name="catalogue">The fits.</param>
    /// <param name="known">The table of known redshifts.</param>
    /// <param name="wanted">The rows of that table to match.</param>
    /// <param name="options">May give the offset and the radius.</param>
    public KnownMatch(Table catalogue, Table known, int[] wanted, ValidationOptions options)
    {
        var (ours, all) = (ObjectRows.PlacesOf(catalogue), ObjectRows.PlacesOf(known));
        var theirs = new SkyPositions([.. wanted.Select(row => all.Ra[row])], [.. wanted.Select(row => all.Dec[row])]);

        // A compilation's sources may each have their own frame, so its other rows vote only if these are too few.
        var offset = options.Offset is var (east, north)
            ? new Complex(east, north)
            : (FrameMatch.offset(ours, theirs) ?? FrameMatch.offset(ours, all)).ToNullable();
        Offset = offset is { } found ? (found.Real, found.Imaginary) : null;
        var moved = FrameMatch.withoutOffset(offset ?? 0, theirs);
        Radius = options.Radius ?? (offset is null ? FrameMatch.WidestRadius : FrameMatch.radius(ours, moved));
        Check.positive("the radius", Radius);
        var pairs = FrameMatch.oneToOne(Radius, ours, moved);
        Pairs =
        [
            .. wanted
                .Select((row, i) => (pairs.Rows[i], row, pairs.Separation[i]))
                .Where(pair => pair.Item1 >= 0)
                .Order(),
        ];
        Repeated =
            SkyMatch.nearest(WorkModule.serial, 1, ours, moved).Separation.Count(apart => apart <= Radius)
            - Pairs.Length;
    }

    /// <summary>The largest offset that is looked for, in arcseconds.</summary>
    public static double Reach => FrameMatch.Reach;

    public (double East, double North)? Offset { get; }

    public double Radius { get; }

    /// <summary>The matches, in the catalogue's order.</summary>
    public (int Row, int KnownRow, double Separation)[] Pairs { get; }

    /// <summary>How many rows lost their match to a nearer row.</summary>
    public int Repeated { get; }
}
