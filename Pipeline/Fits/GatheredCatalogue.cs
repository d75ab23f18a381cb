using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;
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

    /// <summary>The catalogue at a path, or null if there is no file.</summary>
    /// <exception cref="IOException">The file is another program's, or was edited.</exception>
    public static Table? ReadUnedited(string path)
    {
        var table = File.Exists(path) ? TryRead(path) : null;
        OutputFile.RefuseForeign(
            path,
            overwrite: false,
            _ => table?.Metadata.ContainsKey(VersionKey) == true,
            "grizli gather"
        );
        if (table is not null && table.Metadata.TryGetValue(DigestKey, out var digest) && !Digest(table).Equals(digest))
        {
            throw Edited(path);
        }

        return table;
    }

    /// <summary>
    /// Checks for edits in a catalogue from release 0.2.0, which has no digest, by comparing it with the new rows.
    /// </summary>
    /// <exception cref="IOException">The catalogue was edited.</exception>
    public static void RequireUnedited(string path, Table? earlier, Table rows)
    {
        if (earlier is not null && !earlier.Metadata.ContainsKey(DigestKey) && ShowsEdits(earlier, rows))
        {
            throw Edited(path);
        }
    }

    public static void Write(string path, Table rows, Action<string> notice)
    {
        KeyValuePair<string, object>[] marks = [new(VersionKey, ProductFolder.Version), new(DigestKey, Digest(rows))];
        var metadata = rows.Metadata.Where(fact => fact.Key is not (VersionKey or DigestKey)).Concat(marks);
        TableFile.Write(path, new(rows.Columns, metadata), new() { Overwrite = true, Notice = notice });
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
                    File.Exists(path) && TryRead(path)?.Metadata.ContainsKey(VersionKey) == true
                )
            );

    /// <summary>
    /// Replaces catalogue rows with those of the given files, matched by root and id. Returns whether any matched.
    /// </summary>
    /// <exception cref="IOException">The catalogue may not be replaced.</exception>
    public static bool ReplaceRows(string path, string folder, string[] files, int threads)
    {
        var earlier = Gather.WithPlainRoot(ReadUnedited(path) ?? throw new InputException(path, "no such file"));
        var fresh = Gather.Rows(files, threads, failure => throw new IOException(failure));
        if (!earlier.Metadata.ContainsKey(DigestKey))
        {
            RequireUnedited(path, earlier, Gather.Rows(BatchInputs.Find(folder, "row"), threads, _ => { }));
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

        Write(path, new(Stacking.Under([earlier, fresh]).Take(order).Columns, earlier.Metadata), _ => { });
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

    private static Table? TryRead(string path)
    {
        try
        {
            return TableFile.Read(path);
        }
        catch (InputException)
        {
            return null;
        }
    }

    /// <summary>
    /// A digest of a table's column names and values, in a form that survives a round trip through every table format.
    /// </summary>
    private static string Digest(Table table)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        foreach (var column in table.Columns)
        {
            var isText = column.ElementType == typeof(string);
            string[] words = [column.Name, .. isText ? column.ToStrings().Select(text => text.Trim()) : []];
            var numbers = isText
                ? []
                : Array.ConvertAll(column.ToDoubles(), value => double.IsNaN(value) ? double.NaN : value + 0.0);
            hash.AppendData(Encoding.UTF8.GetBytes(string.Join('\0', words)));
            hash.AppendData(MemoryMarshal.AsBytes(numbers.AsSpan()));
        }

        return "sha256-" + Convert.ToHexStringLower(hash.GetHashAndReset(), 0, 16);
    }
}
