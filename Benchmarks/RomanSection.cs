using Grizli.Functional.Core;

namespace Grizli.Functional.Benchmarks;

/// <summary>The model of one Roman detector, from the thumbnails of its sources.</summary>
internal sealed class RomanSection : Section
{
    private const int Sources = 20000;
    private const int Side = 4088;
    private const int Width = 14;

    public override string Name => "roman";

    public override void Run(Bench bench)
    {
        var conf = GrismConf
            .ForMode(new(Bench.CalibrationFolder), ObservingMode.Parse("Roman", "GRISM", "WFI01"))
            .Inner;
        var pointing = new Pointing(
            BeamModule.unnamed("GRISM"),
            Wcs.NorthUp(150, 2, 0.11, Side, Side).Core,
            conf,
            null
        );
        var random = new Random(1);
        var thumbnails = Enumerable.Range(1, Sources).Select(id => Disc(id, random)).ToArray();
        var light = FrameModelModule.polynomial(1e4, FrameModelModule.firstCoefficients());
        var model = FrameModelModule.relight(
            (_, _) => light,
            FrameModelModule.create(pointing, new(0, 0), new("", "", null, null), thumbnails)
        );
        var seconds = Median(Enumerable.Range(0, 3).Select(_ => CpuSeconds(() => FrameModelModule.render(model))));
        Report(
            $"{Sources} sources of about 150 pixels, CPU on one thread",
            $"{seconds:F2} s, with {Path.GetFileName(conf.Name)}",
            "5 s"
        );
    }

    private static Thumbnail Disc(int id, Random random)
    {
        var (row, column) = (random.Next(Side - Width), random.Next(Side - Width));
        var (x, y) = (6 + random.NextDouble(), 6 + random.NextDouble());
        float[] light =
        [
            .. Enumerable
                .Range(0, Width * Width)
                .Select(cell => double.Hypot((cell % Width) - x, (cell / Width) - y))
                .Select(r => r < 6.93 ? (float)(1e-20 * Math.Exp(-r / 2)) : 0),
        ];
        return ThumbnailModule.ofImage(
            new(id, new(150, 2), 23),
            new(column + x, row + y),
            row,
            column,
            new(Width, Width, light)
        );
    }
}
