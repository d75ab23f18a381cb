using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Imaging;

public class DetectionTests(ITestOutputHelper output)
{
    private const int Rows = 70;
    private const int Columns = 110;

    [FactWith(Needs.Shared)]
    public void Find_AgreesWithSourceExtractor()
    {
        using var file = FitsFile.Open(Repository.Shared("data/detection/image.fits"));
        var image = file[0].ReadGrid<float>();
        var plate = DetectionImageModule.ofMesh(
            Background.measure(WorkModule.serial, Background.defaults, null, image),
            image
        );
        var (view, ours) = (Apertures.whole(plate), Detection.find(WorkModule.serial, Rules(contrast: 1), plate));
        var table = TableFile.Read(Repository.Shared("data/detection/image.cat"));
        var theirs = table.Columns.ToDictionary(column => column.Name, column => column.ToDoubles());
        double Miss(double x, double y, int row, string kind = "") =>
            double.Hypot(x + 1 - theirs[$"X{kind}_IMAGE"][row], y + 1 - theirs[$"Y{kind}_IMAGE"][row]);
        var pairs = Enumerable
            .Range(0, table.RowCount)
            .Select(row => (Row: row, Source: ours.MinBy(source => Miss(source.Shape.X, source.Shape.Y, row))!))
            .Where(pair => Miss(pair.Source.Shape.X, pair.Source.Shape.Y, pair.Row) < 1)
            .ToArray();
        output.WriteLine($"{pairs.Length} of {table.RowCount} found, among {ours.Length}");

        void Median(string what, double limit, Func<DetectedSource, int, double> miss)
        {
            var median = pairs
                .Select(pair => Math.Abs(miss(pair.Source, pair.Row)))
                .Order()
                .ElementAt(pairs.Length / 2);
            output.WriteLine($"{what}: {median:G3}");
            Assert.True(median < limit, $"{what} is off by {median}");
        }

        double Auto(DetectedSource source)
        {
            var (_, shape, radius) = Apertures.kron(new(2.5, 0, 100, 0.1), view, source.Shape);
            return Apertures.sum(view, shape, radius).Flux;
        }

        Median("position", 0.05, (source, row) => Miss(source.Shape.X, source.Shape.Y, row));
        Median("windowed position", 0.05, (source, row) =>
            Apertures.centroid(view, source) is var at ? Miss(at.X, at.Y, row, "WIN") : 0
        );
        Median("long axis", 0.01, (source, row) => (source.Shape.A / theirs["A_IMAGE"][row]) - 1);
        Median("variance of x", 0.02, (source, row) => (source.Error.XX / theirs["ERRX2_IMAGE"][row]) - 1);
        Median("aperture flux", 0.02, (source, row) =>
            (
                Apertures.sum(view, EllipseModule.circle(source.Shape.X, source.Shape.Y), 5).Flux
                / theirs["FLUX_APER"][row]
            ) - 1
        );
        Median("Kron flux", 0.02, (source, row) => (Auto(source) / theirs["FLUX_AUTO"][row]) - 1);
        Assert.InRange(pairs.Length, 0.95 * table.RowCount, table.RowCount);
        Assert.InRange(ours.Length, pairs.Length, 1.05 * table.RowCount);
    }

    [Fact]
    public void Find_PartsAPair_UnlessTheContrastForbids()
    {
        var plate = Stars((40.3, 30.6, 5000), (48.1, 33.2, 1000));
        var pair = Detection.find(WorkModule.serial, Rules(0.005), plate);
        Assert.Equal([true, true], pair.Select(source => source.IsBlended));
        Assert.Equal(5000, pair[0].Flux, 100.0);
        Assert.Equal(1000, pair[1].Flux, 100.0);
        Assert.Equal(48.1, pair[1].Shape.X, 0.4);

        var whole = Assert.Single(Detection.find(WorkModule.serial, Rules(0.3), plate));
        Assert.Equal(whole.Cells, pair.SelectMany(source => source.Cells).Order());
        Assert.False(whole.IsBlended);
    }

    [Fact]
    public void Find_CleansAwayWhatOnlyANeighboursWingsLift()
    {
        var plate = Stars((40, 30, 5000), (53, 30, 38), (100, 60, 38));
        Assert.Equal(3, Detection.find(WorkModule.serial, Rules(0.005, clean: 0), plate).Length);
        Assert.Equal(
            [40, 100],
            Detection.find(WorkModule.serial, Rules(0.005), plate).Select(source => Math.Round(source.Shape.X))
        );
    }

    [Fact]
    public void Apertures_MeasureAStar_AndMirrorItsBadPixels()
    {
        var plate = Stars((40.3, 30.6, 5000));
        var (view, star) = (
            Apertures.whole(plate),
            Assert.Single(Detection.find(WorkModule.serial, Rules(0.005), plate))
        );
        var centre = Apertures.centroid(view, star);
        Assert.InRange(double.Hypot(centre.X - 40.3, centre.Y - 30.6), 0, 0.002);
        Assert.Equal(1.6 * Math.Sqrt(2 * Math.Log(2)), Apertures.fluxRadii(view, 40.3, 30.6, 20, [2500])[0], 0.06);
        Assert.Equal(10 * Math.Sqrt(Math.PI), Apertures.sum(view, EllipseModule.circle(40.3, 30.6), 10).Error, 1e-6);

        var values = Stars((40, 30, 5000)).Values;
        values[(30 * Columns) + 41] = float.NaN;
        var mended = Apertures.whole(new(new(Rows, Columns, values), new(Rows, Columns, plate.Noise)));
        var sum = Apertures.sum(mended, EllipseModule.circle(40, 30), 10);
        Assert.Equal((5000, 1, false), (Math.Round(sum.Flux), sum.Masked, sum.IsCut));
        var outside = Apertures.sum(mended, EllipseModule.circle(-40, 30), 10);
        Assert.Equal((double.NaN, true), (outside.Flux, outside.IsCut));
    }

    private static DetectionRules Rules(double contrast, double clean = 1) => new(1.5, 5, 2, 3, 32, contrast, clean);

    private static DetectionImage Stars(params (double X, double Y, double Flux)[] stars)
    {
        const double Twice = 2 * 1.6 * 1.6;
        float Light(int cell) =>
            (float)
                stars.Sum(star =>
                    star.Flux
                    / (Math.PI * Twice)
                    * Math.Exp(
                        -(Math.Pow((cell % Columns) - star.X, 2) + Math.Pow((cell / Columns) - star.Y, 2)) / Twice
                    )
                );
        return new(
            new(Rows, Columns, [.. Enumerable.Range(0, Rows * Columns).Select(Light)]),
            new(Rows, Columns, [.. Enumerable.Repeat(1f, Rows * Columns)])
        );
    }
}
