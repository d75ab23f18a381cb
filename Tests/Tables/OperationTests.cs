using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Tables;

public class OperationTests
{
    private static readonly GTable Left = Samples.Read("id,mag\n1,20.5\n2,\n,22.5\n4,20.5\n");
    private static readonly GTable Right = Samples.Read("ID,mag\n4.0,1\n4.0,2\n,3\n9.0,4\n");

    [Fact]
    public void Where_MaskedCell_FailsEveryComparison() =>
        Assert.Equal(["mag:double=20.5|20.5"], Left.Where(row => row.Number("MAG") < 21).Without("id").Lines());

    [Fact]
    public void SortBy_IsStableWithMaskedCellsLast()
    {
        Assert.Equal(["1", "4", "", "2"], Left.SortBy("mag")["id"].ToStrings());
        Assert.Equal(["", "1", "4", "2"], Left.SortByDescending("mag")["id"].ToStrings());
        Assert.Equal(["", "4", "1", "2"], Left.SortByDescending("mag", "id")["id"].ToStrings());
    }

    [Fact]
    public void SortByAndJoin_IdsThatOneDoubleWouldHold_StayApart()
    {
        var ids = new GTable([Column.Of("id", [Samples.GaiaId + 1, Samples.GaiaId])]);

        Assert.Equal(Samples.GaiaId, ids.SortBy("id")["id"][0]);
        Assert.Equal(1, ids.Join(new GTable([Column.Of("id", [(ulong)Samples.GaiaId])]), ["id"]).RowCount);
    }

    [Theory]
    [InlineData(JoinKind.Inner, "4.0|4.0", "20.5|20.5", "1|2")]
    [InlineData(JoinKind.Left, "1.0|2.0||4.0|4.0", "20.5||22.5|20.5|20.5", "|||1|2")]
    [InlineData(JoinKind.Right, "4.0|4.0||9.0", "20.5|20.5||", "1|2|3|4")]
    [InlineData(JoinKind.Outer, "1.0|2.0||4.0|4.0||9.0", "20.5||22.5|20.5|20.5||", "|||1|2|3|4")]
    public void Join_EachKind_KeepsItsRows(JoinKind kind, string ids, string first, string second) =>
        Assert.Equal(
            [$"id:double={ids}", $"mag_1:double={first}", $"mag_2:int64={second}"],
            Left.Join(Right, ["id"], kind).Lines()
        );

    [Fact]
    public void Stack_DifferentColumnsAndTypes_MasksAndWidensWithoutLoss() =>
        Assert.Equal(
            ["id:string=3834447128563320321|0.5", "a:double=1.0|2.5", "b:boolean=|True"],
            GTable.Stack(Samples.Read("id,a\n3834447128563320321,1"), Samples.Read("A,b,id\n2.5,true,0.5")).Lines()
        );

    [Fact]
    public void Stack_PartsOfATable_GivesItBack() =>
        Samples.AssertSame(
            Samples.Everything,
            GTable.Stack(Samples.Everything.Take([0]), Samples.Everything.Take([]), Samples.Everything.Take([1, 2]))
        );

    [Fact]
    public void Stack_OtherUnits_IsRefused() =>
        Assert.Contains(
            "in mag in one table and in uJy",
            Assert
                .Throws<ArgumentException>(() =>
                    GTable.Stack(
                        Left.WithColumn(Left["mag"].WithUnit("mag")),
                        Left.WithColumn(Left["mag"].WithUnit("uJy"))
                    )
                )
                .Message
        );

    [Fact]
    public void FSharpInteractive_PrintsTheAlignedTableAlone()
    {
        using var scratch = new Scratch();
        var script = scratch.Write(
            "print.fsx",
            $"""
            #r "Grizli.Functional.Formats.dll"
            #r "Grizli.Functional.dll"
            printfn "%A" (Grizli.Functional.GTable.Read @"{scratch.Write("t.csv", "id,mag\n1,20.5\n")}")
            """
        );

        var outcome = Outside.Run("dotnet", "fsi", $"--lib:{AppContext.BaseDirectory}", script);

        Assert.Equal(
            "\n   id     mag\nint64  double\n-----  ------\n    1    20.5\n1 row, 2 columns\n",
            outcome.Output + outcome.Error
        );
    }

    [Fact]
    public void ToString_ShowsUnitsTypesAndMasks_AndLeavesOutWhatDoesNotFit() =>
        Assert.Equal(
            """
                     ra       aper
                    deg        uJy
                 double  double[2]
            -----------  ---------
            53.07512346  [1.5 2.5]
                    ...        ...
                     --   [-- 4.5]
            3 rows, 3 columns; not shown: id
            """,
            Samples.Everything.Select("ra", "aper", "id").Take([0, 2, 1]).ToString(2, 30)
        );
}
