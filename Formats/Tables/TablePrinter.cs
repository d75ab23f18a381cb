using System.Globalization;

namespace Grizli.Functional.Formats.Tables;

/// <summary>Lays a table out for reading in a terminal or a debugger.</summary>
internal static class TablePrinter
{
    private const int WidestCell = 40;

    /// <summary>
    /// Formats a table to fit a size. Middle rows are left out, and columns beyond the width are only named.
    /// </summary>
    public static string Print(Table table, int mostRows, int mostWidth)
    {
        var rows =
            table.RowCount <= mostRows
                ? Enumerable.Range(0, table.RowCount).ToArray()
                :
                [
                    .. Enumerable.Range(0, (mostRows + 1) / 2),
                    Rows.Missing,
                    .. Enumerable.Range(table.RowCount - (mostRows / 2), mostRows / 2),
                ];
        var anyUnit = table.Columns.Any(column => column.Unit is not null);
        var (blocks, used) = (new List<string[]>(), 0);
        foreach (var column in table.Columns)
        {
            string[] head = anyUnit
                ? [column.Name, column.Unit ?? "", column.TypeText]
                : [column.Name, column.TypeText];
            var cells = Array.ConvertAll(
                [.. head, "", .. rows.Select(row => row == Rows.Missing ? "..." : Cell(column, row))],
                (string cell) => Tidy(cell)
            );
            var width = cells.Max(cell => cell.Length);
            if (blocks.Count > 0 && width > mostWidth - used)
            {
                break;
            }

            cells[head.Length] = new string('-', width);
            blocks.Add(
                Array.ConvertAll(cells, cell =>
                    column.ElementType.IsNumber() ? cell.PadLeft(width) : cell.PadRight(width)
                )
            );
            used += width + 2;
        }

        var lines = Enumerable
            .Range(0, blocks.Count == 0 ? 0 : blocks[0].Length)
            .Select(line => string.Join("  ", blocks.Select(block => block[line])).TrimEnd());
        var hidden =
            blocks.Count < table.Columns.Count
                ? $"; not shown: {string.Join(", ", table.Columns.Skip(blocks.Count).Select(column => Tidy(column.Name)))}"
                : "";
        return string.Join('\n', lines.Append(Size(table) + hidden));
    }

    public static string Size(Table table) =>
        $"{Counted(table.RowCount, "row")}, {Counted(table.Columns.Count, "column")}";

    public static string Counted(long count, string noun) =>
        string.Create(CultureInfo.InvariantCulture, $"{count} {noun}{(count == 1 ? "" : "s")}");

    private static string Cell(Column column, int row)
    {
        var (start, count) = column.Cell(row);
        string Value(int index) =>
            column.IsMasked(index) ? "--"
            : column.Data is double[] reals && column.Text(index).Length > 12
                ? reals[index].ToString("G10", CultureInfo.InvariantCulture)
            : column.Text(index);
        return column.IsScalar ? Value(start)
            : count > 3 ? $"[{Value(start)} ... {Value(start + count - 1)}]"
            : $"[{string.Join(' ', Enumerable.Range(start, count).Select(Value))}]";
    }

    private static string Tidy(string text) =>
        string.Concat(
            (text.Length > WidestCell ? text[..(WidestCell - 3)] + "..." : text).Select(letter =>
                char.IsControl(letter) ? ' ' : letter
            )
        );
}
