using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Runs;

/// <summary>The benchmark <c>unkind-niriss</c> on a small frame, with a band for each grism and a dozen galaxies.</summary>
public class UnkindFieldTests(ITestOutputHelper output)
{
    [FactWith(Needs.Shared)]
    public void FromTheArchiveToRedshifts_AllEffectsCostLittle()
    {
        using var folder = new Scratch();
        SimulatedVisit visit = new() { Dithers = SimulatedVisit.Pattern(3), Seconds = 2400 };
        UnkindField scene = new(
            [
                new()
                {
                    Camera = Camera.Niriss with { Rows = 400, Columns = 400 },
                    Visits =
                    [
                        visit with
                        {
                            Grism = "GR150C",
                            Band = "F150W",
                        },
                        visit with
                        {
                            Grism = "GR150R",
                            Band = "F200W",
                        },
                    ],
                    Calibration = RealData.WithFlightNiriss(folder["calibration"]),
                    Centre = (150, 2),
                },
            ],
            new() { Magnitudes = (21, 24), Density = 2 },
            (variables, arguments) =>
            {
                var outcome = Outside.Grizli(variables, arguments);
                Assert.True(outcome.ExitCode == 0, outcome.Error);
                Assert.DoesNotContain("skipped", outcome.Error);
            }
        );
        string Reduce(SimulatedEffects effects) =>
            scene.Reduce(effects, folder[$"{(int)effects}"], Repository.Shared("data"), faintest: "24.5");

        // The clean frames show the same galaxies, whose gas lies apart from their stars. On these few that alone takes
        // 9% from the lines' fluxes.
        const SimulatedEffects Clean = SimulatedEffects.Archive | SimulatedEffects.LineMaps;
        var (field, cleanField) = (Reduce(SimulatedEffects.All), Reduce(Clean));
        var cleanLight = KeptLight.Pooled(scene.Light(Clean, cleanField));
        Assert.InRange(cleanLight.Faint.Share, 0.85, 1.15);
        Assert.InRange(cleanLight.Middling.Share, 0.95, 1.05);

        var light = KeptLight.Pooled(scene.Light(SimulatedEffects.All, field));
        Assert.InRange(light.Stripes, 0, 0.15);
        Assert.InRange(light.ModelledFaint.Share, 0.85, 1.15);
        Assert.InRange(light.ModelledMiddling.Share, 0.95, 1.05);

        // Spectra from beyond the mosaic fill whole lines of so small a frame, and the stripes take part of them.
        Assert.InRange(light.Faint.Share, 0.65, 1.15);
        Assert.InRange(light.Middling.Share, 0.85, 1.05);

        // With so few galaxies, one redshift is over 5% of them, and the median flux ratio has an error of 2%.
        var (unkind, clean) = (scene.Fits(field), scene.Fits(cleanField));
        var (right, ofClean) = (unkind.Values.Count(fit => fit.IsRight), clean.Values.Count(fit => fit.IsRight));
        Assert.True(right >= Math.Max(4, ofClean - 1), $"{right} right redshifts, against {ofClean}");
        var ratios = UnkindField.FluxRatios(unkind, clean);
        Assert.Equal(1, ratios[ratios.Length / 2], 0.06);
        output.WriteLine($"{right} and {ofClean} right; line flux {ratios[ratios.Length / 2]:F3}");
        output.WriteLine($"kept {light.Faint.Share:F3} and {light.Middling.Share:F3}; stripes {light.Stripes:F3}");
        output.WriteLine($"of modelled light {light.ModelledFaint.Share:F3} and {light.ModelledMiddling.Share:F3}");
    }
}
