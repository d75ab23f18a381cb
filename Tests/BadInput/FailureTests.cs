using Grizli.Functional.Formats;

namespace Grizli.Functional.Tests.BadInput;

/// <summary>What the user sees, and keeps, when a command cannot go on.</summary>
public sealed class FailureTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("main")]
    [InlineData("other")]
    public void AnUnexpectedException_IsOneLine_UnlessVerbose(string thread)
    {
        var table = scratch.Write("a.csv", "a,b\n1,2\n");
        Dictionary<string, string?> faulty = new()
        {
            ["DOTNET_STARTUP_HOOKS"] = typeof(FailureTests).Assembly.Location,
            [StartupHook.Variable] = thread,
        };
        var (plain, verbose) = (
            Outside.Grizli(faulty, "table", "show", table),
            Outside.Grizli(faulty, "table", "show", table, "--verbose")
        );
        Assert.Equal(
            (1, "grizli: unexpected InvalidOperationException: two lines (--verbose shows where)"),
            (plain.ExitCode, plain.Error.TrimEnd())
        );
        Assert.Equal(1, verbose.ExitCode);
        Assert.Contains("   at ", verbose.Error);
    }

    [Fact]
    public void Verbose_MayComeBeforeTheCommand()
    {
        var outcome = Outside.Grizli(
            "--verbose",
            "fit",
            "absent.beams.fits",
            "--params",
            scratch.Write("fit.yml", "fwhm: 900")
        );
        Assert.Equal(1, outcome.ExitCode);
        Assert.Equal(
            ["absent.beams.fits"],
            outcome.Error.Split('\n').Where(line => line.Contains("no such file")).Select(line => line.Split(": ")[^2])
        );
    }

    [Theory]
    [InlineData("a.fits")]
    [InlineData("a.fits.gz")]
    public void AWriteThatFails_KeepsTheEarlierFile(string name)
    {
        var path = scratch.Write(name, "earlier");
        var error = Assert.Throws<IOException>(() => AtomicFile.Write(path, Fill, overwrite: true));
        Assert.Equal($"{path}: cannot be written (No space left on device)", error.Message);
        Assert.Equal("earlier", File.ReadAllText(Assert.Single(Directory.GetFiles(scratch.Root))));

        static void Fill(Stream stream)
        {
            stream.Write(new byte[1 << 18]);
            throw new IOException("No space left on device");
        }
    }

    [FactWith(Needs.Shell)]
    public void Fit_WithNoRoom_KeepsEveryEarlierProduct()
    {
        Ideal.Galaxy(1).Save(scratch["demo.beams.fits"]);
        string[] fit =
        [
            "fit",
            scratch["demo.beams.fits"],
            "--out",
            scratch["out"],
            "--no-figures",
            "--overwrite",
            "--z",
        ];
        Assert.Equal(0, Outside.Grizli([.. fit, "2.1"]).ExitCode);
        var earlier = Products();

        // The runtime's own double mapping of code would run into the limit too.
        var outcome = Outside.Run(
            new Dictionary<string, string?> { ["DOTNET_EnableWriteXorExecute"] = "0" },
            "sh",
            [
                "-c",
                "trap '' XFSZ; ulimit -f 4; exec \"$@\"",
                "sh",
                "dotnet",
                Path.Combine(AppContext.BaseDirectory, "grizli.dll"),
                .. fit,
                "2.2",
            ]
        );
        Assert.Equal(1, outcome.ExitCode);
        Assert.Contains("cannot be written (it is larger than", outcome.Error);
        Assert.DoesNotContain("   at ", outcome.Error);
        Assert.NotEmpty(earlier);
        Assert.Equal(earlier, Products());

        Dictionary<string, byte[]> Products() =>
            Directory.GetFiles(scratch["out"]).ToDictionary(path => path, File.ReadAllBytes);
    }
}
