using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Catalogues;

/// <summary>Which rows of a table are an object's: by id, else by position, else all of them.</summary>
internal sealed class ObjectRows
{
    /// <summary>In arcsec.</summary>
    public const double DefaultRadius = 2;

    private readonly int count;
    private readonly double radius;
    private readonly ILookup<long, int>? byId;
    private readonly SkyPoint[]? places;

    /// <param name="table">The table.</param>
    /// <param name="radius">In arcsec.</param>
    /// <param name="useIds">False for another survey's catalogue, whose ids are not ours.</param>
    public ObjectRows(Table table, double radius = DefaultRadius, bool useIds = true)
    {
        Check.positive("the radius", radius);
        (count, this.radius) = (table.RowCount, radius);
        if (useIds && IdColumn(table) is { } id)
        {
            Keys = [id];
            byId = Enumerable.Range(0, count).ToLookup(row => Id(id, row));
        }
        else if (Named(table, "ra", "ra_icrs", "raj2000", "x_world") is { } ra && Named(table, "dec", "de_icrs", "dej2000", "y_world") is { } dec)
        {
            Keys = [ra, dec];
            places = [.. ra.ToDoubles().Zip(dec.ToDoubles(), (x, y) => new SkyPoint(x, y))];
        }
    }

    /// <summary>The columns that say whose a row is.</summary>
    public Column[] Keys { get; } = [];

    /// <summary>The first of some columns that the table has, whatever their case, spaces, punctuation and unit in brackets.</summary>
    public static Column? Named(Table table, params string[] names) =>
        names.Select(name => table.Columns.FirstOrDefault(column => Plain(column.Name) == Plain(name) || Plain(column.Name.Split('[', '(')[0]) == Plain(name)))
            .FirstOrDefault(column => column is not null);

    public static Column? IdColumn(Table table) => Named(table, "id", "number", "object", "object_id", "source_id");

    public int[] Of(Target target) => Of(target.Id, target.Position.ToNullable());

    public int[] Of(long id, (double Ra, double Dec)? position)
    {
        if (places is null)
        {
            return [.. byId?[id] ?? Enumerable.Range(0, count)];
        }

        if (position is not var (ra, dec))
        {
            return [];
        }

        var distances = Array.ConvertAll(places, place => SkyPointModule.separation(new(ra, dec), place));
        var nearest = distances.Where(distance => distance <= radius).DefaultIfEmpty(double.NaN).Min();
        return [.. Enumerable.Range(0, count).Where(row => distances[row] == nearest)];
    }

    private static string Plain(string name) => string.Concat(name.Where(char.IsLetterOrDigit)).ToLowerInvariant();

    /// <summary>A spreadsheet may have made 161 into 161.0.</summary>
    public static long Id(Column column, int row) =>
        decimal.TryParse(column.Text(row), NumberStyles.Float, CultureInfo.InvariantCulture, out var id) && decimal.IsInteger(id) && Math.Abs(id) <= long.MaxValue
            ? (long)id
            : throw column.Fault(row, $"'{column.Text(row)}' is not an object's number");
}
