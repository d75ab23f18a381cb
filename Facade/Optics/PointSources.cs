using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Instruments;

namespace Grizli.Functional;

/// <summary>How a star takes the place of a thumbnail.</summary>
public sealed record PsfOptions
{
    /// <summary>The star's column and row in the thumbnail. By default, the PSF is fitted to the thumbnail.</summary>
    public (double X, double Y)? Position { get; init; }

    /// <summary>
    /// The band of WFC3/IR's PSF that is fitted. By default, that of a beam's direct image, or else F140W. With a
    /// <see cref="Calibration.PsfModel"/> it is always the direct image's.
    /// </summary>
    public string? Band { get; init; }

    /// <summary>The PSF is fitted to the pixels within this many pixels of the segment's brightest.</summary>
    public int FitRadius { get; init; } = PointSource.defaults.FitRadius;

    /// <summary>How far from the star its light is followed, in pixels.</summary>
    public int Radius { get; init; } = PointSource.defaults.LightRadius;

    /// <summary>Whether the PSF has its extended wings.</summary>
    public bool Extended { get; init; } = PointSource.defaults.WithWings;

    /// <summary>Whether the light stops at the edge of the source's segment, which then holds all of it.</summary>
    public bool WithinSegment { get; init; } = PointSource.defaults.WithinSegment;

    internal PointRules Rules =>
        new(
            (Position is var (x, y) ? new PixelPoint(x, y) : (PixelPoint?)null).ToOption(),
            FitRadius,
            Radius,
            Extended,
            WithinSegment
        );

    internal static void RequireKnownCamera(Exposure exposure, Configuration configuration)
    {
        if (
            configuration.Psf is null
            && exposure.Instrument is not ""
            && InstrumentTable.Grism(exposure.Grism)?.PsfBands is null or []
        )
        {
            throw new ArgumentException(
                $"effective PSFs are known for WFC3/IR alone, not for {exposure.Instrument} {exposure.Grism}; give one with --psf-model"
            );
        }
    }

    internal ChromaticPsf Ladder(Calibration calibration, string band, Configuration configuration)
    {
        ArgumentNullException.ThrowIfNull(calibration);
        return configuration.Psf?.Value.Nodes
            ?? PsfFiles.Ladder(calibration, Band?.ToUpperInvariant() ?? band, Extended);
    }

    internal Disperser Apply(Calibration calibration, string band, Disperser optics) =>
        PointSource.apply(Rules, Ladder(calibration, band, optics.Configuration), optics);
}

/// <summary>The star that a beam disperses.</summary>
/// <param name="X">The star's column in the thumbnail.</param>
/// <param name="Y">The star's row in the thumbnail.</param>
/// <param name="Flux">
/// The flux of the fitted PSF with all its wings, in the thumbnail's unit. Null if the position was given.
/// </param>
public readonly record struct PsfFit(double X, double Y, double? Flux);

public sealed partial class GrismDisperser
{
    /// <summary>The star that is dispersed in place of the thumbnail, if there is one.</summary>
    public PsfFit? Psf =>
        Inner.Point?.Value is { } point ? new(point.Star.X, point.Star.Y, point.StarFlux.ToNullable()) : null;

    /// <summary>The same beam with a star for its source, seen through WFC3/IR's effective PSF at each wavelength.</summary>
    /// <exception cref="InputException">The calibration lacks a file of PSFs.</exception>
    public GrismDisperser WithEffectivePsf(Calibration calibration, PsfOptions? options = null) =>
        new((options ?? new()).Apply(calibration, "F140W", Inner));

    /// <summary>The same beam with its thumbnail for its source.</summary>
    public GrismDisperser WithoutEffectivePsf() => new(DisperserModule.withoutPoint(Inner));
}

public sealed partial class BeamCutout
{
    /// <summary>The same data, with a star for their source in every model, mask, extraction and fit.</summary>
    /// <exception cref="ArgumentException">The beam has no PSF model, and is not of WFC3/IR.</exception>
    /// <exception cref="InputException">The calibration lacks a file of PSFs.</exception>
    public BeamCutout WithEffectivePsf(Calibration calibration, PsfOptions? options = null)
    {
        if (BeamModule.isStack(Inner))
        {
            throw new ArgumentException(
                "a stack has lost the detector's pixels, which an effective PSF needs; fit its beams"
            );
        }

        PsfOptions.RequireKnownCamera(Inner.Exposure, Inner.Disperser.Configuration);
        return new(
            BeamModule.withOptics(
                (options ?? new()).Apply(calibration, Inner.DirectImage.DirectBand, Inner.Disperser),
                Inner
            ),
            Options
        );
    }
}

public sealed partial class MultiBeam
{
    /// <summary>
    /// A copy of the object that is modelled as a star: see <see cref="BeamCutout.WithEffectivePsf"/>.
    /// </summary>
    public MultiBeam WithEffectivePsf(PsfOptions? options = null) =>
        WithBeams(beam => beam.WithEffectivePsf(Calibration, options));
}
