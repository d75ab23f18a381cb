using System.Text.RegularExpressions;

namespace Grizli.Functional.Tests.Cli;

public class TraceAndDemoTests
{
    [Fact]
    public void Trace_PrintsCsv_WithoutCorrections()
    {
        using var folder = new Scratch();
        var conf = folder.Write(
            "GR150C.F150W.conf",
            "BEAMA -20 100\nDYDX_A_0 1 0.01 0\nDYDX_A_1 0.75\nDLDP_A_0 9000\nDLDP_A_1 40\n"
        );
        var outcome = Outside.Grizli("trace", conf, "--order", "A", "--at", "100", "-7", "--dx", "-8", "4");
        Assert.Equal("dx,dy,wavelength\n-8,-4,8600\n4,5,9200\n", outcome.Output.ReplaceLineEndings("\n"));
        Assert.Equal(2, Outside.Grizli("trace", conf, "--order", "Q", "--at", "1", "1").ExitCode);
        Assert.Equal(1, Outside.Grizli("trace", folder["absent.conf"], "--at", "1", "1").ExitCode);
    }

    [Fact]
    public void Demo_RecoversItsTruth_WithNoData()
    {
        using var folder = new Scratch();
        var outcome = Outside.Grizli("demo", "--out", folder.Root);
        Assert.Equal(0, outcome.ExitCode);
        Assert.EndsWith(folder["report.html"], outcome.Output.TrimEnd(), StringComparison.Ordinal);
        Assert.Equal(
            Directory.GetFiles(folder.Root, "*.full.fits").Length,
            Regex.Count(File.ReadAllText(folder["report.html"]), "id=\"detail-[0-9a-f]+\"")
        );
        Assert.InRange(
            RealData.Number(Regex.Match(outcome.Output, @"chi2 per pixel .* to ([\d.]+)").Groups[1].Value),
            0.98,
            1.02
        );

        // id, magnitude, true and fitted redshift, "low to high", odds; the line, its true and fitted flux and its
        // error; no warning.
        var trusted = outcome
            .Output.Split('\n')
            .Select(line => line.Split(' ', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries))
            .Where(cells => cells.Length == 12 && char.IsDigit(cells[0][0]) && char.IsDigit(cells[11][0]))
            .ToArray();
        Assert.InRange(trusted.Length, 3, 20);
        Assert.All(trusted, cells =>
        {
            Assert.Equal(RealData.Number(cells[2]), RealData.Number(cells[3]), 0.005);
            Assert.InRange(
                RealData.Number(cells[3]),
                RealData.Number(cells[4]) - 0.001,
                RealData.Number(cells[6]) + 0.001
            );
            Assert.InRange(RealData.Number(cells[7]), 0.5, 1);
            Assert.Equal(
                RealData.Number(cells[9]),
                RealData.Number(cells[10]),
                (0.1 * RealData.Number(cells[9])) + (3 * RealData.Number(cells[11]))
            );
        });
    }
}
