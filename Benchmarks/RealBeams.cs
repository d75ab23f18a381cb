using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Benchmarks;

/// <summary>Object 161, with its eight beams, and larger workloads that are made from it.</summary>
internal static class RealBeams
{
    public static string Path => Bench.Shared("data/beams/j033216m2743_00161.beams.fits");

    /// <summary>Copies under other names and at other places, so that each is an object of its own.</summary>
    public static string[] Copies(Bench bench, int count) =>
        [
            .. Enumerable
                .Range(0, count)
                .Select(i =>
                    Write(bench.Temporary($"copy{i}_00161.beams.fits"), file =>
                        [Hdu.Primary(file[0].Header.With("DEC", 0.01 * i)), .. file.Skip(1)]
                    )
                ),
        ];

    /// <summary>Copies on a square, 0.6″ apart: objects of their own, whose maps still lie on the beams.</summary>
    public static string[] Square(Bench bench, int side) =>
        [
            .. Enumerable
                .Range(0, side * side)
                .Select(i => Write(bench.Temporary($"near{i}_00161.beams.fits"), file =>
                    {
                        double Moved(string key, int step) =>
                            file[0].Header.GetDouble(key)!.Value + ((step - (side / 2)) * 0.6 / 3600);
                        return
                        [
                            Hdu.Primary(
                                file[0].Header.With("RA", Moved("RA", i % side)).With("DEC", Moved("DEC", i / side))
                            ),
                            .. file.Skip(1),
                        ];
                    })),
        ];

    /// <summary>One object whose beams are the eight over and over, each under another exposure's name.</summary>
    public static string Repeated(Bench bench, int beams) =>
        Write(bench.Temporary($"many{beams}_00161.beams.fits"), file =>
            Enumerable
                .Range(0, beams / 8)
                .SelectMany(round =>
                    file.Skip(1)
                        .Select(
                            (hdu, i) =>
                                hdu.Name == "SCI"
                                    ? Hdu.Image(
                                        hdu.ReadPixels<float>(),
                                        hdu.Shape,
                                        hdu.Header.With("GPARENT", $"{round}-{i}")
                                    )
                                    : hdu
                        )
                )
                .Prepend(Hdu.Primary(file[0].Header.With("COUNT", beams)))
        );

    private static string Write(string path, Func<FitsFile, IEnumerable<Hdu>> hdus)
    {
        using var file = FitsFile.Open(Path);
        FitsFile.Write(path, hdus(file), overwrite: true);
        return path;
    }
}
