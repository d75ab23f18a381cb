using System.Globalization;
using System.Net;
using System.Text.Json;
using Grizli.Functional.Core;
using Grizli.Functional.Figures.Pages;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Catalogues;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Figures.Tables;

/// <summary>Puts a table, as JSON, into one page with the script that shows it. Only the rows on show become elements.</summary>
internal static class TablePage
{
    /// <summary>A table with more columns than this opens with a few of them.</summary>
    private const int Wide = 30,
        Few = 10;

    /// <summary>The columns of our catalogues of fits and of sources that are looked at first.</summary>
    private static readonly HashSet<string> Useful = new(
        (
            "root id number ra dec x_world y_world mag mag_auto flux_radius redshift z z16 z84 z_odds z_revised class warnings "
            + "sn_Ha sn_OIII"
        ).Split(' '),
        StringComparer.OrdinalIgnoreCase
    );

    public static string Render(Table table, string path, TablePageOptions options)
    {
        Check.positive("the page size", options.PageSize);
        var title = options.Title ?? Path.GetFileNameWithoutExtension(path);
        var made = options.Timestamp
            ? DateTime.UtcNow.ToString("'Made 'yyyy-MM-dd HH:mm' UTC'", CultureInfo.InvariantCulture)
            : "";
        var body = $"""
            <header><h1>{WebUtility.HtmlEncode(
                title
            )}</h1><input type="search" placeholder="Search" aria-label="Search"><span class="tools"></span></header>
            <details class="columns" hidden><summary>Columns</summary></details>
            <noscript>This table needs JavaScript.</noscript>
            <main><table{(
                options.TableId is null ? "" : $" id=\"{WebUtility.HtmlEncode(options.TableId)}\""
            )} class="{WebUtility.HtmlEncode(options.TableClass)}"><thead></thead><tbody></tbody></table></main>
            <footer><span role="status"></span><nav aria-label="Pages"></nav><small>{made}</small></footer>
            <dialog></dialog>
            <script type="application/json">{Json(table, path, options)}</script>
            """;
        return StaticPage.Render(
            title,
            StaticPage.Resource("table.css") + options.Css,
            body,
            ["sky-chart.js", "table.js"]
        );
    }

    /// <summary>
    /// The table as JSON. Cells are text, since JavaScript's numbers would round long ids. The serializer escapes every
    /// &lt;.
    /// </summary>
    private static string Json(Table table, string path, TablePageOptions options)
    {
        var filtered = options.FilterColumns?.Select(name => table[name]).ToList()
            ?? [.. table.Columns.Where(IsNumber)];
        if (filtered.Find(column => !IsNumber(column)) is { } odd)
        {
            throw new ArgumentException(
                $"column {odd.Name} is {odd.TypeText}, so it cannot have a minimum and a maximum"
            );
        }

        var position = Positions.Find(table);
        var id = ObjectRows.IdColumn(table) ?? (table.Columns is [var leading, ..] ? leading : null);
        var first = FirstShown(table, options);
        var columns = table.Columns.Select(column =>
            (object)
                new
                {
                    name = column.Name,
                    unit = column.Unit,
                    description = column.Description,
                    kind = Kind(column),
                    digits = column.Name == position?.Ra || column.Name == position?.Dec ? 9 : 6,
                    id = column == id,
                    spare = column != id && !first.Contains(column),
                    filter = filtered.Contains(column),
                    cells = Enumerable.Range(0, table.RowCount).Select(column.CellText),
                }
        );
        var links = options
            .Links.Select(link => RowLinks.Fill(table, link))
            .Concat(options.FigureFolder is null ? [] : RowLinks.Find(table, options.FigureFolder, path))
            .Select(link => new
            {
                name = link.Label,
                kind = link.Thumbnail ? "figure" : "link",
                cells = link.Addresses,
            });
        return JsonSerializer.Serialize(
            new
            {
                name = Path.GetFileNameWithoutExtension(path),
                rows = table.RowCount,
                pageSize = options.PageSize,
                toggle = options.Toggle,
                buttons = Enum.GetValues<TableButtons>()
                    .Where(button => (options.Buttons & button) != 0)
                    .Select(button => button.ToString()),
                columns = columns.Take(1).Concat(links).Concat(columns.Skip(1)),
            }
        );
    }

    /// <summary>The columns that are on show when the page opens.</summary>
    private static HashSet<Column> FirstShown(Table table, TablePageOptions options)
    {
        if (table.Columns.Count <= Wide || !options.Toggle)
        {
            return [.. table.Columns];
        }

        bool HasValue(Column column) => Enumerable.Range(0, table.RowCount).Any(row => column.CellText(row) != "");
        var useful = table
            .Columns.Where(column => column.IsScalar && HasValue(column))
            .OrderByDescending(column => Useful.Contains(column.Name))
            .Where((column, place) => place < Few || Useful.Contains(column.Name));
        return
        [
            .. useful,
            .. table.Columns.Where(column => Kind(column) == "sky"),
            .. options.FilterColumns?.Select(name => table[name]) ?? [],
        ];
    }

    private static bool IsNumber(Column column) => column.IsScalar && column.ElementType.IsNumber();

    private static string Kind(Column column) =>
        column switch
        {
            { IsScalar: false } => "vector",
            _ when IsNumber(column) => column.ElementType.IsInteger() ? "integer" : "real",
            { Data: string[] texts }
                when Array.Exists(texts, text => text != "")
                    && Array.TrueForAll(texts, text =>
                        text == "" || text.StartsWith(TableFigures.Aladin, StringComparison.Ordinal)
                    ) => "sky",
            _ => "text",
        };
}
