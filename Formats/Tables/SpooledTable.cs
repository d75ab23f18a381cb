using System.Text;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables.Operations;

namespace Grizli.Functional.Formats.Tables;

/// <summary>
/// A table too long for memory, added and read a piece at a time. Pieces may differ in their columns, and are stacked as
/// by <see cref="Stacking.Under"/>. All but the first few wait in a temporary file.
/// </summary>
/// <param name="output">The file that the table is for. The temporary file goes beside it.</param>
internal sealed class SpooledTable(string output) : IDisposable
{
    private const int PiecesInMemory = 4;

    private readonly List<Table> held = [];
    private readonly List<long> ends = [];
    private FileStream? spool;
    private Table sample = new([]);
    private bool hasNewText;

    public long RowCount { get; private set; }

    /// <summary>
    /// A few rows with all the columns, in their final types. Each column has its longest text or greatest integer, and
    /// a masked value if it has any. The cells of a row do not belong together.
    /// </summary>
    public Table Sample
    {
        get
        {
            // Numbers that have become text need a width of their own.
            foreach (var piece in hasNewText ? Stored() : [])
            {
                sample = Extremes(Stacking.Under([sample, piece]));
            }

            hasNewText = false;
            return sample;
        }
    }

    /// <exception cref="ArgumentException">A column has another unit or shape than in an earlier piece.</exception>
    public void Add(Table piece)
    {
        var before = sample;
        sample = Extremes(Stacking.Under([before, piece]));
        hasNewText |= before
            .Columns.Zip(sample.Columns)
            .Any(pair => pair.First.Data is not string[] && pair.Second.Data is string[]);
        RowCount += piece.RowCount;
        if (held.Count < PiecesInMemory)
        {
            held.Add(piece);
            return;
        }

        spool ??= OpenSpool();
        spool.Position = ends.LastOrDefault();
        FitsWriter.Write(spool, [Hdu.FromTable(piece)]);
        ends.Add(spool.Position);
    }

    /// <summary>The pieces, each with all the columns in their final types.</summary>
    public IEnumerable<Table> Pieces() =>
        PiecesUnderSample()
            .Select(piece => piece.Take([.. Enumerable.Range(sample.RowCount, piece.RowCount - sample.RowCount)]));

    /// <summary>The pieces, each after the rows of <see cref="Sample"/>, so that a writer gives them all one layout.</summary>
    public IEnumerable<Table> PiecesUnderSample() => Stored().Select(piece => Stacking.Under([Sample, piece]));

    /// <summary>The whole table, in memory.</summary>
    public Table Whole() => Stacking.Under([.. Stored()]);

    public void Dispose() => spool?.Dispose();

    private static Table Extremes(Table table) =>
        table.RowCount == 0
            ? table
            : new(table.Columns.Select(column => column.Take(ExtremeRows(column))), table.Metadata);

    /// <summary>The rows of a column's two largest values, by bytes and by characters if they are text, and of a masked value.</summary>
    private static int[] ExtremeRows(Column column)
    {
        if (column.IsVariableLength)
        {
            return [0, 0, 0];
        }

        int RowOfGreatest(Func<int, double> size) =>
            Enumerable.Range(0, column.Data.Length).MaxBy(size) / column.CellSize;
        var masked = RowOfGreatest(i => column.IsMasked(i) ? 1 : 0);
        if (column.Data is string[] texts)
        {
            return
            [
                RowOfGreatest(i => Encoding.UTF8.GetByteCount(texts[i])),
                RowOfGreatest(i => texts[i].Length),
                masked,
            ];
        }

        var values = column.ElementType.IsInteger() ? column.ToDoubles() : null;
        var greatest = RowOfGreatest(i => column.IsMasked(i) ? -1 : Math.Abs(values?[i] ?? 0));
        return [greatest, greatest, masked];
    }

    private FileStream OpenSpool()
    {
        var folder = Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(output))!).FullName;
        var path = Path.Combine(folder, $".{Path.GetRandomFileName()}.tmp");
        var file = new FileStream(path, FileMode.CreateNew, FileAccess.ReadWrite, FileShare.Delete, 1 << 16);

        // The open file stays usable without its name, and so not even a kill leaves it behind.
        File.Delete(path);
        return file;
    }

    private IEnumerable<Table> Stored() =>
        held.Concat(ends.Select((end, i) => ReadPiece(i == 0 ? 0 : ends[i - 1], end)));

    private Table ReadPiece(long start, long end)
    {
        var bytes = GC.AllocateUninitializedArray<byte>((int)(end - start));
        spool!.Position = start;
        spool.ReadExactly(bytes);
        return TableFile.Read(spool.Name, bytes, new());
    }
}
