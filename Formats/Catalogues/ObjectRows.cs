using System.Globalization;
using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Tables;
using static System.FormattableString;

namespace Grizli.Functional.Formats.Catalogues;

/// <summary>
/// Which rows of a table are an object's: those with its id, unless they lie elsewhere; else those at its position. A table
/// with neither ids nor positions is every object's.
/// </summary>
internal sealed partial class ObjectRows
{
    /// <summary>The default match radius, in arcsec.</summary>
    public const double DefaultRadius = 2;

    /// <summary>
    /// The match radius, in arcsec, where a table lacks the object's id. It is tighter because a row with another id
    /// may be a neighbour's.
    /// </summary>
    private const double OtherIdRadius = 1;

    /// <summary>
    /// Where the frames' offset is not known, a match is doubtful if it is further than this, in arcsec, or if a second
    /// source is less than <see cref="DoubtfulLead"/> further.
    /// </summary>
    private const double DoubtfulRadius = 0.75;

    private const double DoubtfulLead = 0.5;

    private readonly Table table;
    private readonly double radius;
    private readonly long[]? ids;
    private readonly ILookup<long, int>? byId;
    private readonly SkyPoint[]? places;
    private readonly FieldFrame[] frames = [];

    /// <param name="table">The table.</param>
    /// <param name="radius">The match radius, in arcsec.</param>
    /// <param name="useIds">False for another survey's catalogue, whose ids are not ours.</param>
    public ObjectRows(Table table, double radius = DefaultRadius, bool useIds = true)
    {
        Check.positive("the radius", radius);
        (this.table, this.radius) = (table, radius);
        var rows = Enumerable.Range(0, table.RowCount);
        if (PositionColumns(table) is var (ra, dec))
        {
            var read = PlacesOf(table);
            (Keys, places) = ([ra, dec], [.. read.Ra.Zip(read.Dec, (x, y) => new SkyPoint(x, y))]);
        }

        if (useIds && IdColumn(table) is { } id)
        {
            Keys = [id, .. Keys];

            // Names such as GS-1234 are another catalogue's, and leave the choice to the positions.
            if (places is null || rows.All(row => TryId(id, row) is not null))
            {
                ids = [.. rows.Select(row => Id(id, row))];
                byId = rows.ToLookup(row => ids[row]);
            }
        }
    }

    /// <summary>
    /// The rows of a table for objects that are known beforehand, and so show the offset of its positions.
    /// </summary>
    /// <param name="table">The table.</param>
    /// <param name="fields">The objects of each field, which are asked for only if the table has positions.</param>
    /// <param name="notice">Receives the offsets.</param>
    public ObjectRows(Table table, Lazy<ObjectIdentity[][]>? fields, Action<string>? notice)
        : this(table)
    {
        if (places is null || fields is null)
        {
            return;
        }

        var positions = PlacesOf(table);
        frames =
        [
            .. fields
                .Value.Select(field => Array.FindAll(field, one => one.Position is not null))
                .Where(field => field.Length > 0)
                .Select(field => new FieldFrame(field, positions, ids, notice)),
        ];
    }

    /// <summary>Whether ids alone tell whose a row is, with no positions to check them by.</summary>
    public bool TrustsIds => ids is not null && places is null;

    /// <summary>The id and position columns, which identify a row's object.</summary>
    public Column[] Keys { get; } = [];

    /// <summary>The first of some columns that the table has, whatever their case, spaces, punctuation and unit in brackets.</summary>
    public static Column? Named(Table table, params string[] names) =>
        names
            .Select(name =>
                table.Columns.FirstOrDefault(column =>
                    Plain(column.Name) == Plain(name) || Plain(column.Name.Split('[', '(')[0]) == Plain(name)
                )
            )
            .FirstOrDefault(column => column is not null);

    /// <summary>A table's positions, with NaN for a mark such as -99.</summary>
    /// <exception cref="InputException">The table has no columns of positions.</exception>
    public static SkyPositions PlacesOf(Table table) =>
        PositionColumns(table) is var (ra, dec)
            ? Positions.Read(new Table([WithoutMarks(ra), WithoutMarks(dec)]), new(ra.Name, dec.Name))
            : Positions.Read(table, null);

    /// <summary>A column's name in lower case, without its spaces and punctuation.</summary>
    public static string Plain(string name) => string.Concat(name.Where(char.IsLetterOrDigit)).ToLowerInvariant();

    public static Column? IdColumn(Table table) =>
        Named(table, "id", "number", "object", "object_id", "source_id") ?? NumberedLabels(table);

    /// <summary>A row's object id. Accepts 161.0 for 161, as a spreadsheet may write it.</summary>
    public static long Id(Column column, int row) =>
        TryId(column, row) ?? throw column.Fault(row, $"'{column.Text(row)}' is not an object's number");

    /// <summary>
    /// The error message for a table that has several objects, but neither ids nor positions; null for any other.
    /// </summary>
    /// <param name="used">The columns that the caller reads.</param>
    /// <param name="repeat">A repeated value that suggests several objects, if the caller found one.</param>
    public string? Unidentified(Column[] used, string? repeat)
    {
        if (Keys.Length > 0)
        {
            return null;
        }

        var names = table
            .Columns.Except(used)
            .FirstOrDefault(column =>
                column.IsScalar
                && ObjectName().IsMatch(Plain(column.Name))
                && column.ToStrings().Distinct().Skip(1).Any()
            );
        return (names is null ? repeat : $"its column {names.Name} has several values") is { } sign
            ? $"it seems to hold several objects ({sign}), but has no column id, nor ra and dec, to tell whose a row is"
            : null;
    }

