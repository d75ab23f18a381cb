using Grizli.Functional.Formats;

namespace Grizli.Functional.Tests.Tables;

/// <summary>VOTable and ECSV as services and other programs write them.</summary>
public class DeclaredFormatTests
{
    private const string Fields = """
        <FIELD name="n" datatype="short"><VALUES null="-99"/></FIELD><FIELD name="s" datatype="char" arraysize="*"/>
        <FIELD name="v" datatype="float" arraysize="*"/><FIELD name="b" datatype="boolean"/><FIELD name="f" datatype="char" arraysize="2x2"/>
        """;

    [Theory]
    [InlineData(
        "<TABLEDATA><TR><TD>0x10</TD><TD>a&amp;</TD><TD>1 2</TD><TD>T</TD><TD>abc</TD></TR>\n<TR> <TD>-99</TD><TD/><TD/><TD>?</TD><TD/> </TR></TABLEDATA>"
    )]
    [InlineData("BINARY 0010 000000026126 000000023F80000040000000 54 61626300 FF9D 00000000 00000000 3F 00000000")]
    [InlineData(
        "BINARY2 00 0010 000000026126 000000023F80000040000000 54 61626300 F8 0001 00000000 00000000 46 78787878"
    )]
    public void Read_VotableInEachSerialisation_IsTheSame(string data)
    {
        var words = data.Split(' ');
        var rows =
            data[0] == '<'
                ? data
                : $"<{words[0]}><STREAM encoding='base64'>{Convert.ToBase64String(Convert.FromHexString(string.Concat(words[1..])))}</STREAM></{words[0]}>";

        Assert.Equal(
            [
                "n:int16=16|",
                "s:string=a&|",
                "v:single[]=[1.0,2.0]|[]",
                "b:boolean=True|",
                "f:string[2]=[\"ab\",\"c\"]|[null,null]",
            ],
            Samples.Read(Votable(Fields, rows)).Lines()
        );
    }

    [Theory]
    [InlineData("<TABLEDATA>\n<TR><TD>x</TD></TR></TABLEDATA>", "line 2, column n: 'x' is not a value of type int32")]
    [InlineData("<TABLEDATA>\n<TR><TD>1</TD><TD>2</TD></TR></TABLEDATA>", "line 2: a row has 2 cells")]
    [InlineData("<BINARY><STREAM encoding='base64'>AAAAAAAA</STREAM></BINARY>", "ends in the middle of a row")]
    [InlineData("<BINARY><STREAM href='rows.bin'/></BINARY>", "no link is followed")]
    [InlineData("<TABLEDATA><TR>", "not valid XML")]
    public void Read_BadVotable_NamesTheCause(string rows, string cause) =>
        Assert.Contains(
            cause,
            Assert.Throws<InputException>(() => Samples.Read(Votable("<FIELD name='n' datatype='int'/>", rows))).Message
        );

    [Fact]
    public void Read_VotableWithAnExternalEntity_DoesNotOpenIt()
    {
        using var scratch = new Scratch();
        var doctype = $"<!DOCTYPE VOTABLE [<!ENTITY x SYSTEM '{new Uri(scratch.Write("private.txt", "private"))}'>]>";
        string Holding(string cell) =>
            doctype
            + Votable(
                "<FIELD name='s' datatype='char' arraysize='*'/>",
                $"<TABLEDATA><TR><TD>{cell}</TD></TR></TABLEDATA>"
            );

        Assert.Equal("plain", Samples.Read(Holding("plain"))["s"][0]);
        Assert.Contains("entity", Assert.Throws<InputException>(() => Samples.Read(Holding("&x;"))).Message);
    }

    [Fact]
    public void Read_VotableCutShortByItsService_SaysSo()
    {
        var notices = new List<string>();

        Samples.Read(
            Votable(Fields, "").Replace("</TABLE>", "</TABLE><INFO name='QUERY_STATUS' value='OVERFLOW'/>"),
            new() { Notice = notices.Add }
        );

        Assert.Contains("cut the table short", Assert.Single(notices));
    }

    [FactWith(Needs.Shared)]
    public void Read_GaiaReplies_AgreeAndKeepTheirIds()
    {
        var tables = Directory
            .GetFiles(Repository.Shared("data/services/tap"))
            .Select(path => GTable.Read(path).Select("source_id", "ra", "dec"))
            .ToList();

        Assert.Equal(3, tables.Count);
        Assert.All(tables, table => Assert.Equal(tables[0].Lines(), table.Lines()));
        Assert.Equal(3834447162923057280, tables[0]["source_id"][1]);
        Assert.Contains(
            "not currently reachable",
            Assert
                .Throws<InputException>(() =>
                    GTable.Read(Repository.Shared("data/services/vizier/no_server_error.xml"))
                )
                .Message
        );
    }

    [FactWith(Needs.Shared)]
    public void Read_EcsvOfEverySubtype_GivesItsCellsAndWritesThemBack()
    {
        using var scratch = new Scratch();
        var table = GTable.Read(Repository.Shared("data/formats/ascii/subtypes.ecsv"));

        Assert.Equal((16, 27), (table.RowCount, table.Columns.Count));
        Assert.Equal(
            ["s_byte:sbyte=|8", "f_float:single[3]=[1.0,null,3.5]|[8.0,null,10.5]", "v_int:int32[]=[1,2]|[8,9,10]"],
            table.Select("s_byte", "f_float", "v_int").Take([1, 8]).Lines()
        );
        Assert.Equal(["foo", "", (string)table["s_string"][8]!], (string[])table["v_string"][8]!);
        foreach (var name in new[] { "t.ecsv", "t.parquet" })
        {
            table.Write(scratch[name]);
            Samples.AssertSame(table, GTable.Read(scratch[name]));
        }
    }

    [Theory]
    [InlineData("a b\n1 [1,2]\n2.5 [1,2]", "line 8, column a: '2.5' is not a value of type sbyte")]
    [InlineData("a b\n1 [1,2,3]", "line 7, column b: the cell has 3 values")]
    [InlineData("a b\n1", "line 7 has 1 cell")]
    [InlineData("b a\n[1,2] 1", "line 6 must name the header's columns: a, b")]
    public void Read_BadEcsv_NamesTheLine(string rows, string cause)
    {
        const string header =
            "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: a, datatype: int8}\n# - {name: b, datatype: string, subtype: 'int8[2]'}\n";

        Assert.Contains(cause, Assert.Throws<InputException>(() => Samples.Read(header + rows)).Message);
    }

    private static string Votable(string fields, string rows) =>
        $"<VOTABLE><RESOURCE><TABLE>{fields}<DATA>{rows}</DATA></TABLE></RESOURCE></VOTABLE>";
}
