using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Exposures;

/// <summary>The ids, positions and magnitudes of a table of sources, under Source Extractor's names or the plain ones.</summary>
internal sealed class Catalogue
{
    private Catalogue(Dictionary<long, Listing> rows, int skipped) => (Rows, Skipped) = (rows, skipped);

    public static Catalogue Empty { get; } = new([], 0);

    public IReadOnlyDictionary<long, Listing> Rows { get; }

    /// <summary>How many rows have no positive whole id, or repeat an earlier one's.</summary>
    public int Skipped { get; }

    public static Catalogue Read(string path)
    {
        var table = TableFile.Read(path);
        return Interop.Blaming(path, () => From(table));
    }

    public static Catalogue From(Table table, (string Id, string Ra, string Dec)? names = null)
    {
        var (ids, ra, dec) = Columns(table, names);
        var (numbers, east, north) = (WholeNumbers(ids), ra.ToDoubles(), dec.ToDoubles());
        var magnitudes = Find(table, "MAG_AUTO", "mag")?.ToDoubles();
        Dictionary<long, Listing> rows = [];
        for (var i = 0; i < table.RowCount; i++)
        {
            if (numbers[i] > 0)
            {
                rows.TryAdd(numbers[i], new Listing(numbers[i], new SkyPoint(east[i], north[i]), magnitudes?[i] ?? double.NaN));
            }
        }

        return new(rows, table.RowCount - rows.Count);
    }

    public static (Column Id, Column Ra, Column Dec) Columns(Table table, (string Id, string Ra, string Dec)? names)
    {
        Column Require(params string[] choices) => Find(table, choices) ?? throw new ArgumentException(
            $"the catalogue has no column {string.Join(" or ", choices)}, only {string.Join(", ", table.Columns.Select(column => column.Name))}");

        return names is var (id, ra, dec)
            ? (Require(id), Require(ra), Require(dec))
            : (Require("NUMBER", "id"), Require("X_WORLD", "ra", "ALPHA_J2000"), Require("Y_WORLD", "dec", "DELTA_J2000"));
    }

    private static Column? Find(Table table, params string[] names) => names.Select(table.Find).FirstOrDefault(column => column is { IsScalar: true });

    /// <summary>0 for a value that is missing or not whole.</summary>
    private static long[] WholeNumbers(Column column) => column.ElementType == typeof(long)
        ? [.. column.Values<long>().ToArray().Select((id, row) => column.IsMasked(row) ? 0 : id)]
        : Array.ConvertAll(column.ToDoubles(), id => double.IsInteger(id) ? (long)id : 0);
}
