using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Tables;

/// <summary>Tables that several tests use, and ways to compare them.</summary>
internal static class Samples
{
    public const long GaiaId = 3834447128563320321;

    /// <summary>Every kind of column that all of FITS, ECSV and Parquet hold.</summary>
    public static GTable Everything { get; } =
        new(
            [
                Column.Of(
                    "id",
                    [GaiaId, 0, long.MaxValue],
                    mask: [false, true, false],
                    description: "Gaia's \"source_id\": #1"
                ),
                Column.Of("ra", [53.07512345678901, double.NaN, 1e-300], "deg"),
                Column.Of("flux", [0.1f, float.NegativeInfinity, float.NaN], "erg / (cm2 s)"),
                Column.Of("name", ["a, \"b\" #c", "", "=1+1"]),
                Column.Of("star", [true, false, true], mask: [false, false, true]),
                Column.Of<short>("flags", [1, -2, 3]),
                Column.Of<ulong>("big", [ulong.MaxValue, 0, 1UL]),
                Column.Of("aper", [1.5, 2.5, double.NaN, 4.5, 5.5, double.PositiveInfinity], "uJy", cellShape: [2]),
                Column.Of(
                    "stamp",
                    [.. Enumerable.Range(0, 18)],
                    mask: [.. Enumerable.Range(0, 18).Select(i => i == 7)],
                    cellShape: [2, 3]
                ),
                Column.OfLists<double>(
                    "lines",
                    [
                        [6564.6, 4862.7],
                        [],
                        [3727.1],
                    ],
                    "Angstrom"
                ),
            ],
            new Dictionary<string, object>
            {
                ["FIELD"] = "true",
                ["EXPTIME"] = 1e-5,
                ["COUNT"] = 3L,
                ["DONE"] = true,
                ["comments"] = "first: one\nsecond",
            }
        );

    public static GTable Read(string text, TableReadOptions? options = null) =>
        Read(System.Text.Encoding.UTF8.GetBytes(text), options);

    public static GTable Read(byte[] bytes, TableReadOptions? options = null) =>
        new(TableFile.Read("sample", bytes, options ?? new()));

    /// <summary>A line for each column: <c>name:type=cell|cell</c>.</summary>
    public static string[] Lines(this Table table) =>
        [
            .. table.Columns.Select(column =>
                $"{column.Name}:{column.TypeText}={string.Join('|', Enumerable.Range(0, column.RowCount).Select(column.CellText))}"
            ),
        ];

    public static void AssertSame(Table expected, Table actual)
    {
        Assert.Equal(expected.Lines(), actual.Lines());
        Assert.Equal(
            expected.Columns.Select(column => (column.Unit, column.Description)),
            actual.Columns.Select(column => (column.Unit, column.Description))
        );
    }
}
