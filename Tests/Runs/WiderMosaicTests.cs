using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Tests.Runs;

/// <summary>A bright galaxy lies off the detector, and its spectrum falls across that of a faint one on it.</summary>
public sealed class WiderMosaicTests : IDisposable
{
    private const double Pixel = 0.128 / 3600;

    private static readonly SimulatedSource Target = At(20, x: -145, y: 0) with
    {
        Magnitude = 22.5,
        Redshift = 1.2,
        Lines = new Dictionary<string, double> { ["Ha"] = 6e-16, ["OIII"] = 6e-16 },
    };

    private static readonly SimulatedSource Intruder = At(10, x: -215, y: 1) with { Magnitude = 19.5, Redshift = 0.4 };

    private static readonly SimulatedSource[] Others =
    [
        .. Enumerable
            .Range(0, 5)
            .Select(i => At(30 + i, x: -100 + (40 * i), y: (i % 2 == 0 ? 1 : -1) * (25 + (4 * i)))),
    ];

    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void LightFromBeyondTheMosaic_LosesWeight_AndIsNotTakenForTheTargets()
    {
        Simulate([Target, Intruder, .. Others]);
        Run(
            new()
            {
                To = RunStage.Model,
                ParameterFile = folder.Write("off.yml", "grism_prep_args: {downweight_unknown_light: false}"),
            }
        );
        var taken = ModelledLight();
        Run(new() { To = RunStage.Model });
        Assert.InRange(Card("UNKNOWNF"), 0.02, 0.15);
        Assert.InRange(Card("CHI2PIX"), 0.85, 1.1);

        var kept = ModelledLight();
        Simulate([Target, .. Others]);
        Run(new() { To = RunStage.Model });
        var alone = ModelledLight();
        Assert.InRange(Card("UNKNOWNF"), 0, 0.005);
        Assert.True(taken > 2 * alone && Math.Abs(kept - alone) < 0.3 * alone, $"{taken}, {kept} and {alone}");
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void AWiderMosaic_ModelsThatSource_AndTheExposuresAreAlignedToIt(bool hasCatalog)
    {
        var files = Simulate([Target, Intruder, .. Others], SimulatedEffects.Pointing);
        var result = Run(
            new()
            {
                References = files.Mosaics,
                Segmentation = files.Segmentation,
                Catalog = hasCatalog ? files.Catalog : null,
                Ids = [Target.Id],
                To = RunStage.Gather,
            }
        );
        Assert.DoesNotContain(result.Warnings, warning => warning.Contains("mosaic", StringComparison.Ordinal));
        Assert.Equal(0, Card("UNKNOWNF"));
        Assert.InRange(double.Hypot(Card("OFFSETX"), Card("OFFSETY")), 0, 0.3);
        Assert.InRange(Card("CHI2PIX"), 0.9, 1.1);
        Assert.Equal(1.2, TableFile.Read(result.Redshifts!)["redshift"].ToDoubles().Single(), 0.003);
    }

    [Fact]
    public void AFrameFullOfUnknownLight_IsWarnedOf()
    {
        static bool Warns(RunResult result) =>
            result.Warnings.Any(warning => warning.Contains("unknown_light", StringComparison.Ordinal));
        Simulate([Target, Intruder, .. Others]);
        Assert.False(Warns(Run(new() { To = RunStage.Model })));

        var crowd = Enumerable.Range(0, 8).Select(i => At(40 + i, x: -185, y: (14 * i) - 49) with { Magnitude = 18.5 });
        Simulate([Target, .. crowd, .. Others]);
        Assert.True(Warns(Run(new() { To = RunStage.Model })), $"UNKNOWNF is {Card("UNKNOWNF")}");
        Assert.InRange(Card("UNKNOWNF"), 0.3, 0.8);
    }

    [Fact]
    public void AMosaicWithoutItsMap_IsRefused() =>
        Assert.Contains(
            "give --reference and --segmentation",
            Assert.Throws<ArgumentException>(() => Run(new() { References = ["wide.fits"] })).Message
        );

    /// <summary>A galaxy so many pixels from the middle of the frame.</summary>
    private static SimulatedSource At(long id, double x, double y) =>
        new(id, 150 - (x * Pixel), y * Pixel) { Magnitude = 21.5, HalfLightRadius = 0.25 };

    private SimulatedFiles Simulate(SimulatedSource[] sources, SimulatedEffects effects = default) =>
        new FieldSimulator(
            sources,
            new()
            {
                Camera = Camera.Ideal with { Rows = 120, Columns = 320 },
                Centre = (150, 0),
                Effects = SimulatedEffects.Archive | effects,
                Visits = [new() { Dithers = SimulatedVisit.Pattern(2), DirectSeconds = 600 }],
            }
        ).Write(folder["field"], overwrite: true);

    private RunResult Run(RunOptions options) =>
        FieldPipeline.Run(
            folder["field"],
            options with
            {
                Calibration = new(TinyField.CalibrationFolder),
                Figures = false,
            }
        );

    private GrismFLT Saved() => GrismFLT.Load(folder["field/Prep/sim01g01.01.GrismFLT.fits"], new(folder.Root));

    private double Card(string key) => Saved().Inner.Chip.Header.GetDouble(key)!.Value;

    /// <summary>The model's count rate in the rows of the target's spectrum.</summary>
    private double ModelledLight() => Saved().Inner.Image.Value.Cells[(52 * 320)..(68 * 320)].Sum();
}
