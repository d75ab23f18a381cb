namespace Grizli.Functional.Formats.Tables.Text;

/// <summary>A comment without its <c>#</c>, how many rows come before its line, and whether cells stand before it on that line.</summary>
internal sealed record Comment(string Text, int Line, int RowsBefore, bool EndsRow);

/// <summary>
/// Text cut into rows and cells, which stay spans of it. Blank rows are passed over, and comments are set aside. A cell
/// in double quotes may hold delimiters, line ends and doubled quotes.
/// </summary>
/// <remarks>
/// Sep and CsvHelper cannot replace this class. Neither splits at runs of blanks. Sep takes the arcsecond mark in
/// <c>-27d43'12"</c> for an opening quote, and CsvHelper takes a row that begins with <c>#N/A</c> for a comment.
/// </remarks>
internal sealed class TextGrid
{
    /// <summary>The delimiter that stands for any run of spaces and tabs.</summary>
    public const char Spaces = ' ';

    private readonly string text;
    private readonly List<int> firstCells = [0];
    private readonly List<int> lines = [];

    // The start and end offsets of each cell. A quoted cell's start is bitwise complemented.
    private int[] bounds = new int[256];
    private int cells;
    private int line = 1;

    public TextGrid(string text, char delimiter, int mostRows = int.MaxValue, bool keepEmptyRows = false)
    {
        (this.text, Delimiter) = (text, delimiter);
        for (var at = 0; at < text.Length && lines.Count < mostRows; line++)
        {
            var firstLine = line;
            var start = SkipBlanks(at);
            at =
                start < text.Length && text[start] == '#' && !text.AsSpan(start).StartsWith("#N/A")
                    ? ReadComment(start)
                    : ReadRow(start);
            var filled = false;
            for (var cell = firstCells[^1]; cell < cells && !filled; cell++)
            {
                filled =
                    bounds[2 * cell] != bounds[(2 * cell) + 1]
                    && (
                        bounds[2 * cell] >= 0
                        || ~bounds[2 * cell] < bounds[(2 * cell) + 1]
                        || delimiter == Spaces
                        || cells - firstCells[^1] == 1
                    );
            }

            if (filled || (keepEmptyRows && cells - firstCells[^1] > 1))
            {
                firstCells.Add(cells);
                lines.Add(firstLine);
            }

            cells = firstCells[^1];
            at += at + 1 < text.Length && text[at] == '\r' && text[at + 1] == '\n' ? 2 : 1;
        }
    }

    public char Delimiter { get; }

    public int Rows => lines.Count;

    public List<Comment> Comments { get; } = [];

    /// <summary>False if no cell can have a comma, which spares a look at each.</summary>
    public bool HasCommaInCell =>
        Rows > 0 && text.AsSpan(Math.Max(bounds[0], ~bounds[0] - 1)).Contains(Delimiter == ',' ? '"' : ',');

    /// <summary>The line of the first quote that is never closed, or 0.</summary>
    public int OpenQuoteLine { get; private set; }

    /// <summary>A cell without its quotes and padding. Past the end of its row, it is empty.</summary>
    public ReadOnlySpan<char> this[int row, int column]
    {
        get
        {
            var cell = firstCells[row] + column;
            if (cell >= firstCells[row + 1])
            {
                return [];
            }

            var (start, end) = (bounds[2 * cell], bounds[(2 * cell) + 1]);
            return start >= 0 ? text.AsSpan(start, end - start) : text.AsSpan(~start, end - ~start).Trim();
        }
    }

    public int Line(int row) => lines[row];

    public int[] Lines(int firstRow) => lines.GetRange(firstRow, Rows - firstRow).ToArray();

    public int Count(int row) => firstCells[row + 1] - firstCells[row];

    /// <summary>The number of cells in a row, up to the last that is not empty.</summary>
    public int Filled(int row)
    {
        var count = Count(row);
        while (count > 0 && this[row, count - 1].IsEmpty)
        {
            count--;
        }

        return count;
    }

    public bool IsQuoted(int row, int column) => column < Count(row) && bounds[2 * (firstCells[row] + column)] < 0;

    /// <summary>A cell's text, with any padding inside its quotes.</summary>
    public string Exact(int row, int column)
    {
        var cell = 2 * (firstCells[row] + column);
        return IsQuoted(row, column)
            ? text[~bounds[cell]..bounds[cell + 1]].Replace("\"\"", "\"", StringComparison.Ordinal)
            : this[row, column].ToString();
    }

    public string[] Texts(int row)
    {
        var texts = new string[Count(row)];
        for (var column = 0; column < texts.Length; column++)
        {
            texts[column] = Exact(row, column).Trim();
        }

        return texts;
    }

