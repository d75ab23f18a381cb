using Grizli.Functional.Core;

namespace Grizli.Functional.Tests.Support;

/// <summary>Simulated objects that need no files.</summary>
public static class Ideal
{
    /// <summary>A folder that does not exist, so that the templates are the built-in ones.</summary>
    public static Calibration NoCalibration { get; } = new(Path.Combine(Repository.Root, "no-calibration"));

    public static MultiBeam Galaxy(int exposures = 2) => new(Simulation.demoTarget(exposures), NoCalibration, new());

    public static Spectrum Flat(double flux) => new([1000, 60000], [flux, flux]);

    /// <summary>A lopsided source of unit flux, in a thumbnail that is not square.</summary>
    public static Image<float> Thumbnail(int rows = 20, int columns = 14)
    {
        var light = Enumerable
            .Range(0, rows * columns)
            .Select(cell =>
                Math.Exp(
                    -(Math.Pow((cell / columns) - (rows / 2) + 1, 2) / 3)
                        - (Math.Pow((cell % columns) - (columns / 2) + 1, 2) / 5)
                )
            )
            .ToArray();
        var total = light.Sum();
        return new(rows, columns, [.. light.Select(value => (float)(value / total))]);
    }
}
