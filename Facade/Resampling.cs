using Grizli.Functional.Core;

namespace Grizli.Functional;

/// <summary>How drizzle spreads an input pixel, once that is shrunk by <c>pixfrac</c>.</summary>
public enum DrizzleKernel
{
    /// <summary>All the flux goes into the output pixel under the input pixel's centre.</summary>
    Point = DropShape.Point,

    /// <summary>The flux is shared by the drop's exact overlap with each output pixel.</summary>
    Square = DropShape.Square,

    /// <summary>The drop is a square aligned with the output's axes.</summary>
    Turbo = DropShape.Turbo,

    /// <summary>The drop is a Gaussian whose FWHM is the shrunken pixel's width.</summary>
    Gaussian = DropShape.Gaussian,
}

/// <summary>How an image is sampled between its pixels when it is blotted.</summary>
public enum Interpolation
{
    /// <summary>The nearest pixel.</summary>
    Nearest = Interpolant.Nearest,

    /// <summary>Bilinear.</summary>
    Linear = Interpolant.Linear,

    /// <summary>The polynomial through 4 × 4 pixels.</summary>
    Poly3 = Interpolant.Poly3,

    /// <summary>The polynomial through 6 × 6 pixels.</summary>
    Poly5 = Interpolant.Poly5,

    /// <summary>The interpolating cubic spline.</summary>
    Spline3 = Interpolant.Spline3,

    /// <summary>A tapered sinc on 16 × 16 pixels.</summary>
    Sinc = Interpolant.Sinc,
}

/// <summary>Converts the public resampling enums to the core's, whose values they share.</summary>
internal static class Resampling
{
    public static DropShape ToCore(this DrizzleKernel kernel) => (DropShape)kernel;

    public static Interpolant ToCore(this Interpolation interpolation) => (Interpolant)interpolation;
}