    /// <summary>
    /// The commonest cell count among rows with at least <paramref name="least"/> cells. The later wins a tie.
    /// </summary>
    public int UsualCount(int least = 1)
    {
        var tally = new Dictionary<int, int>();
        var (usual, most) = (0, 0);
        for (var row = 0; row < Math.Min(Rows, 200); row++)
        {
            tally.TryGetValue(Count(row), out var seen);
            tally[Count(row)] = ++seen;
            (usual, most) = Count(row) >= least && seen >= most ? (Count(row), seen) : (usual, most);
        }

        return usual;
    }

    public void RequireClosedQuotes(string path)
    {
        if (OpenQuoteLine > 0)
        {
            throw new InputException(
                path,
                $"line {OpenQuoteLine}: a quote is opened, and not closed at the end of a cell"
            );
        }
    }

    public void RequireWidth(string path, int width)
    {
        for (var row = 0; row < Rows; row++)
        {
            if (Count(row) != width)
            {
                throw WrongCount(path, row, width);
            }
        }
    }

    public InputException WrongCount(string path, int row, int expected) =>
        new(
            path,
            $"line {Line(row)} has {Count(row)} {(Count(row) == 1 ? "cell" : "cells")}, but the table has {expected} {(expected == 1 ? "column" : "columns")}"
        );

    private bool IsBlank(char letter) =>
        letter is ' ' or '\u00A0' or '\f' or '\uFEFF' || (letter == '\t' && Delimiter != '\t');

    private bool EndsCell(char letter) =>
        letter is '\n' or '\r' || (Delimiter == Spaces ? IsBlank(letter) : letter == Delimiter);

    private int SkipBlanks(int at)
    {
        while (at < text.Length && IsBlank(text[at]))
        {
            at++;
        }

        return at;
    }

    private int ReadComment(int at)
    {
        var end = text.AsSpan(at).IndexOfAny('\n', '\r') is var length and >= 0 ? at + length : text.Length;
        Comments.Add(new Comment(text[(at + 1)..end], line, lines.Count, cells > firstCells[^1]));
        return end;
    }

    /// <summary>Reads a row, and returns the index of its line end.</summary>
    private int ReadRow(int at)
    {
        for (var spaced = Delimiter == Spaces; ; at = SkipBlanks(spaced ? at : at + 1))
        {
            if (spaced && (at == text.Length || text[at] is '\n' or '\r'))
            {
                return at;
            }

            if (spaced && text[at] == '#' && (at + 1 == text.Length || EndsCell(text[at + 1])))
            {
                return ReadComment(at);
            }

            at = at < text.Length && text[at] == '"' ? ReadQuoted(at) : ReadPlain(at);
            if (at == text.Length || text[at] is '\n' or '\r')
            {
                return at;
            }
        }
    }

    private int ReadPlain(int start)
    {
        var (all, at) = (text, start);

        // Fast path: digits, signs, points and most letters are in character ranges that hold no delimiter.
        while (at < all.Length && (all[at] is (> ',' and < ';') or (> ';' and < '|') || !EndsCell(all[at])))
        {
            at++;
        }

        var end = at;
        while (end > start && IsBlank(all[end - 1]))
        {
            end--;
        }

        Add(start, end);
        return at;
    }

    private int ReadQuoted(int open)
    {
        var close = text.IndexOf('"', open + 1);
        while (close > 0 && close + 1 < text.Length && text[close + 1] == '"')
        {
            close = text.IndexOf('"', close + 2);
        }

        var after =
            close < 0 ? -1
            : Delimiter == Spaces ? close + 1
            : SkipBlanks(close + 1);
        var inside = close < 0 ? [] : text.AsSpan(open, close - open);
        if (after < 0 || (after < text.Length && !EndsCell(text[after])))
        {
            // Quotes that close within the line, as in "Little" Red Dot, are part of the text.
            OpenQuoteLine = OpenQuoteLine == 0 && (after < 0 || inside.ContainsAny('\n', '\r')) ? line : OpenQuoteLine;
            return ReadPlain(open);
        }

        line += inside.Count('\n') + inside.Count('\r') - inside.Count("\r\n");
        Add(~(open + 1), close);
        return after;
    }

    private void Add(int start, int end)
    {
        if (2 * cells == bounds.Length)
        {
            Array.Resize(ref bounds, (int)Math.Min(4L * bounds.Length, Array.MaxLength - 1));
        }

        bounds[2 * cells] = start;
        bounds[(2 * cells++) + 1] = end;
    }
}
