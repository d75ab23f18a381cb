using System.CommandLine;

namespace Grizli.Functional.Cli;

/// <summary>The options of <c>grizli fit</c> that shape its line maps.</summary>
internal sealed class MapFlags
{
    private static readonly MapOptions Usual = new();

    private readonly Option<double?> scale = CommonOptions.Number(
        "--map-scale",
        "Arcseconds per pixel of the line maps [default: by instrument; 0.1 for WFC3/IR]"
    );
    private readonly Option<double?> size = CommonOptions.Number("--map-size", "Arcseconds across them", Usual.Size);
    private readonly Option<double?> pixfrac = CommonOptions.Number(
        "--pixfrac",
        "The factor by which pixels shrink as the maps are drizzled",
        Usual.Pixfrac
    );
    private readonly Option<string> kernel = CommonOptions.Choice<DrizzleKernel>(
        "--kernel",
        "How they are spread: point, square, turbo or gaussian [default: point]"
    );

    private readonly Option<double?> offset = CommonOptions.Number(
        "--map-row-offset",
        "1 gives Python grizli's maps, which lie a row off their direct images",
        Usual.RowOffset
    );

    public Option[] All => [scale, size, pixfrac, kernel, offset];

    public MapOptions Options(ParseResult call) =>
        new()
        {
            PixelScale = call.GetValue(scale),
            Size = call.GetValue(size) ?? Usual.Size,
            Pixfrac = call.GetValue(pixfrac) ?? Usual.Pixfrac,
            Kernel = call.GetChoice<DrizzleKernel>(kernel) ?? Usual.Kernel,
            RowOffset = call.GetValue(offset) ?? Usual.RowOffset,
        };
}
