using System.Text.RegularExpressions;
using Grizli.Functional.Formats;

namespace Grizli.Functional.Cli;

/// <summary>
/// A test of a table's rows as it is typed: <c>kind=slit</c>, <c>flag=3,4</c> or <c>quality&gt;=3</c>.
/// </summary>
internal static partial class RowCondition
{
    /// <exception cref="ArgumentException">The text is no condition, or the table lacks its column.</exception>
    public static Func<TableRow, bool> Parse(string text, GTable table)
    {
        if (Parts().Match(text) is not { Success: true } parts)
        {
            throw new ArgumentException($"'{text}' is not a condition such as kind=slit or 'quality>=3'");
        }

        var (name, relation) = (table[parts.Groups["name"].Value.Trim()].Name, parts.Groups["relation"].Value);
        var value = parts.Groups["value"].Value;
        if (relation is "=" or "==" or "!=")
        {
            var choices = value.Split(',', StringSplitOptions.TrimEntries);
            return row => choices.Any(choice => AreEqual(row.Text(name).Trim(), choice)) == (relation != "!=");
        }

        if (!Numbers.TryParse(value.Trim(), out var bound))
        {
            throw new ArgumentException($"'{text}' needs a number after {relation}");
        }

        // A cell's text has the digits that were written, which a number in single precision lacks.
        return row =>
            Numbers.TryParse(row.Text(name).Trim(), out var cell)
            && relation switch
            {
                "<" => cell < bound,
                "<=" => cell <= bound,
                ">" => cell > bound,
                _ => cell >= bound,
            };
    }

    private static bool AreEqual(string cell, string choice) =>
        cell.Equals(choice, StringComparison.OrdinalIgnoreCase)
        || (Numbers.TryParse(cell, out var first) && Numbers.TryParse(choice, out var second) && first == second);

    [GeneratedRegex("^(?<name>[^<>=!]+)(?<relation>[<>=!]=|[<>=])(?<value>.*)$")]
    private static partial Regex Parts();
}
