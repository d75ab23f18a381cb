using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Tables.Operations;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Pipeline;

/// <summary>The catalogue that <c>grizli gather</c> writes. It stores a digest of its cells, to detect edits.</summary>
internal static class GatheredCatalogue
{
    private const string VersionKey = "G_GATHER",
        DigestKey = "G_DIGEST",
        NoteName = "catalogues.json";

    /// <summary>
    /// Name prefixes of the columns that a fit may or may not have, depending on its method and lines.
    /// </summary>
    private static readonly string[] OptionalColumns = ["z_odds", "flux_", "err_", "ew50_", "ewhw_", "sn_"];

    /// <summary>Checks that the catalogue at a path may be replaced, reading it a piece at a time.</summary>
    /// <returns>What is known of the catalogue; null if there is no file.</returns>
    /// <exception cref="IOException">The file is another program's, or was edited.</exception>
    public static EarlierCatalogue? Check(string path)
    {
        var metadata = MetadataOf(path);
        OutputFile.RefuseForeign(
            path,
            overwrite: false,
            _ => metadata?.ContainsKey(VersionKey) == true,
            "grizli gather"
        );
        if (metadata is null)
        {
            return null;
        }

        long count = 0;
        var digest = TableDigest.Of(
            TableFile
                .ReadPieces(path)
                .Select(piece =>
                {
                    count += piece.RowCount;
                    return piece;
                })
        );
        return metadata.TryGetValue(DigestKey, out var stored) && !digest.Equals(stored)
            ? throw Edited(path)
            : new(count, stored is not null);
    }

    /// <summary>The catalogue at a path, or null if there is no file.</summary>
    /// <exception cref="IOException">The file is another program's, or was edited.</exception>
    public static Table? ReadUnedited(string path) => Check(path) is null ? null : TableFile.Read(path);

    /// <summary>
    /// Checks for edits in a catalogue from release 0.2.0, which has no digest, by comparing it with the new rows.
    /// </summary>
    /// <exception cref="IOException">The catalogue was edited.</exception>
    public static void RequireUnedited(string path, Table rows)
    {
        if (ShowsEdits(TableFile.Read(path), rows))
        {
            throw Edited(path);
        }
    }

    public static void Write(string path, Table rows, Action<string> notice)
    {
        using var whole = new SpooledTable(path);
        whole.Add(rows);
        Write(path, whole, notice);
    }

    public static void Write(string path, SpooledTable rows, Action<string> notice)
    {
        KeyValuePair<string, object>[] marks =
        [
            new(VersionKey, ProductFolder.Version),
            new(DigestKey, TableDigest.Of(rows.Pieces())),
        ];
        var metadata = rows.Sample.Metadata.Where(fact => fact.Key is not (VersionKey or DigestKey)).Concat(marks);
        TableFile.Write(path, rows, metadata, new() { Overwrite = true, Notice = notice });
    }

    /// <summary>
    /// Records in a folder of our fits that a catalogue holds its rows, so that a revision can update that catalogue.
    /// </summary>
    public static void Remember(string folder, string path)
    {
        var (known, name) = (Remembered(folder), Path.GetRelativePath(folder, path));
        if (!known.Contains(name))
        {
            JsonRecords.Write<string[]>(JsonRecords.In(folder, NoteName), [.. known, name]);
        }
    }

    /// <summary>
    /// The catalogues gathered from a folder. Release 0.2.0 recorded none, so the default catalogue of <c>grizli
    /// submit</c> is looked for too.
    /// </summary>
    public static IEnumerable<string> Of(string folder) =>
        Remembered(folder)
            .Select(name => Path.GetFullPath(name, folder))
            .Where(File.Exists)
            .Union(
                new[] { Path.GetFullPath("redshifts.fits", folder) }.Where(path =>
                    MetadataOf(path)?.ContainsKey(VersionKey) == true
                )
            );