    /// <param name="target">The object.</param>
    /// <param name="doubt">Receives a warning if the table's ids and positions disagree about the object.</param>
    public int[] Of(Target target, Action<string>? doubt = null) => Of(target.Id, target.Position.ToNullable(), doubt);

    public int[] Of(long id, (double Ra, double Dec)? position, Action<string>? doubt = null)
    {
        int[] numbered = [.. byId?[id] ?? []];
        if (places is null || position is not var (ra, dec))
        {
            return Keys.Length > 0 ? numbered : [.. Enumerable.Range(0, table.RowCount)];
        }

        // A row without a position is at a distance of NaN, and contradicts nothing.
        var place = new SkyPoint(ra, dec);
        var frame = frames.MinBy(one => one.DistanceTo(place)) is { Offset: not null } known ? known : null;
        var sought = frame?.InTable(place) ?? place;
        double Distance(int row) => SkyPointModule.separation(sought, places[row]);
        if (frame is not null && (ids is null || frame.HasOtherIds))
        {
            return Nearest(Distance, frame.Radius) is [var one, ..] found && !frame.IsNeighbours(places[one], place)
                ? found
                : [];
        }

        if (Array.FindAll(numbered, row => !(Distance(row) > radius)) is [_, ..] own)
        {
            return own;
        }

        var lacksId = ids is not null && numbered.Length == 0;
        var near = Nearest(Distance, frame?.Radius ?? (lacksId ? Math.Min(radius, OtherIdRadius) : radius));
        if (ids is null && near.Length > 0 && Doubt(Distance, near) is { } reason)
        {
            doubt?.Invoke(reason);
        }

        if (ids is not null && (numbered.Length > 0 || near.Length > 0))
        {
            var cause = numbered is [var far, ..]
                ? Invariant($"its id {id} lies {Distance(far):F1} arcsec from this object, and is another source")
                : Invariant($"it has no id {id}");
            doubt?.Invoke(
                near is [var first, ..]
                    ? Invariant($"{cause}; its id {ids[first]}, {Distance(first):F2} arcsec away, is used")
                    : cause
            );
        }

        return near;
    }

    private static (Column Ra, Column Dec)? PositionColumns(Table table) =>
        Positions.Find(table) is { } usual ? (table[usual.Ra], table[usual.Dec])
        : Named(table, "ra", "ra_icrs", "raj2000", "x_world") is { } ra
        && Named(table, "dec", "de_icrs", "dej2000", "y_world") is { } dec
            ? (ra, dec)
        : null;

    /// <summary>A column with missing-value markers, such as -99, replaced by NaN.</summary>
    private static Column WithoutMarks(Column column) =>
        column.Data is string[] || !column.IsScalar
            ? column
            : new(
                column.Name,
                Array.ConvertAll(column.ToDoubles(), value => FluxUnitModule.isMissing(value) ? double.NaN : value)
            )
            {
                Unit = column.Unit,
                Origin = column.Origin,
            };

    private static long? TryId(Column column, int row) =>
        decimal.TryParse(column.Text(row), NumberStyles.Float, CultureInfo.InvariantCulture, out var id)
        && decimal.IsInteger(id)
        && Math.Abs(id) <= long.MaxValue
            ? (long)id
            : null;

    /// <summary>
    /// Matches id-like column names, such as objid, galaxy, target_name and cat_id, without their punctuation.
    /// </summary>
    [GeneratedRegex(
        "^((obj|object|gal|galaxy|target|src|seg)(id|name|no|num|number)?|source(name|no|num|number)|(cat|phot|spec|u)id|id(?!x$).+)$"
    )]
    private static partial Regex ObjectName();

    /// <summary>The JWST pipeline's column of ids. In other tables a column of that name may hold any text.</summary>
    private static Column? NumberedLabels(Table table) =>
        Named(table, "label") is { } labels
        && Enumerable.Range(0, table.RowCount).All(row => TryId(labels, row) is not null)
            ? labels
            : null;

    /// <summary>Why the nearest rows may be a neighbour's; null if there is no reason to think so.</summary>
    private string? Doubt(Func<int, double> distance, int[] nearest)
    {
        var (first, others) = (distance(nearest[0]), Enumerable.Range(0, table.RowCount).Select(distance));
        var second = others.Where(apart => apart > first).Append(double.PositiveInfinity).Min();
        var rival = second < first + DoubtfulLead ? Invariant($", though another is {second:F2} arcsec away") : "";
        return first > DoubtfulRadius || rival != ""
            ? Invariant($"its source {first:F2} arcsec from this object is used{rival}, and may be a neighbour")
            : null;
    }

    /// <summary>
    /// The rows of the nearest source within some arcsec: those that share its id, or else its position.
    /// </summary>
    private int[] Nearest(Func<int, double> distance, double limit)
    {
        int[] near = [.. Enumerable.Range(0, table.RowCount).Where(row => distance(row) <= limit)];
        if (near.Length == 0)
        {
            return near;
        }

        var best = near.MinBy(distance);
        return Array.FindAll(near, row => ids is null ? distance(row) == distance(best) : ids[row] == ids[best]);
    }
}
