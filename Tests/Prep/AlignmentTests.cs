using Grizli.Functional.Core;
using Grizli.Functional.Pipeline.Prep;
using Xunit.Abstractions;
using static System.FormattableString;

namespace Grizli.Functional.Tests.Prep;

public sealed class AlignmentTests(ITestOutputHelper output) : IDisposable
{
    private static readonly (double X, double Y)[] Drifts = [(0, 0), (0.43, -0.27), (-1.6, 0.85), (7.2, -3.35)];

    private readonly RawField field = new();

    private static Truth[] Pair =>
        [.. RawField.Exposures.Where(truth => truth is { Visit: 0, Dither: < 2, IsGrism: false })];

    public void Dispose() => field.Dispose();

    [Fact]
    public void Run_UndoesShiftsCosmicRaysAndSky()
    {
        static double Sky(Truth truth, int x) => 1 + (0.1 * truth.Dither) + (2e-4 * x);
        var dice = new Random(5);
        var hits = RawField.Exposures.ToDictionary(
            truth => truth,
            _ =>
                Enumerable
                    .Range(0, 300)
                    .Select(_ => (dice.Next(30, RawField.Columns - 30), dice.Next(30, RawField.Rows - 30)))
                    .ToHashSet()
        );
        foreach (var truth in RawField.Exposures)
        {
            var (dx, dy) = Drifts[truth.Dither];
            field.Put(
                truth,
                RawField.Mispointed(truth.Wcs, dx + (12.3 * truth.Visit), dy - (20.6 * truth.Visit)),
                (x, y) =>
                    truth.Rates[y, x] + Sky(truth, x) + (hits[truth].Contains((x, y)) ? 30 * truth.Errors[y, x] : 0)
            );
        }

        var warnings = field.Run(context: field.Context with { Figures = true });
        FineAlignment.Run(field.Plan, new(), field.Context with { Figures = true }, field.Prep);
        var miss = RawField.Exposures.Max(truth => RawField.Miss(truth.Wcs, field.Read(truth).Chip.Wcs));
        var sky = RawField.Exposures.Max(truth =>
            field.Residuals(truth).Max(Math.Abs) / Sky(truth, RawField.Columns / 2)
        );
        var flagged = RawField
            .Exposures.SelectMany(truth =>
                field
                    .Read(truth)
                    .Chip.Flags.Cells.Index()
                    .Where(pixel => pixel.Item == 4096)
                    .Select(pixel =>
                        hits[truth].Contains((pixel.Index % RawField.Columns, pixel.Index / RawField.Columns))
                    )
            )
            .ToArray();
        var (found, wrong) = (
            flagged.Count(isHit => isHit) / (double)hits.Values.Sum(own => own.Count),
            flagged.Count(isHit => !isHit)
        );
        output.WriteLine(
            Invariant(
                $"worst corner {miss:F4} px, worst sky {sky:P3}, hits found {found:P2}, {wrong} other pixels flagged"
            )
        );

        Assert.InRange(miss, 0, 0.05);
        Assert.InRange(sky, 0, 0.005);
        Assert.InRange(found, 0.98, 1);
        Assert.InRange(wrong, 0, 10);
        Assert.Single(warnings, warning => warning.Contains("keeps the astrometry", StringComparison.Ordinal));
        string[] endings =
        [
            "000.0-f140w_shifts.log",
            "070.0-f140w_wcs.log",
            "070.0-f140w_wcs.png",
            "070.0-f140w_drz_sci.fits",
            "000.0-g141_column.png",
            "070.0-g141_1_sky_background.info",
        ];
        Assert.All(endings.Select(ending => "sim-" + ending).Append("field_fine.png"), name =>
            Assert.True(File.Exists(Path.Combine(field.Prep, name)), name)
        );
    }

