using System.Text;
using System.Text.Json;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Packs;

/// <summary>Reads a pack: its list of objects, or the rows or whole fits of some of them.</summary>
internal sealed class PackReader : IDisposable
{
    private static readonly string[] Identity = ["root", "id", "ra", "dec", "z_revised", "name", "key", "beams_digest"],
        OfRow = ["id", "key", "setup", "row_numbers", "row_texts"];

    private readonly FitsFile file;

    private PackReader(string path) => file = FitsFile.Open(path);

    private PackSetup[] Setups =>
        field ??= Table(PackFormat.Setups) is var table
            ? [.. Enumerable.Range(0, table.RowCount).Select(row => Json<PackSetup>(table, "json", row))]
            : [];

    /// <summary>Every object that a pack lists.</summary>
    /// <exception cref="InputException">The file is damaged, or is no pack of a version that we read.</exception>
    public static PackEntry[] Entries(string path) => Read(path, pack => pack.Entries());

    /// <summary>The rows of the catalogue of some fitted objects of one pack.</summary>
    public static PackedRow[] Rows(PackEntry[] entries) => Read(entries[0].Path, pack =>
        {
            var table = pack.Fits(entries, OfRow);
            return entries.Select((_, row) => pack.Row(table, row)).ToArray();
        });

    /// <summary>Some fitted objects of any packs, in the order given.</summary>
    public static PackedObject[] Objects(IReadOnlyList<PackEntry> entries)
    {
        var objects = new PackedObject[entries.Count];
        foreach (var ofPack in entries.Index().GroupBy(entry => entry.Item.Path))
        {
            var read = Read(ofPack.Key, pack => pack.Objects([.. ofPack.Select(entry => entry.Item)]));
            foreach (var (entry, one) in ofPack.Zip(read))
            {
                objects[entry.Index] = one;
            }
        }

        return objects;
    }

    public void Dispose() => file.Dispose();

    private static T Read<T>(string path, Func<PackReader, T> read)
    {
        using var pack = new PackReader(path);
        switch (pack.file[0].Header.GetInteger(PackFormat.VersionKey))
        {
            case null:
                throw new InputException(path, $"it is no pack of fits: it lacks {PackFormat.VersionKey}");
            case not PackFormat.Version and var version:
                throw new InputException(
                    path,
                    $"it is a pack of version {version}, and this release reads version {PackFormat.Version}"
                );
        }

        try
        {
            return read(pack);
        }
        catch (Exception error) when (error is ArgumentException or JsonException)
        {
            throw new InputException(path, $"it is a damaged pack ({error.Message})", error);
        }
    }

    private static T[] Cell<T>(Table table, string name, int row) =>
        table[name][row] as T[]
        ?? throw new ArgumentException($"column {name} does not hold lists of {typeof(T).Name}");

    private static T[] Scalars<T>(Table table, string name) =>
        table[name] is { IsScalar: true, Data: T[] values }
            ? values
            : throw new ArgumentException($"column {name} does not hold {typeof(T).Name}");

    private static T Json<T>(Table table, string name, int row) =>
        JsonSerializer.Deserialize<T>(Cell<byte>(table, name, row), PackFormat.Json)
        ?? throw new ArgumentException($"column {name} holds no JSON");

    private static T Item<T>(T[] values, int index) =>
        (uint)index < values.Length
            ? values[index]
            : throw new ArgumentException($"a list of {values.Length} has no item {index}");

    private static T[] Part<T>(T[] values, int start, int count) => values.AsSpan(start, count).ToArray();

    private static PackedScan Scan(Table table, int row)
    {
        var scan = new PackedScan(
            Cell<float>(table, "zgrid", row),
            Cell<float>(table, "dchi2", row),
            Cell<float>(table, "pdf", row)
        );
        if (scan.Grid.Length == 0 || scan.Excess.Length != scan.Grid.Length || scan.Pdf.Length != scan.Grid.Length)
        {
            throw new ArgumentException("zgrid, dchi2 and pdf must have one length");
        }

        return scan;
    }

    private static PackedBand[] Bands(Table table, int row)
    {
        var (names, bins, binning) = (
            Scalars<string>(table, "bands")[row].Split(','),
            Cell<int>(table, "bins", row),
            Cell<int>(table, "binning", row)
        );
        var curves = Array.ConvertAll(PackedBand.CurveNames, name =>
            (Counts: Cell<short>(table, name, row), Steps: Cell<double>(table, $"{name}_step", row))
        );
        var (wave, bands) = (Cell<float>(table, "wave", row), new PackedBand[bins.Length]);
        for (int i = 0, start = 0; i < bands.Length; start += bins[i++])
        {
            bands[i] = new(
                CardFormatter.Unescaped(Item(names, i)),
                Item(binning, i),
                Part(wave, start, bins[i]),
                Array.ConvertAll(curves, curve => new Stepped(Part(curve.Counts, start, bins[i]), Item(curve.Steps, i)))
            );
        }

        return bands;
    }

