using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Tests.Support;
using static System.FormattableString;

namespace Grizli.Functional.Tests.Axe;

/// <summary>
/// Four dithers of a camera whose two chips differ in scale, tilt and dispersion, drawn here from first principles.
/// Object 1 is on chip 1 in two of them, and on chip 2 in the others. Object 2 has no line, and drifts into the gap.
/// </summary>
internal sealed class TwoChips : IDisposable
{
    public const int Rows = 90,
        Columns = 260;
    public const double Line = 7300,
        LineRate = 40,
        ContinuumRate = 300,
        Sensitivity = 1e17,
        Step = 40,
        Scale = 0.05;

    public static readonly string[] Roots = ["g0", "g1", "g2", "g3"];

    /// <summary>Where each exposure, and last the direct image, points: arcseconds east and north.</summary>
    private static readonly (double X, double Y)[] Pointings =
    [
        (0, 0),
        (0.213, 0.331),
        (-0.187, -3.127),
        (0.096, -3.519),
        (0.05, 0.05),
    ];

    private static readonly (double X, double Y)[] Objects = [(2, 3.4), (2.3, 1.1)];

    public TwoChips(double bend = 0, Func<int, int, double>? sky = null, Func<int, int, double, double>? flat = null)
    {
        FitsFile.Write(
            Folder["conf/sens.fits"],
            [
                Hdu.FromTable(
                    new([
                        Column.Of<double>("WAVELENGTH", [4000, 12000]),
                        Column.Of<double>("SENSITIVITY", [Sensitivity, Sensitivity]),
                    ])
                ),
            ]
        );
        foreach (var chip in (int[])[1, 2])
        {
            Folder.Write($"conf/chip{chip}.conf", Configuration(chip, bend));
            var places = Objects
                .Select((_, i) => (Id: i + 1, At: Place(i, 4, chip)))
                .Where(each => each.At.Y is >= 0 and < Rows);
            Folder.Write(
                $"images/direct_{chip}.cat",
                "# 1 NUMBER\n# 2 X_IMAGE\n# 3 Y_IMAGE\n# 4 A_IMAGE\n# 5 B_IMAGE\n# 6 THETA_IMAGE\n# 7 MAG_AUTO\n"
                    + string.Concat(
                        places.Select(each => Invariant($"{each.Id} {each.At.X + 1} {each.At.Y + 1} 1.8 1.8 0 22\n"))
                    )
            );
        }

        for (var i = 0; i < Pointings.Length; i++)
        {
            var isDirect = i == Roots.Length;
            FitsFile.Write(
                Folder[$"images/{(isDirect ? "direct" : Roots[i])}.fits"],
                [
                    Hdu.Primary(new([new("EXPTIME", Seconds(i)), new("FILTER", isDirect ? "F775W" : "G800L")])),
                    .. Chip(i, 2, bend, sky, flat),
                    .. Chip(i, 1, bend, sky, flat),
                ]
            );
        }

        List(Roots);
    }

    public Scratch Folder { get; } = new();

    public AxeFolders Folders =>
        new()
        {
            Images = Folder["images"],
            Configurations = Folder["conf"],
            Output = Folder["out"],
        };

    public static double Seconds(int exposure) => 400 + (100 * exposure);

    public string List(params string[] roots) =>
        Folder.Write(
            "all.lis",
            string.Concat(roots.Select(root => $"{root}.fits direct_1.cat,direct_2.cat direct.fits\n"))
        );

    public AxeReduction Open(params string[] roots) =>
        AxeReduction.Open(List(roots.Length == 0 ? Roots : roots), ["chip1.conf", "chip2.conf"], Folders);

    public string Out(string name) => Folder[$"out/{name}"];

    public void Edit(string name, Func<string, string> change) =>
        Folder.Write(name, change(File.ReadAllText(Folder[name])));

    public double[] Spectrum(string column, string file = "deep_2.SPC.fits")
    {
        using var spectra = FitsFile.Open(Out(file));
        return spectra.Find("BEAM_1A")!.ReadTable()[column].ToDoubles();
    }

    public void Dispose() => Folder.Dispose();

    private static double PixelScale(int chip) => chip == 1 ? 0.049 : 0.053;

    private static double Slope(int chip) => chip == 1 ? 0.02 : -0.035;

    private static double[] Dispersion(int chip) => chip == 1 ? [4800, 38, 0] : [4650, 41, 0.012];

