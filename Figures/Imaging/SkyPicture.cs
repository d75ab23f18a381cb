using System.Runtime.InteropServices;
using Grizli.Functional.Core;
using Grizli.Functional.Figures.Drawing;
using Grizli.Functional.Formats;
using SkiaSharp;

namespace Grizli.Functional.Figures.Imaging;

/// <summary>A picture of the sky, and the words on it.</summary>
/// <param name="Pixels">The pixels' colours, as <see cref="Colour"/> gives them.</param>
/// <param name="Caption">The text in the top left corner.</param>
internal sealed record SkyPicture(Grid<uint> Pixels, string Caption)
{
    /// <summary>Words that are centred on pixels of the image, whose rows count from the bottom.</summary>
    public IReadOnlyList<(string Text, double X, double Y)> Marks { get; init; } = [];

    /// <summary>A scale bar for the bottom left corner, with its length in pixels.</summary>
    public (string Text, double Length)? Bar { get; init; }

    /// <summary>Writes pictures of one size in a row, each pixel as a square of <paramref name="zoom"/>. The name ends in .jpg or .png.</summary>
    public static void Save(string path, int zoom, params IReadOnlyList<SkyPicture> pictures)
    {
        const int Gap = 2;
        var (width, height) = (pictures[0].Pixels.Columns * zoom, pictures[0].Pixels.Rows * zoom);
        using var surface = SKSurface.Create(
            new SKImageInfo((pictures.Count * (width + Gap)) - Gap, height, SKColorType.Rgba8888, SKAlphaType.Opaque)
        );
        surface.Canvas.Clear(SKColors.White);
        foreach (var picture in pictures)
        {
            picture.Draw(surface.Canvas, zoom, width, height);
            surface.Canvas.Translate(width + Gap, 0);
        }

        using var pixels = surface.PeekPixels();
        using var bytes = pixels.Encode(
            path.EndsWith(".jpg", StringComparison.Ordinal) ? SKEncodedImageFormat.Jpeg : SKEncodedImageFormat.Png,
            90
        )!;
        AtomicFile.Write(path, bytes.SaveTo, overwrite: true);
    }

    private void Draw(SKCanvas canvas, int zoom, int width, int height)
    {
        using var image = SKImage.FromPixelCopy(
            new(Pixels.Columns, Pixels.Rows, SKColorType.Rgba8888, SKAlphaType.Opaque),
            MemoryMarshal.AsBytes(Pixels.Cells.AsSpan())
        );
        canvas.DrawImage(image, new SKRect(0, 0, width, height), new SKSamplingOptions(SKFilterMode.Nearest));
        var size = Math.Max(13f, width / 60f);
        using var font = new SKFont(ScottPlot.Fonts.GetTypeface(Typeface.Name, false, false), size);
        using var ink = new SKPaint { Color = SKColors.White, IsAntialias = true };
        using var edge = new SKPaint
        {
            Color = SKColors.Black,
            IsAntialias = true,
            IsStroke = true,
            StrokeWidth = size / 4,
            StrokeJoin = SKStrokeJoin.Round,
        };
        void Write(string text, float x, float y, SKTextAlign align)
        {
            canvas.DrawText(text, x, y, align, font, edge);
            canvas.DrawText(text, x, y, align, font, ink);
        }

        Write(Caption, size / 2, 1.3f * size, SKTextAlign.Left);
        foreach (var (text, x, y) in Marks)
        {
            var half = Math.Min(font.MeasureText(text), width) / 2;
            Write(
                text,
                Math.Clamp((float)(x + 0.5) * zoom, half, width - half),
                height - ((float)(y + 0.5) * zoom) + (size / 3),
                SKTextAlign.Center
            );
        }

        if (Bar is var (words, length))
        {
            canvas.DrawRect(size / 2, height - (0.7f * size), (float)length * zoom, size / 6, ink);
            Write(words, size / 2, height - size, SKTextAlign.Left);
        }
    }
}
