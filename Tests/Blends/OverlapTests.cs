using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Pipeline;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Blends;

/// <summary>Two sources in one row of one exposure, whose model knows no lines. The first's lines fall on the second.</summary>
public sealed class OverlapTests(ITestOutputHelper output) : IDisposable
{
    private const double FaintZ = 1.0;

    private readonly Scratch scratch = new();

    [Fact]
    public void OfSources_GivesEachItsOwnRedshift()
    {
        var fit = Blend
            .OfSources(Field(), [2, 1])
            .Fit(
                new()
                {
                    Scan = new() { Threads = 1, Range = (0.7, 1.8) },
                }
            );
        Assert.Equal(["2", "1"], fit.Components.Select(one => one.Component.Name));
        Close.Within(0.005, [FaintZ, 1.35], [.. fit.Components.Select(one => one.Redshift)]);
        Assert.InRange(fit.Chi2 / fit.DegreesOfFreedom, 0.8, 1.2);
    }

    [Fact]
    public void RefineWithFits_TakesANeighboursLinesOutOfASourcesFit()
    {
        var (field, scan) = (Field(), new RedshiftOptions { Threads = 1, Method = FitMethod.Calibrated });
        var refined = field.RefineWithFits(new() { Redshift = scan });
        var (before, after) = (field.Extract(2)!.FitRedshift(scan), refined.Field.Extract(2)!.FitRedshift(scan));
        output.WriteLine($"{before}; {after}; {string.Join(' ', refined.Fed.Select(source => source.Id))}");
        Assert.Equal(1, refined.Fed[0].Id);
        Assert.Equal([2L], refined.Refitted);
        Assert.Contains("offset_line", before.Warnings.Select(warning => warning.Name));
        Assert.DoesNotContain("offset_line", after.Warnings.Select(warning => warning.Name));
        Assert.Contains("poor_chi2", before.Warnings.Select(warning => warning.Name));
        Assert.DoesNotContain("poor_chi2", after.Warnings.Select(warning => warning.Name));
        Assert.True(refined.Field.ComputeChi2PerPixel() < field.ComputeChi2PerPixel());
    }

    [Theory]
    [InlineData(0)]
    [InlineData(0.1)]
    public void SolveSpectra_WithANeighbour_HasErrorsThatMatchTheNoise(double smoothing)
    {
        var (grid, masks) = (
            new GridOptions { Smoothing = smoothing, Range = (11500, 16000) },
            new BeamOptions { SystematicError = 0 }
        );
        SolvedSpectra Solve(GroupFLT field) => Blend.OfSources(field, [2], neighbours: 3, masks).SolveSpectra(grid);
        var (quiet, random) = (Field(addNoise: false), new Random(5));
        GrismFLT Noisy(GrismFLT exposure)
        {
            var (science, errors) = (exposure.Inner.Pixels.Value.Rates, exposure.Inner.Pixels.Value.Errors.Cells);
            float[] rates =
            [
                .. science.Cells.Zip(errors, (rate, error) => rate + (error * (float)Core.Simulation.normal(random))),
            ];
            return exposure.WithScience(new(science.Rows, science.Columns, rates));
        }

        var truth = Solve(quiet);
        var (flux, error) = (truth.ToTable()["flux"].ToDoubles(), truth.ToTable()["uncertainty"].ToDoubles());
        var pulls = Enumerable
            .Range(0, 8)
            .SelectMany(_ =>
                Solve(quiet.WithExposures(Noisy))
                    .ToTable()["flux"]
                    .ToDoubles()
                    .Select((value, i) => (value - flux[i]) / error[i])
            )
            .ToArray();
        var rms = Math.Sqrt(pulls.Average(pull => pull * pull));
        output.WriteLine($"{pulls.Length} pulls of rms {rms}");
        Assert.Equal(["2", "1"], truth.Blend.Components.Select(one => one.Name));
        Assert.InRange(rms, 0.85, 1.15);
    }

    [Fact]
    public void Commands_RefineModels_AndSolveForASpectrumInThem()
    {
        Field().SaveFullData(scratch["first"]);
        var refused = Outside.Grizli("refine", scratch["first"], "--out", scratch["first"]);
        Assert.NotEqual(0, refused.ExitCode);
        Assert.Contains("input", refused.Error, StringComparison.Ordinal);

        var call = Outside.Grizli("refine", scratch["first"], "--out", scratch["second"], "--method", "calibrated");
        Assert.True(call.ExitCode == 0, call.Error);
        Assert.Contains("1 neighbour had to be fitted again", call.Output, StringComparison.Ordinal);
        Assert.Single(Directory.GetFiles(scratch["second"], "*_refined.png"));

        call = Outside.Grizli(
            "spectrum",
            scratch["second"],
            "--ids",
            "2",
            "--smooth",
            "0",
            "--no-figures",
            "--out",
            scratch.Root
        );
        Assert.True(call.ExitCode == 0, call.Error);
        using var file = FitsFile.Open(Directory.GetFiles(scratch.Root, "*_00002.spectrum.fits").Single());
        Assert.Equal(("1", 0), (file[0].Header.GetString("NEIGHBRS"), file[0].Header.GetDouble("SMOOTH")));
    }

    public void Dispose() => scratch.Dispose();

    private GroupFLT Field(bool addNoise = true)
    {
        static SimulatedSource Galaxy(long id, double east, double north, double z, double hydrogen, double oxygen) =>
            new(id, 150 + (east / 3600), 2 + (north / 3600))
            {
                Magnitude = 22.5,
                Redshift = z,
                HalfLightRadius = 0.15,
                Lines = new Dictionary<string, double> { ["Ha"] = hydrogen, ["OIII"] = oxygen },
            };
        var options = new SimulationOptions
        {
            Camera = Camera.Ideal with { Rows = 70, Columns = 320 },
            Centre = (150, 2),
            AddNoise = addNoise,
            Visits = [new() { Dithers = SimulatedVisit.Pattern(2), DirectSeconds = 0 }],
            Threads = 1,
        };
        var files = new FieldSimulator(
            [Galaxy(1, 10, 0, 1.35, 8e-16, 8e-16), Galaxy(2, 8, 0.25, FaintZ, 2e-16, 0)],
            options
        ).Write(scratch["sim"]);
        var field = new FieldOptions
        {
            References = files.Mosaics,
            Segmentation = files.Segmentation,
            Catalog = files.Catalog,
            Threads = 1,
        };
        return GroupFLT.Load(files.GrismExposures, BlendedField.Calibration, field).WithFullModel();
    }
}
