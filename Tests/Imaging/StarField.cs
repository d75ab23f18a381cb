using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Imaging;

/// <summary>Small direct exposures of Gaussian stars that are flat in f_ν.</summary>
internal sealed record StarField(string Filter, double Photflam, double Pivot)
{
    public const int Rows = 120,
        Columns = 150;
    public const double Ra = 0.0005,
        Dec = -40,
        Scale = 0.12,
        Noise = 0.02;

    public static StarField F140W { get; } = new("F140W", 1.47e-20, 13923);

    public static StarField F105W { get; } = new("F105W", 3.04e-20, 10551);

    public static StarField F814W { get; } = new("F814W", 7.08e-20, 8059) { Instrument = "ACS", Seconds = 500 };

    /// <summary>Pixels of the undithered frame, and µJy.</summary>
    public static (double X, double Y, double Flux)[] Points { get; } =
    [(40.3, 30.6, 40), (100.8, 80.1, 10), (60.5, 90.4, 20)];

    public string Instrument { get; init; } = "WFC3";

    /// <summary>Above 1, the pixels are in electrons.</summary>
    public double Seconds { get; init; } = 1;

    public double MicroJanskys => Photflam * Pivot * Pivot / 2.99792458e-11;

    public static Wcs Frame(double dx = 0, double dy = 0, double degrees = 0)
    {
        var (sin, cos) = Math.SinCos(double.DegreesToRadians(degrees));
        const double Step = Scale / 3600;
        return Wcs.FromHeader(
            Wcs.NorthUp(Ra, Dec, Scale, Rows, Columns)
                .ToHeader()
                .With("CRPIX1", (Columns / 2.0) + dx)
                .With("CRPIX2", (Rows / 2.0) + dy)
                .With("CD1_1", -Step * cos)
                .With("CD1_2", Step * sin)
                .With("CD2_1", Step * sin)
                .With("CD2_2", Step * cos)
        );
    }

    /// <summary>The row of a catalogue that is nearest a star, which it must be within a tenth of a pixel of.</summary>
    public static int RowOf(Table table, (double X, double Y, double Flux) star)
    {
        var misses = table["ra"]
            .ToDoubles()
            .Zip(table["dec"].ToDoubles(), (ra, dec) => Frame().SkyToPixel(ra, dec))
            .Select(at => double.Hypot(at.X - star.X, at.Y - star.Y))
            .ToList();
        Assert.InRange(misses.Min(), 0, 0.1);
        return misses.IndexOf(misses.Min());
    }

    /// <summary>Writes an exposure. <paramref name="edit"/> may change its rates and its flags.</summary>
    public string Expose(string path, Wcs frame, int seed, Action<float[], short[]>? edit = null)
    {
        const double Twice = 2 * 1.2 * 1.2;
        var random = new Random(seed);
        var stars = Array.ConvertAll(Points, star =>
            (At: Frame().PixelToSky(star.X, star.Y) is var (ra, dec) ? frame.SkyToPixel(ra, dec) : default, star.Flux)
        );
        double Light(int cell) =>
            stars.Sum(star =>
                star.Flux
                * Math.Exp(
                    -(Math.Pow((cell % Columns) - star.At.X, 2) + Math.Pow((cell / Columns) - star.At.Y, 2)) / Twice
                )
            );
        float[] rates =
        [
            .. Enumerable
                .Range(0, Rows * Columns)
                .Select(cell =>
                    (float)((Light(cell) / (Math.PI * Twice * MicroJanskys)) + (Noise * Core.Simulation.normal(random)))
                ),
        ];
        var flags = new short[rates.Length];
        edit?.Invoke(rates, flags);
        FitsHeader Named(string name) =>
            frame.ToHeader().With("EXTNAME", name).With("BUNIT", Seconds > 1 ? "ELECTRONS" : "ELECTRONS/S");
        FitsFile.Write(
            path,
            [
                Hdu.Primary(
                    new([
                        new("INSTRUME", Instrument),
                        new("FILTER", Filter),
                        new("EXPTIME", Seconds),
                        new("PHOTFLAM", Photflam),
                        new("PHOTPLAM", Pivot),
                    ])
                ),
                Hdu.Image(Array.ConvertAll(rates, rate => (float)(rate * Seconds)), [Rows, Columns], Named("SCI")),
                Hdu.Image(Array.ConvertAll(rates, _ => (float)(Noise * Seconds)), [Rows, Columns], Named("ERR")),
                Hdu.Image(flags, [Rows, Columns], Named("DQ")),
            ]
        );
        return path;
    }

    public string[] Dither(Scratch scratch, int count, double dx = 0) =>
        [
            .. Enumerable
                .Range(0, count)
                .Select(k =>
                    Expose(scratch[$"{Filter}-{k}_flt.fits"], Frame(dx + (0.37 * k), -0.21 * k, 7 * k), k + (int)Pivot)
                ),
        ];
}