    private static (double X, double Y) Place(int source, int exposure, int chip) =>
        (
            (Objects[source].X - Pointings[exposure].X) / PixelScale(chip),
            (Objects[source].Y - Pointings[exposure].Y - (chip == 1 ? 0 : 4.9)) / PixelScale(chip)
        );

    private static string Configuration(int chip, double bend) =>
        Invariant(
            $"""
            SCIENCE_EXT SCI
            ERRORS_EXT ERR
            DQ_EXT DQ
            DQMASK 4
            OPTKEY1 CCDCHIP
            OPTVAL1 {chip}
            RDNOISE 5
            DRZRESOLA {Step}
            DRZSCALE {Scale}
            DRZLAMB0 5400
            DRZXINI 15
            DRZROOT deep
            BEAMA 0 150
            XOFF_A 1.3
            YOFF_A -0.6
            DYDX_A_0 0.8
            DYDX_A_1 {Slope(chip)}
            {(bend == 0 ? "" : Invariant($"DYDX_A_2 {bend}"))}
            DLDP_A_0 {Dispersion(chip)[0]} 0.9 0
            DLDP_A_1 {Dispersion(chip)[1]}
            DLDP_A_2 {Dispersion(chip)[2]}
            SENSITIVITY_A sens.fits
            """
        );

    private static double Bell(double x, double width) =>
        Math.Exp(-0.5 * x * x / (width * width)) / (width * Math.Sqrt(Math.Tau));

    /// <summary>Electrons in the whole exposure, as ACS has them.</summary>
    private static Hdu[] Chip(
        int exposure,
        int chip,
        double bend,
        Func<int, int, double>? sky,
        Func<int, int, double, double>? flat
    )
    {
        const double Stride = 0.25,
            Radius = 1.5;
        var rates = Enumerable
            .Range(0, Rows * Columns)
            .Select(cell => sky?.Invoke(cell / Columns, cell % Columns) ?? 0)
            .ToArray();
        for (var source = 0; source < Objects.Length; source++)
        {
            var (x0, y0) = Place(source, exposure, chip);
            var (terms, path) = (Dispersion(chip), 0.0);
            for (var u = Stride / 2; u < 150; u += Stride)
            {
                var length = Stride * double.Hypot(1, Slope(chip) + (2 * bend * u));
                var middle = path + (length / 2);
                var wave = terms[0] + (0.9 * (x0 + 1.3)) + (terms[1] * middle) + (terms[2] * middle * middle);
                var light =
                    length
                    * (terms[1] + (2 * terms[2] * middle))
                    * ((ContinuumRate * Bell(wave - Line, 500)) + (source == 0 ? LineRate * Bell(wave - Line, 25) : 0));
                var (x, y) = (x0 + 1.3 + u, y0 - 0.6 + 0.8 + (Slope(chip) * u) + (bend * u * u));
                for (var row = Math.Max(0, (int)y - 8); row < Math.Min(Rows, (int)y + 10); row++)
                {
                    for (var column = (int)x - 8; column < (int)x + 10; column++)
                    {
                        rates[(row * Columns) + column] +=
                            light
                            * Bell(column - x, Radius)
                            * Bell(row - y, Radius)
                            * (flat?.Invoke(row, column, wave) ?? 1);
                    }
                }

                path += length;
            }
        }

        // The tangent point is the same for all, at the sky's (0, 0).
        var scale = PixelScale(chip);
        FitsHeader Header(string name) =>
            new([
                new("EXTNAME", name),
                new("EXTVER", 3 - chip),
                new("CCDCHIP", chip),
                new("BUNIT", "ELECTRONS"),
                new("CTYPE1", "RA---TAN"),
                new("CTYPE2", "DEC--TAN"),
                new("CRVAL1", 150.0),
                new("CRVAL2", 2.0),
                new("CRPIX1", 1 - (Pointings[exposure].X / scale)),
                new("CRPIX2", 1 - ((Pointings[exposure].Y + (chip == 1 ? 0 : 4.9)) / scale)),
                new("CD1_1", -scale / 3600),
                new("CD2_2", scale / 3600),
            ]);
        return
        [
            Hdu.Image(
                Array.ConvertAll(rates, rate => (float)(rate * Seconds(exposure))),
                [Rows, Columns],
                Header("SCI")
            ),
            Hdu.Image(Array.ConvertAll(rates, _ => 10f), [Rows, Columns], Header("ERR")),
            Hdu.Image(new short[rates.Length], [Rows, Columns], Header("DQ")),
        ];
    }
}
