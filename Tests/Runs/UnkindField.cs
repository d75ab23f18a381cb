using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Tests.Archives;

namespace Grizli.Functional.Tests.Runs;

/// <summary>A galaxy's fit: whether its redshift is within 0.01 (1 + z), and each line's flux and error.</summary>
internal sealed record FittedGalaxy(bool IsRight, Dictionary<string, (double Flux, double Error)> Lines);

/// <summary>
/// A random scene that JWST observes, with any of the simulator's effects. It is served on this machine, and goes
/// through <c>grizli query</c>, <c>fetch</c> and <c>run</c>.
/// </summary>
/// <param name="cameras">How each detector observes. They share the seed and the centre.</param>
/// <param name="population">The rules of the scene.</param>
/// <param name="grizli">Runs the tool with some variables and arguments, and fails if the tool does.</param>
internal sealed class UnkindField(
    SimulationOptions[] cameras,
    PopulationOptions population,
    Action<Dictionary<string, string?>, string[]> grizli
)
{
    /// <summary>Arcseconds within which a fit is of a source. No reference star corrects the pointing's error.</summary>
    private const double MatchRadius = 0.6;

    /// <summary>The scene covers what all the detectors see.</summary>
    public IReadOnlyList<SimulatedSource> Sources { get; } =
        FieldSimulator
            .Random(cameras[0] with { Visits = [.. cameras.SelectMany(camera => camera.Visits)] }, population)
            .Sources;

    /// <summary>
    /// The ratios of one run's line fluxes to another's, for the galaxies that both have right and the lines that are
    /// over 5 σ in the other.
    /// </summary>
    public static double[] FluxRatios(Dictionary<long, FittedGalaxy> run, Dictionary<long, FittedGalaxy> other) =>
        [
            .. from galaxy in other
            where galaxy.Value.IsRight && run.GetValueOrDefault(galaxy.Key) is { IsRight: true }
            from line in galaxy.Value.Lines
            where line.Value.Flux > 5 * line.Value.Error && run[galaxy.Key].Lines.ContainsKey(line.Key)
            let ratio = run[galaxy.Key].Lines[line.Key].Flux / line.Value.Flux
            orderby ratio
            select ratio,
        ];

    /// <summary>Simulates, serves, fetches and runs the field, and gives the field's folder.</summary>
    /// <param name="effects">What the frames have.</param>
    /// <param name="folder">An empty folder.</param>
    /// <param name="data">The folder of the real data.</param>
    /// <param name="faintest">The faintest magnitude to fit.</param>
    public string Reduce(SimulatedEffects effects, string folder, string data, string faintest)
    {
        var made = Path.Combine(folder, "served");
        var calibration = LinkedCalibration.WithFlightNiriss(data, Path.Combine(folder, "calibration")).Root;
        SimulatedFiles[] files =
        [
            .. cameras.Select(camera => Simulator(camera, effects).Write(Path.Combine(made, camera.Camera.Name))),
        ];
        using var server = new Loopback(new SimulatedArchive(files).Answer);
        var home = Path.Combine(folder, "home");
        grizli(
            server.Variables,
            ["query", "--program", SimulatedArchive.Programme, "--out", home, "--ebv", "0", "--no-figures"]
        );
        var field = Directory.GetDirectories(home).Single();
        grizli(server.Variables, ["fetch", field, "--calibration", calibration]);
        Directory.Delete(made, recursive: true);
        grizli(
            server.Variables,
            [
                "run",
                field,
                "--calibration",
                calibration,
                "--no-figures",
                "--mag-range",
                "15",
                faintest,
                "--to",
                "gather",
                "--map-size",
                "1",
            ]
        );
        return field;
    }

    /// <summary>The fit nearest to each galaxy that has one, by the galaxy's id.</summary>
    public Dictionary<long, FittedGalaxy> Fits(string field)
    {
        var table = TableFile.Read(Directory.GetFiles(Path.Combine(field, "Extractions"), "*_redshifts.fits").Single());
        var (ra, dec, z) = (table["ra"].ToDoubles(), table["dec"].ToDoubles(), table["redshift"].ToDoubles());
        var lines = table
            .Columns.Where(column => column.Name.StartsWith("flux_", StringComparison.Ordinal))
            .Select(column =>
                (
                    Name: column.Name[5..],
                    Fluxes: column.ToDoubles(),
                    Errors: table[$"err_{column.Name[5..]}"].ToDoubles()
                )
            )
            .ToArray();
        return (
            from source in Sources
            let row = Enumerable.Range(0, table.RowCount).MinBy(row => Distance(source, ra[row], dec[row]))
            where !source.IsStar && Distance(source, ra[row], dec[row]) < MatchRadius
            let fit = new FittedGalaxy(
                Math.Abs(z[row] - source.Redshift!.Value) < 0.01 * (1 + source.Redshift!.Value),
                lines
                    .Where(line => line.Errors[row] > 0)
                    .ToDictionary(line => line.Name, line => (line.Fluxes[row], line.Errors[row]))
            )
            select (source.Id, fit)
        ).ToDictionary();
    }

    /// <summary>Compares the first grism exposure of each visit, as the run left it in <c>Prep</c>, with its true light.</summary>
    public KeptLight[] Light(SimulatedEffects effects, string field)
    {
        var prep = Path.Combine(field, "Prep");
        var catalogue = TableFile.Read(Directory.GetFiles(prep, "*-ir.cat.fits").Single());
        var (ra, dec) = (catalogue["RA"].ToDoubles(), catalogue["DEC"].ToDoubles());
        var isModelled = Sources.ToLookup(source =>
            ra.Zip(dec).Any(row => Distance(source, row.First, row.Second) < MatchRadius)
        );
        List<KeptLight> frames = [];
        foreach (var options in cameras)
        {
            var (simulator, camera) = (Simulator(options, effects), options.Camera);
            var firstExposures = Directory
                .GetFiles(prep, $"*_03101_*_{camera.Detector.ToLowerInvariant()}_rate.fits")
                .Order(StringComparer.Ordinal)
                .Index()
                .Where(pair => pair.Item.Contains("_00001_", StringComparison.Ordinal));
            foreach (var (frame, path) in firstExposures)
            {
                float[] Dispersed(IEnumerable<SimulatedSource> sources)
                {
                    var light = new float[camera.Rows * camera.Columns];
                    foreach (var source in sources)
                    {
                        simulator.Disperse(source.Id, frame, light);
                    }

                    return light;
                }

                frames.Add(KeptLight.Of(path, camera, Dispersed(isModelled[true]), Dispersed(isModelled[false])));
            }
        }

        return [.. frames];
    }

    private static double Distance(SimulatedSource source, double ra, double dec) =>
        Core.SkyPointModule.separation(new(source.Ra, source.Dec), new(ra, dec));

    /// <summary>The seed and a source's id draw the rest of it again, so each detector sees the same sources.</summary>
    private FieldSimulator Simulator(SimulationOptions camera, SimulatedEffects effects) =>
        new(
            Sources.Select(source => new SimulatedSource(source.Id, source.Ra, source.Dec)
            {
                IsStar = source.IsStar,
                Magnitude = source.Magnitude,
            }),
            camera with
            {
                Effects = effects,
                MosaicScale = 0.5, // The simulator's own mosaic is not used.
            },
            population
        );
}
