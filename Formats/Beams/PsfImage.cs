using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;

namespace Grizli.Functional.Formats.Beams;

/// <summary>Reads the PSF of a mosaic: an image with north up, whose middle is the star.</summary>
internal static class PsfImage
{
    private const int LongestSide = 4096;

    /// <summary>The extension <c>PSF,DRIZ1</c> of a run's file, or else the first image. <c>PSCALE</c> or a WCS gives its scale.</summary>
    public static Func<Beam, SkyPoint, Grid<float>> Read(string path)
    {
        using var file = FitsFile.Open(path);
        var image = file.Find("PSF", "DRIZ1") ?? file.FirstOrDefault(hdu => hdu.IsPlane);
        if (image is not { IsPlane: true, Shape: [.., <= LongestSide, <= LongestSide] })
        {
            throw new InputException(path, $"it has no image of a PSF, of at most {LongestSide} pixels a side");
        }

        var scale = image.Header.GetDouble("PSCALE")
            ?? (
                image.Header.Contains("CTYPE1")
                    ? WcsModule.pixelScale(WcsHeader.Read(image.Header, file))
                    : throw new InputException(path, "it needs a WCS, or its arcseconds per pixel in PSCALE")
            );
        return Interop.WithFileErrors(path, () => Deblend.psfOfImage(scale, image.ReadGrid<float>()));
    }
}
