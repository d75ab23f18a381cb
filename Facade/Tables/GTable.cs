using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Tables.Operations;

namespace Grizli.Functional;

/// <summary>A catalogue: immutable, typed columns with units, masks and vectors. Every operation gives a new table.</summary>
public sealed partial class GTable : Table
{
    /// <inheritdoc cref="Table(IEnumerable{Column}, IEnumerable{KeyValuePair{string, object}})"/>
    public GTable(IEnumerable<Column> columns, IEnumerable<KeyValuePair<string, object>>? metadata = null)
        : base(columns, metadata) { }

    /// <summary>The columns and metadata of another table, without a copy of their values.</summary>
    public GTable(Table table)
        : base(table.Columns, table.Metadata) { }

    /// <summary>Reads a file, whose format is found from its content.</summary>
    /// <exception cref="Formats.InputException">
    /// The file is missing, damaged or ambiguous. The message names the line and the cause.
    /// </exception>
    public static GTable Read(string path, TableReadOptions? options = null) => new(TableFile.Read(path, options));

    /// <summary>A table from its rows. Null is a masked cell. Mixed integers become long, and other mixed numbers double.</summary>
    /// <exception cref="ArgumentException">A row has another length than the names, or a column mixes kinds or holds one that tables lack.</exception>
    public static GTable FromRows(IReadOnlyList<string> names, IEnumerable<IReadOnlyList<object?>> rows) =>
        new(Transposing.Columns(names, [.. rows]));

    /// <summary>
    /// Stacks tables vertically. Columns are matched by name, and are masked where a table lacks them.
    /// </summary>
    /// <exception cref="ArgumentException">A column's unit or shape differs between the tables.</exception>
    public static GTable Stack(params IEnumerable<Table> tables) => new(Stacking.Under([.. tables]));

    /// <summary>Writes a file, whole or not at all, in the format that its extension names. A further <c>.gz</c> compresses it.</summary>
    /// <exception cref="IOException">The file exists and may not be replaced, or cannot be written.</exception>
    public void Write(string path, TableWriteOptions? options = null) => TableFile.Write(path, this, options);

    /// <summary>Some of the columns, in the order given.</summary>
    public GTable Select(params IEnumerable<string> names) => new(names.Select(name => this[name]), Metadata);

    /// <summary>All but some of the columns.</summary>
    public GTable Without(params IEnumerable<string> names) =>
        new(Columns.Except(names.Select(name => this[name])), Metadata);

    /// <summary>
    /// A copy with a column in place of the one that <see cref="Table.Find"/> gives for its name, or else at the end.
    /// </summary>
    public GTable WithColumn(Column column) =>
        new(
            Find(column.Name) is { } old
                ? Columns.Select(other => other == old ? column : other)
                : [.. Columns, column],
            Metadata
        );

    /// <summary>A copy with a metadata entry added or replaced.</summary>
    public GTable WithMetadata(string key, object value) => new(Columns, Metadata.Append(new(key, value)));

    /// <summary>Some rows, counted from 0, in the order given. Row -1, which a match gives for "none", is all masked.</summary>
    public GTable Take(IEnumerable<int> rows) => new(Rows.Take(this, [.. rows]));

    /// <summary>The rows that pass a test, as in <c>table.Where(row => row.Number("mag") &lt; 24)</c>.</summary>
    public GTable Where(Func<TableRow, bool> test) =>
        Take(Enumerable.Range(0, RowCount).Where(row => test(new TableRow(this, row))));

    /// <summary>
    /// A copy sorted by the first named column, then the next. Equal rows keep their order, and masked cells come last.
    /// </summary>
    public GTable SortBy(params IEnumerable<string> names) => Take(Sorting.Order(this, [.. names], descending: false));

    /// <summary>As <see cref="SortBy"/>, but with the greatest first.</summary>
    public GTable SortByDescending(params IEnumerable<string> names) =>
        Take(Sorting.Order(this, [.. names], descending: true));

    /// <summary>Every pair of rows whose keys are equal, in this table's order. Other names that both have get <c>_1</c> and <c>_2</c>.</summary>
    /// <param name="other">The second table.</param>
    /// <param name="keys">Columns that both have. A masked key equals nothing.</param>
    /// <param name="kind">Which unmatched rows are kept.</param>
    public GTable Join(Table other, IEnumerable<string> keys, JoinKind kind = JoinKind.Inner) =>
        new(Joining.OnKeys(this, other, [.. keys], kind));

    /// <summary>
    /// Appends the columns of another table with the same number of rows. Names that both have get <c>_1</c> and
    /// <c>_2</c>.
    /// </summary>
    public GTable Beside(Table other) => new(Stacking.Beside(this, other));

    /// <summary>
    /// The table laid out for reading, with at most <paramref name="rows"/> rows, and the columns that fit in
    /// <paramref name="width"/> characters.
    /// </summary>
    public string ToString(int rows, int width)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(rows);
        return TablePrinter.Print(this, rows, width);
    }
}
