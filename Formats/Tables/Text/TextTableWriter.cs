using System.Buffers;
using System.Globalization;

namespace Grizli.Functional.Formats.Tables.Text;

/// <summary>Writes the text formats that declare no types: CSV, TSV, commented-header and Source Extractor's.</summary>
internal static class TextTableWriter
{
    private static readonly SearchValues<char> Special = SearchValues.Create(" \"\n\r\t,;|#\u00A0\f");

    /// <summary>Writes the heading of a table, and the rows of pieces that have its columns.</summary>
    public static void Write(TextWriter writer, Table table, IEnumerable<Table> pieces, TableFormat format)
    {
        static IReadOnlyList<Column> Flat(Table piece) =>
            Table.FromFile(new ColumnOrigin(""), [.. piece.Columns.SelectMany(Spread)], null).Columns;
        var columns = Flat(table.Take([]));
        if (format is TableFormat.Csv or TableFormat.Tsv)
        {
            var delimiter = format == TableFormat.Csv ? ',' : '\t';
            writer.WriteLine(string.Join(delimiter, columns.Select(column => Guarded(column.Name))));
            foreach (var piece in pieces)
            {
                WriteSheet(writer, Flat(piece), delimiter);
            }

            return;
        }

        if (format == TableFormat.SExtractor)
        {
            WriteHeadings(writer, table);
        }
        else
        {
            writer.WriteLine(
                $"# {string.Join(' ', columns.Select(column => Quote(column.Name.ReplaceLineEndings(" "))))}"
            );
        }

        foreach (var piece in pieces)
        {
            WriteRows(writer, Flat(piece), ' ', (column, row) =>
                column.IsScalar && column.ElementType.IsReal() && column.IsMasked(row) ? "nan" : Cell(column, row)
            );
        }
    }

    /// <summary>Lists what a table would lose if written in a format.</summary>
    public static List<string> Losses(Table table, TableFormat format)
    {
        var headed = format == TableFormat.SExtractor;
        (string Name, bool Lost)[] parts =
        [
            (
                "units",
                !headed
                    && table.Columns.Any(column =>
                        column.Unit is not null && column.Unit != UnitText.OfName(column.Name)
                    )
            ),
            ("descriptions", !headed && table.Columns.Any(column => column.Description is not null)),
            ("metadata", table.Metadata.Count > 0),
            (
                "vectors as such (their values are all there)",
                table.Columns.Any(column => column.IsVariableLength || column.CellShape.Count > (headed ? 1 : 0))
            ),
        ];
        return [.. parts.Where(part => part.Lost).Select(part => part.Name)];
    }

    public static void WriteRows(
        TextWriter writer,
        IReadOnlyList<Column> columns,
        char delimiter,
        Func<Column, int, string> cell
    )
    {
        for (var row = 0; row < columns[0].RowCount; row++)
        {
            for (var i = 0; i < columns.Count; i++)
            {
                writer.Write(cell(columns[i], row));
                writer.Write(i + 1 < columns.Count ? delimiter : '\n');
            }
        }
    }

    public static string Cell(Column column, int row) =>
        column.IsScalar && column.ElementType.IsNumber() && !column.IsMasked(row)
            ? column.Text(row)
            : Quote(column.CellText(row));

    /// <summary>Quotes whatever a reader could take for a delimiter, a comment, padding or a missing value.</summary>
    public static string Quote(string text) =>
        CellText.IsMissing(text) || text.AsSpan().ContainsAny(Special)
            ? $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\""
            : text;

    private static void WriteSheet(TextWriter writer, IReadOnlyList<Column> columns, char delimiter)
    {
        // A row of nothing but delimiters is a blank row to a reader, so one of its cells says that it is missing.
        var witness = columns.FirstOrDefault(column => column.ElementType.IsReal()) ?? columns[0];
        var missing = columns.Count == 1 ? "\"\"" : "nan";
        WriteRows(writer, columns, delimiter, (column, row) => !column.IsScalar ? Cell(column, row)
            : column.IsMasked(row) ? (column == witness && IsBlank(columns, row) ? missing : "")
            : column.Data is string[] texts ? Guarded(texts[row])
            : column.Text(row) is var text && text == "-inf" ? " -inf"
            : text);
    }

    private static string Guarded(string text) => Quote(CellText.Guard(text));

    private static bool IsBlank(IReadOnlyList<Column> columns, int row) =>
        columns.All(column => column.IsScalar && column.IsMasked(row));

    private static void WriteHeadings(TextWriter writer, Table table)
    {
        var number = 1;
        foreach (var column in table.Columns)
        {
            if (column.Name.Any(char.IsWhiteSpace) || !(char.IsLetter(column.Name[0]) || column.Name[0] == '_'))
            {
                throw new ArgumentException(
                    $"'{column.Name}' cannot name a column of a Source Extractor catalogue: it must be one word that starts with a letter"
                );
            }

            var heading = string.Create(
                CultureInfo.InvariantCulture,
                $"# {number, 3} {column.Name, -22} {column.Description} {(column.Unit is null ? "" : $"[{column.Unit}]")}"
            );
            writer.WriteLine(heading.ReplaceLineEndings(" ").TrimEnd());
            number += column.CellSize;
        }
    }

    /// <summary>A vector <c>flux</c> becomes <c>flux</c>, <c>flux_1</c> and so on, as in astropy.</summary>
    private static IEnumerable<Column> Spread(Column column)
    {
        if (column.CellShape.Count == 0)
        {
            return [column];
        }

        var flat = new Column(column.Name, column.Data, column.Mask);
        return Enumerable
            .Range(0, column.CellSize)
            .Select(offset =>
                flat.Take([.. Enumerable.Range(0, column.RowCount).Select(row => (row * column.CellSize) + offset)])
                    .WithName(offset == 0 ? column.Name : $"{column.Name}_{offset}")
            );
    }
}
