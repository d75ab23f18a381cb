using Grizli.Functional.Core;
using Grizli.Functional.Tests.Runs;
using MathNet.Numerics.Statistics;

namespace Grizli.Functional.Tests.Injections;

public class InjectionTests
{
    [Fact]
    public void IntoFrame_AddsTheSourcesOwnNoiseToPixelsAndErrors()
    {
        using var field = new TinyField();
        var exposure = Pipeline
            .ExtractStage.Open([Path.Combine(field.Folder, "Prep")], Ideal.NoCalibration, new())
            .Members[0];
        var (before, pointing, detector) = (exposure.Pixels.Value, exposure.Model.View, Camera.Ideal.DetectorModel);
        var request = new SimulatedSource(1, 150.003, 1.9995) { Magnitude = 18, HalfLightRadius = 0.5 }.SourceRequest;
        var sources = Population.realiseAll(
            WorkModule.serial,
            1,
            Population.defaults,
            [],
            Camera.Ideal.Bands[0].Passband,
            [request]
        );
        var expected = ImageSimulation
            .grism(WorkModule.serial, detector, new(pointing.FrameWcs, pointing.Grism, 0, null), sources)
            .Cells;

        var after = Injection.intoFrame(detector, RandomStreams.stream(1, "test", 0), pointing, sources, before);

        var lit = Enumerable
            .Range(0, expected.Length)
            .Where(i => expected[i] > 0.1 && before.Flags.Cells[i] == 0)
            .ToArray();
        double Variance(int i) => expected[i] / pointing.Identity.Seconds;
        var deviates = Array.ConvertAll(lit, i =>
            (after.Rates.Cells[i] - before.Rates.Cells[i] - expected[i]) / Math.Sqrt(Variance(i))
        );
        Assert.True(lit.Length > 1000, $"{lit.Length} pixels");
        Assert.Equal(0, deviates.Mean(), 0.1);
        Assert.Equal(1, deviates.StandardDeviation(), 0.07);
        Assert.All(lit, i =>
            Assert.Equal(
                1,
                (Math.Pow(after.Errors.Cells[i], 2) - Math.Pow(before.Errors.Cells[i], 2)) / Variance(i),
                1e-3
            )
        );
        Assert.All(Enumerable.Range(0, expected.Length).Where(i => expected[i] == 0), i =>
            Assert.Equal(before.Rates.Cells[i], after.Rates.Cells[i])
        );
    }

    [Fact]
    public void Edges_LongTail_WidensTheEndBins() =>
        Assert.Equal(
            [-7, 1, 2, 3, 10],
            Completeness.edges(1, [-6.5, .. Enumerable.Range(0, 98).Select(i => i / 25.0), 9])
        );

    /// <summary>The references are from astropy's <c>binom_conf_interval</c>, by Wilson's method.</summary>
    [Theory]
    [InlineData(4, 5, 0.57921724, 0.92078259)]
    [InlineData(0, 5, 0, 0.16666667)]
    public void Interval_MatchesAstropy(int right, int injected, double low, double high)
    {
        var (lower, upper) = Completeness.interval(right, injected);
        Close.Within(1e-6, [low, high], [lower, upper]);
    }
}
