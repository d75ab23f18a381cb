using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using MathNet.Numerics.Distributions;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Prep;

/// <summary>A frame with unit noise, and long spectra whose model is 20% off, lacks their wings, or is missing.</summary>
public sealed class ResidualSkyTests(ITestOutputHelper output)
{
    private const int Lines = 700,
        Length = 1024;

    private static readonly Lazy<(Grid<float> Light, Grid<float> Model)> Spectra = new(Disperse),
        Crowd = new(DisperseCrowd);

    [Theory]
    [InlineData(true, true, 0)]
    [InlineData(true, true, 0.5)]
    [InlineData(false, true, 0.5)]
    [InlineData(true, false, 0.5)]
    [InlineData(false, false, 0)]
    public void Measure_KeepsTheSpectra_AndRemovesTheStripes(bool alongRows, bool stripesAlongSpectra, double stripes)
    {
        var (light, model) = (
            QuarterTurn.grid(alongRows ? 0 : 1, Spectra.Value.Light),
            QuarterTurn.grid(alongRows ? 0 : 1, Spectra.Value.Model)
        );
        var (byRow, dice) = (alongRows == stripesAlongSpectra, new Random(2));
        double[] offsets = [.. Enumerable.Range(0, Length).Select(_ => stripes * Normal.Sample(dice, 0, 1))];
        var sky = RawField.Image((x, y) => 0.3 + (x * 4e-4) + offsets[byRow ? y : x], light.Rows, light.Columns);

        var error = Error(alongRows, new(byRow, 4), light, model, sky);
        var (faint, brighter) = (Kept(light, error, 0.1, 0.3), Kept(light, error, 0.3, 1));
        var left = Math.Sqrt(error.Average(value => value * value));
        output.WriteLine($"kept {faint:F3} and {brighter:F3}; {left:F3} sigma left");
        Assert.InRange(faint, 0.85, 1.15);
        Assert.InRange(brighter, 0.95, 1.05);
        Assert.InRange(left, 0, stripes > 0 ? 0.15 : 0.03);
    }

    [Theory]
    [InlineData(true, 0)]
    [InlineData(true, 0.45)]
    [InlineData(false, 0.45)]
    public void Measure_SetsTheSkyBelowTheDarkestFifth_WhereAllLinesHoldLight(bool stripesAlongSpectra, double stripes)
    {
        var (light, model) = Crowd.Value;
        var darkestFifth = Boxes.addScaled(-1, model, light).Cells.Order().ElementAt(Lines * Length / 5);
        var drift = StripeNoise.draw(stripesAlongSpectra, 2, Grid.bounds(light), new Random(4));
        var sky = RawField.Image((x, y) => 0.3 + (x * 4e-4) + (stripes * drift[y, x]), Lines, Length);

        var error = Error(true, new(stripesAlongSpectra, 2), light, model, sky);
        var (faint, brighter) = (Kept(light, error, 0.1, 0.3), Kept(light, error, 0.3, 1));
        output.WriteLine($"kept {faint:F3} and {brighter:F3}; the sky is off by {error.Average():F3} sigma");
        output.WriteLine($"a fifth of the pixels hold under {darkestFifth:F3} sigma of light that has no model");

        // Part of the even floor of this light is taken for sky, but less than the darkest fifth of the frame holds.
        Assert.InRange(error.Average(), 0, darkestFifth);
    }

    [Fact]
    public void Measure_IsNotDrawnDownByAHoleInTheSky()
    {
        static bool IsHole(int x, int y) => x is > 700 and < 800 && y < 300;
        var (light, model) = Spectra.Value;
        var holed = RawField.Image((x, y) => light[y, x] - (IsHole(x, y) ? 2 : 0), Lines, Length);
        var error = Error(true, null, holed, model, RawField.Image((_, _) => 0, Lines, Length));
        Assert.InRange(error.Max(Math.Abs), 0, 0.1);
    }

