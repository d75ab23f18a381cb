using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Exposures;

/// <summary>The ids, positions and magnitudes of a table of sources, under Source Extractor's names, the JWST pipeline's or the plain ones.</summary>
internal sealed class Catalogue
{
    /// <summary>Catalogues mark a missing magnitude with a value such as 99, −99.9, −1 or 0.</summary>
    private const double Brightest = 0,
        Faintest = 50;

    private Catalogue(Dictionary<long, CatalogueEntry> rows, int skipped, string name) =>
        (Rows, Skipped, Name) = (rows, skipped, name);

    public static Catalogue Empty { get; } = new([], 0, "");

    public IReadOnlyDictionary<long, CatalogueEntry> Rows { get; }

    /// <summary>How many rows have no positive whole id, or repeat an earlier one's.</summary>
    public int Skipped { get; }

    /// <summary>The catalogue's file name, or empty.</summary>
    public string Name { get; }

    public static Catalogue Read(string path)
    {
        var table = TableFile.Read(path);
        return Interop.WithFileErrors(path, () => From(table, null, Path.GetFileName(path), Measured));
    }

    public static Catalogue From(Table table, (string Id, string Ra, string Dec)? names = null) =>
        From(table, names, "", Measured);

    /// <summary>
    /// The sources of a saved model. Magnitudes are kept as given, since a user may set −1 to get every order.
    /// </summary>
    public static Catalogue FromSavedModel(Table sources) => From(sources, null, "", magnitude => magnitude);

    /// <summary>A copy with more sources, whose ids must be new.</summary>
    public Catalogue With(IEnumerable<CatalogueEntry> added) =>
        new(Rows.Values.Concat(added).ToDictionary(entry => entry.SourceId), Skipped, Name);

    public static (Column Id, Column Ra, Column Dec) Columns(Table table, (string Id, string Ra, string Dec)? names)
    {
        table = WithCentroidSplit(table);
        Column Require(params string[] choices) =>
            Find(table, choices)
            ?? throw new ArgumentException(
                $"the catalogue has no column {string.Join(" or ", choices)}, only {string.Join(", ", table.Columns.Select(column => column.Name))}"
            );

        return names is var (id, ra, dec)
            ? (Require(id), Require(ra), Require(dec))
            : (
                Require("NUMBER", "id", "label"),
                Require("X_WORLD", "ra", "ALPHA_J2000", "sky_centroid.ra"),
                Require("Y_WORLD", "dec", "DELTA_J2000", "sky_centroid.dec")
            );
    }

    private static Catalogue From(
        Table table,
        (string Id, string Ra, string Dec)? names,
        string name,
        Func<double, double> clean
    )
    {
        var (ids, ra, dec) = Columns(table, names);
        var (numbers, east, north) = (WholeNumbers(ids), ra.ToDoubles(), dec.ToDoubles());
        var magnitudes = Find(table, "MAG_AUTO", "mag", "isophotal_abmag")?.ToDoubles();
        Dictionary<long, CatalogueEntry> rows = [];
        for (var i = 0; i < table.RowCount; i++)
        {
            if (numbers[i] > 0)
            {
                var place = Math.Abs(north[i]) <= 90 ? new SkyPoint(east[i], north[i]) : new(double.NaN, double.NaN);
                rows.TryAdd(numbers[i], new CatalogueEntry(numbers[i], place, clean(magnitudes?[i] ?? double.NaN)));
            }
        }

        return new(rows, table.RowCount - rows.Count, name);
    }

    /// <summary>In a CSV file, astropy writes both coordinates of a position into one cell, as <c>150.1,2.2</c>.</summary>
    private static Table WithCentroidSplit(Table table)
    {
        if (Find(table, "sky_centroid") is not { Data: string[] cells } || Find(table, "sky_centroid.ra") is not null)
        {
            return table;
        }

        Column Coordinate(string name, int place) =>
            new(
                name,
                Array.ConvertAll(cells, cell =>
                    cell.Split(',') is [_, _] parts && Numbers.TryParse(parts[place], out var degrees)
                        ? degrees
                        : double.NaN
                )
            );
        return new(
            [.. table.Columns, Coordinate("sky_centroid.ra", 0), Coordinate("sky_centroid.dec", 1)],
            table.Metadata
        );
    }

    private static double Measured(double magnitude) =>
        magnitude is > Brightest and < Faintest ? magnitude : double.NaN;

    private static Column? Find(Table table, params string[] names) =>
        names.Select(table.Find).FirstOrDefault(column => column is { IsScalar: true });

    /// <summary>A column as integers, with 0 for a value that is missing or not whole.</summary>
    private static long[] WholeNumbers(Column column) =>
        column.ElementType == typeof(long)
            ? [.. column.Values<long>().ToArray().Select((id, row) => column.IsMasked(row) ? 0 : id)]
            : Array.ConvertAll(column.ToDoubles(), id => double.IsInteger(id) ? (long)id : 0);
}
