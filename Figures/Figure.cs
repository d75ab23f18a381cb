using Grizli.Functional.Core;
using Grizli.Functional.Figures.Drawing;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Products;
using SkiaSharp;

namespace Grizli.Functional.Figures;

/// <summary>A figure, which is drawn when it is saved. Its size is in points, at 96 to the inch.</summary>
public sealed class Figure
{
    private const double DefaultScale = 1.5;
    private readonly Action<Sheet> draw;

    static Figure() => NativeLibraries.LookBesideAssemblies();

    internal Figure((int Width, int Height) size, Action<Sheet> draw)
    {
        if (size is not (>= 240 and <= 20000, >= 160 and <= 20000))
        {
            throw new ArgumentException(
                $"a figure cannot be {size.Width} × {size.Height} points: the least is 240 × 160, and the most 20000 each way"
            );
        }

        (Width, Height, this.draw) = (size.Width, size.Height, draw);
    }

    /// <summary>The figure's width, in points.</summary>
    public int Width { get; }

    /// <summary>The figure's height, in points.</summary>
    public int Height { get; }

    /// <summary>Writes a <c>.png</c> file, or a <c>.pdf</c> whose curves and text are vectors.</summary>
    /// <exception cref="ArgumentException">The file's extension is neither .png nor .pdf.</exception>
    /// <exception cref="IOException">
    /// The file exists and <paramref name="overwrite"/> is not set, or it cannot be written.
    /// </exception>
    public void Save(string path, bool overwrite = false)
    {
        var bytes = Path.GetExtension(path)?.ToUpperInvariant() switch
        {
            ".PNG" => ToPng(),
            ".PDF" => ToPdf(),
            _ => throw new ArgumentException($"{path}: a figure is saved as .png or .pdf"),
        };
        AtomicFile.Write(path, file => file.Write(bytes), overwrite);
    }

    /// <summary>The bytes of a PNG file.</summary>
    /// <param name="scale">Pixels per point.</param>
    public byte[] ToPng(double scale = DefaultScale)
    {
        Check.positive("the scale of a figure", scale);
        using var sheet = Compose();
        using var surface = SKSurface.Create(
            new SKImageInfo((int)(Width * scale), (int)(Height * scale), SKColorType.Rgba8888, SKAlphaType.Opaque)
        ) ?? throw new ArgumentException($"{this} cannot be drawn at a scale of {scale}");
        surface.Canvas.Scale((float)scale);
        sheet.Render(surface.Canvas);
        using var pixels = surface.PeekPixels();
        using var png = pixels.Encode(new SKPngEncoderOptions(SKPngEncoderFilterFlags.Up, zLibLevel: 2))!;
        return PngText.WithSoftware(png.AsSpan(), (string)ProductFolder.Signature.Value!);
    }

    /// <summary>The size.</summary>
    public override string ToString() => FormattableString.Invariant($"a figure of {Width} × {Height} points");

    internal Sheet Compose()
    {
        var sheet = new Sheet(Width, Height);
        draw(sheet);
        return sheet;
    }

    private byte[] ToPdf()
    {
        const float PdfPoints = 72f / 96;
        using var sheet = Compose();
        using var bytes = new MemoryStream();
        using (var document = SKDocument.CreatePdf(bytes))
        {
            var page = document.BeginPage(Width * PdfPoints, Height * PdfPoints);
            page.Scale(PdfPoints);
            sheet.Render(page);
            document.Close();
        }

        return bytes.ToArray();
    }
}
