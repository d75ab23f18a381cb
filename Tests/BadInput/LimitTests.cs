using System.Text;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Tests.Fits;

namespace Grizli.Functional.Tests.BadInput;

/// <summary>Small files that stand for vast ones, which chance would not make.</summary>
public sealed class LimitTests : IDisposable
{
    private readonly Scratch scratch = new();

    public static TheoryData<string, string> Tables =>
        new()
        {
            { "200 levels", $"# %ECSV 1.0\n# ---\n# datatype: {Repeat("[", 5000)}\n" },
            {
                "200 levels",
                $"<VOTABLE><TABLE><INFO name='Error'>{Repeat("<a>", 100_000)}{Repeat("</a>", 100_000)}</INFO></TABLE></VOTABLE>"
            },
            {
                "empty cells",
                "# %ECSV 1.0\n# ---\n# datatype: [{name: a, datatype: string, subtype: 'float64[16000000]'}]\na\n"
                    + Repeat("[]\n", 100)
            },
            { "empty cells", Votable("datatype='double' arraysize='16000000'") },
            { "empty cells", Votable("datatype='char' arraysize='1x16000000'") },
        };

    public void Dispose() => scratch.Dispose();

    [Theory]
    [MemberData(nameof(Tables), DisableDiscoveryEnumeration = true)]
    public void Table_BeyondALimit_IsRefused(string cause, string text) =>
        Refused(cause, Encoding.UTF8.GetBytes(text), path => TableFile.Read(path));

    [Fact]
    public void Parameters_ThatAreDeepOrVast_AreRefused()
    {
        var doubling =
            "a0: &a0 [1, 1]\n"
            + string.Concat(Enumerable.Range(1, 60).Select(i => $"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]\n"))
            + "*a60 : 1\n";
        Refused("1000000 nodes", Encoding.UTF8.GetBytes(doubling), path => ParameterFile.Read(path));
        Refused("200 levels", Encoding.UTF8.GetBytes(Repeat("- ", 100_000)), path => ParameterFile.Read(path));
    }

    [Fact]
    public void FitsTable_OfEmptyCells_IsRefused() =>
        Refused(
            "1000000 rows of 999 cells",
            [
                .. Raw.Empty,
                .. Raw.Header([
                    "XTENSION='BINTABLE'",
                    "BITPIX=8",
                    "NAXIS=2",
                    "NAXIS1=0",
                    "NAXIS2=1000000",
                    "TFIELDS=999",
                    .. Enumerable.Range(1, 999).Select(i => $"TFORM{i}='0A'"),
                ]),
            ],
            BadInputTests.ReadAll
        );

    [Fact]
    public void Image_OfManyEmptyRows_IsRefused() =>
        Refused("1000000 pixels on a side", Raw.Image(8, int.MaxValue, 0), path =>
        {
            using var file = FitsFile.Open(path);
            file[0].ReadGrid<float>();
        });

    [Fact]
    public void GzippedFits_ThatClaimsTooMuch_IsNotUnpacked() =>
        Refused(
            "over 8 GB",
            [.. Specimens.Gzipped([.. Raw.Image(8, 100_000, 100_000), .. new byte[1 << 20]]), .. new byte[10 << 20]],
            BadInputTests.ReadAll
        );

    [Fact]
    public void Header_WithNoEnd_IsRefused()
    {
        var file = new byte[Limits.HeaderBytes + (1 << 16)];
        Array.Fill(file, (byte)' ');
        Raw.Empty.AsSpan(0, 240).CopyTo(file);
        Refused("over 64 MB", file, BadInputTests.ReadAll);
    }

    private static string Repeat(string text, int count) => string.Concat(Enumerable.Repeat(text, count));

    private static string Votable(string field) =>
        $"<VOTABLE><TABLE><FIELD name='a' {field}/><DATA><TABLEDATA>{Repeat("<TR><TD/></TR>", 100)}</TABLEDATA></DATA></TABLE></VOTABLE>";

    private void Refused(string cause, byte[] file, Action<string> read)
    {
        var path = scratch.Write("vast", file);
        Assert.InRange(
            Raw.Allocated(() => Assert.Contains(cause, Assert.Throws<InputException>(() => read(path)).Cause)),
            0,
            32 << 20
        );
    }
}
