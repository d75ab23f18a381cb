using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Tables.Operations;
using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Tests.Tables;

public class SpooledTableTests
{
    [Theory]
    [InlineData("long.fits")]
    [InlineData("long.parquet")]
    [InlineData("long.ecsv")]
    [InlineData("long.csv")]
    public void Pieces_ThatDifferInColumnsTypesAndWidths_AreWrittenAsIfStacked(string name)
    {
        static Table Piece(int n) =>
            new([
                Column.Of("id", [(1L << 60) + n, n]),
                n == 7 ? Column.Of("count", [0.5, 1.5]) : Column.Of("count", [n, 2 * n]),
                n == 9 ? Column.Of("code", ["a", "é"]) : Column.Of("code", [123456789L * n, 1]),
                Column.Of("note", [new string('x', (5 * n) % 13), "y"]),
                .. n is 6 or 18
                    ? [Column.Of("late", [n, n + 1]), Column.Of("pair", [1f, 2, 3, n], cellShape: [2])]
                    : Array.Empty<Column>(),
            ]);
        using var scratch = new Scratch();
        Table[] pieces = [.. Enumerable.Range(0, 20).Select(Piece)];
        using var spooled = new SpooledTable(scratch[name]);
        Array.ForEach(pieces, spooled.Add);
        TableFile.Write(scratch[name], spooled, [], new());
        TableFile.Write(scratch[$"whole/{name}"], Stacking.Under(pieces));

        Table read = TableFile.Read(scratch[name]),
            wanted = TableFile.Read(scratch[$"whole/{name}"]);
        Assert.Equal(40, read.RowCount);
        Assert.Equal(
            wanted.Columns.Select(column => column.ToString()),
            read.Columns.Select(column => column.ToString())
        );
        Assert.Equal(
            wanted.Columns.SelectMany(column => column.ToStrings()),
            read.Columns.SelectMany(column => column.ToStrings())
        );
        Assert.Equal(TableDigest.Of([wanted]), TableDigest.Of(TableFile.ReadPieces(scratch[name])));
        Assert.Equal([scratch[name]], Directory.GetFiles(scratch.Root));
    }
}
