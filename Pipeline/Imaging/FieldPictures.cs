using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Figures.Imaging;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Mosaics;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Pipeline.Imaging;

/// <summary>Python grizli's <c>thumbnail_args</c>.</summary>
internal sealed record ThumbnailSettings
{
    /// <summary>The sources to make thumbnails of. By default, all brighter than <see cref="Maglim"/>.</summary>
    public IReadOnlyList<long>? Ids { get; init; }

    public double Maglim { get; init; } = 21;

    /// <summary>The width in arcseconds, without <see cref="AutoSize"/>.</summary>
    public double Size { get; init; } = 6;

    /// <summary>Whether the width is that of the source's segment, within <see cref="SizeLimits"/>.</summary>
    public bool AutoSize { get; init; } = true;

    public (double Least, double Most) SizeLimits { get; init; } = (4, 15);

    /// <summary>Brightness scale of the pictures; higher is brighter.</summary>
    public double Scl { get; init; } = 1;

    public bool MakeSegmentationFigure { get; init; } = true;
}

/// <summary>Colour pictures of a field and of its sources. One filter gives grey.</summary>
internal static class FieldPictures
{
    private const int MostFieldPixels = 2400,
        ThumbnailPixels = 240;

    /// <summary>The stretch is linear up to this many times the noise.</summary>
    private const double Softening = 3;

    /// <summary>Writes <c>root.field.jpg</c>.</summary>
    /// <param name="mosaics">The field's mosaics; combined ones are ignored.</param>
    /// <param name="job">The field.</param>
    /// <param name="scl">Brightness scale; higher is brighter.</param>
    public static string Field(IReadOnlyList<MosaicPath> mosaics, ImagingJob job, double scl = 1)
    {
        using var open = new OpenMosaics(mosaics);
        var block = (Math.Max(open.Wcs.Rows, open.Wcs.Columns) + MostFieldPixels - 1) / MostFieldPixels;
        var images = open
            .Channels.SelectMany(bands => bands)
            .Distinct()
            .ToDictionary(band => band, band => Reduced(block, open.Bands[band]));
        var picture = new SkyPicture(
            Colour.lupton(Soft(images.Values, scl), Mixed(open, band => images[band])),
            $"{job.Root}   {open.Caption}"
        )
        {
            Bar = ("10″", 10 / (block * WcsModule.pixelScale(open.Wcs))),
        };
        var path = job.PathOf(".field.jpg");
        SkyPicture.Save(path, 1, picture);
        return path;
    }

