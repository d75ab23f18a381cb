using System.Numerics;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;

namespace Grizli.Functional.Formats.Beams;

/// <summary>Reads as much of a mosaic as the thumbnails of one object need.</summary>
internal static class MosaicCutout
{
    public static (Wcs Wcs, Grid<T> Pixels, FitsHeader Header) Read<T>(string path, int? extension, Target target)
        where T : unmanaged, INumber<T>
    {
        Array.ForEach(target.BeamsValue, beam => BeamWcs.skyOf(beam));
        using var file = FitsFile.Open(path);
        var image = file.Where((hdu, i) => i == (extension ?? i)).FirstOrDefault(hdu => hdu.IsPlane)
            ?? throw new InputException(
                path,
                extension is null
                    ? "it has no two-dimensional image"
                    : $"extension {extension} is no two-dimensional image"
            );
        var wcs = WcsHeader.Read(image.Header, file);
        var box = Interop.WithFileErrors(path, () => Recut.needed(wcs, target));
        var pixels = new Grid<T>(
            box.Rows,
            box.Columns,
            image.ReadWindow<T>(box.Row, box.Column, box.Rows, box.Columns)
        );
        return (WcsModule.slice(box, wcs), pixels, ExposureFile.Merge(image.Header, file[0].Header));
    }
}