    [Fact]
    public void Run_AlignsToATable_AndCarriesItToTheGrism()
    {
        var visit = RawField.Exposures.Where(truth => truth is { Visit: 0, Dither: < 2 }).ToArray();
        var turn = new WcsCorrection(
            visit[0].Wcs,
            new(false, System.Numerics.Complex.FromPolarCoordinates(1, 0.003), new(41, -17))
        );
        Array.ForEach(visit, truth => field.Put(truth, WcsCorrectionModule.wcs(turn, truth.Wcs)));
        field.PutStars("stars.txt", "ra dec", source => $"{source.Ra} {source.Dec}", count: 300);
        field.Run(new() { MasterRadec = field.Folder["stars.txt"] });
        Assert.All(visit, truth => Assert.InRange(RawField.Miss(truth.Wcs, field.Read(truth).Chip.Wcs), 0, 0.1));
    }

    [Fact]
    public void Run_LeavesAVisitAlone_WhenTheStarsAreOthers()
    {
        Array.ForEach(Pair, truth => field.Put(truth));
        var dice = new Random(2);
        field.PutStars(
            "stars.txt",
            "ra dec",
            source => $"{source.Ra + (0.01 * dice.NextDouble())} {source.Dec - (0.01 * dice.NextDouble())}",
            count: 300
        );
        Assert.Contains(field.Run(new() { MasterRadec = field.Folder["stars.txt"] }), warning =>
            warning.Contains("do not match stars.txt", StringComparison.Ordinal)
        );
        Assert.InRange(RawField.Miss(Pair[0].Wcs, field.Read(Pair[0]).Chip.Wcs), 0, 1e-6);
    }

    [Theory]
    [InlineData(1, 0)]
    [InlineData(3, 4)]
    public void Run_TakesMatchedPoints(int count, double degrees)
    {
        field.Put(Pair[0], RawField.Mispointed(Pair[0].Wcs, 300, -250, degrees));
        var rows = RawField
            .Corners(Pair[0].Wcs)
            .Take(count)
            .Select(pixel => (pixel, Sky: WcsModule.toSky(Pair[0].Wcs, pixel)))
            .Select(point => Invariant($"{point.pixel.X + 1},{point.pixel.Y + 1},{point.Sky.Ra},{point.Sky.Dec}\n"));
        field.Folder.Write("field/Prep/sim-000.0-f140w.align_points", "x,y,ra,dec\n" + string.Concat(rows));
        field.Run();
        Assert.InRange(RawField.Miss(Pair[0].Wcs, field.Read(Pair[0]).Chip.Wcs), 0, 0.01);
    }

    [Fact]
    public void FineAlignment_MovesStarsToTheVisitsDate_AndCanBeRepeated()
    {
        Array.ForEach(Pair, truth => field.Put(truth, RawField.Mispointed(truth.Wcs, 2, -1.5)));
        field.Run();

        // The visit is in 2023.15, and the stars go north by 60 mas a year.
        field.PutStars("stars.txt", "ra dec pmra pmdec epoch", source =>
            $"{source.Ra} {source.Dec - (7.15 * 0.06 / 3600)} 0 60 2016"
        );
        double Miss(FineOptions options)
        {
            FineAlignment.Run(
                field.Plan,
                options with
                {
                    Radec = field.Folder["stars.txt"],
                },
                field.Context,
                field.Prep
            );
            return RawField.Miss(Pair[0].Wcs, field.Read(Pair[0]).Chip.Wcs);
        }

        Assert.InRange(Miss(new()), 0, 0.05);
        var bytes = File.ReadAllBytes(Path.Combine(field.Prep, Pair[0].Name));
        Assert.Equal(0.429 / Camera.Ideal.PixelScale, Miss(new() { GaiaByDate = false }), 0.05);

        // With a free rotation and scale, the corners have three times the error of a shift.
        Assert.InRange(Miss(new() { ShiftOnly = false }), 0, 0.15);
        Miss(new());
        Assert.Equal(bytes, File.ReadAllBytes(Path.Combine(field.Prep, Pair[0].Name)));
    }
}
