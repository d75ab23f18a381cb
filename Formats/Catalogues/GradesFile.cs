using System.Globalization;
using System.Text.RegularExpressions;
using Grizli.Functional.Formats.Tables.Text;

namespace Grizli.Functional.Formats.Catalogues;

/// <summary>One grader's verdict on one object. A text that is not given is empty, and a number null.</summary>
/// <param name="Root">The object's root.</param>
/// <param name="Id">Its id, as text, since JavaScript's numbers would round a long one.</param>
/// <param name="Ra">Its right ascension in degrees.</param>
/// <param name="Dec">Its declination in degrees.</param>
/// <param name="Fit">The fitted redshift that the grader saw.</param>
/// <param name="Z">The corrected redshift.</param>
/// <param name="Grade">0 to 3.</param>
/// <param name="Comment">The grader's text.</param>
/// <param name="Grader">The grader's name.</param>
/// <param name="Time">When the verdict was last changed.</param>
/// <param name="Extra">The cells of the columns that a user added.</param>
internal sealed record GradeRow(
    string Root,
    string Id,
    double? Ra,
    double? Dec,
    double? Fit,
    double? Z,
    double? Grade,
    string Comment,
    string Grader,
    string Time,
    IReadOnlyDictionary<string, string> Extra
);

/// <summary>
/// Reads the inspection page's <c>grades.csv</c>, also as a spreadsheet saves it again. Its columns have fixed types, so
/// that a comment such as 1.50 or None stays as it is. The page's <c>grades-file.js</c> follows the same rules.
/// </summary>
internal static partial class GradesFile
{
    /// <summary>The header must be among so many rows.</summary>
    private const int HeaderRows = 20;

    private static readonly string[] Known =
    [
        "root",
        "id",
        "ra",
        "dec",
        "zfit",
        "zcorrected",
        "grade",
        "comment",
        "grader",
        "gradedat",
    ];

    /// <exception cref="InputException">The file has no header of grades, or a cell makes no sense.</exception>
    public static GradeRow[] Read(string path)
    {
        var text = TextFile.ReadAllText(path);
        foreach (var delimiter in ",;\t|")
        {
            var grid = new TextGrid(text, delimiter);
            var header = Enumerable
                .Range(0, Math.Min(grid.Rows, HeaderRows))
                .FirstOrDefault(row => IsHeader(Array.ConvertAll(grid.Texts(row), ObjectRows.Plain)), -1);
            if (header >= 0)
            {
                return Read(path, grid, header);
            }
        }

        throw new InputException(
            path,
            "it is no CSV file of grades: no line names the columns id and grade, or id and z_corrected"
        );
    }

    private static bool IsHeader(string[] names) =>
        names.Contains("id") && (names.Contains("grade") || names.Contains("zcorrected"));

    private static GradeRow[] Read(string path, TextGrid grid, int header)
    {
        grid.RequireClosedQuotes(path);
        if (grid.Comments.Find(line => line.RowsBefore > header && line.Text.Contains(grid.Delimiter)) is { } hidden)
        {
            throw new InputException(
                path,
                $"line {hidden.Line} may be a row or a comment: put its first cell in quotes"
            );
        }

        var names = grid.Texts(header)[..grid.Filled(header)];
        var plain = Array.ConvertAll(names, ObjectRows.Plain);
        if (Array.Find(Known, name => plain.Count(other => other == name) > 1) is { } twice)
        {
            throw new InputException(path, $"it has two columns named {names[Array.IndexOf(plain, twice)]}");
        }

        return
        [
            .. Enumerable
                .Range(header + 1, grid.Rows - header - 1)
                .Select(row =>
                    grid.Filled(row) > names.Length
                        ? throw grid.WrongCount(path, row, names.Length)
                        : RowOf(
                            (names, plain),
                            [.. names.Select((_, i) => i < grid.Count(row) ? grid.Exact(row, i) : "")],
                            cause => new(path, $"line {grid.Line(row)}: {cause}")
                        )
                ),
        ];
    }

    private static GradeRow RowOf(
        (string[] Given, string[] Plain) names,
        string[] cells,
        Func<string, InputException> fault
    )
    {
        string Cell(string name) => Array.IndexOf(names.Plain, name) is >= 0 and var i ? cells[i] : "";

        // Release 0.2.0 wrote no grader, and guarded formulas alone.
        string Text(string cell) =>
            (names.Plain.Contains("grader") && GuardedValue().IsMatch(cell) ? cell[1..] : CellText.Unguard(cell))
                .Replace("\r\n", "\n", StringComparison.Ordinal)
                .Replace('\r', '\n');

        // No value reaches 1000, so a comma can only be a decimal mark.
        double? Number(string name, string meaning, Func<double, bool> isValid)
        {
            var cell = Cell(name).Trim();
            if (CellText.IsMissingNumber(cell))
            {
                return null;
            }

            return Numbers.TryParse(cell.Replace(',', '.').Replace('−', '-'), out var value) && isValid(value)
                ? value
                : throw fault($"'{cell}' is no {meaning}");
        }

        // Catalogues have -1 or -99 for no redshift.
        double? Redshift(string name) => Number(name, "redshift", z => z <= 100) is > -1 and var z ? z : null;

        var id = WholeNumber().Match(Cell("id").Trim());
        return new(
            Text(Cell("root")),
            long.TryParse(id.Groups[1].Value, CultureInfo.InvariantCulture, out var number)
                ? number.ToString(CultureInfo.InvariantCulture)
                : throw fault($"'{Cell("id")}' is not an object's number"),
            Number("ra", "right ascension in degrees", ra => Math.Abs(ra) <= 360),
            Number("dec", "declination in degrees", dec => Math.Abs(dec) <= 90),
            Redshift("zfit"),
            Redshift("zcorrected"),
            Number("grade", "grade from 0 to 3", grade => grade is 0 or 1 or 2 or 3),
            Text(Cell("comment")),
            Text(Cell("grader")).Trim(),
            Cell("gradedat").Trim(),
            Enumerable
                .Range(0, cells.Length)
                .Where(i => cells[i] != "" && !Known.Contains(names.Plain[i]))
                .GroupBy(i => CellText.Unguard(names.Given[i]), i => Text(cells[i]))
                .ToDictionary(same => same.Key, same => string.Join('\n', same))
        );
    }

    [GeneratedRegex(@"^([-+]?[0-9]+)([.,]0*)?$")]
    private static partial Regex WholeNumber();

    /// <summary>An apostrophe before text that a spreadsheet would turn into a number, a date or a truth value.</summary>
    [GeneratedRegex(@"^'+\s*([0-9.,(][-0-9\s.,:/%e+()]*|true|false)$", RegexOptions.IgnoreCase)]
    private static partial Regex GuardedValue();
}
