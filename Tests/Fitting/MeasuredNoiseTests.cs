using Grizli.Functional.Core;

namespace Grizli.Functional.Tests.Fitting;

/// <summary>Noise that differs from what the errors say, as it is measured beside the trace.</summary>
public sealed class MeasuredNoiseTests
{
    private static readonly RedshiftOptions Calibrated = new() { Method = FitMethod.Calibrated, Threads = 1 };
    private static readonly Scene Good = new(Scene.Emitter());

    [Fact]
    public void NoiseThatMatchesTheErrors_IsLeftAsItIs()
    {
        var noise = Assert.Single(SkyNoiseModule.ofData(Good.Twice().Data));
        Assert.Equal(1, noise.PixelVariance, 0.02);
        Assert.Equal(1, noise.LineVariance, 0.1);
    }

    [Fact]
    public void NoiseThatFourExposuresShare_CountsOnce()
    {
        // Beams whose pixels are all equal count as one exposure, so each gets a slightly different sky.
        BeamCutout Copy(int number) => (Good with { Neighbour = (_, _) => 1e-6 * number }).Beam(0);
        var (one, four) = (Beams(Copy(0)), Beams([.. Enumerable.Range(0, 4).Select(Copy)]));
        var noise = Assert.Single(SkyNoiseModule.ofData(four.Data));
        Assert.Equal(1, noise.PixelVariance, 0.02);
        Assert.InRange(noise.LineVariance, 3.2, 5);
        Assert.InRange(
            four.FitRedshift(Calibrated).Lines["Hb"].Error / one.FitRedshift(Calibrated).Lines["Hb"].Error,
            0.85,
            1.2
        );
    }

    [Fact]
    public void ARipplingSky_GivesNoConfidence()
    {
        var odds = Enumerable
            .Range(0, 6)
            .Select(seed =>
                (
                    new Scene(Ideal.Flat(1e-19)) with
                    {
                        Neighbour = (_, column) => 0.012 * Math.Sin((column / 6.0) + seed),
                    }
                )
                    .Twice()
                    .FitRedshift(Calibrated)
                    .Odds
            );
        Assert.InRange(odds.Max(), 0, 0.5);
    }

    [Theory]
    [InlineData(FitMethod.Grizli)]
    [InlineData(FitMethod.Calibrated)]
    public void Chi2_IsJudgedAgainstTheSky_NotAgainstTheErrors(FitMethod method)
    {
        bool IsPoor(Scene scene, float factor) =>
            Beams(WithErrors(scene.Beam(0), factor), WithErrors(scene.Beam(1), factor))
                .FitRedshift(new() { Method = method, Range = (1.8, 2.4) })
                .Warnings.Any(warning => warning.Name == "poor_chi2");

        var trace = DisperserModule.traceRows(Scene.Optics.Inner);
        var junk = Good with
        {
            Neighbour = (row, column) => Math.Abs(row - trace[column]) < 4 ? 0.035 * Math.Sin(2.3 * row * column) : 0,
        };
        Assert.False(IsPoor(Good, 0.5f));
        Assert.False(IsPoor(Good, 1.7f));
        Assert.True(IsPoor(junk, 1.7f));
    }

    private static MultiBeam Beams(params BeamCutout[] beams) => new(beams, Ideal.NoCalibration);

    private static BeamCutout WithErrors(BeamCutout beam, float factor) =>
        new(
            beam.Beam,
            beam.Science,
            new(beam.Science.Rows, beam.Science.Columns, [.. beam.Error.Pixels.ToArray().Select(one => factor * one)])
        );
}
