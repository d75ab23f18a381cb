namespace Grizli.Functional.Tests.Facade;

public class GrismDisperserTests
{
    private static readonly GrismDisperser Beam = new(GrismConf.Ideal, Ideal.Thumbnail(), new() { Origin = (-4, 30) });

    [Fact]
    public void ComputeModel_HonoursItsOptions()
    {
        var flat = Beam.ComputeModel().Sum();
        Assert.Equal(1, flat / Beam.BinSensitivity.ToArray().Sum(), 1e-6);
        Assert.Equal(3, Beam.ComputeModel(new() { Scale = 3 }).Sum() / flat, 1e-12);
        Assert.Equal(Beam.BinTrace.Dx.Length, Beam.ComputeModel(new() { ApplySensitivity = false }).Sum(), 1e-3);
        Assert.Equal(0, Beam.ComputeModel(new() { Id = 7 }).Sum());
        var brighter = new ModelOptions { Thumbnail = Beam.Direct.Map(light => 4 * light), Spectrum = Ideal.Flat(2) };
        Assert.Equal(8, Beam.ComputeModel(brighter).Sum() / flat, 1e-6);
        Assert.Equal(2, Beam.ComputeModel(brighter with { IsCgs = true }).Sum() / flat, 1e-6);
    }

    [Fact]
    public void AddToFullImage_ThenCutout_KeepsWhatIsOnTheFrame()
    {
        var (model, frame) = (Beam.Disperse(Ideal.Flat(1e-18)), new float[40 * 200]);
        Beam.AddToFullImage(model, frame, 200);
        var cutout = Beam.CutoutFromFullImage(new Image<float>(40, 200, frame));
        Assert.Equal(new PixelBox(-4, 55, 20, 184), Beam.Placement);
        Assert.Equal(((float)model[10, 100], (float)model[10, 100]), (frame[(6 * 200) + 155], cutout[10, 100]));
        Assert.Equal((0, true), (cutout[10, 150], model[10, 150] > 0));
        Assert.False(Beam.IsContainedIn(400, 400));
        Assert.True(new GrismDisperser(GrismConf.Ideal, Ideal.Thumbnail()).IsContainedIn(520, 709));
    }

    [Fact]
    public void Extractions_ReturnTheColumnSums()
    {
        var model = Beam.Disperse(Ideal.Flat(1e-18));
        var sum = Enumerable.Range(0, Beam.Rows).Sum(row => model[row, 90]);
        Assert.Equal(sum, Beam.OptimalExtract(model).Flux[90], 1e-9);
        Assert.Equal(sum, Beam.TraceExtract(model, radius: 9).Flux[90], 1e-6);
        Assert.Equal(
            Math.Sqrt(3) / 2,
            Beam.TraceExtract(model, radius: 1, options: new() { UniformWeight = 4 }).Error[90],
            1e-12
        );
        Assert.Equal(Beam.Columns / 4, Beam.OptimalExtract(model, new() { Bin = 4 }).Flux.Length);
        Assert.Equal(1, Enumerable.Range(0, Beam.Rows).Sum(row => Beam.GetOptimalProfile()[row, 90]), 1e-12);
    }

    [Fact]
    public void With_ChangesACopy()
    {
        Assert.Equal(Beam.ComputeModel()[9, 90], Beam.WithTraceOffset(2).ComputeModel()[11, 90], 1e5);
        Assert.Equal(
            0.5,
            Beam.WithSegmentation(
                new(20, 14, [.. Enumerable.Range(0, 280).Select(cell => cell / 14 > 9 ? 5L : 0)])
            ).TotalFlux,
            0.17
        );

        // A(λ) / E(B−V) is 0.829 at 1.22 µm (Fitzpatrick 1999).
        var column = (int)Beam.GetColumn(12200);
        Assert.Equal(
            Math.Pow(10, -0.4 * 0.829),
            Beam.WithGalacticExtinction(1).Sensitivity[column] / Beam.Sensitivity[column],
            0.003
        );
    }

    [Fact]
    public void GetAxisLabels_LieOnTheTrace() =>
        Assert.All(Beam.GetAxisLabels(2000), label =>
            Assert.Equal(label.Wavelength, Beam.Trace.Wavelength[(int)Math.Round(label.Column)], 23.0)
        );
}
