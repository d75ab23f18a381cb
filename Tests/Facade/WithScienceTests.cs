using Grizli.Functional.Tests.Runs;

namespace Grizli.Functional.Tests.Facade;

public class WithScienceTests
{
    private static readonly Image<float> OnePixel = new(1, 1, [1]);

    [Fact]
    public void MultiBeam_DoubledScience_DoublesTheLinesAndKeepsTheOriginal()
    {
        var galaxy = Ideal.Galaxy();
        var (fit, pixels) = (galaxy.FitRedshift(), galaxy.Beams[0].Science.Pixels.ToArray());
        var (name, line) = fit.Lines.MaxBy(one => one.Value.Flux / one.Value.Error);

        var doubled = galaxy.WithScience(galaxy.Beams.Select(beam => beam.Science.Map(rate => 2 * rate)));

        Assert.Equal(2, doubled.FitRedshift().Lines[name].Flux / line.Flux, 0.1);
        Assert.Equal(galaxy.Beams[1].Error.Pixels, doubled.Beams[1].Error.Pixels);
        Assert.Equal(pixels, galaxy.Beams[0].Science.Pixels);
    }

    [Fact]
    public void Beams_WrongShapeOrCount_AreRefused()
    {
        var galaxy = Ideal.Galaxy();
        var beam = galaxy.Beams[0];
        Assert.Throws<ArgumentException>(() => beam.WithScience(beam.Science.Turn(1)));
        Assert.Throws<ArgumentException>(() => galaxy.WithScience([beam.Science]));
        Assert.Throws<ArgumentException>(() => Core.Grism.withScience(new double[1, 1], beam.Inner));
    }

    [Fact]
    public void Exposure_NewScience_KeepsErrorsAndModelAndDropsWhatIsNotFinite()
    {
        using var field = new TinyField();
        var exposure = Pipeline
            .ExtractStage.Open([Path.Combine(field.Folder, "Prep")], Ideal.NoCalibration, new())
            .Exposures[0];
        var (image, rates) = (exposure.Grism, exposure.Model.Pixels.ToArray());
        rates[0] = float.NaN;
        var science = new Image<float>(image.Science.Rows, image.Science.Columns, rates);

        var changed = exposure.WithScience(science);

        Assert.Equal(0, changed.ComputeChi2PerPixel());
        Assert.Equal((0f, 0f), (changed.Grism.Science[0, 0], changed.Grism.Error[0, 0]));
        Assert.Equal(rates, image.WithScience(science).Science.Pixels.ToArray());
        Assert.Equal(image.Error.Pixels, image.WithScience(science).Error.Pixels);
        Assert.Throws<ArgumentException>(() => exposure.WithScience(OnePixel));
        Assert.Throws<ArgumentException>(() => image.WithScience(OnePixel));
    }
}
