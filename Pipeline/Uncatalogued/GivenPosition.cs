using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Pipeline.Uncatalogued;

/// <summary>A position at which to extract, in degrees.</summary>
internal sealed record GivenPosition(double Ra, double Dec)
{
    /// <summary>Positions within this many arcseconds are one source's.</summary>
    public const double SamePlace = 0.02;

    /// <summary>Its row in a table, from 1.</summary>
    public int? Row { get; init; }

    /// <summary>The row's name or id; empty if it has none.</summary>
    public string Name { get; init; } = "";

    /// <summary>Whether the row is a line that a search found.</summary>
    public bool IsLine { get; init; }

    /// <summary>The catalogued source that owns such a line.</summary>
    public long? Owner { get; init; }

    /// <summary>Whether it is a line at its owner's own position, and so that source's, and not a knot's within it.</summary>
    public bool IsAtOwner(GroupFLT group) => Owner is not null && group.FindSource(Ra, Dec, SamePlace)?.Id == Owner;

    public override string ToString() =>
        FormattableString.Invariant($"{Ra:0.#######}, {Dec:0.#######}{(Row is null ? "" : $" (row {Row})")}");

    /// <summary>Reads degrees, or sexagesimal hours and degrees.</summary>
    public static GivenPosition Parse(string ra, string dec)
    {
        try
        {
            var read = Positions.Read(new([Column.Of("ra", [ra]), Column.Of("dec", [dec])]), null);
            if (double.IsFinite(read.Ra[0] + read.Dec[0]))
            {
                return new(read.Ra[0], read.Dec[0]);
            }
        }
        catch (ArgumentException)
        {
            // That message would name a column and a row, which a command line has not.
        }

        throw new ArgumentException(
            $"--at needs a position such as 53.0656 -27.7205 or 03:32:15.74 -27:43:13.9, not '{ra}' '{dec}'"
        );
    }

    /// <summary>The rows of a table that have a position. <paramref name="notice"/> is told of the others.</summary>
    public static GivenPosition[] Read(string path, Action<string> notice)
    {
        var table = TableFile.Read(path, new() { Notice = notice });
        var (places, isOfLines) = (Positions.Read(table, null), BlindLines.IsTableOfLines(table));
        var label = isOfLines ? null : table.Find("name") ?? table.Find("id") ?? table.Find("number");
        var names = label is { IsScalar: true } ? label.ToStrings() : null;
        var owners = isOfLines
            ? Array.ConvertAll(table["id"].ToStrings(), id => long.TryParse(id, out var owner) ? owner : 0)
            : null;
        var rows = Enumerable
            .Range(0, table.RowCount)
            .ToLookup(row => double.IsFinite(places.Ra[row] + places.Dec[row]));
        if (rows[false].Any())
        {
            notice(
                $"{path}: left out, for want of a position: row {FieldWarnings.Listed([.. rows[false].Select(row => row + 1L)])}"
            );
        }

        if (!rows[true].Any() && !isOfLines)
        {
            throw new InputException(path, "it has no row with a position");
        }

        return
        [
            .. rows[true]
                .Select(row => new GivenPosition(places.Ra[row], places.Dec[row])
                {
                    Row = row + 1,
                    Name = names?[row] ?? "",
                    IsLine = isOfLines,
                    Owner = owners?[row] > 0 ? owners[row] : null,
                }),
        ];
    }
}
