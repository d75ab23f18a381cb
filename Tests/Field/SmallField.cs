using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Tests.Support;

namespace Grizli.Functional.Tests.Field;

/// <summary>A round source, placed on the exposure's pixels.</summary>
internal sealed record Blob(long Id, double X, double Y, double Sigma = 1.5, double Flux = 2e-18);

/// <summary>One exposure across RA = 0, with a grism, a mosaic, segments and a catalogue, each of which a test may spoil.</summary>
internal sealed class SmallField : IDisposable
{
    public const double Noise = 0.02;

    private const double Photflam = 1e-20;

    private readonly Wcs frame;
    private readonly Wcs mosaic;

    public SmallField(
        Blob[]? blobs = null,
        int rows = 120,
        int columns = 260,
        int margin = 140,
        double traceHeight = 0.5
    )
    {
        Blobs = blobs ?? [new(1, 40.3, 60.2), new(2, 75.8, 62.4), new(3, 30.1, 25.7), new(4, -50.5, 95.2)];
        frame = Wcs.NorthUp(0, 10, 0.1, rows, columns);
        mosaic = frame.Slice(-margin, -margin, rows + (2 * margin), columns + (2 * margin));
        (Light, Ids) = (new float[mosaic.Rows * mosaic.Columns], new double[mosaic.Rows * mosaic.Columns]);
        foreach (var blob in Blobs)
        {
            for (var cell = 0; cell < Light.Length; cell++)
            {
                var r =
                    double.Hypot((cell % mosaic.Columns) - margin - blob.X, (cell / mosaic.Columns) - margin - blob.Y)
                    / blob.Sigma;
                Light[cell] +=
                    r < 4
                        ? (float)(blob.Flux / Photflam * Math.Exp(-r * r / 2) / (2 * Math.PI * blob.Sigma * blob.Sigma))
                        : 0;
                Ids[cell] = r < 4 ? blob.Id : Ids[cell];
            }
        }

        double[] wave = [9000, 10900, 11100, 13400, 13600, 15000];
        FitsFile.Write(
            Folder["sens.fits"],
            [
                Hdu.FromTable(
                    new([Column.Of("WAVELENGTH", wave), Column.Of<double>("SENSITIVITY", [0, 0, 1e16, 1e16, 0, 0])])
                ),
            ]
        );
        Folder.Write(
            "own.conf",
            FormattableString.Invariant(
                $"BEAMA 10 90\nMMAG_EXTRACT_A 30\nDYDX_ORDER_A 1\nDYDX_A_0 {traceHeight}\nDYDX_A_1 0.01\nDISP_ORDER_A 1\nDLDP_A_0 10000\nDLDP_A_1 45\nSENSITIVITY_A sens.fits\n"
            )
        );
        WriteMosaic();
        WriteCatalogue(Blobs);
        WriteExposure(new float[rows * columns]);
    }

    public Scratch Folder { get; } = new();

    public Blob[] Blobs { get; }

    public float[] Light { get; }

    /// <summary>Written as reals.</summary>
    public double[] Ids { get; }

    public string Exposure => Folder["one_flt.fits"];

    public FieldOptions Options =>
        new()
        {
            References = [Folder["mosaic.fits"]],
            Segmentation = Folder["seg.fits"],
            Catalog = Folder["cat.csv"],
            ConfigurationPath = Folder["own.conf"],
            GroupName = "small",
            Threads = 1,
        };

    public string[] ModelCall =>
        [
            "model",
            Exposure,
            "--reference",
            Folder["mosaic.fits"],
            "--segmentation",
            Folder["seg.fits"],
            "--catalog",
            Folder["cat.csv"],
            "--conf",
            Folder["own.conf"],
            "--root",
            "small",
        ];

    public GroupFLT Load(FieldOptions? options = null) =>
        GroupFLT.Load([Exposure], new(Folder.Root), options ?? Options);

    public (double Ra, double Dec) Place(Blob blob) => frame.PixelToSky(blob.X, blob.Y);

    public string WriteMosaic(Wcs? wcs = null, string band = "F125W", string name = "mosaic.fits")
    {
        var header = (wcs ?? mosaic).ToHeader().With("FILTER", band).With("PHOTFLAM", Photflam);
        FitsFile.Write(Folder[name], [Hdu.Image(Light, [mosaic.Rows, mosaic.Columns], header)], overwrite: true);
        FitsFile.Write(Folder["seg.fits"], [Hdu.Image(Ids, [mosaic.Rows, mosaic.Columns], header)], overwrite: true);
        return Folder[name];
    }

    public void WriteCatalogue(IEnumerable<Blob> blobs, string names = "Id,RA,dec,Mag") =>
        Folder.Write(
            "cat.csv",
            names
                + "\n"
                + string.Concat(
                    blobs.Select(blob =>
                        FormattableString.Invariant($"{blob.Id},{Place(blob).Ra:R},{Place(blob).Dec:R},21\n")
                    )
                )
        );

    public void WriteExposure(
        float[] rates,
        short[]? flags = null,
        string filter = "G999",
        string name = "one_flt.fits"
    )
    {
        Hdu Image<T>(string kind, T[] pixels)
            where T : struct, System.Numerics.INumber<T> =>
            Hdu.Image(pixels, [frame.Rows, frame.Columns], frame.ToHeader().With("EXTNAME", kind));
        FitsFile.Write(
            Folder[name],
            [
                Hdu.Primary(new([new("INSTRUME", "WFC3"), new("FILTER", filter), new("EXPTIME", 1000.0)])),
                Image("SCI", rates),
                Image("ERR", Array.ConvertAll(rates, _ => (float)Noise)),
                Image("DQ", flags ?? new short[rates.Length]),
            ],
            overwrite: true
        );
    }

    /// <summary>Fills the exposure with these total spectra, and noise. Returns the light without the noise.</summary>
    public float[] Observe(Func<Blob, Spectrum> spectrum)
    {
        var truth = Blobs
            .Aggregate(Load(), (group, blob) => group.WithSource(blob.Id, spectrum(blob), isCgs: true))
            .Exposures[0]
            .Model.Pixels.ToArray();
        var dice = new Random(5);
        WriteExposure(
            Array.ConvertAll(truth, rate =>
                rate
                + (float)(
                    Noise * Math.Sqrt(-2 * Math.Log(1 - dice.NextDouble())) * Math.Cos(2 * Math.PI * dice.NextDouble())
                )
            )
        );
        return truth;
    }

    public static Spectrum Sampled(Func<double, double> flux)
    {
        double[] wave = [.. Enumerable.Range(0, 1400).Select(i => 8500 + (5.0 * i))];
        return new(wave, Array.ConvertAll(wave, at => flux(at)));
    }

    public void Dispose() => Folder.Dispose();
}