    /// <summary>Roman has no master sky, so steps and patches of half a σ are left, which look like light.</summary>
    [Fact]
    public void Measure_FollowsAnUnevenSky_WithoutTakingItsPatchesForLight()
    {
        var (light, model) = Spectra.Value;
        var sky = RawField.Image(
            (x, y) => Math.Tanh((x - 300) / 30.0) + (0.6 * Math.Cos(x / 110.0) * Math.Cos(y / 95.0)),
            Lines,
            Length
        );
        ResidualSkyRules rules = new(
            Smear.AlongRows,
            null,
            hasProfile: true,
            knotSpacing: 116,
            isFilled: false,
            isUneven: true
        );

        var error = Error(rules, light, model, sky);
        output.WriteLine($"the sky is off by {error.Average():F3} sigma, and {error.Max(Math.Abs):F3} at most");
        Assert.InRange(Math.Sqrt(error.Average(value => value * value)), 0, 0.05);
        Assert.InRange(Kept(light, error, 0.3, 1), 0.95, 1.05);
    }

    private static float[] Error(
        bool alongRows,
        LineParts? readout,
        Grid<float> light,
        Grid<float> model,
        Grid<float> sky
    )
    {
        ResidualSkyRules rules = new(
            alongRows ? Smear.AlongRows : Smear.AlongColumns,
            readout.ToOption(),
            hasProfile: true,
            knotSpacing: 400,
            isFilled: true,
            isUneven: false
        );
        return Error(rules, light, model, sky);
    }

    /// <summary>The sky that is measured, less the true one.</summary>
    private static float[] Error(ResidualSkyRules rules, Grid<float> light, Grid<float> model, Grid<float> sky)
    {
        var (dice, rows, columns) = (new Random(3), light.Rows, light.Columns);
        ChipImage chip = new(
            RawField.Exposures[0].Wcs,
            RawField.Image((x, y) => light[y, x] + sky[y, x] + Normal.Sample(dice, 0, 1), rows, columns),
            RawField.Image((_, _) => 1, rows, columns),
            new(rows, columns, new int[rows * columns]),
            0
        );
        return Boxes.addScaled(-1, sky, ResidualSkyModule.image(ResidualSkyModule.measure(rules, model, chip))).Cells;
    }

    private static double Kept(Grid<float> light, float[] error, double low, double high)
    {
        var pixels = light.Cells.Zip(error).Where(pixel => pixel.First > low && pixel.First < high).ToArray();
        return 1 - (pixels.Sum(pixel => (double)pixel.Second) / pixels.Sum(pixel => (double)pixel.First));
    }

    private static (Grid<float>, Grid<float>) Disperse()
    {
        var (dice, light, model) = (new Random(1), new float[Lines * Length], new float[Lines * Length]);
        for (var source = 0; source < 60; source++)
        {
            var (row, start, width) = (dice.Next(Lines), dice.Next(-500, Length), 1.5 + (3 * dice.NextDouble()));
            var peak = 0.1 * Math.Pow(40, dice.NextDouble());
            var modelled = source % 5 == 0 ? 0 : Normal.Sample(dice, 1, 0.2);
            for (var y = Math.Max(0, row - 25); y < Math.Min(Lines, row + 25); y++)
            {
                var value = peak * Math.Exp(-0.5 * Math.Pow((y - row) / width, 2));
                for (var x = Math.Max(0, start); x < Math.Min(Length, start + 650); x++)
                {
                    light[(y * Length) + x] += (float)value;
                    model[(y * Length) + x] += (float)(Math.Abs(y - row) < 2 * width ? modelled * value : 0);
                }
            }
        }

        return (new(Lines, Length, light), new(Lines, Length, model));
    }

    /// <summary>Many spectra with wings that fall as the square of the distance. Half have a model, of their cores.</summary>
    private static (Grid<float>, Grid<float>) DisperseCrowd()
    {
        var (dice, light, model) = (new Random(5), new float[Lines * Length], new float[Lines * Length]);
        for (var source = 0; source < 200; source++)
        {
            var (row, start, width) = (dice.Next(Lines), dice.Next(-1200, Length), 1.5 + (3 * dice.NextDouble()));
            var peak = Math.Min(10, 0.1 / dice.NextDouble());
            for (var y = Math.Max(0, row - 50); y < Math.Min(Lines, row + 50); y++)
            {
                var value = (float)(peak / (1 + Math.Pow((y - row) / width, 2)));
                for (var x = Math.Max(0, start); x < Math.Min(Length, start + 1200); x++)
                {
                    light[(y * Length) + x] += value;
                    model[(y * Length) + x] += source % 2 == 0 && Math.Abs(y - row) < 2 * width ? value : 0;
                }
            }
        }

        return (new(Lines, Length, light), new(Lines, Length, model));
    }
}
