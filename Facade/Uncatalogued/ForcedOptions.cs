using Grizli.Functional.Core;

namespace Grizli.Functional;

/// <summary>The source that is extracted at a position. By default it is a point.</summary>
public sealed record ForcedOptions
{
    /// <summary>The half-light radius along the major axis, in arcseconds, before the PSF blurs it. Zero for a point.</summary>
    public double HalfLightRadius { get; init; }

    /// <summary>The Sérsic index, from 0.5 to 6. With 0.5 the source is a Gaussian whose FWHM is twice its radius.</summary>
    public double SersicIndex { get; init; } = 1;

    /// <summary>The minor axis over the major.</summary>
    public double AxisRatio { get; init; } = 1;

    /// <summary>The major axis's position angle, in degrees east of north.</summary>
    public double Angle { get; init; }

    /// <summary>The FWHM of the PSF's core, in arcseconds. By default the data choose among the camera's PSFs.</summary>
    public double? PsfFwhm { get; init; }

    /// <summary>Whether the direct image shows the source, so that its light must be taken out of its host's thumbnail.</summary>
    public bool IsInDirectImage { get; init; }

    /// <summary>Whether the catalogued source at the position is the source itself, and so no contamination.</summary>
    public bool HasNoHost { get; init; }

    /// <summary>The id of its beams. By default 90001, or the first like it that lies above the field's ids.</summary>
    public long? Id { get; init; }

    /// <summary>How its beams are cut. They are of the first order, and are centred on the position.</summary>
    public CutoutOptions Cutouts { get; init; } = new();

    internal Profile Shape => new(HalfLightRadius, SersicIndex, AxisRatio, Angle);
}