    /// <summary>
    /// Replaces catalogue rows with those of some of a folder's fits, matched by root and id. Returns whether any matched.
    /// </summary>
    /// <exception cref="IOException">The catalogue may not be replaced.</exception>
    public static bool ReplaceRows(string path, string folder, IReadOnlySet<string> rowNames, int threads)
    {
        var earlier = Gather.WithPlainRoot(ReadUnedited(path) ?? throw new InputException(path, "no such file"));
        static void Fail(string failure) => throw new IOException(failure);
        RowSource[] all = [.. RowSource.In(folder, Fail)];
        var hasMagnitudes = earlier.Find("mag") is not null;
        var changed = all.Where(source => rowNames.Contains(source.FileName));
        var fresh = Gather.Rows(
            changed.Select(source => hasMagnitudes ? source : source with { Magnitude = null }),
            threads,
            Fail
        );
        if (!earlier.Metadata.ContainsKey(DigestKey))
        {
            RequireUnedited(path, Gather.Rows(all, threads, _ => { }));
        }

        static (string?, string?) NameOf(Table table, int row) =>
            (table.Find("root")?.Text(row), table.Find("id")?.Text(row));
        var byName = Enumerable
            .Range(0, fresh.RowCount)
            .ToLookup(row => NameOf(fresh, row), row => earlier.RowCount + row);
        int[] order =
        [
            .. Enumerable.Range(0, earlier.RowCount).Select(row => byName[NameOf(earlier, row)].FirstOrDefault(row)),
        ];
        if (order.Distinct().Count() < order.Length)
        {
            throw new IOException(
                $"{path}: several of its rows have the root and the id of a revised object; run grizli gather"
            );
        }

        if (Array.TrueForAll(order, row => row < earlier.RowCount))
        {
            return false;
        }

        Write(path, new Table(Stacking.Under([earlier, fresh]).Take(order).Columns, earlier.Metadata), _ => { });
        return true;
    }

    /// <summary>
    /// Whether a catalogue has a column that the fits' rows lack, or a different value in the row of the same fit.
    /// </summary>
    public static bool ShowsEdits(Table catalogue, Table rows)
    {
        bool IsOptional(string name) => OptionalColumns.Any(start => name.StartsWith(start, StringComparison.Ordinal));
        if (catalogue.Columns.Any(column => rows.Find(column.Name) is null && !IsOptional(column.Name)))
        {
            return true;
        }

        // The minimum χ² distinguishes different fits of one object.
        static (string, string) FitOf(Table table, int row) =>
            (table.Find("id")?.Text(row) ?? "", table.Find("chimin")?.Text(row) ?? "");
        var byFit = Enumerable.Range(0, rows.RowCount).ToLookup(row => FitOf(rows, row));
        var pairs = catalogue
            .Columns.Where(column => column is { IsScalar: true, Name: not "root" })
            .Select(column => (Old: column, New: rows.Find(column.Name)))
            .ToArray();
        return Enumerable
            .Range(0, catalogue.RowCount)
            .Any(row =>
                byFit[FitOf(catalogue, row)].ToArray() is [_, ..] same
                && !same.Any(other => pairs.All(pair => pair.Old.Text(row) == (pair.New?.Text(other) ?? "")))
            );
    }

    private static string[] Remembered(string folder) =>
        JsonRecords.Read<string[]>(JsonRecords.In(folder, NoteName)) ?? [];

    private static IOException Edited(string path) =>
        new($"{path}: was edited after grizli gather wrote it; move it, or give grizli gather --overwrite");

    /// <summary>A table's metadata; null if there is no such file, or it cannot be read.</summary>
    private static IReadOnlyDictionary<string, object>? MetadataOf(string path)
    {
        try
        {
            return File.Exists(path) ? TableFile.ReadPieces(path).First().Metadata : null;
        }
        catch (InputException)
        {
            return null;
        }
    }
}

/// <summary>A catalogue that <c>grizli gather</c> wrote earlier.</summary>
/// <param name="RowCount">Its rows.</param>
/// <param name="HasDigest">False for one of release 0.2.0.</param>
internal sealed record EarlierCatalogue(long RowCount, bool HasDigest);
