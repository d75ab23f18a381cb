using System.Diagnostics;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Benchmarks;

/// <summary>A million sources matched to a million, and written and read in each format.</summary>
internal sealed class TablesSection : Section
{
    private const int Million = 1_000_000;

    public override string Name => "tables";

    public override bool NeedsShared => false;

    public override void Run(Bench bench)
    {
        var random = new Random(3);
        var (sky, otherSky) = (Scatter(random, 180), Scatter(random, 180));
        var (pole, otherPole) = (Scatter(random, 0.5), Scatter(random, 0.5));
        Match("whole sky", sky, otherSky);
        Match("one degree around the pole", pole, otherPole);
        Match("the whole sky to that field", pole, sky);

        foreach (var name in new[] { "a.fits", "a.parquet", "a.ecsv", "a.csv" })
        {
            var path = bench.Temporary(name);
            Report(
                $"Write, then read, a million rows of id, ra, dec: {name[2..]}",
                $"{CpuSeconds(() => sky.Write(path)):F2} s, {CpuSeconds(() => GTable.Read(path)):F2} s of CPU"
            );
        }

        otherSky.Write(bench.Temporary("b.fits"));
        var run = bench.Grizli("table", "match", "a.fits", "b.fits", "--radius", "60", "--out", "matched.fits");
        Report("grizli table match, a million to a million, FITS", $"{run.Seconds:F2} s, {run.PeakMegabytes:F0} MB");
    }

    private static void Match(string where, GTable catalogue, GTable sought)
    {
        var cpu = CpuSeconds(() => catalogue.MatchToCatalogSky(sought, new() { Threads = 1 }));
        var clock = Stopwatch.StartNew();
        catalogue.MatchToCatalogSky(sought);
        Report(
            $"Match a million to a million, {where}",
            $"{cpu:F2} s of CPU on one thread, {clock.Elapsed.TotalSeconds:F2} s on all",
            "5 s"
        );
    }

    /// <summary>Evenly, and in no order, within so many degrees of the north pole.</summary>
    private static GTable Scatter(Random random, double radius)
    {
        double[] Draw(Func<double, double> shape) =>
            [.. Enumerable.Range(0, Million).Select(_ => shape(random.NextDouble()))];
        return new([
            Column.Of("id", [.. Enumerable.Range(0, Million).Select(_ => random.NextInt64())]),
            Column.Of("ra", Draw(even => 360 * even), "deg"),
            Column.Of(
                "dec",
                Draw(even => 90 - (360 * double.AsinPi(Math.Sqrt(even) * double.SinPi(radius / 360)))),
                "deg"
            ),
        ]);
    }
}
