using Grizli.Functional.Core;
using Grizli.Functional.Formats;

namespace Grizli.Functional;

/// <summary>How direct exposures are drizzled into a mosaic.</summary>
public sealed record MosaicOptions
{
    /// <summary>The mosaic's pixel grid. By default north is up, and the grid just holds the exposures.</summary>
    public Wcs? Grid { get; init; }

    /// <summary>
    /// The pixel scale in arcseconds, if there is no <see cref="Grid"/>. By default 0.06, and 0.03 for cameras with
    /// pixels under 0.055.
    /// </summary>
    public double? PixelScale { get; init; }

    /// <summary>The width of a drop, in input pixels.</summary>
    public double Pixfrac { get; init; } = 0.75;

    /// <summary>The shape of a drop.</summary>
    public DrizzleKernel Kernel { get; init; } = DrizzleKernel.Square;

    /// <summary>The bits of <c>DQ</c> that do not mark a pixel as bad. By default the instrument's.</summary>
    public int? HarmlessFlags { get; init; }

    /// <summary>Whether each chip's level of sky is measured and taken out. Its <c>MDRIZSKY</c> always is.</summary>
    public bool SubtractSky { get; init; }

    /// <summary>Whether the saturated cores of stars in WFC3/IR's exposures are replaced by the PSF.</summary>
    public bool FixStars { get; init; }

    /// <summary>Stars, with AB magnitudes, whose diffraction spikes are left out of WFC3/IR's exposures.</summary>
    public IReadOnlyList<(double Ra, double Dec, double Magnitude)> SpikedStars { get; init; } = [];

    /// <summary>The half-width of a spike's mask, in pixels.</summary>
    public double SpikeHalfWidth { get; init; } = BrightStars.SpikeHalfWidth;

    /// <summary>The distance from a star at which its spikes begin, in pixels.</summary>
    public double SpikeInnerRadius { get; init; } = BrightStars.SparedCore;

    /// <summary>The calibration that holds the PSFs. By default, the environment's folder.</summary>
    public Calibration? Calibration { get; init; }

    /// <summary>The number of threads. The mosaic does not depend on it.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;

    internal DrizzleRules Rules => new(Kernel.ToCore(), Pixfrac, AreaScaling.Nominal);
}
