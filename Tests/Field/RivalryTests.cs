namespace Grizli.Functional.Tests.Field;

public sealed class RivalryTests
{
    [Fact]
    public void ABrightNeighbour_LeavesALineToItsSource()
    {
        using var field = new SmallField([new(1, 40.3, 60.2, Flux: 2e-19), new(2, 58.8, 62.6, Sigma: 2, Flux: 8e-18)]);
        static double Line(double wave) => 4e-16 / 50 * Math.Exp(-Math.PI * Math.Pow((wave - 12900) / 50, 2));
        field.Observe(blob => SmallField.Sampled(wave => blob.Flux + (blob.Id == 1 ? Line(wave) : 0)));
        var first = field.Load().WithFullModel();
        var line = first.Exposures[0].ComputeModelOrders(1, SmallField.Sampled(Line), isCgs: true).Pixels.ToArray();
        var neighbour = first
            .Exposures[0]
            .ComputeModelOrders(2, SmallField.Sampled(_ => 8e-18), isCgs: true)
            .Pixels.ToArray();
        double Taken(RefineOptions options) =>
            first
                .RefineList(options)
                .WithoutSource(1)
                .Exposures[0]
                .Model.Pixels.ToArray()
                .Select((model, cell) => (model - neighbour[cell]) * line[cell])
                .Sum() / line.Sum(value => value * value);

        Assert.InRange(Taken(new() { LineThreshold = 1e9 }), 0.15, 1);
        Assert.InRange(Taken(new()), -0.05, 0.05);
    }
}
