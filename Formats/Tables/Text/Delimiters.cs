namespace Grizli.Functional.Formats.Tables.Text;

/// <summary>Finds what separates the cells of a text table, from its first rows.</summary>
internal static class Delimiters
{
    private const int Sample = 60;

    /// <summary>
    /// The first of tab, semicolon, bar and comma that splits the rows, unless spaces explain them better. For
    /// <see cref="TableFormat.Csv"/>, text with none of these is one column.
    /// </summary>
    public static char Find(string text, TableFormat? format)
    {
        var spaced = new TextGrid(text, TextGrid.Spaces, Sample);
        foreach (
            var delimiter in format switch
            {
                TableFormat.Tsv => "\t",
                TableFormat.CommentedHeader => "\t;",
                _ => "\t;|,",
            }
        )
        {
            if (
                text.Contains(delimiter)
                && new TextGrid(text, delimiter, Sample) is var grid
                && Splits(grid)
                && !SpacesFitBetter(grid, spaced)
                && !(delimiter != ',' && CommasFitBetter(grid, new(text, ',', Sample)))
            )
            {
                return delimiter;
            }
        }

        // A single name above cells such as "NGC 1275" is one column too.
        var single =
            format is TableFormat.Csv or TableFormat.Tsv
            || (
                spaced.Rows > 1
                && spaced.Count(0) == 1
                && spaced.UsualCount() > 1
                && spaced.Comments.Count == 0
                && spaced.Line(1) == spaced.Line(0) + 1
                && !CellText.IsNumeric(spaced[0, 0])
                && !CellText.IsNumeric(spaced[1, 0])
                && !CellText.IsNumeric(spaced[spaced.Rows - 1, 0])
                && TextLayout.HasNumber(spaced, 1)
            );
        return single ? '\n' : TextGrid.Spaces;
    }

    /// <summary>Whether most rows have several cells, titles aside.</summary>
    private static bool Splits(TextGrid grid)
    {
        var (first, split) = (-1, 0);
        for (var row = 0; row < grid.Rows; row++)
        {
            first = first < 0 && grid.Count(row) > 1 ? row : first;
            split += grid.Count(row) > 1 ? 1 : 0;
        }

        return first >= 0
            && (2 * split > grid.Rows - first || grid.Rows == 2)
            && (split > 1 || first == 0 || grid.Rows <= 2)
            && first <= Sample / 3;
    }

    /// <summary>
    /// Whether commas split the header and all rows evenly, and the other delimiter is only part of a cell such as
    /// <c>a&amp;amp;b</c>.
    /// </summary>
    private static bool CommasFitBetter(TextGrid grid, TextGrid commas) =>
        grid.Count(0) == 1
        && commas.Rows > 1
        && commas.Count(0) > 1
        && Enumerable.Range(1, commas.Rows - 1).All(row => commas.Count(row) == commas.Count(0));

    /// <summary>
    /// Whether spaces split the rows better than the delimiter, as for <c>1,5 2,5</c> or spaces mixed with tabs.
    /// </summary>
    private static bool SpacesFitBetter(TextGrid grid, TextGrid spaced)
    {
        var count = spaced.UsualCount();
        var titles = 0;
        for (; titles < spaced.Rows && spaced.Count(titles) != count; titles++)
        {
            if (titles < grid.Rows && grid.Count(titles) == grid.UsualCount(2))
            {
                return false;
            }
        }

        for (var row = titles; row < spaced.Rows; row++)
        {
            if (spaced.Count(row) != count)
            {
                return false;
            }
        }

        var named = grid.Comments.Exists(comment =>
            comment.RowsBefore == 0 && comment.Text.AsSpan().Count(grid.Delimiter) + 1 == grid.UsualCount(2)
        );
        var (bySpaces, byDelimiter) = (Unexplained(spaced, titles), Unexplained(grid, titles));
        var alone =
            grid.Count(Math.Min(titles, grid.Rows - 1)) == 1
            || (count == 1 && grid.Comments is [var name] && name.Text.Trim() is [_, ..] word && !word.Contains(' '));
        return !(named && count != grid.UsualCount(2))
            && (bySpaces < byDelimiter || (bySpaces == byDelimiter && alone));
    }

    /// <summary>Counts the characters in cells that are not numbers.</summary>
    private static int Unexplained(TextGrid grid, int firstRow)
    {
        var letters = 0;
        for (var row = firstRow; row < grid.Rows; row++)
        {
            for (var column = 0; column < grid.Count(row); column++)
            {
                letters += CellText.IsNumeric(grid[row, column]) ? 0 : grid[row, column].Length;
            }
        }

        return letters;
    }
}
