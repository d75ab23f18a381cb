using Grizli.Functional.Formats.Tables.Text;

namespace Grizli.Functional.Formats.Tables.Astropy;

/// <summary>Astropy's enhanced CSV: YAML in comments, a row of names, and rows whose arrays are JSON.</summary>
internal static class Ecsv
{
    public static Table Read(string path, string text, TableReadOptions options)
    {
        var header = AstropyHeader.Parse(path, Yaml(text));
        var grid = new TextGrid(
            text,
            header.Delimiter is [var delimiter] ? delimiter : TextGrid.Spaces,
            keepEmptyRows: true
        );
        grid.RequireClosedQuotes(path);
        var names = header.Columns.ConvertAll(entry => entry.Name.Trim());
        if (grid.Rows == 0 || !grid.Texts(0).SequenceEqual(names, StringComparer.OrdinalIgnoreCase))
        {
            throw new InputException(
                path,
                $"{(grid.Rows == 0 ? "a line" : $"line {grid.Line(0)}")} must name the header's columns: {string.Join(", ", names)}"
            );
        }

        grid.RequireWidth(path, names.Count);
        foreach (var comment in grid.Comments.Where(comment => comment.RowsBefore > 0))
        {
            options.Notice?.Invoke($"{path}: line {comment.Line} was taken for a comment: #{comment.Text}");
        }

        var allowance = new PaddingBudget(text.Length);
        var columns = header.Columns.Select((entry, i) => ReadColumn(path, grid, entry, i, allowance)).ToList();
        return Table.FromFile(new ColumnOrigin(path, grid.Lines(1)), header.Unfold(columns), header.Metadata);
    }

    public static void Write(TextWriter writer, Table table, IEnumerable<Table> pieces)
    {
        writer.WriteLine("# %ECSV 1.0");
        writer.WriteLine("# ---");
        foreach (var line in AstropyHeaderWriter.Lines(table, []))
        {
            writer.WriteLine($"# {line}");
        }

        writer.WriteLine(string.Join(' ', table.Columns.Select(column => TextTableWriter.Quote(column.Name))));
        foreach (var piece in pieces)
        {
            TextTableWriter.WriteRows(writer, piece.Columns, ' ', TextTableWriter.Cell);
        }
    }

    /// <summary>Extracts the YAML from the opening comments, keeping its line numbers.</summary>
    private static string Yaml(string text)
    {
        var lines = new List<string>();
        foreach (var line in text.AsSpan().EnumerateLines())
        {
            var content = line.TrimStart();
            if (content is not ([] or ['#', ..]))
            {
                break;
            }

            content =
                content is ['#', ' ', ..] ? content[2..]
                : content is ['#', not '#', ..] ? content[1..]
                : [];
            lines.Add(content.TrimStart().StartsWith("%ECSV") ? "" : content.ToString());
        }

        return string.Join('\n', lines);
    }

    private static Column ReadColumn(string path, TextGrid grid, ColumnEntry entry, int place, PaddingBudget allowance)
    {
        var row = 0;
        try
        {
            var (type, shape) = entry.Declared();
            var builder = new ColumnBuilder(type, shape, allowance);
            for (row = 1; row < grid.Rows; row++)
            {
                if (shape is not [])
                {
                    JsonCells.Parse(grid.Exact(row, place), builder);
                }
                else
                {
                    builder.Add(type == typeof(string) ? grid.Exact(row, place) : builder.Parse(grid[row, place]));
                }

                builder.EndCell();
            }

            return builder.Build(entry.Name, entry.Unit, entry.Description);
        }
        catch (FormatException error)
        {
            throw new InputException(
                path,
                $"{(row > 0 ? $"line {grid.Line(row)}, " : "")}column {entry.Name}: {error.Message}",
                error
            );
        }
    }
}
