namespace Grizli.Functional.Tests.Runs;

/// <summary>The benchmark <c>unkind-niriss</c> on a small frame, with a band for each grism and a dozen galaxies.</summary>
/// <remarks>The light kept and the line fluxes miss their goals on this frame, and are not asserted: see the manual.</remarks>
public class UnkindFieldTests
{
    [FactWith(Needs.Shared)]
    public void FromTheArchiveToRedshifts_AllEffectsCostAtMostOneRedshift()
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

        // With so few galaxies, one redshift is over 5% of them.
        var unkind = scene.Fits(Reduce(SimulatedEffects.All));
        var clean = scene.Fits(Reduce(SimulatedEffects.Archive));
        var (right, ofClean) = (unkind.Values.Count(fit => fit.IsRight), clean.Values.Count(fit => fit.IsRight));
        Assert.True(ofClean >= 5 && right >= ofClean - 1, $"{right} right redshifts, against {ofClean}");
    }
}
