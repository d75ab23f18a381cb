using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;

namespace Grizli.Functional.Formats.Products;

/// <summary>The images that end a <c>full.fits</c>: the segments, the thumbnails, four for each line, and the PSFs.</summary>
internal sealed record MapExtensions(ObjectMaps Maps, IReadOnlyList<(string Band, Grid<float> Image)> Psfs)
{
    private const string FluxUnit = "10**-17 erg/s/cm2";

    /// <summary>Reads a file's maps; null if it has no thumbnail and no line map.</summary>
    public static MapExtensions? Read(FitsFile file)
    {
        if ((file.Find("DSCI") ?? file.Find("LINE")) is not { } first)
        {
            return null;
        }

        var primary = file[0].Header;
        IEnumerable<Hdu> All(string name) => file.Where(hdu => hdu.Name == name);
        Grid<float> Beside(Hdu hdu, string name) =>
            (
                file.Find(name, hdu.Version)
                ?? throw new InputException(file.Path, $"it has {hdu.Name} but no {name} for {hdu.Version}")
            ).ReadGrid<float>();
        var maps = new ObjectMaps(
            WcsHeader.Read(first.Header),
            primary.GetString("DRIZKRNL") ?? "",
            primary.GetDouble("PIXFRAC") ?? double.NaN,
            primary.GetDouble("REDSHIFT") ?? double.NaN,
            (file.Find("SEG")?.ReadGrid<long>()).ToOption(),
            [
                .. All("DSCI")
                    .Select(
                        (hdu, i) =>
                            new DirectImages(
                                hdu.Version ?? "",
                                (int)(primary.GetInteger($"NFILT{i + 1:00}") ?? 0),
                                hdu.ReadGrid<float>(),
                                Beside(hdu, "DWHT")
                            )
                    ),
            ],
            [
                .. All("LINE")
                    .Select(hdu => new LineImages(
                        hdu.Version ?? "",
                        hdu.Header.GetDouble("RESTWAVE") ?? double.NaN,
                        hdu.Header.GetDouble("WAVELEN") ?? double.NaN,
                        hdu.Header.GetString("FILTER") ?? "",
                        hdu.ReadGrid<float>(),
                        Beside(hdu, "CONTINUUM"),
                        Beside(hdu, "CONTAM"),
                        Beside(hdu, "LINEWHT")
                    )),
            ]
        );
        return new(maps, PsfsOf(All("DPSF")));
    }

    public static (string Band, Grid<float> Image)[] PsfsOf(IEnumerable<Hdu> hdus) =>
        [.. hdus.Select(hdu => (hdu.Version ?? "", hdu.ReadGrid<float>()))];

    /// <summary>The cards that describe the maps in the primary header.</summary>
    public FitsCard[] Cards() =>
        [
            .. DropCards(),
            new("NDFILT", Maps.Direct.Length, "Bands of the direct images"),
            .. Maps.Direct.SelectMany(
                (image, i) =>
                    new FitsCard[]
                    {
                        new($"DFILT{i + 1:00}", BandName(image)),
                        new($"NFILT{i + 1:00}", image.BeamCount, "Beams"),
                    }
            ),
        ];

    public IEnumerable<Hdu> Hdus(long id)
    {
        var sky = WcsHeader
            .Write(WcsModule.withoutTables(Maps.Wcs))
            .Before([
                new("PIXASEC", Math.Round(WcsModule.pixelScale(Maps.Wcs), 12), "Arcseconds per pixel"),
                new("ID", id),
                .. DropCards(),
            ]);
        static Hdu Image(Grid<float> grid, FitsHeader shared, string name, string version, params FitsCard[] more) =>
            grid.ToHdu(shared.Before([new("EXTNAME", name), new("EXTVER", version), .. more]));

        if (Maps.Segments is { } segments)
        {
            yield return segments.Value.ToNarrowHdu<long, int>(sky.Before([new("EXTNAME", "SEG")]));
        }

        foreach (var image in Maps.Direct)
        {
            var shared = sky.Before([new("FILTER", BandName(image))]);
            yield return Image(image.Image, shared, "DSCI", BandName(image));
            yield return Image(image.Weight, shared, "DWHT", BandName(image));
        }

        foreach (var line in Maps.Lines)
        {
            var shared = sky.Before([
                new("FILTER", line.Grism),
                new("WAVELEN", line.Wave, "Angstrom"),
                new("REDSHIFT", Maps.Redshift),
                new("RESTWAVE", line.RestWave, "Angstrom"),
            ]);
            yield return Image(line.Emission, shared, "LINE", line.Line, new FitsCard("BUNIT", FluxUnit));
            yield return Image(line.Continuum, shared, "CONTINUUM", line.Line, new FitsCard("BUNIT", FluxUnit));
            yield return Image(line.Contamination, shared, "CONTAM", line.Line, new FitsCard("BUNIT", "count/s"));
            yield return Image(line.Weight, shared, "LINEWHT", line.Line);
        }

        foreach (var (band, image) in Psfs)
        {
            yield return Image(image, sky, "DPSF", band);
        }
    }

    private static string BandName(DirectImages image) => image.Band == "" ? "UNKNOWN" : image.Band;

    private FitsCard[] DropCards() => [new("PIXFRAC", Maps.Pixfrac), new("DRIZKRNL", Maps.Kernel)];
}
