using Grizli.Functional.Core;
using Grizli.Functional.Figures.Tables;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Figures;

/// <summary>Pages and figures of catalogues.</summary>
public static class TableFigures
{
    internal const string Aladin = "https://aladin.cds.unistra.fr/AladinLite/?target=";

    /// <summary>Writes one HTML file, which needs no network, where the table can be sorted, searched, filtered and exported.</summary>
    public static void WriteSortableHtml(this GTable table, string path, TablePageOptions? options = null)
    {
        options ??= new TablePageOptions();
        var page = TablePage.Render(table, path, options);
        TextFile.Write(path, writer => writer.Write(page), options.Overwrite);
    }

    /// <summary>
    /// A copy of the table with a column <c>aladin</c> of addresses in Aladin Lite. On a page, each opens a chart of
    /// the table's sources around it, which needs no network, with a link to the survey's image.
    /// </summary>
    public static GTable AddAladin(this GTable table, AladinOptions? options = null)
    {
        options ??= new AladinOptions();
        Check.positive("the field of view", options.FieldOfView);
        Check.positive("the view's size", Math.Min(options.Size.Width, options.Size.Height));
        var places = Positions.Read(table, options.Columns);
        var view = FormattableString.Invariant(
            $"&fov={options.FieldOfView}&survey={Uri.EscapeDataString(options.Survey)}#{options.Size.Width}x{options.Size.Height}"
        );
        string[] addresses =
        [
            .. places.Ra.Zip(places.Dec, (ra, dec) =>
                double.IsNaN(ra + dec)
                    ? ""
                    : FormattableString.Invariant(
                        $"{Aladin}{(ra + 360) % 360:F6}%20{dec:'%2B'0.000000;-0.000000}{view}"
                    )
            ),
        ];
        return table.WithColumn(Column.Of("aladin", addresses));
    }

    /// <summary>Draws both lists in the other table's plane, with the pairs marked, beside their residuals, as SVG.</summary>
    public static void WriteDiagnostic(this TriangleMatch match, string path, bool overwrite = false) =>
        TextFile.Write(path, writer => writer.WriteLine(MatchDiagram.Draw(match)), overwrite);
}
