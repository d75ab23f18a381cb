using Grizli.Functional.Core;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Configurations;

/// <summary>The effective PSFs of WFC3/IR: STScI's <c>PSFSTD</c> grids, and the images of their wings.</summary>
internal static class PsfFiles
{
    private static readonly string[] Rungs = ["F105W", "F125W", "F160W"];

    /// <summary>The core and wing PSF files of a band. A band without its own uses a neighbouring band's.</summary>
    public static (string Core, string Wings) Paths(Calibration calibration, string band)
    {
        var (core, wings) = band switch
        {
            "F098M" or "F105W" => ("F105W", "F105W"),
            "F110W" => (band, "F105W"),
            "F125W" or "F126N" or "F128N" or "F130N" or "F132N" => ("F125W", "F125W"),
            "F127M" => (band, "F125W"),
            "F153M" or "F160W" or "F164N" or "F167N" => ("F160W", "F160W"),
            _ => ("F140W", "F140W"),
        };
        return (
            Path.Combine(calibration.Root, "CONF", $"PSFSTD_WFC3IR_{core}.fits"),
            Path.Combine(calibration.Root, "CONF", $"extended_PSF_{wings}.fits")
        );
    }

    public static bool Has(Calibration calibration, string band) =>
        Paths(calibration, band) is var (core, wings) && File.Exists(core) && File.Exists(wings);

    public static bool HasLadder(Calibration calibration, string band) =>
        Rungs.Append(band).All(one => Has(calibration, one));

    public static PsfGrid Read(Calibration calibration, string band, bool withWings) =>
        calibration.Once($"psf {band} {withWings}", () =>
        {
            var (core, wings) = Paths(calibration, band);
            if (
                (
                    !File.Exists(core) ? core
                    : withWings && !File.Exists(wings) ? wings
                    : null
                ) is
                { } missing
            )
            {
                throw new InputException(missing, $"no such file; {calibration.Remedy(CameraKind.Wfc3Ir)}");
            }

            using var file = FitsFile.Open(core);
            if (file[0] is not { Kind: HduKind.Image, Shape: [_, > 0 and var rows, > 0 and var columns] } cube)
            {
                throw new InputException(core, "it is no cube of PSFs");
            }

            double[] Nodes(string count, string prefix) =>
                [
                    .. Enumerable
                        .Range(1, (int)Math.Clamp(cube.Header.GetInteger(count) ?? 0, 0, 99))
                        .Select(n =>
                            cube.Header.GetDouble($"{prefix}{n:00}")
                            ?? throw new InputException(core, $"{prefix}{n:00} is missing")
                        ),
                ];
            Grid<double>[] images =
            [
                .. cube.ReadPixels<double>()
                    .Chunk(rows * columns)
                    .Select(cells => new Grid<double>(rows, columns, cells)),
            ];
            var far = withWings ? ReadWings(wings) : null;
            return Interop.WithFileErrors(core, () =>
                PsfModule.grid(band, Nodes("NXPSFS", "IPSFX"), Nodes("NYPSFS", "JPSFY"), images, far.ToOption())
            );
        });

    /// <summary>The wavelength-dependent PSF. <paramref name="band"/> is the thumbnail's filter.</summary>
    public static ChromaticPsf Ladder(Calibration calibration, string band, bool withWings) =>
        new(
            Read(calibration, band, withWings),
            Array.ConvertAll(Rungs, rung => Bands.Photplam(rung)!.Value),
            Array.ConvertAll(Rungs, rung => Read(calibration, rung, withWings))
        );

    private static Grid<double> ReadWings(string path)
    {
        using var file = FitsFile.Open(path);
        return file[0].ReadGrid<double>();
    }
}
