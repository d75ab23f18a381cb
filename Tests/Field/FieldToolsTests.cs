using System.Text.RegularExpressions;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Field;

/// <summary>A star, and a source whose light is one line, through the ideal grism. Only the star is modelled.</summary>
public sealed class StarAndLine : IDisposable
{
    public const double Wave = 2 * 6564.61;
    public const double Sky = 1.2;

    private readonly Scratch folder = new();

    public StarAndLine()
    {
        var visit = new SimulatedVisit { Dithers = SimulatedVisit.Pattern(2), DirectSeconds = 0 };
        var options = new SimulationOptions
        {
            Visits = [visit, visit with { Angle = 25 }],
            Centre = (150, 2),
            Threads = 1,
        };
        WithSky = Model(options with { Root = "noisy", Visits = [visit], KeepSky = true });
        Group = Model(options with { AddNoise = false });
    }

    public static SimulatedSource Star { get; } =
        new(1, 150.004, 2.001) { IsStar = true, Spectrum = Ideal.Flat(2e-17) };

    public static SimulatedSource Line { get; } =
        new(2, 150.002, 1.998)
        {
            IsStar = true,
            Spectrum = Ideal.Flat(0),
            Redshift = 1,
            Lines = new Dictionary<string, double> { ["Ha"] = 2e-15 },
        };

    /// <summary>The line's count rate.</summary>
    public static double Rate => 2e-15 * GrismConf.Ideal.Orders["A"].Sensitivity!.ValueAt(Wave);

    /// <summary>With noise, and the sky left in.</summary>
    public GroupFLT WithSky { get; }

    /// <summary>At two angles, without noise, but with errors that follow the light.</summary>
    public GroupFLT Group { get; }

    public void Dispose() => folder.Dispose();

    private GroupFLT Model(SimulationOptions options)
    {
        var files = new FieldSimulator([Star, Line], options).Write(folder.Root);
        var inputs = new FieldOptions
        {
            References = files.Mosaics,
            Segmentation = files.Segmentation,
            Catalog = files.Catalog,
            Threads = 1,
        };
        return GroupFLT
            .Load(files.GrismExposures, Ideal.NoCalibration, inputs)
            .WithSource(Star.Id, Star.Spectrum, isCgs: true);
    }
}

public class FieldToolsTests(StarAndLine field) : IClassFixture<StarAndLine>
{
    [Fact]
    public void WithoutBackground_TakesOutTheSky_OnceHoweverOftenItIsCalled()
    {
        var (before, after) = (
            field.WithSky.Exposures[0],
            field.WithSky.WithoutBackground(new() { Cell = (100, 100) }).Exposures[0]
        );
        Assert.Null(before.SubtractedSky);
        Assert.All(after.SubtractedSky!.Pixels.ToArray(), sky => Assert.Equal(StarAndLine.Sky, sky, 0.004));
        Assert.InRange(
            after
                .WithSource(2, new([1, 13120, 13129, 13138, 3e4], [0, 0, 2e-15 / 9, 0, 0]), isCgs: true)
                .ComputeChi2PerPixel(),
            0.98,
            1.1
        );
        foreach (var revert in (bool[])[true, false])
        {
            var again = after.WithoutBackground(new() { Revert = revert });
            Assert.Equal(StarAndLine.Sky, again.SubtractedSky![150, 200], 0.002);
            Assert.Equal(
                before.Grism.Science[150, 200],
                again.Grism.Science[150, 200] + again.SubtractedSky[150, 200],
                1e-5
            );
        }
    }

    [Fact]
    public void Exposure_WithItsSky_IsNamedInAWarning()
    {
        Assert.StartsWith(
            "in 2 of 2 exposures",
            Assert.Single(field.WithSky.Warnings, warning => warning.Name == "sky_left").Detail,
            StringComparison.Ordinal
        );
        Assert.Empty(field.Group.Warnings);
    }

