using Grizli.Functional.Core;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional.Tests.Templates;

public class LineTableTests
{
    // Python grizli rounds the first three, and has [Ne V] 3.3 Å to the blue of its 3345.82 Å in air.
    private static readonly Dictionary<string, double> Departures = new()
    {
        ["line NIII-1750"] = -0.33,
        ["line NIV-1487"] = -0.50,
        ["line Lya"] = 0.27,
        ["line NeV-3346"] = 3.28,
    };

    [FactWith(Needs.Shared)]
    public void Free_EachLine_HasPythonGrizlisNameAndMeanWavelengthWithin6KmPerSecond()
    {
        var theirs = TemplateFiles
            .Read(Repository.Shared("data/calibration/templates/lines-templates.fits.gz"))
            .Where(template => template.Kind.IsLine)
            .ToArray();

        var ours = Lines.free(Lines.DefaultFwhm);

        Assert.Equal(theirs.Select(line => line.Name), ours.Select(line => line.Name));
        Assert.All(ours, (line, i) =>
            Assert.Equal(
                MeanWavelength(theirs[i]) + Departures.GetValueOrDefault(line.Name),
                MeanWavelength(line),
                2e-5 * MeanWavelength(line)
            )
        );
    }

    private static double MeanWavelength(Core.Template line)
    {
        var (wave, flux) = (line.Spectrum.WavelengthValue, line.Spectrum.FluxValue);
        return Curves.integral(wave, [.. wave.Zip(flux, (x, y) => x * y)]) / Curves.integral(wave, flux);
    }
}
