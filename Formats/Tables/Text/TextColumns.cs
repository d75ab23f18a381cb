using System.Globalization;

namespace Grizli.Functional.Formats.Tables.Text;

/// <summary>Gives the columns of a text table the narrowest types that lose nothing: whole, real, Boolean or text.</summary>
internal sealed class TextColumns
{
    private readonly string path;
    private readonly TextGrid grid;
    private readonly int firstRow;
    private readonly int rows;
    private readonly bool? decimalComma;

    // The decimal marks that some number shows unambiguously, per column and overall. Null if no number has a comma.
    private readonly Marks[]? sure;
    private readonly Marks sureOverall;

    public TextColumns(string path, TextGrid grid, int firstRow, int width, bool? decimalComma)
    {
        (this.path, this.grid, this.firstRow, rows, this.decimalComma) = (
            path,
            grid,
            firstRow,
            grid.Rows - firstRow,
            decimalComma
        );
        if (decimalComma == true || (grid.HasCommaInCell && AnyNumberHasComma(width)))
        {
            sure = new Marks[width];
            for (var column = 0; column < width; column++)
            {
                sureOverall |= sure[column] = SureMarks(column);
            }
        }
    }

    /// <summary>Whether the text may come from a sheet, where an apostrophe guards what looks like a formula.</summary>
    public bool IsGuarded { get; init; }

    /// <summary>Receives a note on a column that would be numeric but for a few cells.</summary>
    public Action<string>? Notice { get; init; }

    /// <summary>A run of text columns as one, which is a vector if there are several.</summary>
    public Column Read(string name, int column, int count = 1)
    {
        var marks = new char[count];
        for (var i = 0; i < count; i++)
        {
            marks[i] = sure is null ? '.' : DecimalMark(column + i);
        }

        var (values, mask) = ReadNumbers(column, marks) ?? ReadOthers(column, count);
        if (
            Notice is not null
            && values is string[] texts
            && texts.Count(text => CellText.IsNumeric(text)) is var numbers and > 0
            && Enumerable
                .Range(0, texts.Length)
                .Where(i => !CellText.IsMissingNumber(texts[i]) && !CellText.IsNumeric(texts[i]))
                .ToList()
                is [var odd, ..] others
            && others.Count <= numbers
        )
        {
            Notice(
                $"{path}: line {grid.Line(firstRow + (odd / count))}: '{texts[odd]}' is not a number, so column {(name == "" ? $"{column + 1}" : name)} was read as text"
            );
        }

        if (
            Notice is not null
            && values is double[] reals
            && IsIdName(name)
            && Array.FindIndex(reals, real => real >= 1e11) is var large and >= 0
            && grid[firstRow + (large / count), column + (large % count)] is var cell
            && cell.ContainsAny('E', 'e')
        )
        {
            Notice(
                $"{path}: line {grid.Line(firstRow + (large / count))}: {name} '{cell}' has an exponent, so a spreadsheet may have cut its last digits"
            );
        }

        return new Column(name, values, mask, count > 1 ? [count] : null);
    }

    private static bool IsIdName(string name) =>
        name.ToLowerInvariant() is "id" or "objid" or "number" or [.., '_', 'i', 'd'];

    private static bool IsWhole(ReadOnlySpan<char> cell)
    {
        for (var i = cell.Length > 1 && cell[0] is '+' or '-' or '−' ? 1 : 0; i < cell.Length; i++)
        {
            if (!char.IsAsciiDigit(cell[i]))
            {
                return false;
            }
        }

        return true;
    }

    private bool AnyNumberHasComma(int width)
    {
        for (var row = firstRow; row < grid.Rows; row++)
        {
            for (var column = 0; column < width; column++)
            {
                if (grid[row, column].Contains(',') && CellText.IsNumeric(grid[row, column]))
                {
                    return true;
                }
            }
        }

        return false;
    }

    private Marks SureMarks(int column)
    {
        var found = Marks.None;
        for (var row = firstRow; row < grid.Rows; row++)
        {
            var cell = grid[row, column];
            var marks =
                CellText.IsMissingNumber(cell) || IsWhole(cell) || cell.TrimStart("+-") is "inf"
                    ? Marks.Either
                    : CellText.MarksOf(cell);
            if (marks == Marks.None)
            {
                return Marks.None;
            }

            found |= marks == Marks.Either ? Marks.None : marks;
        }

        return found;
    }

