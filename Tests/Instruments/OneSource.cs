namespace Grizli.Functional.Tests.Instruments;

/// <summary>
/// One simulated grism exposure of one source, on a small frame and without noise, whose files a test may spoil.
/// </summary>
internal sealed class OneSource : IDisposable
{
    private int copies;

    public OneSource(Camera camera, SimulatedVisit visit) =>
        Files = new FieldSimulator(
            [
                new(1, 150, 2)
                {
                    Magnitude = 21,
                    Redshift = 1,
                    HalfLightRadius = 0.08,
                    SersicIndex = 1,
                },
            ],
            new()
            {
                Camera = camera with { Rows = 300, Columns = 400 },
                Calibration = RealData.Calibration,
                AddNoise = false,
                Threads = 1,
                Visits = [visit with { Dithers = [(0, 0)] }],
            }
        ).Write(Folder["field"]);

    public Scratch Folder { get; } = new();

    public SimulatedFiles Files { get; }

    public FieldOptions Options =>
        new()
        {
            References = Files.Mosaics,
            Segmentation = Files.Segmentation,
            Threads = 1,
            Padding = (8, 8),
        };

    public static double[] Doubles(Image<float> image) =>
        Array.ConvertAll(image.Pixels.ToArray(), value => (double)value);

    /// <summary>The texts of the warnings of one name.</summary>
    public static string[] Warnings(GrismFLT exposure, string name) =>
        [.. exposure.Warnings.Where(warning => warning.Name == name).Select(warning => warning.Detail)];

    public EditedFits Edited() => new(Files.GrismExposures[0]);

    public GrismFLT Load(EditedFits? exposure = null, FieldOptions? options = null)
    {
        var path = exposure?.Save(Folder[$"copy{copies++}_flt.fits"]) ?? Files.GrismExposures[0];
        return GrismFLT.Load(path, RealData.Calibration, options ?? Options);
    }

    public void Dispose() => Folder.Dispose();
}
