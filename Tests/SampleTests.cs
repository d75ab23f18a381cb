using System.Text.RegularExpressions;
using Grizli.Functional.Tests.Runs;

namespace Grizli.Functional.Tests;

public class SampleTests
{
    private static string Program => Path.Combine(AppContext.BaseDirectory, "FitBeams.dll");

    [Fact]
    public void Program_FitsASimulatedGalaxy() => Assert.Equal(2.2, Redshift(Outside.Run("dotnet", Program)), 0.002);

    [FactWith(Needs.Shared)]
    public void Program_FitsABeamsFile() =>
        Assert.Equal(
            1.7418,
            Redshift(
                Outside.Run(
                    new Dictionary<string, string?> { ["GRIZLI"] = RealData.Calibration.Root },
                    "dotnet",
                    Program,
                    RealData.BeamsPath(161)
                )
            )
        );

    [Fact]
    public void Script_FitsASimulatedGalaxy() => Assert.Equal(2.2, Redshift(Script("explore.fsx")), 0.002);

    [FactWith(Needs.Shared)]
    public void Script_RefitsABeamsFileAndDrawsIt()
    {
        using var scratch = new Scratch();
        var outcome = Script("analysis.fsx", RealData.Calibration.Root, RealData.BeamsPath(161), scratch["fit.png"]);
        Assert.Equal(1.7418, Redshift(outcome with { Output = outcome.Output.Split("Refitted")[^1] }), 0.001);
        Assert.Equal(1650, SkiaSharp.SKBitmap.DecodeBounds(scratch["fit.png"]).Width);
    }

    [Fact]
    public void Script_StacksGalaxiesAndMeasuresALineRatio()
    {
        var outcome = Script("stack.fsx");
        Assert.True(outcome.ExitCode == 0, outcome.Error);
        var found = Regex.Match(outcome.Output, @"OIII / Hb = ([\d.]+) \S+ ([\d.]+)").Groups;
        var (ratio, error) = (RealData.Number(found[1].Value), RealData.Number(found[2].Value));
        Assert.InRange(error, 0.1, 1);
        Assert.Equal(8, ratio, 3 * error);
    }

    [Fact]
    public void Script_ExtractsFromAFieldSavesProductsAndInjects()
    {
        using var field = new TinyField();
        using var output = new Scratch();
        var outcome = Script("field.fsx", TinyField.CalibrationFolder, field.Folder, output.Root);
        Assert.True(outcome.ExitCode == 0, outcome.Error);

        var saved = FullProduct.Load(Assert.Single(Directory.GetFiles(output.Root, "*.full.fits")));
        Assert.Equal(TinyField.Redshifts[0], saved.Redshift, 0.003);
        Assert.Equal(saved.Redshift, Redshift(outcome.Output, "Ha"), 1e-4);
        Assert.Equal(2, GTable.Read(output["Injections/results.fits"]).RowCount);
    }

    /// <summary>The redshift that a sample printed, beside one of its lines.</summary>
    internal static double Redshift(string output, string line = "OIII")
    {
        Assert.Contains(line, output);
        return RealData.Number(Regex.Match(output, @"z = ([\d.]+)").Groups[1].Value);
    }

    private static Outcome Script(string name, params string[] arguments) =>
        Outside.Run(
            "dotnet",
            ["fsi", $"--lib:{AppContext.BaseDirectory}", Path.Combine(Repository.Root, "samples", name), .. arguments]
        );

    private static double Redshift(Outcome outcome)
    {
        Assert.True(outcome.ExitCode == 0, outcome.Error);
        return Redshift(outcome.Output);
    }
}