    [Fact]
    public void DrizzleFullWavelength_PutsALineOnItsSource_FromBothAngles()
    {
        var grid = Wcs.NorthUp(StarAndLine.Line.Ra, StarAndLine.Line.Dec, 0.128, 15, 15);
        var (total, x, y) = Moments(
            field.Group.DrizzleFullWavelength(StarAndLine.Wave, grid, new() { Kernel = DrizzleKernel.Square }).Clean
        );
        Assert.InRange(total / StarAndLine.Rate, 0.92, 1.02);
        Close.Within(0.07, [7, 7], [x, y]);

        // Three pixels further along the traces, whose mean direction is 12.5° from the rows.
        var shifted = Moments(
            field
                .Group.DrizzleFullWavelength(
                    StarAndLine.Wave,
                    grid,
                    new() { Kernel = DrizzleKernel.Square, Offset = (3, 0) }
                )
                .Clean
        );
        Assert.Equal(7 - 2.85, shifted.X, 0.3);
        Assert.Contains(
            "no exposure",
            Assert.Throws<ArgumentException>(() => field.Group.DrizzleFullWavelength(8000, grid)).Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void DrizzleGrismModels_LeavesOnlyWhatIsNotModelled_WhichIsThenFoundAlongItsTrace()
    {
        var mosaics = field.Group.DrizzleGrismModels(scale: 0.2).ToArray();
        Assert.Equal(25, Math.Abs(Math.IEEERemainder(mosaics[0].Angle - mosaics[1].Angle, 360)));
        var (clean, science) = (mosaics[1].Clean.Pixels.ToArray(), mosaics[1].Science.Pixels.ToArray());
        var star = 2e-17 * 6000 * GrismConf.Ideal.Orders["A"].Sensitivity!.ValueAt(14000);
        Assert.Equal(1, science.Zip(clean, (all, left) => (double)all - left).Sum() / star, 0.01);

        var peak = Array.IndexOf(clean, clean.Max());
        var (ra, dec) = mosaics[1].Wcs.PixelToSky(peak % mosaics[1].Wcs.Columns, peak / mosaics[1].Wcs.Columns);
        var found = Assert.Single(field.Group.FindSourceAlongTrace(ra, dec));
        Assert.Equal((2, "A", field.Group.Exposures[2]), (found.Id, found.Order, found.Exposure));
        Assert.Equal(StarAndLine.Wave, found.Wavelength, 50.0);
        Assert.InRange(found.RowOffset, -1.1, 1.1);
        Assert.Empty(field.Group.FindSourceAlongTrace(330, -2));

        using var folder = new Scratch();
        var paths = mosaics[0].Save(folder.Root, "f", writeContext: true);
        Assert.Equal(
            ["f-ideal-271.0_grism_sci.fits", "f-ideal-271.0_grism_clean.fits", "f-ideal-271.0_grism_ctx.fits"],
            paths.Select(Path.GetFileName)
        );
        using var context = FitsFile.Open(paths[2]);
        Assert.Equal([0, 1, 2, 3], context[0].ReadPixels<int>().Distinct().Order());
    }

    [Fact]
    public void GetTraceRegionFromSky_OutlinesTheSpectrum()
    {
        var exposure = field.Group.Exposures[0];
        var (x, y) = exposure.Grism.Wcs.SkyToPixel(StarAndLine.Star.Ra, StarAndLine.Star.Dec);
        var text = exposure.GetTraceRegionFromSky(StarAndLine.Star.Ra, StarAndLine.Star.Dec, width: 6);
        var corners = Regex
            .Match(text, @"\nimage\npolygon\((.*)\) # text=\{A\}\n$")
            .Groups[1]
            .Value.Split(',')
            .Select(RealData.Number)
            .Chunk(2)
            .ToArray();
        Assert.All(corners, corner =>
            Assert.Equal(3, Math.Abs(corner[1] - 1 - y - 0.5 - (0.01 * (corner[0] - 1 - x))), 0.02)
        );
        Close.Within(
            1.5,
            [(10730 - 9000) / 45.0, (17280 - 9000) / 45.0],
            [corners.Min(corner => corner[0]) - 1 - x, corners.Max(corner => corner[0]) - 1 - x]
        );
        Assert.DoesNotContain("polygon", exposure.GetTraceRegionFromSky(151, 2), StringComparison.Ordinal);
    }

    [Fact]
    public void MakeStack_ShowsTheLineAtItsWavelength()
    {
        var stacks = field.Group.MakeStack(StarAndLine.Line.Id)!;
        Assert.Equal(3, stacks.Count);
        Assert.All(stacks, stack =>
        {
            var pixels = stack.Science.Pixels.ToArray();
            Assert.Equal(
                StarAndLine.Wave,
                stack.Wavelength[Array.IndexOf(pixels, pixels.Max()) % stack.Science.Columns],
                50.0
            );
        });
    }

    private static (double Total, double X, double Y) Moments(Image<float> image)
    {
        var pixels = image.Pixels.ToArray();
        double Sum(Func<int, int> factor) => pixels.Select((value, cell) => (double)value * factor(cell)).Sum();
        return (
            Sum(_ => 1),
            Sum(cell => cell % image.Columns) / Sum(_ => 1),
            Sum(cell => cell / image.Columns) / Sum(_ => 1)
        );
    }
}
