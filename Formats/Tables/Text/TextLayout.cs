namespace Grizli.Functional.Formats.Tables.Text;

/// <summary>Tells the titles, names and units at the top of a text table from its rows.</summary>
internal sealed class TextLayout
{
    private readonly string path;
    private readonly TextGrid grid;
    private readonly int usual;
    private int least;

    public TextLayout(string path, TextGrid grid, bool? hasHeader)
    {
        (this.path, this.grid) = (path, grid);
        usual = grid.Delimiter is TextGrid.Spaces or '\n' ? grid.UsualCount() : Math.Max(1, grid.UsualCount(2));
        least = grid.Delimiter == TextGrid.Spaces ? usual : LongestUsualRow();
        while (FirstRow < grid.Rows - 1 && IsTitle(FirstRow))
        {
            FirstRow++;
        }

        Titles = FirstRow;
        (HeaderComment, Names) = FindHeaderComment();
        if (FirstRow < grid.Rows && (hasHeader ?? IsHeader(FirstRow)))
        {
            IsHeaderDoubtful = hasHeader is null && LacksEvidence(FirstRow);
            ReadHeader(hasHeader is null);
        }
        else if (
            Titles > 0
            && HeaderComment is null
            && (grid.Delimiter == TextGrid.Spaces ? Numerics(FirstRow) < usual : grid.Filled(Titles - 1) > 1)
        )
        {
            throw new InputException(
                path,
                $"line {grid.Line(Titles - 1)} has {grid.Count(Titles - 1)} cells, but line {grid.Line(Titles)} has {grid.Count(Titles)}"
            );
        }

        Width = grid.Rows == 0 ? Names.Length : usual;
        for (var row = FirstRow; row < grid.Rows; row++)
        {
            if (grid.Count(row) != usual && !Fits(row))
            {
                throw grid.WrongCount(path, row, usual);
            }
        }
    }

    /// <summary>The number of title rows above the header.</summary>
    public int Titles { get; }

    public int FirstRow { get; private set; }

    public int Width { get; }

    /// <summary>Whether the header could as well be the first row.</summary>
    public bool IsHeaderDoubtful { get; }

    /// <summary>The column names, which may be fewer than the columns.</summary>
    public string[] Names { get; private set; }

    public string[] Units { get; private set; } = [];

    /// <summary>The comment that gave the names, if one did.</summary>
    public Comment? HeaderComment { get; private set; }

    public static bool HasNumber(TextGrid grid, int row) =>
        Array.Exists(grid.Texts(row), cell => CellText.IsNumeric(cell) || cell == "--");

    private static bool IsFamiliar(string name) =>
        (UnitText.Split(name)?.Stem ?? name).ToLowerInvariant()
            is "id"
                or "ra"
                or "dec"
                or "z"
                or "x"
                or "y"
                or "wave"
                or "wavelength"
                or "lambda"
                or "flux"
                or "mag"
                or "name"
                or "number"
                or "col1";

    private static bool IsUnit(string cell) =>
        cell is "" or ['[', .., ']'] or ['(', .., ')'] or "-" or "--" || UnitText.IsFamiliar(cell);

    private int LongestUsualRow()
    {
        var longest = 0;
        for (var row = 0; row < grid.Rows && longest < usual; row++)
        {
            longest = grid.Count(row) == usual ? Math.Max(longest, grid.Filled(row)) : longest;
        }

        return longest;
    }

    /// <summary>
    /// Whether a row has the table's width. Rows may differ by empty trailing cells, beyond every column that is used.
    /// </summary>
    private bool Fits(int row) => grid.Count(row) >= least && grid.Filled(row) <= usual;

    private int Numerics(int row) => Array.FindAll(grid.Texts(row), cell => CellText.IsNumeric(cell)).Length;

    private bool IsTitle(int row)
    {
        if (row > 20 || 2 * Numerics(row) > grid.Filled(row) || CellText.IsNumeric(grid[row, 0]))
        {
            return false;
        }

        // A title with as many words as there are columns is told from the header by a blank line between them.
        return !Fits(row)
            || (grid.Filled(row) == 1 && least > 1 && !HasNumber(grid, row + 1))
            || (
                !Array.Exists(grid.Texts(row), IsFamiliar)
                && !HasNumber(grid, row + 1)
                && NamesNumbers(row + 1)
                && (grid.Line(row + 1) > grid.Line(row) + 1 || Array.Exists(grid.Texts(row + 1), IsFamiliar))
            );
    }

    /// <summary>Whether a cell of text stands above a column of numbers.</summary>
    private bool NamesNumbers(int row)
    {
        for (var column = 0; column < grid.Count(row); column++)
        {
            if (CellText.IsMissingNumber(grid[row, column]) || CellText.IsNumeric(grid[row, column]))
            {
                continue;
            }

            var (numbers, others) = (0, 0);
            for (var below = row + 1; below < Math.Min(grid.Rows, row + 30); below++)
            {
                var cell = grid[below, column];
                (numbers, others) =
                    CellText.IsMissingNumber(cell) ? (numbers, others)
                    : CellText.IsNumeric(cell) ? (numbers + 1, others)
                    : (numbers, others + 1);
            }

            if (numbers > 0 && numbers >= 2 * others)
            {
                return true;
            }
        }

        return false;
    }

