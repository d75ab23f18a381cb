using Grizli.Functional.Core;
using Grizli.Functional.Formats;

namespace Grizli.Functional;

/// <summary>How direct exposures are drizzled into a mosaic.</summary>
public sealed record MosaicOptions
{
    /// <summary>The mosaic's pixels. By default north is up, and it just holds the exposures.</summary>
    public Wcs? Grid { get; init; }

    /// <summary>Arcseconds, if there is no <see cref="Grid"/>. By default 0.06, and 0.03 for cameras with pixels under 0.055.</summary>
    public double? PixelScale { get; init; }

    /// <summary>The width of a drop, in input pixels.</summary>
    public double Pixfrac { get; init; } = 0.75;

    /// <summary>The shape of a drop.</summary>
    public DrizzleKernel Kernel { get; init; } = DrizzleKernel.Square;

    /// <summary>The bits of <c>DQ</c> that do not spoil a pixel. By default the instrument's.</summary>
    public int? HarmlessFlags { get; init; }

    /// <summary>Whether each chip's level of sky is measured and taken out. Its <c>MDRIZSKY</c> always is.</summary>
    public bool SubtractSky { get; init; }

    /// <summary>Whether the saturated cores of stars in WFC3/IR's exposures are replaced by the PSF.</summary>
    public bool FixStars { get; init; }

    /// <summary>Stars, with AB magnitudes, whose diffraction spikes are left out of WFC3/IR's exposures.</summary>
    public IReadOnlyList<(double Ra, double Dec, double Magnitude)> SpikedStars { get; init; } = [];

    /// <summary>The pixels that are left out on each side of a spike.</summary>
    public double SpikeHalfWidth { get; init; } = BrightStars.SpikeHalfWidth;

    /// <summary>The pixels from a star at which its spikes begin.</summary>
    public double SpikeInnerRadius { get; init; } = BrightStars.SparedCore;

    /// <summary>Where the PSFs are. By default, the environment's folder.</summary>
    public Calibration? Calibration { get; init; }

    /// <summary>The mosaic is the same at any number.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;

    internal DrizzleRules Rules => new(Kernel.ToCore(), Pixfrac, AreaScaling.Nominal);
}
