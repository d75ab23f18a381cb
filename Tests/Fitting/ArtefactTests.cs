namespace Grizli.Functional.Tests.Fitting;

/// <summary>Features that look like lines, and are not the source's.</summary>
public sealed class ArtefactTests
{
    private static readonly Scene Continuum = new(Scene.Galaxy(1, 1200));
    private static readonly Func<int, int, double> Knot = Scene.Knot(13000, 0.12);

    [Theory]
    [InlineData(FitMethod.Grizli)]
    [InlineData(FitMethod.Calibrated)]
    public void ABrightColumnOfTheSky_IsNoLine(FitMethod method)
    {
        var centre = Scene.Optics.GetColumn(13000);
        var scene = Continuum with { Neighbour = (_, column) => 0.06 * Math.Exp(-Math.Pow(column - centre, 2) / 5) };
        Assert.Contains("extended_line", Names(scene.Twice(), method));
    }

    [Theory]
    [InlineData(FitMethod.Grizli)]
    [InlineData(FitMethod.Calibrated)]
    public void AKnotInOneExposure_IsNoLine(FitMethod method) =>
        Assert.Contains(
            "inconsistent_line",
            Names(Scene.Observe(Continuum with { Neighbour = Knot }, Continuum, Continuum), method)
        );

    [Theory]
    [InlineData(FitMethod.Grizli)]
    [InlineData(FitMethod.Calibrated)]
    public void AKnotAtOneAngle_IsNoLine(FitMethod method)
    {
        var (hit, clean) = (Continuum with { Neighbour = Scene.Knot(13000, 0.07) }, Continuum with { Angle = 40 });
        var fit = Scene
            .Observe(hit, hit, hit, clean, clean, clean)
            .FitRedshift(new() { Method = method, BadAngleThreshold = 0 });
        Assert.Contains(fit.Warnings, warning => warning.Name == "inconsistent_line" && warning.Detail.Contains('°'));
    }

    [Theory]
    [InlineData(FitMethod.Grizli)]
    [InlineData(FitMethod.Calibrated)]
    public void ALineThatIsNoStrongerThanADip_IsDoubted(FitMethod method)
    {
        var dip = Scene.Knot(15000, -0.14);
        var scene = Continuum with { Neighbour = (row, column) => Knot(row, column) + dip(row, column) };
        Assert.Contains("negative_line", Names(scene.Twice(), method));
    }

    [Theory]
    [InlineData(FitMethod.Grizli)]
    [InlineData(FitMethod.Calibrated)]
    public void AKnotThatIsTheSourcesShape_InEveryExposure_PassesEveryTest(FitMethod method) =>
        Assert.Empty(
            Names((Continuum with { Neighbour = Knot }).Twice(), method)
                .Intersect(["extended_line", "inconsistent_line", "negative_line", "offset_line", "streak"])
        );

    [Fact]
    public void AnArtefact_HalvesTheOdds_SoThatPhotometryDecides()
    {
        var beams = Scene.Observe(Continuum with { Neighbour = Scene.Knot(16000, 0.3) }, Continuum, Continuum);
        var options = new RedshiftOptions { Method = FitMethod.Calibrated };
        Assert.InRange(beams.FitRedshift(options).Odds, 0, 0.55);
        Assert.Equal(
            1,
            beams.FitRedshift(options with { Prior = new([0.7, 0.9, 1, 1.1], [1e-3, 1e-3, 1, 1e-3]) }).Best,
            0.05
        );
    }

    [Theory]
    [InlineData(FitMethod.Grizli)]
    [InlineData(FitMethod.Calibrated)]
    public void ALineOnMaskedColumns_IsNotMeasured(FitMethod method)
    {
        var centre = Scene.Optics.GetColumn(4862.68 * 3.1);
        var whole = new Scene(Scene.Emitter()).Twice();
        var holed = whole.WithBeams(beam =>
            new(
                Core.BeamModule.exclude(
                    Microsoft.FSharp.Core.FuncConvert.FromFunc<int, int, bool>(
                        (_, column) => Math.Abs(column - centre) < 4.5
                    ),
                    beam.Inner
                ),
                beam.Options
            )
        );
        var options = new RedshiftOptions { Method = method, Range = (2.1, 2.1) };
        var (before, after) = (whole.FitRedshift(options).Lines, holed.FitRedshift(options).Lines);
        Assert.Equal(5e-17, before["Hb"].Flux, 3 * before["Hb"].Error);
        Assert.Equal(0, after.GetValueOrDefault("Hb").Flux);
        Assert.Equal(method == FitMethod.Grizli ? [] : ["Hb"], before.Keys.Except(after.Keys));
    }

    private static string[] Names(MultiBeam beams, FitMethod method) =>
        [.. beams.FitRedshift(new() { Method = method }).Warnings.Select(warning => warning.Name)];
}
