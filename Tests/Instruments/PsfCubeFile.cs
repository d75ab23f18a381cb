using Grizli.Functional.Formats.Fits;
using static System.FormattableString;

namespace Grizli.Functional.Tests.Instruments;

/// <summary>A cube of Gaussian PSFs, with the cards that POPPY's <c>calc_datacube</c> writes.</summary>
internal sealed record PsfCubeFile(double PixelScale)
{
    private const int Size = 100;

    public double[] Microns { get; init; } = [.. Enumerable.Range(0, 15).Select(plane => 0.7 + (0.1 * plane))];

    /// <summary>The share of the light in a second image, which lies 2 pixels along x and 1 against y.</summary>
    public double Ghost { get; init; }

    public Func<FitsHeader, FitsHeader> Edit { get; init; } = header => header;

    /// <summary>σ in pixels.</summary>
    public static double Sigma(double microns) => 0.5 * microns;

    public string Write(string path)
    {
        double Sample(double microns, int cell)
        {
            var (x, y) = (((cell % Size) - 49.5) / 4, ((cell / Size) - 49.5) / 4);
            double Spot(double dx, double dy) => Math.Exp(-0.5 * ((dx * dx) + (dy * dy)) / Math.Pow(Sigma(microns), 2));
            return ((1 - Ghost) * Spot(x, y)) + (Ghost * Spot(x - 2, y + 1));
        }

        FitsHeader header = new([
            new("EXTNAME", "OVERSAMP"),
            new("OVERSAMP", 4),
            new("DET_SAMP", 4),
            new("PIXELSCL", PixelScale / 4),
            .. Microns.Select((microns, plane) => new FitsCard(Invariant($"WAVELN{plane:00}"), 1e-6 * microns)),
        ]);
        double[] values =
        [
            .. Microns.SelectMany(microns => Enumerable.Range(0, Size * Size).Select(cell => Sample(microns, cell))),
        ];
        FitsFile.Write(path, [Hdu.Image(values, [Microns.Length, Size, Size], Edit(header))], overwrite: true);
        return path;
    }
}
