namespace Grizli.Functional.Tests.Runs;

/// <summary>The benchmark <c>unkind-niriss</c> on a small frame, with a band for each grism and a dozen galaxies.</summary>
public class UnkindFieldTests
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

        var field = Reduce(SimulatedEffects.All);
        var light = scene.Light(SimulatedEffects.All, field);
        Assert.True(light is { Faint: > 0.85, Middling: > 0.95, Stripes: < 0.15 }, light.ToString());

        // With so few galaxies, one redshift is over 5% of them, and the median flux ratio has an error of 2%.
        var (unkind, clean) = (scene.Fits(field), scene.Fits(Reduce(SimulatedEffects.Archive)));
        var (right, ofClean) = (unkind.Values.Count(fit => fit.IsRight), clean.Values.Count(fit => fit.IsRight));
        Assert.True(ofClean >= 5 && right >= ofClean - 1, $"{right} right redshifts, against {ofClean}");
        var ratios = UnkindField.FluxRatios(unkind, clean);
        Assert.Equal(1, ratios[ratios.Length / 2], 0.06);
    }
}
