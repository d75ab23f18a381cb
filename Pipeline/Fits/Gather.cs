using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Tables.Operations;

namespace Grizli.Functional.Pipeline;

/// <summary>Builds one catalogue from <c>row</c> files, ours and Python grizli's.</summary>
internal static class Gather
{
    private const int FilesInPiece = 256;

    /// <summary>The rows in the order of the files. Where a file lacks a column, its cell is masked.</summary>
    /// <param name="paths">The files.</param>
    /// <param name="threads">How many are read at once.</param>
    /// <param name="failed">Receives a message, with the cause, for each file that is left out.</param>
    public static Table Rows(IEnumerable<string> paths, int threads, Action<string> failed) =>
        Stack([.. Pieces(paths, threads, failed)]);

    /// <summary>
    /// Reads the row files a few hundred at a time, so that memory stays flat. Pieces may differ in their columns.
    /// </summary>
    public static IEnumerable<Table> Pieces(IEnumerable<string> paths, int threads, Action<string> failed)
    {
        foreach (var files in paths.Chunk(FilesInPiece))
        {
            (Table? Row, string? Error)[] read = [.. Ordered.Map(files, threads, Read)];
            Array.ForEach([.. read.Select(file => file.Error).OfType<string>()], failed);
            if (read.Select(file => file.Row).OfType<Table>().ToArray() is [_, ..] rows)
            {
                yield return Stack(rows);
            }
        }
    }

    private static (Table?, string?) Read(string path)
    {
        try
        {
            var row = TableFile.Read(path);
            if (row.Find("id") is null || row.Find("redshift") is null)
            {
                throw new InputException(path, "it has no id and redshift, so it is not the row of a fit");
            }

            return (WithPlainRoot(row), null);
        }
        catch (IOException error)
        {
            return (null, error.Message);
        }
    }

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
    private static Table Stack(Table[] tables)
    {
        var layouts = tables
            .Index()
            .GroupBy(table => string.Join(' ', table.Item.Columns.Select(column => column.Name)))
            .Select(same => same.ToArray())
            .ToArray();
        Table[] joined =
        [
            .. layouts.Select(same => new Table(
                same[0]
                    .Item.Columns.Select(
                        (_, c) => Stacking.Concatenate([.. same.Select(table => table.Item.Columns[c])])
                    ),
                same[0].Item.Metadata
            )),
        ];
        var origins = layouts
            .SelectMany(same => same)
            .SelectMany(table => Enumerable.Repeat(table.Index, table.Item.RowCount));
        return joined is [var only]
            ? only
            : Stacking.Under(joined).Take([.. origins.Index().OrderBy(row => row.Item).Select(row => row.Index)]);
    }
}
