using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Products;

public sealed class BeamsWriterTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [TheoryWith(Needs.Shared)]
    [InlineData("j033216m2743_00152.beams.fits")]
    [InlineData("j033216m2743_00161.beams.fits")]
    [InlineData("niriss_jw01324001001_test.beams.fits")]
    public void Save_ReloadsToTheSameFit(string name)
    {
        var beams = MultiBeam.Load(Repository.Shared("data/beams/" + name), RealData.Calibration);
        beams.Save(scratch[name]);
        var master = MultiBeam.Load(scratch[name], RealData.Calibration);
        var singles = MultiBeam.Load(beams.SaveBeams(scratch.Root), RealData.Calibration);

        foreach (var again in (MultiBeam[])[master, singles])
        {
            Assert.Equal(beams.TemplateAtZ(1.742).Chi2, again.TemplateAtZ(1.742).Chi2);
            Assert.Equal(beams.Exposures, again.Exposures);
            Assert.Equal(beams.Beams[^1].Inner.FluxScale, again.Beams[^1].Inner.FluxScale);
            Assert.Equal(beams.Beams[^1].Inner.DirectImage, again.Beams[^1].Inner.DirectImage);
            Assert.Equal(beams.Position!.Value.Dec, again.Position!.Value.Dec, 1e-6);
        }
    }

    [FactWith(Needs.Shared)]
    public void Save_WritesTheTraceTableOfPythonGrizli()
    {
        using var file = FitsFile.Open(RealData.NirissPath);
        var (theirs, ours) = (
            file.Find("TRACE")!.ReadTable(),
            MultiBeam.Load(RealData.NirissPath, RealData.Calibration).Beams[0].GetTraceTable()
        );

        Close.Within(0.02, theirs["trace"].ToDoubles(), ours["trace"].ToDoubles());
        Close.Within(0.5, theirs["wavelength"].ToDoubles(), ours["wavelength"].ToDoubles());
        Close.ToPeak(0.01, theirs["sensitivity"].ToDoubles(), ours["sensitivity"].ToDoubles());
    }

    [Fact]
    public void Save_WithoutAConfigurationFile_ReloadsThroughItsTraceTable()
    {
        var galaxy = Ideal.Galaxy();
        galaxy.Save(scratch["a.beams.fits"], options: new() { IncludeTrace = false });
        var again = MultiBeam.Load(scratch["a.beams.fits"], Ideal.NoCalibration);

        Close.ToPeak(0.01, galaxy.Beams[0].FlatModel.Pixels, again.Beams[0].FlatModel.Pixels);
        Assert.Equal(galaxy.Beams[0].Inner.FluxScale, again.Beams[0].Inner.FluxScale);
        Assert.Throws<IOException>(() => galaxy.Save(scratch["a.beams.fits"]));
    }
}
