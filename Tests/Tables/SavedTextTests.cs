using System.Text;
using Grizli.Functional.Formats;

namespace Grizli.Functional.Tests.Tables;

/// <summary>Text as people and spreadsheets save it.</summary>
public class SavedTextTests
{
    private const string Plain = "id,ra,name\n3834447128563320321,53.25,Å\n7,,b\n";

    private static readonly string[] Expected =
    [
        "id:int64=3834447128563320321|7",
        "ra:double=53.25|",
        "name:string=Å|b",
    ];

    [Theory]
    [InlineData(Plain)]
    [InlineData("id;ra;name\n3834447128563320321;53,25;Å\n7;;b\n")]
    [InlineData("sep=;\nid;ra;name\n3834447128563320321;53,25;Å\n7;;b\n;;\n")]
    [InlineData("id\tra\tname\r\n3834447128563320321\t53.25\tÅ\r\n7\tnan\tb\r\n")]
    [InlineData("My sources,,\n\nid,ra,name\n\n3834447128563320321,53.25,Å\n,,\n7,--,b")]
    [InlineData(" id , ra ,name\r\"3834447128563320321\",\"53.25\",\"Å\"\r\"7\",\"\",\"b\"\r")]
    [InlineData("id,ra,name,\n3834447128563320321,\"53,25\",Å,\n7,NaN,b,\n")]
    [InlineData("# id ra name\n# made by hand\n3834447128563320321  5.325D+01 Å\n  7 -- b\n")]
    [InlineData("Sources of the field\nid ra name\n3834447128563320321 53,25 Å\n7 nan b\n")]
    [InlineData("id,ra,name\n,-,\n3834447128563320321.0,53.25,Å\n7.0,,b\n")]
    [InlineData("| id | ra | name |\n|---|---|---|\n| 3834447128563320321 | 53.25 | Å |\n| 7 | | b |\n")]
    public void Read_AnyLayout_GivesTheSameTable(string text) => Assert.Equal(Expected, Samples.Read(text).Lines());

    [Theory]
    [InlineData("a&amp;b")]
    [InlineData("a|b")]
    public void Read_AnotherDelimiterInEveryRowOfText_IsText(string cell) =>
        Assert.Equal(
            ["id:int64=1|2|3", $"link:string={cell}|{cell}|{cell}"],
            Samples.Read($"id,link\n1,{cell}\n2,{cell}\n3,{cell}\n").Lines()
        );

    [Theory]
    [InlineData("utf-8")]
    [InlineData("utf-16")]
    [InlineData("utf-16BE")]
    [InlineData("latin1")]
    public void Read_AnyEncoding_GivesTheSameTable(string name)
    {
        var encoding = Encoding.GetEncoding(name);

        Assert.Equal(Expected, Samples.Read([.. encoding.Preamble, .. encoding.GetBytes(Plain)]).Lines());
        Assert.Equal(Expected, Samples.Read(encoding.GetBytes(Plain)).Lines());
    }

    [Theory]
    [InlineData("utf-16", "utf-16")]
    [InlineData("utf-32", "utf-32")]
    [InlineData("latin1", "latin1")]
    [InlineData("utf-8", "latin1")]
    public void Read_VotableSavedInAnotherEncoding_IgnoresItsDeclaration(string mark, string body)
    {
        const string Xml = """
            <?xml version="1.0" encoding="UTF-8"?>
            <VOTABLE><RESOURCE><TABLE><FIELD name="unit" datatype="char" arraysize="*"/>
            <DATA><TABLEDATA><TR><TD>Å</TD></TR></TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>
            """;

        var table = Samples.Read([.. Encoding.GetEncoding(mark).Preamble, .. Encoding.GetEncoding(body).GetBytes(Xml)]);

        Assert.Equal("Å", table["unit"].Text(0));
    }

    [Theory]
    [InlineData("id\n007\n12\n", "id:string=007|12")]
    [InlineData("id\n12345678901234567890123\n1\n", "id:string=12345678901234567890123|1")]
    [InlineData("id\n7.0\n12\n", "id:double=7.0|12.0")]
    [InlineData("152\n161\n", "col1:int64=152|161")]
    [InlineData("152 # bright\n161\n", "col1:int64=152|161")]
    [InlineData("GS-152\nGS-7\n", "col1:string=GS-152|GS-7")]
    [InlineData("ib6o23rsq_flt.fits\nib6o23ruq_flt.fits\n", "col1:string=ib6o23rsq_flt.fits|ib6o23ruq_flt.fits")]
    [InlineData("id\nGS-152\n", "id:string=GS-152")]
    public void Read_IdList_KeepsEveryDigit(string text, string column) =>
        Assert.Equal([column], Samples.Read(text).Lines());

