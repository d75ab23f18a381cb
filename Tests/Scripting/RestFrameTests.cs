using Grizli.Functional.Core;
using Grizli.Functional.Scripting;
using Grizli.Functional.Tests.Fitting;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Scripting;

/// <summary>Stacks of galaxies whose [O III] is 2.4e-16 erg/s/cm², and six times their Hβ.</summary>
public class RestFrameTests(ITestOutputHelper output)
{
    private static readonly (double Low, double High) Oiii = (4910, 5070);
    private static readonly (double Low, double High) HBeta = (4800, 4910);

    [Theory]
    [InlineData(3)]
    [InlineData(10)]
    [InlineData(30)]
    public void Stack_WithoutNoise_ConservesTheFluxOfLines(double step)
    {
        var stack = RestFrameSpectrum.Of([Fit(1.5, 1, 1e-4), Fit(1.83, 2, 1e-4), Fit(2.2, 3, 1e-4)], 4700, 5150, step);
        Assert.Equal(2.8e-16, stack.GetLineFlux(4760, 5120).Flux, 0.001 * 2.8e-16);
    }

    [Fact]
    public void LineRatio_OfNoisyGalaxies_IsTrueWithinItsError()
    {
        const int Stacks = 80;
        RedshiftFit[] fits = [.. Enumerable.Range(0, 2 * Stacks).Select(i => Fit(1.5 + (0.0043 * i), i, 0.015))];
        var (ratio, error) = RestFrameSpectrum.Of(fits, 4700, 5150, 5).GetLineRatio(Oiii, HBeta);
        var scatter = Math.Sqrt(
            fits.Chunk(2)
                .Select(few => RestFrameSpectrum.Of(few, 4700, 5150, 5).GetLineRatio(HBeta, Oiii))
                .Average(found => Math.Pow((found.Value - (1 / 6.0)) / found.Error, 2))
        );

        output.WriteLine($"ratio {ratio} ± {error}; the pulls' rms is {scatter}");
        Assert.InRange(error, 0.02, 0.15);
        Assert.Equal(6, ratio, 3 * error);
        Assert.InRange(scatter, 0.75, 1.3);
    }

    [Fact]
    public void Stack_CountsNormalisesAndWeighsEachGalaxy()
    {
        // [O II] reaches the grism only at the higher redshift, where the lines are three times as bright.
        RedshiftFit[] fits = [Fit(1.5, 1, 1e-4), Fit(2.2, 2, 1e-4, brighter: 3)];
        double OiiiOf(RestFrameOptions options) =>
            RestFrameSpectrum.Of(fits, 4700, 5150, 10, options).GetLineFlux(Oiii.Low, Oiii.High).Flux;
        Assert.Equal(2, OiiiOf(new()) / 2.4e-16, 0.04);
        Assert.Equal(2.5, OiiiOf(new() { Weight = fit => fit.Best > 2 ? 3 : 1 }) / 2.4e-16, 0.05);
        Assert.Equal(1, OiiiOf(new() { Weight = fit => fit.Best > 2 ? 0 : 1 }) / 2.4e-16, 0.02);
        Assert.Equal(1, OiiiOf(new() { Normalisation = fit => fit.Best > 2 ? 7.2e-16 : 2.4e-16 }), 0.02);

        var table = RestFrameSpectrum.Of(fits, 2000, 5100, 100).ToTable();
        var (counts, flux) = (table["count"].ToDoubles(), table["flux"].ToDoubles());
        Assert.Equal((0, 1, 2), (counts[0], counts[17], counts[30]));
        Assert.Equal(counts.Select(count => count == 0), flux.Select(double.IsNaN));
        Assert.Equal(flux, RestFrame.stack(2000, 5100, 100, fits.Select(Bridge.ToCore)).Flux.ToArray());

        var continuum = 3.2 * fits[1].BestFit!.Continuum.ValueAt(3.2 * 4450);
        Assert.Equal(
            1,
            RestFrameSpectrum.Of([fits[1]], 4440, 4460, 20).ToTable()["cont"].ToDoubles()[0] / continuum,
            0.05
        );
    }

    [Fact]
    public void WhatCannotBeStackedOrMeasured_IsRefused()
    {
        RedshiftFit[] fits = [Fit(2.2, 1, 0.02)];
        var stack = RestFrameSpectrum.Of(fits, 2000, 5150, 10);
        static void Refused(string words, Func<object> call) =>
            Assert.Contains(words, Assert.Throws<ArgumentException>(call).Message, StringComparison.Ordinal);
        Refused("no galaxy covers", () => stack.GetLineFlux(2750, 2850));
        Refused("lie within", () => stack.GetLineFlux(5000, 5200));
        Refused("no galaxy has", () => RestFrameSpectrum.Of(fits, 9000, 9500, 10));
        Refused("no galaxy has", () => RestFrameSpectrum.Of([], 4000, 5000, 10));
        Refused("bins", () => RestFrameSpectrum.Of(fits, 5000, 4000, 10));
        Refused("normalisation", () => RestFrameSpectrum.Of(fits, 4000, 5000, 10, new() { Normalisation = _ => -1 }));
        Refused("weight", () => RestFrameSpectrum.Of(fits, 4000, 5000, 10, new() { Weight = _ => double.NaN }));
    }

    private static RedshiftFit Fit(double z, int seed, double noise, double brighter = 1)
    {
        var spectrum = Scene.Galaxy(z, 400, ("OIII", brighter * 2.4e-16), ("Hb", brighter * 4e-17));
        var scene = new Scene(spectrum) { Noise = noise, Size = 0.8 };

        // The scene's noise has no systematic part.
        var masks = new BeamOptions { SystematicError = 0 };
        BeamCutout[] beams = [scene.Beam(2 * seed), scene.Beam((2 * seed) + 1)];
        return new MultiBeam(beams, Ideal.NoCalibration, masks).FitRedshift(
            new()
            {
                Range = (z - 0.02, z + 0.02),
                Fwhm = 400,
                Threads = 1,
            }
        );
    }
}
