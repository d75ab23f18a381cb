using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Mosaics;
using Grizli.Functional.Formats.Sky;

namespace Grizli.Functional.Pipeline.Imaging;

/// <summary>The open files of a field's filters, from blue to red, and the colours that they make.</summary>
internal sealed class OpenMosaics : IDisposable
{
    private readonly List<FitsFile> files = [];

    public OpenMosaics(IEnumerable<MosaicPath> mosaics)
    {
        try
        {
            Bands = [.. mosaics.Where(mosaic => !mosaic.IsCombined).Select(Describe).OrderBy(band => band.Zero.Pivot)];
            Wcs = WcsHeader.Read(
                Bands.Length > 0
                    ? Bands[0].Header
                    : throw new ArgumentException("there is no mosaic of a filter to draw")
            );
            Array.ForEach(Bands, band => RequireGrid(band.Science));
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public Band[] Bands { get; }

    public Core.Wcs Wcs { get; }

    /// <summary>The indices of the bands that make up red, green and blue.</summary>
    public int[][] Channels => Colour.channels(Array.ConvertAll(Bands, band => band.Zero.Pivot));

    /// <summary>The filters that are shown, from red to blue.</summary>
    public string Caption =>
        string.Join(' ', Channels.Where(bands => bands.Length == 1).Select(bands => Bands[bands[0]].Name).Distinct());

    /// <summary>A window of an image, which is 0 beyond its edges.</summary>
    public static Grid<T> Cut<T>(Hdu image, Window window)
        where T : unmanaged, System.Numerics.INumber<T> =>
        WindowModule.overlap(window, image.Bounds()) is { Rows: > 0, Columns: > 0 } part
            ? Grid.cut(
                WindowModule.move(-part.Row, -part.Column, window),
                new Grid<T>(
                    part.Rows,
                    part.Columns,
                    image.ReadWindow<T>(part.Row, part.Column, part.Rows, part.Columns)
                )
            )
            : new(window.Rows, window.Columns, new T[window.Rows * window.Columns]);

    /// <summary>Opens the image of another file on the same pixel grid. The file is closed with the mosaics.</summary>
    public Hdu Open(string path)
    {
        var image = OpenScience(path).Image;
        RequireGrid(image);
        return image;
    }

    public void Dispose() => files.ForEach(file => file.Dispose());

    private (Hdu Image, FitsHeader Header) OpenScience(string path)
    {
        files.Add(FitsFile.Open(path));
        return MosaicFile.Science(files[^1]);
    }

    private void RequireGrid(Hdu image)
    {
        if (!CoaddModule.isSameGrid(Wcs, WcsHeader.Read(image.Header)))
        {
            throw new InputException(image.Header.Path, $"its pixels are not those of {Bands[0].Path}");
        }
    }

    private Band Describe(MosaicPath mosaic)
    {
        var (image, header) = OpenScience(mosaic.Path);
        return new(
            mosaic.Label.ToUpperInvariant(),
            mosaic.Path,
            image,
            header,
            DirectBand.ZeroPointOf(header, mosaic.Path)
        );
    }

    internal sealed record Band(string Name, string Path, Hdu Science, FitsHeader Header, ZeroPoint Zero);
}
