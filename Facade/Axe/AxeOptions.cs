namespace Grizli.Functional;

/// <summary>The direction in which an aperture's pixels have one wavelength.</summary>
public enum AxeSlit
{
    /// <summary>At right angles to the trace: aXe's <c>orient=no</c>.</summary>
    Perpendicular,

    /// <summary>The tilt that gives an ellipse the sharpest lines: <c>orient=yes slitless_geom=yes</c>.</summary>
    Sharpest,

    /// <summary>Along the object's major axis: <c>orient=yes slitless_geom=no</c>.</summary>
    MajorAxis,
}

/// <summary>The options common to every step of an <see cref="AxeReduction"/>.</summary>
public abstract record AxeOptions
{
    private protected AxeOptions() { }

    /// <summary>Whether the step also makes, or uses, the local background: aXe's <c>back</c>.</summary>
    public bool Background { get; init; }

    /// <summary>
    /// Whether to replace files that another program wrote. This library's files are always replaced, and inputs never.
    /// </summary>
    public bool Overwrite { get; init; }

    /// <summary>The number of threads: one per core unless set. The results do not depend on it.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;
}

/// <summary>How <see cref="AxeReduction.Core"/> cuts out the spectra.</summary>
public sealed record AxeCoreOptions : AxeOptions
{
    /// <summary>An aperture's half-width, in rms radii of its object or, if negative, in pixels. 4 unless set.</summary>
    public double ExtrFwhm { get; init; } = 4;

    /// <summary>
    /// The half-width summed after drizzling, in rms radii or, if negative, in pixels. Three quarters of
    /// <see cref="ExtrFwhm"/> unless set.
    /// </summary>
    public double? DrzFwhm { get; init; }

    /// <summary>
    /// The half-width that the local background avoids, in rms radii or, if negative, in pixels. <see cref="ExtrFwhm"/>
    /// unless set.
    /// </summary>
    public double? BackFwhm { get; init; }

    /// <summary>The direction of the virtual slit. Perpendicular to the trace unless set.</summary>
    public AxeSlit Slit { get; init; }

    /// <summary>The band of the object lists' <c>MAG_AUTO</c>, such as F140W. It is not needed if a column's name has its band.</summary>
    public string? Band { get; init; }

    /// <summary>A master sky for each configuration, or none.</summary>
    public IReadOnlyList<string> MasterSkies { get; init; } = [];
}

/// <summary>What <see cref="AxeReduction.DrzPrep"/> makes.</summary>
public sealed record AxeDrzPrepOptions : AxeOptions
{
    /// <summary>Whether to add each object's model and inverse variance: aXe's <c>opt_extr</c>.</summary>
    public bool OptimalExtraction { get; init; }
}

/// <summary>How <see cref="AxeReduction.Drizzle"/> makes the spectra.</summary>
public sealed record AxeDrizzleOptions : AxeOptions
{
    /// <summary>Whether to make optimally weighted spectra too: aXe's <c>opt_extr</c>.</summary>
    public bool OptimalExtraction { get; init; }

    /// <summary>The <see cref="AxeCoreOptions.ExtrFwhm"/> of the apertures, which files from aXe do not record: its <c>infwhm</c>.</summary>
    public double? ExtrFwhm { get; init; }

    /// <summary>Replaces the recorded <see cref="AxeCoreOptions.DrzFwhm"/>: aXe's <c>outfwhm</c>. With neither, the whole aperture is summed.</summary>
    public double? DrzFwhm { get; init; }

    /// <summary>Whether the sensitivity is smoothed to each object's width: aXe's <c>adj_sens</c>. True unless set.</summary>
    public bool AdjustSensitivity { get; init; } = true;
}
