using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional.Tests.Facade;

public sealed class TemplateTests : IDisposable
{
    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("1000 0.5\n2000 2.5\n3000 4\n")]
    [InlineData("\uFEFF# wave flux\r\n1000\t0.5\r\n\r\n2000\t2.5\r\n3000\t4\r\n")]
    [InlineData("3.0D+03 4.0d0\n2.0D+03 2.5D0\n1.0D+03 5.0D-01")]
    [InlineData("flux,wavelength\n0.5,1000\n2.5,2000\n4,3000\n")]
    [InlineData("wave;flux\n1000;0,5\n2000;2,5\n3000;4\n")]
    public void Load_ReadsEverySpellingAlike(string text)
    {
        var spectrum = Assert.Single(TemplateSet.Load(folder.Write("a.dat", text), Ideal.NoCalibration)).Spectrum;
        Assert.Equal([1000, 2000, 3000, 0.5, 2.5, 4], (double[])[.. spectrum.Wavelength, .. spectrum.Flux]);
    }

    [Theory]
    [InlineData("1000 1\n2000 nan\n", "line 2")]
    [InlineData("1000\n2000\n", "two columns")]
    [InlineData("1000 1\n", "two different wavelengths")]
    public void Load_NamesTheFault(string text, string cause) =>
        Assert.Matches(
            $"a.dat: .*{cause}",
            Assert
                .Throws<InputException>(() => TemplateSet.Load(folder.Write("a.dat", text), Ideal.NoCalibration))
                .Message
        );

    [Fact]
    public void AFolderOfContinua_GetsOurLines()
    {
        folder.Write("mine/a.dat", "1000 1\n9000 2\n");
        folder.Write("mine/README.md", "Mine.");
        var choice = TemplateChoice.From(Ideal.NoCalibration, folder["mine"], null);
        Assert.Equal(
            ["mine/a.dat", "line Ha+NII+SII+SIII+He+PaB"],
            choice.ForScan.TemplatesValue[..2].Select(template => template.Name)
        );
        Assert.Contains(choice.ForLines.TemplatesValue, template => template.Name == "line Hb");
    }

    [Fact]
    public void WithoutCalibration_TheContinuaAreBuiltIn()
    {
        Assert.Equal(TemplateChoice.BuiltIn, TemplateChoice.Default(Ideal.NoCalibration).ScanOrigin);
        Assert.StartsWith("analytic", TemplateSet.WithLineComplexes(Ideal.NoCalibration)[0].Name);
    }

    [FactWith(Needs.Shared)]
    public void BuiltInContinua_FindARealRedshift() =>
        Assert.Equal(
            1.7418,
            RealData
                .Beams(161)
                .FitRedshift(new() { Templates = TemplateSet.WithLineComplexes(Ideal.NoCalibration) })
                .Best,
            1e-3
        );
}
