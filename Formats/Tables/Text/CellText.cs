namespace Grizli.Functional.Formats.Tables.Text;

/// <summary>What a number's spelling shows of the decimal mark.</summary>
[Flags]
internal enum Marks
{
    None = 0,

    /// <summary>The cell is a number if the decimal mark is a point.</summary>
    Point = 1,

    /// <summary>The cell is a number if the decimal mark is a comma.</summary>
    Comma = 2,

    Either = Point | Comma,
}

/// <summary>The spellings of cells: missing values, numbers with separators, and text that is guarded from spreadsheets.</summary>
internal static class CellText
{
    /// <summary>Whether a cell means a missing value in a column of any type.</summary>
    public static bool IsMissing(ReadOnlySpan<char> cell) => cell is "" or "--" or "nan" or "NaN" or "#N/A";

    /// <summary>
    /// Whether a cell means a missing value in a numeric column. In a text column it may be real text.
    /// </summary>
    public static bool IsMissingNumber(ReadOnlySpan<char> cell) =>
        IsMissing(cell)
        || cell
            is "-"
                or "---"
                or "–"
                or "—"
                or "..."
                or "…"
                or "NAN"
                or "-nan"
                or "NA"
                or "N/A"
                or "n/a"
                or "null"
                or "NULL"
                or "None"
                or "none"
                or "INDEF";

    public static bool IsNumeric(ReadOnlySpan<char> cell) =>
        Numbers.TryParse(cell, out _) || MarksOf(cell) != Marks.None;

    public static Marks MarksOf(ReadOnlySpan<char> cell) =>
        (Plain(cell, '.') is null ? Marks.None : Marks.Point) | (Plain(cell, ',') is null ? Marks.None : Marks.Comma);

    /// <summary>A number with this decimal mark, respelt with a point and no thousands separators; or null.</summary>
    public static string? Plain(ReadOnlySpan<char> cell, char mark)
    {
        if (cell is not [(>= '0' and <= '9') or '+' or '-' or '−' or '.' or ',', ..])
        {
            return null;
        }

        var sign = cell[0] is '+' or '-' or '−' ? 1 : 0;
        var whole = cell[sign..(cell.IndexOf(mark) is var at and >= 0 ? at : cell.Length)];
        var rest = cell[(sign + whole.Length)..];
        var other = mark == '.' ? ',' : '.';
        var first = whole.IndexOfAny([other, ' ', '\u00A0', '\u202F', '\'', '’']);
        if (rest.Contains(other) || (first >= 0 && !IsGrouped(whole, first)))
        {
            return null;
        }

        var digits =
            first < 0
                ? whole.ToString()
                : whole.ToString().Replace(whole[first].ToString(), "", StringComparison.Ordinal);
        var plain = string.Concat(cell[..sign], digits, rest).Replace(',', '.').Replace('−', '-');
        return Numbers.TryParse(plain, out _) ? plain : null;
    }

    /// <summary>Text that a spreadsheet would take for a formula gets an apostrophe, which <see cref="Unguard"/> removes.</summary>
    /// <remarks>A signed sexagesimal angle gets a space instead, which every reader of catalogues ignores.</remarks>
    public static string Guard(string text) =>
        !StartsFormula(text.AsSpan().TrimStart('\'')) || Numbers.TryParse(text, out _) ? text
        : text is ['+' or '-', >= '0' and <= '9', ..] && text.AsSpan(1).TrimStart("0123456789.: ").IsEmpty ? " " + text
        : "'" + text;

    public static string Unguard(string text) =>
        text.StartsWith('\'') && StartsFormula(text.AsSpan().TrimStart('\'')) ? text[1..] : text;

    private static bool StartsFormula(ReadOnlySpan<char> text) => text.TrimStart() is ['=' or '+' or '-' or '@', ..];

    private static bool IsGrouped(ReadOnlySpan<char> whole, int first)
    {
        for (var i = 0; i < whole.Length; i++)
        {
            if ((whole.Length - i) % 4 == 0 ? whole[i] != whole[first] : !char.IsAsciiDigit(whole[i]))
            {
                return false;
            }
        }

        return first is >= 1 and <= 3 && whole[0] != '0';
    }
}
