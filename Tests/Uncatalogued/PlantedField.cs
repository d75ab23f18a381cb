namespace Grizli.Functional.Tests.Uncatalogued;

/// <summary>
/// A field of the ideal camera at two angles, with planted emitters, and with cosmic rays and hot pixels that no
/// preprocessing has flagged. Its models are saved in <see cref="Models"/>.
/// </summary>
public sealed class PlantedField : IDisposable
{
    private readonly Scratch folder = new();

    public PlantedField()
    {
        SimulationOptions options = new()
        {
            Visits = [new() { Angle = 0, DirectSeconds = 0 }, new() { Angle = 74, DirectSeconds = 0 }],
            Effects = SimulatedEffects.CosmicRays | SimulatedEffects.HotPixels | SimulatedEffects.LineMaps,
            Camera = Camera.Ideal with { Rows = 400 },
            Seed = 3,
            MosaicSeconds = 800,
            Threads = 1,
        };
        Scene = new(options, 50, 14, (11800, 16000, 45), 3e-17);
        Field = Model(Scene.Simulator.Write(Raw), Ideal.NoCalibration).WithFullModel().RefineList();
        Field.SaveFullData(Models);
    }

    public string Raw => folder["raw"];

    public string Models => folder["models"];

    public GroupFLT Field { get; }

    /// <summary>The exposures of the first angle.</summary>
    public GroupFLT OneAngle => Field.With(Field.Members[..4]);

    internal PlantedLines Scene { get; }

    /// <summary>Loads a simulation, with no source modelled.</summary>
    public static GroupFLT Model(SimulatedFiles files, Calibration calibration) =>
        GroupFLT.Load(
            files.GrismExposures,
            calibration,
            new()
            {
                References = files.Mosaics,
                Segmentation = files.Segmentation,
                Catalog = files.Catalog,
                GroupName = "sim",
                Threads = 1,
            }
        );

    public void Dispose() => folder.Dispose();
}

[CollectionDefinition(nameof(PlantedField))]
public sealed class SharesPlantedField : ICollectionFixture<PlantedField>;
