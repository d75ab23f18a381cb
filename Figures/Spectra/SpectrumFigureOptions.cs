namespace Grizli.Functional.Figures;

/// <summary>The units of a drawn spectrum's vertical axis.</summary>
public enum SpectrumUnits
{
    /// <summary>f_λ in erg/s/cm²/Å, over a power of ten that suits it.</summary>
    Flambda,

    /// <summary>f_ν in nJy.</summary>
    Nanojansky,

    /// <summary>f_ν in mJy.</summary>
    Millijansky,

    /// <summary>The detector's count rate, over a power of ten that suits it.</summary>
    CountRate,

    /// <summary>The data over a smooth continuum.</summary>
    OverContinuum,

    /// <summary>(data − model) / σ, which needs a fit.</summary>
    Residual,
}

/// <summary>How one-dimensional spectra are drawn.</summary>
public sealed record SpectrumFigureOptions
{
    /// <summary>The width and the height in points. By default, what suits the figure.</summary>
    public (int Width, int Height)? Size { get; init; }

    /// <summary>The bins, and the rows that are summed.</summary>
    public OnedOptions Extraction { get; init; } = new();

    /// <summary>The units of the vertical axis.</summary>
    public SpectrumUnits Units { get; init; }

    /// <summary>How many splines make the continuum of <see cref="SpectrumUnits.OverContinuum"/>.</summary>
    public int SplineCount { get; init; } = 10;

    /// <summary>Whether wavelengths are divided by 1 + z of the fit.</summary>
    public bool RestFrame { get; init; }

    /// <summary>Whether the wavelength axis is logarithmic.</summary>
    public bool LogWavelength { get; init; }

    /// <summary>The spacing of the minor ticks, in µm. By default, a round step.</summary>
    public double? MinorTicks { get; init; }

    /// <summary>Whether the errors are a filled band, and not bars.</summary>
    public bool Fill { get; init; }

    /// <summary>Whether each beam's own spectrum is drawn faintly behind.</summary>
    public bool ShowBeams { get; init; }

    /// <summary>Whether the beams that are shown widen the vertical axis.</summary>
    public bool ScaleOnBeams { get; init; }

    /// <summary>Whether each continuum template of the fit is drawn, where the units are a flux density.</summary>
    public bool ShowTemplates { get; init; }

    /// <summary>Whether the neighbours' light is drawn.</summary>
    public bool ShowContamination { get; init; }

    /// <summary>Whether the object is named above the figure.</summary>
    public bool ShowTitle { get; init; } = true;

    /// <summary>A bin is left out if its sensitivity is below this share of its band's highest.</summary>
    public double MinSensitivity { get; init; } = 0.1;

    /// <summary>The percentage of the well-measured bins that may fall off each end of the vertical axis.</summary>
    public double LimitPercentile { get; init; } = 2;

    /// <summary>A redshift known from elsewhere, to mark beside p(z).</summary>
    public double? KnownRedshift { get; init; }
}
