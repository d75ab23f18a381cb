using System.Globalization;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Tables.Operations;

namespace Grizli.Functional.Pipeline;

/// <summary>Builds one catalogue from packs and from <c>row</c> files, ours and Python grizli's.</summary>
internal static class Gather
{
    private const int RowsInPiece = 256;

    /// <summary>The rows in the order given, all in memory. Where a row lacks a column, its cell is masked.</summary>
    /// <param name="sources">The rows.</param>
    /// <param name="threads">How many files are read at once.</param>
    /// <param name="failed">Receives a message, with the cause, for each file that is left out.</param>
    public static Table Rows(IEnumerable<RowSource> sources, int threads, Action<string> failed) =>
        Stacking.Under([.. Pieces(sources, threads, failed)]);

    /// <summary>
    /// Reads the rows a few hundred at a time, so that memory stays flat. Pieces may differ in their columns.
    /// </summary>
    public static IEnumerable<Table> Pieces(IEnumerable<RowSource> sources, int threads, Action<string> failed)
    {
        foreach (var chunk in sources.Chunk(RowsInPiece))
        {
            // A pack is read once for all of its rows in the piece.
            int[][] files =
            [
                .. Enumerable
                    .Range(0, chunk.Length)
                    .GroupBy(i => (chunk[i].Path, chunk[i].Packed is null ? i : -1))
                    .Select(places => places.ToArray()),
            ];
            (Part[] Parts, string? Error)[] read = [.. Ordered.Map(files, threads, places => Read(chunk, places))];
            Array.ForEach([.. read.Select(file => file.Error).OfType<string>()], failed);
            if (
                read.SelectMany(file => file.Parts).OrderBy(part => part.Places.FirstOrDefault()).ToArray()
                is [_, ..] parts
            )
            {
                var places = parts.SelectMany(part => part.Places).Order();
                yield return WithMagnitudes(WithPlainRoot(Stack(parts)), [.. places.Select(place => chunk[place])]);
            }
        }
    }

    private static (Part[], string?) Read(RowSource[] chunk, int[] places)
    {
        var path = chunk[places[0]].Path;
        try
        {
            return (chunk[places[0]].Packed is null ? [ReadFile(path, places[0])] : ReadPack(chunk, places), null);
        }
        catch (IOException error)
        {
            return ([], error.Message);
        }
    }

    private static Part ReadFile(string path, int place)
    {
        var rows = TableFile.Read(path);
        if (rows.Find("id") is null || rows.Find("redshift") is null)
        {
            throw new InputException(path, "it has no id and redshift, so it is not the row of a fit");
        }

        return new(rows, [.. Enumerable.Repeat(place, rows.RowCount)]);
    }

    private static Part[] ReadPack(RowSource[] chunk, int[] places) =>
        [
            .. PackReader
                .Rows(Array.ConvertAll(places, place => chunk[place].Packed!))
                .Zip(places)
                .GroupBy<(PackedRow Row, int Place), string>(one => one.Row.Layout, ReferenceEqualityComparer.Instance)
                .Select(alike => new Part(
                    Interop.WithFileErrors(chunk[places[0]].Path, () =>
                        PackedRow.ToTable([.. alike.Select(one => one.Row)])
                    ),
                    [.. alike.Select(one => one.Place)]
                )),
        ];

    /// <summary>Adds the column <c>mag</c>, if any of the rows is of a field that has magnitudes.</summary>
    private static Table WithMagnitudes(Table rows, RowSource[] sources)
    {
        if (Array.TrueForAll(sources, source => source.Magnitude is null) || rows.Find("mag") is not null)
        {
            return rows;
        }

        var (ra, dec) = (rows.Find("ra")?.ToDoubles(), rows.Find("dec")?.ToDoubles());
        double Of(RowSource source, int row) =>
            long.TryParse(rows["id"].Text(row), CultureInfo.InvariantCulture, out var id)
                ? source.Magnitude?.Invoke(
                    new(id, ra?[row] + dec?[row] is { } sum && double.IsFinite(sum) ? (ra![row], dec![row]) : null)
                )
                    ?? double.NaN
                : double.NaN;
        return new([.. rows.Columns, MagnitudeColumn([.. sources.Select(Of)])], rows.Metadata);
    }

    public static Column MagnitudeColumn(double[] values) =>
        Column.Of("mag", values, "mag", description: "MAG_AUTO of the field's catalogue");

    /// <summary>Unescapes the <c>root</c> column, which release 0.2.0 escaped as it did in FITS headers.</summary>
    public static Table WithPlainRoot(Table rows)
    {
        if (
            rows.Find("root") is not { Data: string[] roots } spelt
            || !roots.Any(root => root.Contains('\\', StringComparison.Ordinal))
        )
        {
            return rows;
        }

        var plain = Column.Of(spelt.Name, Array.ConvertAll(roots, CardFormatter.Unescaped));
        return new(rows.Columns.Select(column => column == spelt ? plain : column), rows.Metadata);
    }

    /// <summary>Matching hundreds of columns by name is slow, so tables of one layout are joined by position first.</summary>
    private static Table Stack(Part[] parts)
    {
        Part[][] layouts =
        [
            .. parts
                .GroupBy(part => string.Join(' ', part.Rows.Columns.Select(column => column.Name)))
                .Select(same => same.ToArray()),
        ];
        var joined = Array.ConvertAll(layouts, same => new Table(
            same[0].Rows.Columns.Select((_, c) => Stacking.Concatenate([.. same.Select(part => part.Rows.Columns[c])])),
            same[0].Rows.Metadata
        ));
        var places = layouts.SelectMany(same => same).SelectMany(part => part.Places);
        return (joined is [var only] ? only : Stacking.Under(joined)).Take([
            .. places.Index().OrderBy(row => row.Item).Select(row => row.Index),
        ]);
    }

    /// <summary>Rows of one layout from one file, each with its source's place in the piece.</summary>
    private sealed record Part(Table Rows, int[] Places);
}
