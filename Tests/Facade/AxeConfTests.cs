using Grizli.Functional.Formats;

namespace Grizli.Functional.Tests.Facade;

public sealed class AxeConfTests : IDisposable
{
    private const string Plain = """
        BEAMA 10 150
        MMAG_EXTRACT_A 27 ; a comment
        XOFF_A 0.5
        DYDX_A_0 1.5e0 1e-3 -2e-3
        DYDX_A_1 0.01
        DYDX_A_2 9 # replaced below
        DYDX_A_2 1e-4
        DLDP_A_0 9000
        DLDP_A_1 4.5e1
        SENSITIVITY_A sens.txt
        """;

    private readonly Scratch folder = new();

    public static TheoryData<string> Spellings =>
        new(
            Plain,
            Plain.ReplaceLineEndings("\r\n"),
            Plain.ReplaceLineEndings("\r"),
            Plain.Replace(' ', '\t'),
            "\uFEFF" + Plain,
            Plain.Replace("e-", "D-").Replace("e1", "d+01"),
            Plain.ReplaceLineEndings("\n\n  \n")
        );

    public void Dispose() => folder.Dispose();

    [Theory]
    [MemberData(nameof(Spellings))]
    public void Load_ReadsEverySpellingAlike(string text)
    {
        var conf = Load("a.conf", text);
        var trace = conf.GetBeamTrace(300, 100, [100.5]);
        Assert.Equal(1.6 + 1 + 1, trace.Dy[0], 1e-12);
        Assert.Equal(9000 + (45 * AxeConf.EvaluateDp([100], [0, 0.01, 1e-4])[0]), trace.Wavelength[0], 1e-9);
        Assert.Equal(
            (10, 140, 27, 2),
            (
                conf.Orders["A"].FirstDx,
                conf.Orders["A"].Length,
                conf.Orders["A"].FaintLimit,
                conf.CountBeamOrders()["A"]
            )
        );
        Assert.Equal([1e-4], conf.GetNumbers("DYDX_A_2")!);
    }

    [Theory]
    [InlineData("DLDP_A_0 9000", "", "DLDP_A_0 is missing")]
    [InlineData("9000", "9,000", "line 8: DLDP_A_0 has '9,000'")]
    [InlineData("BEAMA 10 150", "BEAMA 10", "line 1: BEAMA needs")]
    [InlineData("BEAMA 10 150", "", "not a configuration")]
    public void Load_NamesTheFault(string good, string bad, string cause) =>
        Assert.Contains(
            $"a.conf: {cause}",
            Assert.Throws<InputException>(() => Load("a.conf", Plain.Replace(good, bad))).Message
        );

    [Fact]
    public void Corrections_AreListed_AndCanBeSwitchedOff()
    {
        folder.Write("sens.txt", "5000 1\n20000 1\n");
        double First(AxeConf conf) => new GrismDisperser(conf, Ideal.Thumbnail()).BinTrace.Dx[0];
        var corrected = Load("G141.conf", Plain);
        var published = AxeConf.Load(corrected.Name, new(folder.Root) { ApplyCorrections = false });
        Assert.Equal((9.5, 10), (First(corrected), First(published)));
        Assert.Contains(Assert.Single(corrected.Corrections), GrismConf.KnownCorrections);
        Assert.Empty(published.Corrections);
    }

    [Fact]
    public void FieldDependent_HasAxesOrderOfTerms() =>
        Assert.Equal(
            1 + 20 + 300 + 4000 + 60000 + 900000,
            AxeConf.FieldDependent(2, 3, [1, 10, 100, 1000, 10000, 100000])
        );

    [FactWith(Needs.Shared)]
    public void Find_FallsBackToF140W() =>
        Assert.EndsWith("G141.F140W.V4.32.conf", GrismConf.Find(RealData.Calibration, "WFC3", "F814W", "G141").Name);

    private AxeConf Load(string name, string text) => AxeConf.Load(folder.Write(name, text), Ideal.NoCalibration);
}
