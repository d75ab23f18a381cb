using Grizli.Functional.Core;
using Grizli.Functional.Formats;

namespace Grizli.Functional;

/// <summary>The pixels of line maps, and which lines get one. The defaults are those of <c>grizli fit</c>.</summary>
public sealed record MapOptions
{
    /// <summary>The side of the square map around the object, in arcseconds.</summary>
    public double Size { get; init; } = Maps.defaults.Size;

    /// <summary>Arcseconds per pixel. By default the instrument's: 0.1 for WFC3/IR.</summary>
    public double? PixelScale { get; init; }

    /// <summary>The position angle of the y axis, in degrees east of north.</summary>
    public double Angle { get; init; } = Maps.defaults.Angle;

    /// <summary>
    /// Any other grid, in place of the square around the object. It must include its rows and columns.
    /// </summary>
    public Wcs? Wcs { get; init; }

    /// <summary>
    /// The drizzle kernel. With <see cref="DrizzleKernel.Point"/>, the noise of the pixels stays independent.
    /// </summary>
    public DrizzleKernel Kernel { get; init; } = (DrizzleKernel)Maps.defaults.Kernel;

    /// <summary>The factor by which a beam's pixels shrink.</summary>
    public double Pixfrac { get; init; } = Maps.defaults.Pixfrac;

    /// <summary>The lines that are mapped however faint they are, by names such as "OIII". By default, all that reach the data.</summary>
    public IReadOnlyList<string>? Lines { get; init; }

    /// <summary>A line that is not in <see cref="Lines"/> is mapped if it is above this many σ.</summary>
    public double MinSignalToNoise { get; init; } = Maps.defaults.Significance;

    /// <summary>Whether the models of the other lines are taken out of each map.</summary>
    public bool RemoveOtherLines { get; init; } = Maps.defaults.RemoveOthers;

    /// <summary>
    /// With <see cref="RemoveOtherLines"/>, a pixel has no weight where another line's model is this many times the
    /// line's own. By default, never.
    /// </summary>
    public double MaskRatio { get; init; } = Maps.defaults.BrighterLineRatio;

    /// <summary>
    /// With <see cref="RemoveOtherLines"/>, whether the map of [O III] also loses its own line at 4959 Å.
    /// </summary>
    public bool Remove4959 { get; init; } = Maps.defaults.Remove4959;

    /// <summary>Whether to drizzle the segments.</summary>
    public bool IncludeSegmentation { get; init; } = true;

    /// <summary>Whether to drizzle the PSFs of WFC3/IR that the calibration has.</summary>
    public bool IncludePsfs { get; init; } = true;

    /// <summary>Rows by which a line is sought above its trace. 1 gives the maps of Python grizli, which lie a row off their direct images.</summary>
    public double RowOffset { get; init; } = Maps.defaults.RowOffset;

    internal MapRules Rules =>
        new(
            (Wcs?.Core).ToOption(),
            Size,
            PixelScale ?? Maps.defaults.Scale,
            Angle,
            Kernel.ToCore(),
            Pixfrac,
            (Lines?.ToArray()).ToOption(),
            MinSignalToNoise,
            RemoveOtherLines,
            MaskRatio,
            Remove4959,
            RowOffset
        );
}