    private static SmallStack[] Stacks(Table table, int row, PackedBand[] bands)
    {
        var pixels = Cell<byte>(table, "stack", row);
        var stacks = new SmallStack[Cell<short>(table, "stack_band", row).Length];
        for (int i = 0, start = 0; i < stacks.Length; start += stacks[i++].Bytes.Cells.Length)
        {
            T Value<T>(string name) => Item(Cell<T>(table, $"stack_{name}", row), i);
            var (rows, columns) = (Value<short>("rows"), Value<int>("columns"));
            if (rows < 1 || columns < 1 || (long)rows * columns > pixels.Length)
            {
                throw new ArgumentException(
                    $"a stack of {rows} by {columns} pixels does not fit its {pixels.Length} bytes"
                );
            }

            stacks[i] = new(
                smallBand: Item(bands, Value<short>("band")).Name,
                smallAngle: Value<float>("angle"),
                isResidual: Value<short>("residual") != 0,
                blueEdge: Value<float>("blue"),
                redEdge: Value<float>("red"),
                rowBinning: Value<int>("binning"),
                noise: Value<float>("noise"),
                stretch: Value<float>("stretch"),
                bytes: new(rows, columns, Part(pixels, start, rows * columns))
            );
        }

        return stacks;
    }

    private Table Table(string name, int[]? rows = null, string[]? columns = null) =>
        (
            file.Find(name)
            ?? throw new InputException(file.Path, $"it is a damaged pack: it lacks the extension {name}")
        ).ReadTable(rows, columns);

    /// <summary>The rows of <c>OBJECTS</c> that some entries name. Another process may have rewritten the pack since they were read.</summary>
    private Table Fits(PackEntry[] entries, string[]? columns)
    {
        var table = Table(PackFormat.Objects, Array.ConvertAll(entries, entry => entry.Row), columns);
        if (
            !Scalars<long>(table, "id")
                .Zip(Scalars<string>(table, "key"))
                .SequenceEqual(entries.Select(entry => (entry.Id, entry.Key)))
        )
        {
            throw new InputException(file.Path, "it changed while it was read; try again once the fits have ended");
        }

        return table;
    }

    private PackSetup SetupOf(Table table, int row) => Item(Setups, Scalars<int>(table, "setup")[row]);

    private PackedRow Row(Table table, int row) =>
        new(
            SetupOf(table, row).Layout,
            Cell<double>(table, "row_numbers", row),
            Json<string[]>(table, "row_texts", row)
        );

    private PackEntry[] Entries()
    {
        var fits = Table(PackFormat.Objects, null, [.. Identity, "secure", "setup"]);
        var secure = Scalars<bool>(fits, "secure");
        var fitted = Identities(fits)
            .Select(entry => entry with { IsSecure = secure[entry.Row], Origin = SetupOf(fits, entry.Row).Origin });
        if (file[0].Header.GetInteger(PackFormat.UnfittedKey) is not > 0)
        {
            return [.. fitted];
        }

        var rest = Table(PackFormat.Unfitted);
        PackState StateOf(int row) =>
            Array.IndexOf(PackFormat.States, Scalars<string>(rest, "state")[row]) is > 0 and var state
                ? (PackState)state
                : throw new ArgumentException($"'{rest["state"].Text(row)}' is no state of an object without a fit");
        return
        [
            .. fitted,
            .. Identities(rest)
                .Select(entry =>
                    entry with
                    {
                        State = StateOf(entry.Row),
                        Note = Encoding.UTF8.GetString(Cell<byte>(rest, "note", entry.Row)),
                    }
                ),
        ];
    }

    private IEnumerable<PackEntry> Identities(Table table)
    {
        // Most objects of a pack have one root and one key, which are then held once.
        Dictionary<string, string> held = [];
        string Shared(string text) => held.TryAdd(text, text) ? text : held[text];
        var (names, roots, keys, digests) = (
            Scalars<string>(table, "name"),
            Scalars<string>(table, "root"),
            Scalars<string>(table, "key"),
            Scalars<string>(table, "beams_digest")
        );
        var (ids, ra, dec, revisions) = (
            Scalars<long>(table, "id"),
            Scalars<double>(table, "ra"),
            Scalars<double>(table, "dec"),
            Scalars<double>(table, "z_revised")
        );
        return names.Select(
            (name, row) =>
                new PackEntry(CardFormatter.Unescaped(name), Shared(keys[row]), PackState.Fitted)
                {
                    Root = Shared(CardFormatter.Unescaped(roots[row])),
                    Id = ids[row],
                    Ra = ra[row],
                    Dec = dec[row],
                    Revision = double.IsNaN(revisions[row]) ? null : revisions[row],
                    BeamsDigest = digests[row],
                    Path = file.Path,
                    Row = row,
                }
        );
    }

    private PackedObject[] Objects(PackEntry[] entries)
    {
        var table = Fits(entries, null);
        PackedObject Read(PackEntry entry, int row)
        {
            var bands = Bands(table, row);
            var warnings = Json<string[][]>(table, "warnings", row)
                .Select(pair => new Warning(Item(pair ?? [], 0) ?? "", Item(pair!, 1) ?? ""));
            return new(
                entry,
                Scalars<double>(table, "redshift")[row],
                Row(table, row),
                [.. warnings],
                Encoding.UTF8.GetString(Cell<byte>(table, "json", row)),
                Scan(table, row),
                bands,
                Stacks(table, row, bands)
            );
        }

        return [.. entries.Select(Read)];
    }
}
