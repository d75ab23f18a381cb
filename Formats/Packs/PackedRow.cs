using System.Globalization;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Packs;

/// <summary>
/// A row of the catalogue as a list of numbers and a list of texts. As hundreds of columns, its header alone would take
/// 70 kB of every pack.
/// </summary>
/// <param name="Layout">
/// A line for each column: its FITS format, a space and its name. The formats are D, K, A and a count of E. The id is a
/// text, as a double cannot hold every id.
/// </param>
/// <param name="Numbers">The values of the numeric columns, in order.</param>
/// <param name="Texts">The values of the others.</param>
internal sealed record PackedRow(string Layout, double[] Numbers, string[] Texts)
{
    private const string Id = "id";

    /// <summary>The first row of a table that <see cref="Products.RowFile"/> made.</summary>
    public static PackedRow Of(Table row)
    {
        var (layout, numbers, texts) = (new System.Text.StringBuilder(), new List<double>(), new List<string>());
        foreach (var column in row.Columns)
        {
            var format = column.Data switch
            {
                string[] => "A",
                long[] => column.Name == Id ? "A" : "K",
                double[] => "D",
                _ => $"{column.CellSize}E",
            };
            layout.Append(layout.Length > 0 ? "\n" : "").Append(format).Append(' ').Append(column.Name.Trim());
            if (format == "A")
            {
                texts.Add(column.Text(0).TrimEnd(' '));
            }
            else
            {
                numbers.AddRange(column.ToDoubles());
            }
        }

        return new(layout.ToString(), [.. numbers], [.. texts]);
    }

    /// <summary>Rows of one layout as a table, with the columns and the metadata of a <c>row</c> file.</summary>
    /// <exception cref="ArgumentException">A row does not fit the layout.</exception>
    public static Table ToTable(IReadOnlyList<PackedRow> rows)
    {
        var (columns, number, text) = (new List<Column>(), 0, 0);
        var (numberCount, textCount) = (rows.Min(row => row.Numbers.Length), rows.Min(row => row.Texts.Length));
        foreach (var line in rows[0].Layout.Split('\n'))
        {
            var (format, name) = line.Split(' ', 2) is [var first, var second] ? (first, second) : ("", "");
            var size = format switch
            {
                "A" => 0,
                "D" or "K" => 1,
                [.. var digits, 'E']
                    when int.TryParse(digits, CultureInfo.InvariantCulture, out var count) && count > 0 => count,
                _ => throw new ArgumentException($"'{line}' describes no column of a row"),
            };
            if (size > numberCount - number || (size == 0 && text == textCount))
            {
                throw new ArgumentException($"a row has no value for its column {name}");
            }

            var (at, word) = (number, text);
            Array values = format switch
            {
                "A" when name == Id => rows.Select(row => ParseId(row.Texts[word])).ToArray(),
                "A" => rows.Select(row => row.Texts[word] ?? "").ToArray(),
                "D" => rows.Select(row => row.Numbers[at]).ToArray(),
                "K" => rows.Select(row => (long)row.Numbers[at]).ToArray(),
                _ => rows.SelectMany(row => row.Numbers.Skip(at).Take(size)).Select(value => (float)value).ToArray(),
            };
            columns.Add(new(name, values, cellShape: values is float[] ? [size] : null));
            (number, text) = (number + size, text + (size == 0 ? 1 : 0));
        }

        var quantiles = columns.Find(column => column.Name == Products.RowFile.Quantiles);
        return new(columns, quantiles is null ? null : [new(Products.RowFile.QuantileCount, (long)quantiles.CellSize)]);
    }

    private static long ParseId(string text) =>
        long.TryParse(text, CultureInfo.InvariantCulture, out var id)
            ? id
            : throw new ArgumentException($"'{text}' is no id");
}
