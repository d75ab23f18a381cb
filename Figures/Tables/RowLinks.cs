using System.Globalization;
using System.Text.RegularExpressions;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Figures.Tables;

/// <summary>A column of addresses, which are empty where a row has none. Each is a local path or http(s), and never a script.</summary>
internal sealed partial record RowLinks(string Label, string[] Addresses, bool Thumbnail)
{
    public static RowLinks Fill(Table table, FigureLink link)
    {
        var fields = Field().Matches(link.Address);
        var columns = fields.Select(field => table[field.Groups["name"].Value]).ToArray();
        string Address(int row)
        {
            // A cell may be a whole web address. Otherwise it is part of a path.
            if (fields is [var only] && only.Length == link.Address.Length && IsWeb(columns[0].CellText(row)))
            {
                return columns[0].CellText(row);
            }

            return Field()
                .Replace(link.Address, field =>
                {
                    var (text, width) = (table[field.Groups["name"].Value].CellText(row), field.Groups["width"]);
                    return Escape(
                        text.PadLeft(width.Success ? int.Parse(width.ValueSpan, CultureInfo.InvariantCulture) : 0, '0')
                    );
                });
        }

        if (!IsSafe(Field().Replace(link.Address, "x")))
        {
            throw new ArgumentException($"the link {link.Address} must be a path, or start with http:// or https://");
        }

        var addresses = Enumerable
            .Range(0, table.RowCount)
            .Select(row => Array.Exists(columns, column => column.CellText(row) == "") ? "" : Address(row));
        return new RowLinks(
            link.Label,
            [.. addresses.Select(address => IsSafe(address) ? address : "./" + address)],
            link.Thumbnail
        );
    }

    /// <summary>A column for each kind of figure in a folder. A kind whose figures belong to no row is left out.</summary>
    public static List<RowLinks> Find(Table table, string folder, string page)
    {
        var ids = table.Find("id")
            ?? table.Find("number")
            ?? throw new ArgumentException("figures are found by a column id or number, and the table has neither");
        var roots = table.Find("root");
        var figures = (
            Directory.Exists(folder) ? Directory.GetFiles(folder) : throw new InputException(folder, "no such folder")
        )
            .Order(StringComparer.Ordinal)
            .Select(path => Figure().Match(Path.GetFileName(path)))
            .Where(name => name.Success);
        var from = Escape(
            Path.GetRelativePath(Path.GetDirectoryName(Path.GetFullPath(page))!, folder)
                .Replace(Path.DirectorySeparatorChar, '/')
                .TrimEnd('/')
        );
        var found = new List<RowLinks>();
        foreach (var kind in figures.GroupBy(name => name.Groups["kind"].Value))
        {
            var byObject = kind.ToLookup(name =>
                (roots is null ? "" : name.Groups["root"].Value, name.Groups["id"].Value.TrimStart('0'))
            );
            string Address(int row) =>
                (
                    ids.CellText(row) == ""
                        ? []
                        : byObject[(roots?.CellText(row) ?? "", ids.CellText(row).TrimStart('0'))].ToList()
                ) switch
                {
                    [] => "",
                    [var first, ..] all
                        when all.TrueForAll(name => name.Groups["root"].Value == first.Groups["root"].Value) =>
                        $"{from}/{Escape(all.OrderBy(IsPdf).First().Value)}",
                    var all => throw new InputException(
                        folder,
                        $"both {all[0]} and {all[^1]} have id {ids.CellText(row)}: give the table a column root"
                    ),
                };
            found.Add(
                new RowLinks(
                    kind.Key,
                    [.. Enumerable.Range(0, table.RowCount).Select(Address)],
                    Thumbnail: !kind.All(IsPdf)
                )
            );
        }

        if (found.FindAll(links => Array.Exists(links.Addresses, address => address != "")) is not [_, ..] some)
        {
            throw new InputException(folder, "holds no figure named root_id.kind.png for any row of the table");
        }

        return some;
    }

    private static bool IsPdf(Match name) => name.Value.EndsWith(".pdf", StringComparison.OrdinalIgnoreCase);

    private static string Escape(string path) => string.Join('/', path.Split('/').Select(Uri.EscapeDataString));

    private static bool IsWeb(string address) =>
        address.StartsWith("http://", StringComparison.OrdinalIgnoreCase)
        || address.StartsWith("https://", StringComparison.OrdinalIgnoreCase);

    private static bool IsSafe(string address) =>
        IsWeb(address) || !(address.StartsWith("//", StringComparison.Ordinal) || address.Split('/')[0].Contains(':'));

    [GeneratedRegex(@"\{(?<name>[^{}]+?)(?::0(?<width>[0-9]{1,2})d?)?\}")]
    private static partial Regex Field();

    [GeneratedRegex(
        @"^(?<root>.*)_(?<id>[0-9]+)\.(?<kind>.+)\.(?:png|jpe?g|svg|pdf)$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex Figure();
}
