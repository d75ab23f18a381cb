using System.Numerics;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Beams;
using static System.FormattableString;

namespace Grizli.Functional.Formats.Catalogues;

/// <summary>How a table's positions and ids relate to those of the objects of one field.</summary>
internal sealed class FieldFrame
{
    /// <summary>An offset below this, in arcsec, is not worth a notice.</summary>
    private const double Negligible = 0.1;

    /// <summary>With this many sources on each side, a table of the same sky would have shown its offset.</summary>
    private const int Many = 20;

    /// <summary>Two objects within this many arcsec are one source that was extracted twice.</summary>
    private const double SameSource = 0.3;

    private readonly SkyPoint[] objects;

    /// <param name="field">Objects that share an astrometric frame. Each has a position.</param>
    /// <param name="table">The table's positions.</param>
    /// <param name="ids">The table's ids, if it has any.</param>
    /// <param name="notice">Receives what was found.</param>
    public FieldFrame(ObjectIdentity[] field, SkyPositions table, long[]? ids, Action<string>? notice)
    {
        objects = Array.ConvertAll(field, one => new SkyPoint(one.Position!.Value.Ra, one.Position.Value.Dec));
        var ours = new SkyPositions([.. objects.Select(place => place.Ra)], [.. objects.Select(place => place.Dec)]);
        Offset = FrameMatch.offset(ours, table).ToNullable();
        if (Offset is not { } offset)
        {
            if (ids is null && Math.Min(field.Length, table.Ra.Distinct().Count()) >= Many)
            {
                notice?.Invoke(
                    Invariant(
                        $"its positions share no offset of up to {FrameMatch.Reach} arcsec with the objects', so a match may be chance"
                    )
                );
            }

            return;
        }

        var moved = FrameMatch.withoutOffset(offset, table);
        Radius = FrameMatch.radius(ours, moved);
        if (offset.Magnitude > Negligible)
        {
            notice?.Invoke(
                $"its positions lie {Describe(offset.Real, offset.Imaginary)} of the objects', which is allowed for"
            );
        }

        var owners = FrameMatch.oneToOne(Radius, ours, moved).Rows.Index().Where(pair => pair.Item >= 0).ToList();
        HasOtherIds =
            ids is not null && 2 * owners.Count(pair => ids[pair.Index] == field[pair.Item].Id) < owners.Count;
        if (HasOtherIds)
        {
            notice?.Invoke("its ids are another catalogue's, so its rows are matched by position");
        }
    }

    /// <summary>
    /// Where the table's positions lie from the objects', in arcsec east and north. Null if it was not found.
    /// </summary>
    public Complex? Offset { get; }

    /// <summary>The radius of a match once the offset is removed, in arcsec.</summary>
    public double Radius { get; }

    /// <summary>Whether most sources have another id in the table.</summary>
    public bool HasOtherIds { get; }

    /// <summary>An offset in words, such as "0.28 arcsec east and 0.48 arcsec north".</summary>
    public static string Describe(double east, double north) =>
        Invariant(
            $"{Math.Abs(east):F2} arcsec {(east < 0 ? "west" : "east")} and {Math.Abs(north):F2} arcsec {(north < 0 ? "south" : "north")}"
        );

    /// <summary>The distance from a place to the field's nearest object, in arcsec.</summary>
    public double DistanceTo(SkyPoint place) => objects.Min(other => SkyPointModule.separation(place, other));

    /// <summary>Where the table would have a place of the field.</summary>
    public SkyPoint InTable(SkyPoint place)
    {
        var moved = FrameMatch.withoutOffset(-(Offset ?? 0), new([place.Ra], [place.Dec]));
        return new(moved.Ra[0], moved.Dec[0]);
    }

    /// <summary>Whether a position of the table is nearer to another object than to the one at a place.</summary>
    public bool IsNeighbours(SkyPoint inTable, SkyPoint place)
    {
        double From(SkyPoint source) => SkyPointModule.separation(InTable(source), inTable);
        var own = From(place);
        return objects.Any(other => From(other) < own && SkyPointModule.separation(place, other) > SameSource);
    }
}
