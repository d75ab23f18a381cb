using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Imaging;

public class BackgroundTests
{
    private const int Rows = 230;
    private const int Columns = 333;
    private static readonly MeshRules Small = new(32, 40, 3, 3);

    [FactWith(Needs.Shared)]
    public void Measure_AgreesWithSourceExtractor()
    {
        static Grid<float> Read(string name)
        {
            using var file = FitsFile.Open(Repository.Shared($"data/detection/{name}.fits"));
            return file[0].ReadGrid<float>();
        }

        var mesh = Background.measure(WorkModule.serial, Background.defaults, null, Read("image"));
        var noise = Read("rms").Cells;
        foreach (
            var (ours, theirs) in new[] { (Background.level(mesh), Read("back")), (Background.rms(mesh), Read("rms")) }
        )
        {
            double[] misses =
            [
                .. ours.Cells.Select((value, i) => (double)Math.Abs(value - theirs.Cells[i]) / noise[i]).Order(),
            ];
            Assert.InRange(misses[misses.Length / 2], 0, 0.005);
            Assert.InRange(misses[^1], 0, 0.02);
        }
    }

    [Fact]
    public void Measure_FindsASlopingSky_UnderStarsAndBadPixels()
    {
        static double Sky(int cell) => 100 + (0.004 * (cell % Columns)) - (0.006 * (cell / Columns));
        var random = new Random(3);
        var image = Image(cell =>
            cell % 97 == 0 ? double.NaN : Sky(cell) + (2 * Simulation.normal(random)) + (cell % 41 == 0 ? 500 : 0)
        );
        var mesh = Background.measure(WorkModule.serial, Small, null, image);
        var misses = Background.level(mesh).Cells.Select((value, cell) => value - Sky(cell)).ToArray();
        Assert.Equal(0, misses.Average(), 0.03);
        Assert.InRange(Math.Sqrt(misses.Average(miss => miss * miss)), 0, 0.12);
        Assert.Equal(2, Background.typical(mesh).Item2, 0.05);
        Assert.Equal(mesh.Level.Cells, Background.measure(new(3, default, null), Small, null, image).Level.Cells);
    }

    [Fact]
    public void Measure_FillsMaskedCells_FromTheirNeighbours()
    {
        static bool IsGalaxy(int cell) => cell % Columns > 100 && cell / Columns > 70;
        var mask = new Grid<bool>(Rows, Columns, [.. Enumerable.Range(0, Rows * Columns).Select(IsGalaxy)]);
        var image = Image(cell => IsGalaxy(cell) ? 50 : 7);
        Assert.All(Background.level(Background.measure(WorkModule.serial, Small, mask, image)).Cells, value =>
            Assert.Equal(7, value, 1e-5)
        );
        Assert.Equal(50, Background.level(Background.measure(WorkModule.serial, Small, null, image)).Cells[^1], 0.1);
    }

    [Fact]
    public void Measure_OfOneCellOrOfNothing_IsLevel()
    {
        Assert.Equal(
            [4f, 4f],
            Background.level(Background.measure(WorkModule.serial, Small, null, new(1, 2, [3, 5]))).Cells
        );
        Assert.Equal(
            [0f, 0f],
            Background.rms(Background.measure(WorkModule.serial, Small, null, new(2, 1, [float.NaN, float.NaN]))).Cells
        );
    }

    private static Grid<float> Image(Func<int, double> value) =>
        new(Rows, Columns, [.. Enumerable.Range(0, Rows * Columns).Select(cell => (float)value(cell))]);
}
