namespace Grizli.Functional.Formats.Tables.Text;

/// <summary>Reads text whose layout and types have to be worked out: commented-header, CSV and bare columns.</summary>
internal static class TextTableReader
{
    public static Table Read(string path, string text, TableReadOptions options)
    {
        // Excel's own way to name the delimiter. The line end stays, so that lines keep their numbers.
        var declared =
            text.StartsWith("sep=", StringComparison.OrdinalIgnoreCase) && text.AsSpan(4) is [_, '\r' or '\n', ..];
        var grid = declared
            ? new TextGrid(text[5..], text[4])
            : new TextGrid(text, Delimiters.Find(text, options.Format));
        grid.RequireClosedQuotes(path);
        var layout = new TextLayout(path, grid, options.HasHeader);
        if (layout.Width == 0)
        {
            throw new InputException(path, grid.Comments.Count == 0 ? "is empty" : "holds only comments");
        }

        var reader = new TextColumns(path, grid, layout.FirstRow, layout.Width, options.DecimalComma)
        {
            IsGuarded = layout.HeaderComment is null,
            Notice = options.Notice,
        };
        if (layout.Names.Length == 0 && grid.Comments.Exists(comment => comment is { RowsBefore: 0, EndsRow: false }))
        {
            options.Notice?.Invoke(
                $"{path}: no comment has a name for each of the {layout.Width} columns, so they are col1, col2 and so on"
            );
        }

        if (layout.IsHeaderDoubtful)
        {
            options.Notice?.Invoke(
                $"{path}: line {grid.Line(layout.Titles)} was taken for the header, though it may be a row: {string.Join(' ', layout.Names)}"
            );
        }

        var columns = new List<Column>();
        for (var i = 0; i < layout.Width; i++)
        {
            var name = i < layout.Names.Length ? CellText.Unguard(layout.Names[i]) : "";
            if (name != "" || !IsPadding(grid, layout, i))
            {
                columns.Add(
                    reader
                        .Read(name, i)
                        .WithUnit(
                            i < layout.Units.Length && layout.Units[i] != "" ? layout.Units[i] : UnitText.OfName(name)
                        )
                );
            }
        }

        return Table.FromFile(
            new ColumnOrigin(path, grid.Lines(layout.FirstRow)),
            columns,
            Remarks(path, grid, layout, options)
        );
    }

    public static Dictionary<string, object> AsMetadata(List<string> comments) =>
        comments.Count == 0 ? [] : new() { [Table.Comments] = string.Join('\n', comments) };

    /// <summary>
    /// Whether a column is empty and made only by a stray delimiter. Among nameless columns, it would shift the others.
    /// </summary>
    private static bool IsPadding(TextGrid grid, TextLayout layout, int column)
    {
        for (var row = layout.FirstRow; row < grid.Rows; row++)
        {
            if (!grid[row, column].IsEmpty)
            {
                return false;
            }
        }

        return layout.Names.Length > 0 || column == 0 || column == layout.Width - 1 || grid.Delimiter == '\t';
    }

    private static Dictionary<string, object> Remarks(
        string path,
        TextGrid grid,
        TextLayout layout,
        TableReadOptions options
    )
    {
        var remarks = new List<string>();
        for (var row = 0; row < layout.Titles; row++)
        {
            remarks.Add(string.Join(' ', grid.Texts(row)).Trim());
            options.Notice?.Invoke($"{path}: line {grid.Line(row)} was taken for a title: {remarks[^1]}");
        }

        foreach (var comment in grid.Comments)
        {
            // Spreadsheets know no comments, so among their rows "#1,2.5" may be a row.
            if (
                layout.HeaderComment is null
                && layout.Names.Length > 1
                && grid.Delimiter != TextGrid.Spaces
                && comment.RowsBefore >= layout.FirstRow
                && comment.Text is [not ' ', ..]
                && new TextGrid("." + comment.Text, grid.Delimiter).Count(0) == layout.Width
            )
            {
                throw new InputException(
                    path,
                    $"line {comment.Line} may be a row or a comment: put its first cell in quotes, or a space after the #"
                );
            }

            if (!ReferenceEquals(comment, layout.HeaderComment) && !string.IsNullOrWhiteSpace(comment.Text))
            {
                remarks.Add(comment.Text.Trim());
            }
        }

        return AsMetadata(remarks);
    }
}
