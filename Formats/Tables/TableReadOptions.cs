namespace Grizli.Functional.Formats.Tables;

/// <summary>Settles what a table's file leaves open. Whatever is null is found from the content.</summary>
public sealed record TableReadOptions
{
    /// <summary>The format.</summary>
    public TableFormat? Format { get; init; }

    /// <summary>
    /// Which table of a FITS file or VOTable: its name, or its one-based index among the tables. By default, the first.
    /// </summary>
    public string? Table { get; init; }

    /// <summary>Whether the first row of plain text, comments and titles aside, names the columns.</summary>
    public bool? HasHeader { get; init; }

    /// <summary>
    /// Whether the decimal mark is a comma, so that <c>1,234</c> is a little over one and <c>1.234</c> over a thousand.
    /// </summary>
    public bool? DecimalComma { get; init; }

    /// <summary>
    /// Receives notes on anything that was read but is not in the columns: a title, or further tables.
    /// </summary>
    public Action<string>? Notice { get; init; }

    /// <summary>The index of the wanted table among those of a file.</summary>
    internal int Choose(string path, IReadOnlyList<string> names, int usual = 0)
    {
        var list = string.Join(", ", names.Take(20).Select((name, i) => $"{i + 1} {name}".Trim()));
        if (Table is null)
        {
            if (names.Count > 1)
            {
                Notice?.Invoke($"{path}: read table {usual + 1} of {names.Count} ({list})");
            }

            if (names.Count == 0)
            {
                throw new InputException(path, "holds no table");
            }

            return usual;
        }

        var named = names.ToList().FindIndex(name => name.Equals(Table, StringComparison.OrdinalIgnoreCase));
        if (named >= 0)
        {
            return named;
        }

        if (int.TryParse(Table, out var place) && place >= 1 && place <= names.Count)
        {
            return place - 1;
        }

        throw new InputException(path, $"has no table {Table}, only: {list}");
    }
}
