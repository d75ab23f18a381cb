using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using static System.FormattableString;

namespace Grizli.Functional.Formats.Configurations;

/// <summary>A PSF by wavelength, as <c>calc_datacube</c> of STPSF, WebbPSF or POPPY writes it.</summary>
/// <param name="Psf">The PSF, in the frame of the traces.</param>
/// <param name="PixelScale">The detector's pixel in arcseconds, if the file states it.</param>
internal sealed record PsfCube(ChromaticPsf Psf, double? PixelScale)
{
    /// <summary>The most values that a cube may have: 1 GB of them.</summary>
    private const long MostValues = 1L << 27;

    /// <summary>A plane is passed over unless its wavelength exceeds that of the last one kept by this factor.</summary>
    private const double LeastRatio = 1.03;

    /// <summary>Reads the oversampled planes: those with the detector's effects if there are any, or else the first.</summary>
    /// <param name="path">The file, whose planes lie as the pixels of an exposure's file do.</param>
    /// <param name="turns">The quarter turns from there to the frame of the traces.</param>
    public static PsfCube Read(string path, int turns)
    {
        using var file = FitsFile.Open(path);
        var cube = file.Find("OVERDIST") ?? file.Find("OVERSAMP") ?? file[0];
        if (cube is not { Kind: HduKind.Image, Shape: [> 1 and var count, > 0 and var rows, > 0 and var columns] })
        {
            throw new InputException(path, "it is no cube of PSFs at two or more wavelengths, as calc_datacube writes");
        }

        if ((double)count * rows * columns > MostValues)
        {
            throw new InputException(path, Invariant($"a cube of PSFs may have up to {MostValues} values"));
        }

        var samples = SamplesPerPixel(path, cube.Header);
        var waves = Enumerable.Range(0, count).Select(plane => Wavelength(path, cube.Header, plane)).ToArray();
        var (kept, values) = (Spaced(waves), cube.ReadPixels<double>());
        Grid<double> Plane(int plane) =>
            QuarterTurn.grid(
                turns,
                new Grid<double>(rows, columns, values.AsSpan(plane * rows * columns, rows * columns).ToArray())
            );
        var psf = Interop.WithFileErrors(path, () =>
            ChromaticPsfModule.ofCube(samples, [.. kept.Select(plane => waves[plane])], [.. kept.Select(Plane)])
        );
        return new(psf, samples * cube.Header.GetDouble("PIXELSCL"));
    }

    /// <summary>DET_SAMP counts the samples. Planes that were binned to pixels keep that card, but have OVERSAMP = 1.</summary>
    private static double SamplesPerPixel(string path, FitsHeader header)
    {
        var isBinned = header.GetDouble("OVERSAMP") == 1 && header.Contains("CALCSAMP");
        return (isBinned ? 1 : header.GetDouble("DET_SAMP") ?? header.GetDouble("OVERSAMP")) switch
        {
            null => throw new InputException(path, "DET_SAMP, the number of samples across a pixel, is missing"),
            >= 2 and var samples => samples,
            _ => throw new InputException(
                path,
                "its PSFs need two or more samples across a pixel; make them with oversample=4"
            ),
        };
    }

    /// <summary>A plane's wavelength in Å. Its card is in metres, and has another name in a cube of 100 planes or more.</summary>
    private static double Wavelength(string path, FitsHeader header, int plane)
    {
        var key = Invariant($"WAVELN{plane:00}");
        return (header.GetDouble(Invariant($"WVLN{plane:0000}")) ?? header.GetDouble(key)) switch
        {
            null => throw new InputException(path, $"{key}, the wavelength of a plane, is missing"),
            > 1e-8 and < 1e-3 and var metres => 1e10 * metres,
            var other => throw new InputException(path, Invariant($"{key} must be in metres, but is {other}")),
        };
    }

    /// <summary>The planes to keep, by ascending wavelength. The bluest and the reddest are among them.</summary>
    private static List<int> Spaced(double[] waves)
    {
        int[] ascending = [.. Enumerable.Range(0, waves.Length).OrderBy(plane => waves[plane])];
        List<int> kept = [ascending[0]];
        foreach (var plane in ascending[1..^1])
        {
            if (waves[plane] >= LeastRatio * waves[kept[^1]] && waves[plane] < waves[ascending[^1]])
            {
                kept.Add(plane);
            }
        }

        return [.. kept, ascending[^1]];
    }
}