    [Theory]
    [InlineData("id,flux\n1,2\n3\n4,5\n", "line 3 has 1 cell")]
    [InlineData("id,flux\n1,2\n3,4,5\n6,7\n", "line 3 has 3 cells")]
    [InlineData("id\tflux\n1\t1,234\n", "line 2: '1,234' may have a decimal mark or a thousands separator")]
    [InlineData("id,name\n1,\"open\n2,b\n", "line 2: a quote is opened")]
    [InlineData("", "is empty")]
    public void Read_Ambiguous_NamesTheLineAndCause(string text, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Samples.Read(text)).Message);

    [Theory]
    [InlineData("id,z\n1,0.5\n2,#DIV/0!\n3,0.7\n", "line 3: '#DIV/0!' is not a number, so column z was read as text")]
    [InlineData("id,z\n1,0.5\n2,0.6\nTotal,1.1\n", "line 4: 'Total' is not a number")]
    [InlineData("# id ra\n1 2 3\n", "no comment has a name for each of the 3 columns")]
    [InlineData("Vega\nSirius\n", "line 1 was taken for the header, though it may be a row: Vega")]
    [InlineData("source_id,z\n7,1\n3.83445E+18,2\n", "line 3: source_id '3.83445E+18' has an exponent")]
    public void Read_Doubtful_IsReported(string text, string notice)
    {
        var notices = new List<string>();

        Samples.Read(text, new() { Notice = notices.Add });

        Assert.Contains(notice, Assert.Single(notices));
    }

    [Fact]
    public void Read_Gzip_GivesTheTableUnlessItIsCutShort()
    {
        using var scratch = new Scratch();
        Samples.Read(Plain).Write(scratch["t.csv.gz"]);
        File.WriteAllBytes(scratch["cut.csv.gz"], File.ReadAllBytes(scratch["t.csv.gz"])[..^12]);

        Assert.Equal(Expected, GTable.Read(scratch["t.csv.gz"]).Lines());
        Assert.Contains("truncated", Assert.Throws<InputException>(() => GTable.Read(scratch["cut.csv.gz"])).Message);
    }

    [Fact]
    public void SpectrumLoad_FromAEuropeanSpreadsheet_GoesThroughTheSameReader()
    {
        using var scratch = new Scratch();
        File.WriteAllText(
            scratch["sed.csv"],
            "My template;\r\n\r\n Flux ;WAVE\r\n1,5E-03;1000,5\r\n\"2,25\";2000\r\n;\r\n",
            Encoding.Unicode
        );

        var spectrum = Spectrum.Load(scratch["sed.csv"]);

        Assert.Equal([1000.5, 2000], spectrum.Wavelength.ToArray());
        Assert.Equal([0.0015, 2.25], spectrum.Flux.ToArray());
    }

    [Fact]
    public void SpectrumLoad_UnitAfterTheName_IsConverted()
    {
        using var scratch = new Scratch();

        var spectrum = Spectrum.Load(scratch.Write("sed.csv", "Flux [erg/s/cm2/A],Wavelength (nm)\n1,100\n2,200\n"));

        Assert.Equal([1000.0, 2000], spectrum.Wavelength.ToArray());
    }

    [Theory]
    [InlineData("RA [deg],Dec [deg]\n52.5,-27.5\n")]
    [InlineData("Right Ascension (hours),Declination (°)\n3.5,-27.5\n")]
    [InlineData("RA (err),Dec (err),RA (J2000),Dec (J2000)\n1,1,03:30:00,-27:30:00\n")]
    public void Positions_WithANoteAfterTheName_AreFound(string text)
    {
        var table = Samples.Read(text).WithPositionsInDegrees();

        Assert.Equal([52.5, -27.5], table.Columns.TakeLast(2).Select(column => column.ToDoubles()[0]));
    }

    [Fact]
    public void Read_Title_IsReportedAndKept()
    {
        var notices = new List<string>();

        var table = Samples.Read("My sources\n" + Plain.Replace("ra", "RA"), new() { Notice = notices.Add });

        Assert.Equal(53.25, table["ra"][0]);
        Assert.Equal("My sources", table.Metadata["comments"]);
        Assert.Contains("line 1 was taken for a title", Assert.Single(notices));
    }
}
