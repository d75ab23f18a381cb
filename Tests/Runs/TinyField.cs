using System.Security.Cryptography;
using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Tests.Runs;

/// <summary>A copy of a small simulated field, either raw or after one run.</summary>
internal sealed class TinyField : IDisposable
{
    private static readonly Lazy<Dictionary<string, byte[]>> Raw = new(Simulate);

    private static readonly Lazy<Dictionary<string, byte[]>> Reduced = new(() =>
    {
        using var field = new TinyField(isReduced: false);
        field.Run();
        return Contents(field.Folder);
    });

    private readonly Scratch scratch = new();

    public TinyField(bool isReduced = true)
    {
        foreach (var (name, bytes) in (isReduced ? Reduced : Raw).Value)
        {
            File.WriteAllBytes(this[name], bytes);
        }
    }

    /// <summary>Three galaxies with strong lines, by ascending declination.</summary>
    public static double[] Redshifts { get; } = [0.9, 1.1, 1.35];

    public string Folder => Path.Combine(scratch.Root, "tiny");

    /// <summary>Any folder serves the built-in camera, but products name it, so it is the same for all.</summary>
    public static string CalibrationFolder { get; } = Path.TrimEndingDirectorySeparator(AppContext.BaseDirectory);

    /// <summary>A digest of each file of <c>Prep</c> and <c>Extractions</c>.</summary>
    public string[] Products =>
        [
            .. Contents(Folder)
                .Where(file =>
                    file.Key.StartsWith("Prep", StringComparison.Ordinal)
                    || file.Key.StartsWith("Extractions", StringComparison.Ordinal)
                )
                .Select(file => $"{file.Key} {Convert.ToHexString(SHA256.HashData(file.Value))}")
                .Order(StringComparer.Ordinal),
        ];

    public string this[string name] => scratch[$"tiny/{name}"];

    public RunResult Run(
        RunOptions? options = null,
        IProgress<RunEvent>? progress = null,
        CancellationToken cancellation = default
    ) =>
        FieldPipeline.Run(
            Folder,
            (options ?? new()) with
            {
                Calibration = new(CalibrationFolder),
                Figures = false,
            },
            progress,
            cancellation
        );

    public void Dispose() => scratch.Dispose();

    private static Dictionary<string, byte[]> Contents(string folder) =>
        Directory
            .GetFiles(folder, "*", SearchOption.AllDirectories)
            .ToDictionary(path => Path.GetRelativePath(folder, path), File.ReadAllBytes);

    private static Dictionary<string, byte[]> Simulate()
    {
        using var folder = new Scratch();
        var sources = Redshifts.Select(
            (z, i) =>
                new SimulatedSource(i + 1, 150.002, 2 + ((i - 1) * 0.001))
                {
                    Magnitude = 21 + (0.5 * i),
                    Redshift = z,
                    HalfLightRadius = 0.2,
                    Lines = new Dictionary<string, double>
                    {
                        ["Ha"] = 1e-15,
                        ["OIII"] = 1e-15,
                        ["SII"] = 2e-16,
                    },
                }
        );
        var options = new SimulationOptions
        {
            Camera = Camera.Ideal with { Rows = 120, Columns = 320 },
            Centre = (150, 2),
            KeepSky = true,
            Visits = [new() { Dithers = SimulatedVisit.Pattern(2), DirectSeconds = 600 }],
        };
        var files = new FieldSimulator(sources, options).Write(folder.Root);
        return files
            .DirectExposures.Concat(files.GrismExposures)
            .ToDictionary(path => $"RAW/{Path.GetFileName(path)}", File.ReadAllBytes);
    }
}