    private bool IsHeader(int row)
    {
        if (HeaderComment is not null)
        {
            return !grid.IsQuoted(row, 0) && !HasNumber(grid, row) && NamesNumbers(row);
        }

        // Names may be numbers, as in "id,435,606", but then the first is not.
        return HasNumber(grid, row)
            ? !CellText.IsNumeric(grid[row, 0]) && (NamesNumbers(row) || IsFamiliar(grid.Texts(row)[0]))
            : !LacksEvidence(row) || !IsLikeNext(row);
    }

    /// <summary>Whether only its position suggests that a row of text is the header.</summary>
    private bool LacksEvidence(int row) =>
        row + 1 < grid.Rows && !Array.Exists(grid.Texts(row), IsFamiliar) && !NamesNumbers(row);

    /// <summary>
    /// Whether a row resembles the next: cells with digits, and the same punctuation or letters. Lists of files, ids
    /// such as GS-152 and sexagesimal positions do.
    /// </summary>
    private bool IsLikeNext(int row)
    {
        static string Punctuation(string cell) =>
            string.Concat(cell.TrimStart('+', '-').Where(letter => !char.IsLetterOrDigit(letter)));
        static bool Alike((string First, string Second) cells) =>
            cells.First.Any(char.IsAsciiDigit)
            && cells.Second.Any(char.IsAsciiDigit)
            && Punctuation(cells.First) == Punctuation(cells.Second)
            && (
                Punctuation(cells.First) != ""
                || cells.First.Where(char.IsLetter).SequenceEqual(cells.Second.Where(char.IsLetter))
            );
        return grid.Texts(row).Zip(grid.Texts(row + 1)).All(Alike);
    }

    private void ReadHeader(bool guessed)
    {
        var header = FirstRow++;
        if (!Fits(header))
        {
            throw grid.WrongCount(path, header, usual);
        }

        (HeaderComment, Names) = (null, grid.Texts(header));
        least = Math.Max(least, grid.Filled(header));
        for (; FirstRow < Math.Min(grid.Rows, header + 3); FirstRow++)
        {
            var cells = grid.Texts(FirstRow);
            if (
                Array.TrueForAll(cells, cell => cell.Trim('-', '=', '+', ':') == "")
                && Array.Exists(cells, cell => cell.Length > 2 || (cell == "-" && cells.Length > 1))
            )
            {
                continue;
            }

            if (!guessed || Numerics(FirstRow) > 0 || !NamesNumbers(FirstRow))
            {
                break;
            }

            if (Array.TrueForAll(cells, IsUnit))
            {
                Units = Array.ConvertAll(cells, cell => cell.Trim('[', ']', '(', ')', '-'));
            }
            else if (cells.Length > 1 && !Array.Exists(cells, cell => CellText.IsMissingNumber(cell)))
            {
                throw new InputException(
                    path,
                    $"lines {grid.Line(header)} and {grid.Line(FirstRow)} both look like headers: start one with #, or say that the first is the header"
                );
            }
            else
            {
                break;
            }
        }
    }

    /// <summary>
    /// Finds the comment that names the columns. Among those with a name for each column, it prefers the most familiar
    /// names, then the first or last comment.
    /// </summary>
    private (Comment?, string[]) FindHeaderComment()
    {
        var above = grid.Comments.FindAll(comment =>
            comment.RowsBefore <= FirstRow && !comment.EndsRow && comment.Text.AsSpan().Trim("# \t-=").Length > 0
        );
        var (best, bestNames, bestScore) = ((Comment?)null, Array.Empty<string>(), 0);
        for (var i = 0; i < above.Count; i++)
        {
            var text = above[i].Text.TrimStart('#');
            var delimiter =
                grid.Rows == 0 && text.Contains(',') ? ','
                : text.Contains(grid.Delimiter) ? grid.Delimiter
                : TextGrid.Spaces;
            var words = new TextGrid(text, delimiter);
            if (words.Rows == 0 || (grid.Rows > 0 && (words.Count(0) < least || words.Filled(0) > usual)))
            {
                continue;
            }

            var names = words.Texts(0);
            var score =
                (4 * Array.FindAll(names, IsFamiliar).Length) + (i == 0 ? 2 : 0) + (i == above.Count - 1 ? 1 : 0);
            var prose =
                !words.IsQuoted(0, 0)
                && Array.Exists(names, name =>
                    name is "=" or [.., ':'] || name.Contains("://", StringComparison.Ordinal)
                );

            // Above a delimited header, a comment that happens to have as many words is not a second header.
            var foreign = delimiter != grid.Delimiter && grid.Rows > FirstRow && !HasNumber(grid, FirstRow);
            if (score > bestScore && !prose && !foreign && !CellText.IsNumeric(words.IsQuoted(0, 0) ? "" : names[0]))
            {
                (best, bestNames, bestScore) = (above[i], names, score);
            }
        }

        return (best, bestNames);
    }
}
