using System.Globalization;

namespace Grizli.Functional.Formats.Tables.Text;

/// <summary>
/// Reads Source Extractor's catalogues. Each column has a comment, <c># 18 FLUX_RADIUS Radii [pixel]</c>, and a gap in
/// their numbers makes a vector.
/// </summary>
internal static class SExtractorReader
{
    /// <summary>
    /// Whether a text has Source Extractor's column comments. A lone comment such as "# 1 sigma errors" is not enough.
    /// </summary>
    public static bool Recognises(string text) =>
        Headings(new TextGrid(text, TextGrid.Spaces, 1)) is { Count: > 0 } headings
        && (headings.Count > 1 || !headings[0].Name.AsSpan().ContainsAnyInRange('a', 'z'));

    public static Table Read(string path, string text, TableReadOptions options)
    {
        var grid = new TextGrid(text, TextGrid.Spaces);
        grid.RequireClosedQuotes(path);
        var headings = Headings(grid);
        if (headings.Count == 0)
        {
            throw new InputException(
                path,
                "is not a Source Extractor catalogue: it has no comment such as '# 1 NUMBER'"
            );
        }

        var width = Math.Max(headings[^1].Number, grid.UsualCount());
        grid.RequireWidth(path, width);
        var reader = new TextColumns(path, grid, 0, width, options.DecimalComma) { Notice = options.Notice };
        var columns = headings.Select(
            (heading, i) =>
                reader
                    .Read(
                        heading.Name,
                        heading.Number - 1,
                        (i + 1 < headings.Count ? headings[i + 1].Number : width + 1) - heading.Number
                    )
                    .With(heading.Name, heading.Unit, heading.Description, null)
        );
        var remarks = grid
            .Comments.Except(headings.Select(heading => heading.Comment))
            .Select(comment => comment.Text.Trim());
        return Table.FromFile(
            new ColumnOrigin(path, grid.Lines(0)),
            [.. columns],
            TextTableReader.AsMetadata([.. remarks])
        );
    }

    private static List<Heading> Headings(TextGrid grid)
    {
        var headings = new List<Heading>();
        foreach (var comment in grid.Comments)
        {
            if (
                comment.RowsBefore == 0
                && comment.Text.Split(
                    (char[]?)null,
                    3,
                    StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries
                )
                    is [var first, var name, ..] words
                && ushort.TryParse(first, NumberStyles.None, CultureInfo.InvariantCulture, out var number)
                && (char.IsLetter(name[0]) || name[0] == '_')
                && (headings.Count == 0 ? number == 1 : number > headings[^1].Number)
            )
            {
                var rest = words.Length > 2 ? words[2] : "";
                var open = rest.EndsWith(']') ? rest.LastIndexOf('[') : -1;
                headings.Add(
                    new Heading(
                        comment,
                        number,
                        name,
                        open < 0 ? rest : rest[..open].Trim(),
                        open < 0 ? null : rest[(open + 1)..^1]
                    )
                );
            }
        }

        return headings;
    }

    private sealed record Heading(Comment Comment, int Number, string Name, string Description, string? Unit);
}
