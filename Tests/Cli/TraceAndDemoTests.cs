using System.Text.RegularExpressions;

namespace Grizli.Functional.Tests.Cli;

public class TraceAndDemoTests
{
    [Fact]
    public void Trace_PrintsCsv_WithoutCorrections()
    {
        using var folder = new Scratch();
        var conf = folder.Write("GR150C.F150W.conf", "BEAMA -20 100\nDYDX_A_0 1 0.01 0\nDYDX_A_1 0.75\nDLDP_A_0 9000\nDLDP_A_1 40\n");
        var outcome = Outside.Grizli("trace", conf, "--order", "A", "--at", "100", "-7", "--dx", "-8", "4");
        Assert.Equal("dx,dy,wavelength\n-8,-4,8600\n4,5,9200\n", outcome.Output.ReplaceLineEndings("\n"));
        Assert.Equal(2, Outside.Grizli("trace", conf, "--order", "Q", "--at", "1", "1").ExitCode);
        Assert.Equal(1, Outside.Grizli("trace", folder["absent.conf"], "--at", "1", "1").ExitCode);
    }

    [Fact]
    public void Demo_RecoversItsTruth_WithNoData()
    {
        var outcome = Outside.Grizli("demo");
        Assert.Equal(0, outcome.ExitCode);
        foreach (var (row, tolerance) in new[] { ("redshift", 0.002), ("OIII", 2), ("OII", 2.5) })
        {
            var cells = Regex.Match(outcome.Output, $@"{row} +([\d.]+) +([\d.]+)").Groups;
            Assert.Equal(RealData.Number(cells[1].Value), RealData.Number(cells[2].Value), tolerance);
        }
    }
}