    /// <summary>Writes <c>root_id.thumb.fits</c>, <c>.thumb.png</c>, <c>.rgb.png</c> and <c>.seg.png</c> for each source.</summary>
    /// <param name="mosaics">The field's mosaics; combined ones are ignored.</param>
    /// <param name="catalog">The file of the catalogue or of the photometry.</param>
    /// <param name="segmentation">The file of the segmentation map.</param>
    /// <param name="settings">The settings.</param>
    /// <param name="job">The field.</param>
    public static string[] Thumbnails(
        IReadOnlyList<MosaicPath> mosaics,
        string catalog,
        string segmentation,
        ThumbnailSettings settings,
        ImagingJob job
    )
    {
        using var open = new OpenMosaics(mosaics);
        var (sources, segments, scale) = (
            Sources(catalog, open.Wcs, job),
            open.Open(segmentation),
            WcsModule.pixelScale(open.Wcs)
        );
        var weights = Array.ConvertAll(open.Bands, band =>
            MosaicFile.Sibling(band.Path, "wht") is { } path && File.Exists(path) ? open.Open(path) : null
        );
        var chosen = settings.Ids?.Select(id =>
            sources.GetValueOrDefault(id)
            ?? throw new InputException(catalog, FormattableString.Invariant($"it has no source {id}"))
        )
            ?? sources.Values.Where(source => source.Magnitude < settings.Maglim);
        var written = new List<string>();
        foreach (var source in chosen.ToArray())
        {
            job.Cancellation.ThrowIfCancellationRequested();
            string Named(string ending)
            {
                written.Add(job.PathOf(FormattableString.Invariant($"_{source.Id:00000}.{ending}")));
                return written[^1];
            }

            var size = settings.AutoSize
                ? Math.Clamp(source.Extent * scale, settings.SizeLimits.Least, settings.SizeLimits.Most)
                : settings.Size;
            Check.positive("the size of a thumbnail", size);
            var window = PsfModule.around((int)Math.Ceiling(size / scale / 2), source.At);
            var (cuts, ids) = (
                Array.ConvertAll(open.Bands, band => OpenMosaics.Cut<float>(band.Science, window)),
                OpenMosaics.Cut<long>(segments, window)
            );
            FitsHeader Header(string name, params IEnumerable<FitsCard> more) =>
                WcsHeader.Write(WcsModule.slice(window, open.Wcs), new([new("EXTNAME", name), .. more]));
            FitsFile.Write(
                Named("thumb.fits"),
                [
                    Hdu.Primary(new([ProductFolder.Signature, new("ID", source.Id)])),
                    .. open
                        .Bands.SelectMany(
                            (band, b) =>
                                new[]
                                {
                                    cuts[b]
                                        .ToHdu(
                                            Header(
                                                "SCI",
                                                [
                                                    new("EXTVER", b + 1),
                                                    new("FILTER", band.Name),
                                                    new("PHOTFLAM", band.Zero.Photflam),
                                                    new("PHOTPLAM", band.Zero.Pivot),
                                                ]
                                            )
                                        ),
                                    weights[b] is { } weight
                                        ? OpenMosaics
                                            .Cut<float>(weight, window)
                                            .ToHdu(Header("WHT", [new("EXTVER", b + 1), new("FILTER", band.Name)]))
                                        : null,
                                }
                        )
                        .OfType<Hdu>(),
                    ids.ToNarrowHdu<long, int>(Header("SEG")),
                ],
                overwrite: true
            );

            Grid<float>[] fluxes = [.. cuts.Select((cut, b) => Colour.reduce(1, open.Bands[b].Zero.MicroJanskys, cut))];
            var (soft, zoom) = (
                Soft(open.Channels.SelectMany(bands => bands).Select(band => fluxes[band]), settings.Scl),
                (ThumbnailPixels + window.Rows - 1) / window.Rows
            );
            var colour = new SkyPicture(Colour.lupton(soft, Mixed(open, band => fluxes[band])), open.Caption)
            {
                Bar = ("1″", 1 / scale),
            };
            var greys = fluxes.Select(
                (flux, b) =>
                    new SkyPicture(
                        Colour.lupton(
                            soft,
                            [
                                [flux],
                                [flux],
                                [flux],
                            ]
                        ),
                        open.Bands[b].Name
                    )
            );
            SkyPicture.Save(Named("rgb.png"), zoom, colour);
            SkyPicture.Save(Named("thumb.png"), zoom, fluxes.Length > 1 ? [.. greys, colour] : [colour]);
            if (settings.MakeSegmentationFigure)
            {
                var marks = ids
                    .Cells.Distinct()
                    .Select(sources.GetValueOrDefault)
                    .OfType<Entry>()
                    .Select(other =>
                        (
                            other.Id.ToString(CultureInfo.InvariantCulture),
                            other.At.X - window.Column,
                            other.At.Y - window.Row
                        )
                    );
                SkyPicture.Save(
                    Named("seg.png"),
                    zoom,
                    new SkyPicture(Colour.segments(source.Id, ids), "") { Marks = [.. marks] }
                );
            }
        }

        return [.. written];
    }

    /// <summary>A mosaic in square blocks of so many pixels a side. It is read in strips, as it may not fit in memory.</summary>
    private static Grid<float> Reduced(int block, OpenMosaics.Band band)
    {
        var (whole, height) = (band.Science.Bounds(), 64 * block);
        Grid<float>[] strips =
        [
            .. Enumerable
                .Range(0, (whole.Rows + height - 1) / height)
                .Select(strip => WindowModule.overlap(new(strip * height, 0, height, whole.Columns), whole))
                .Select(window => Colour.reduce(block, band.Zero.MicroJanskys, band.Science.ReadGrid<float>(window))),
        ];
        return new(strips.Sum(strip => strip.Rows), strips[0].Columns, [.. strips.SelectMany(strip => strip.Cells)]);
    }

    private static double Soft(IEnumerable<Grid<float>> images, double scl) =>
        Softening
        * images
            .Where(image => Array.Exists(image.Cells, value => value != 0))
            .Select(Colour.noise)
            .DefaultIfEmpty(1)
            .Average()
        / scl;

    private static Grid<float>[][] Mixed(OpenMosaics open, Converter<int, Grid<float>> image) =>
        Array.ConvertAll(open.Channels, bands => Array.ConvertAll(bands, image));

    private static Dictionary<long, Entry> Sources(string path, Core.Wcs wcs, ImagingJob job)
    {
        var table = TableFile.Read(path, new() { Notice = job.Warn });
        var columns = "number ra dec mag_auto xmin xmax ymin ymax"
            .Split(' ')
            .ToDictionary(
                name => name,
                name => table.Find(name)?.ToDoubles() ?? throw new InputException(path, $"it has no column {name}")
            );
        return Enumerable
            .Range(0, table.RowCount)
            .Select(row => new Entry(
                (long)columns["number"][row],
                WcsModule.toPixel(wcs, new(columns["ra"][row], columns["dec"][row])),
                columns["mag_auto"][row],
                Math.Max(columns["xmax"][row] - columns["xmin"][row], columns["ymax"][row] - columns["ymin"][row])
            ))
            .DistinctBy(entry => entry.Id)
            .ToDictionary(entry => entry.Id);
    }

    private sealed record Entry(long Id, PixelPoint At, double Magnitude, double Extent);
}