    private char DecimalMark(int column)
    {
        // Where a comma may also delimit, "1,2" beside columns with points is a list, and not a number.
        var marks = sure![column] != Marks.None && grid.Delimiter is ';' or '\t' ? sure[column] : sureOverall;
        if (decimalComma is not null || marks.HasFlag(Marks.Point))
        {
            return decimalComma == true ? ',' : '.';
        }

        var comma = marks == Marks.Comma || grid.Delimiter == ';';
        for (var row = firstRow; row < grid.Rows && sure[column] == Marks.None; row++)
        {
            var cell = grid[row, column];
            if (cell.Contains(comma ? '.' : ',') && CellText.MarksOf(cell) == Marks.Either)
            {
                throw new InputException(
                    path,
                    $"line {grid.Line(row)}: '{cell}' may have a decimal mark or a thousands separator; say whether the decimal mark is a comma or a point"
                );
            }
        }

        return comma ? ',' : '.';
    }

    private (Array, bool[]?)? ReadNumbers(int first, char[] marks)
    {
        var reals = new double[checked(rows * marks.Length)];
        long[]? wholes = null;
        bool anyReal = false,
            anyPadded = false,
            anyLong = false,
            anyHuge = false,
            anyMissing = false,
            anyPointed = false,
            anyLongPointed = false;
        for (var i = 0; i < reals.Length; i++)
        {
            var (row, offset) = marks.Length == 1 ? (i, 0) : Math.DivRem(i, marks.Length);
            var cell = grid[firstRow + row, first + offset];
            if (marks[offset] == ',' || !Numbers.TryParse(cell, out reals[i]))
            {
                cell = CellText.IsMissingNumber(cell)
                    ? "nan"
                    : CellText.Plain(cell, marks[offset]) ?? (cell.ContainsAny('.', ',') ? [] : cell);
                if (!Numbers.TryParse(cell, out reals[i]))
                {
                    return null;
                }
            }

            if (double.IsNaN(reals[i]))
            {
                anyMissing = true;
            }
            else if (IsWhole(cell))
            {
                wholes ??= new long[reals.Length];
                var digits = cell.TrimStart("+-−");
                anyPadded |= digits is ['0', _, ..];
                anyLong |= digits.TrimEnd('0').Length > 15;
                wholes[i] = (long)reals[i];
                anyHuge |= digits.Length > 15 && !long.TryParse(cell, NumberFormatInfo.InvariantInfo, out wholes[i]);
            }
            else if (
                !anyReal
                && cell.TrimEnd('0') is [.. var before, '.']
                && long.TryParse(before, NumberFormatInfo.InvariantInfo, out var whole)
            )
            {
                (wholes ??= new long[reals.Length])[i] = whole;
                anyPointed = true;
                anyLongPointed |= (Int128)reals[i] != whole;
            }
            else
            {
                anyReal = true;
            }
        }

        // A column of 7.0 and the like is real, unless that would cost an id its last digits.
        anyReal |= anyPointed && !anyLongPointed && !anyLong;

        // Ids with leading zeros, or with more digits than a number holds, stay text.
        return anyReal || wholes is null ? (anyLong ? null : (reals, null))
            : anyPadded || anyHuge ? null
            : (wholes, anyMissing ? Array.ConvertAll(reals, double.IsNaN) : null);
    }

    private (Array, bool[]?) ReadOthers(int first, int count)
    {
        var texts = new string[rows * count];
        for (var i = 0; i < texts.Length; i++)
        {
            var (row, column) = (firstRow + (i / count), first + (i % count));
            var missing = !grid.IsQuoted(row, column) && CellText.IsMissing(grid[row, column]);
            texts[i] = missing ? "" : grid.Exact(row, column).Trim();
            texts[i] = IsGuarded ? CellText.Unguard(texts[i]) : texts[i];
        }

        return Array.TrueForAll(texts, text => CellText.IsMissingNumber(text) || bool.TryParse(text, out _))
            ? (
                Array.ConvertAll(texts, text => bool.TryParse(text, out var truth) && truth),
                Array.ConvertAll(texts, text => CellText.IsMissingNumber(text))
            )
            : (texts, null);
    }
}
