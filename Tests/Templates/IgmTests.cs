using Grizli.Functional.Core;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional.Tests.Templates;

public class IgmTests
{
    // Optical depths from the class Inoue14 of eazy-py (G. Brammer, commit 7fcd5ac), in every branch of the paper's formulae.
    [TheoryWith(Needs.Shared)]
    [InlineData(1.0, new[] { 700.0, 900, 1100 }, new[] { 0.361385, 0.092581, 0.034961 })]
    [InlineData(1.6, new[] { 700.0, 900, 1000 }, new[] { 0.583598, 0.152151, 0.064220 })]
    [InlineData(
        3.5,
        new[] { 400.0, 560, 850, 950, 1100, 1215, 1217 },
        new[] { 3.018446, 3.223080, 1.639171, 0.460357, 0.428247, 0.618338, 0 }
    )]
    [InlineData(
        5.5,
        new[] { 280.0, 600, 880, 1000, 1200 },
        new[] { 7.772685, 11.196508, 4.859878, 1.917772, 2.840600 }
    )]
    [InlineData(7.0, new[] { 900.0, 1100 }, new[] { 9.968093, 5.507790 })]
    public void Transmission_AtRestWavelengths_HasTheDepthsOfEazy(double z, double[] rest, double[] depths)
    {
        var igm = IgmFiles.Read(Repository.Shared("data/calibration/igm"))!;

        Assert.All(rest, (wave, i) =>
            Assert.Equal(depths[i], -Math.Log(IgmModule.transmission(igm, z, wave * (1 + z))), 1e-6)
        );
    }
}
