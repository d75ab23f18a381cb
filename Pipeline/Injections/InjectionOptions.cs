namespace Grizli.Functional.Pipeline;

/// <summary>What is injected into a field, and where the results go.</summary>
public sealed record InjectionOptions
{
    /// <summary>
    /// The default density of a round, per square arcminute. It is about a fifth of the real sky's to magnitude 25.
    /// </summary>
    internal const double RoundDensity = 20;

    /// <summary>The calibration, parameter file, fit flags, E(B−V) and threads, as for a run of the field.</summary>
    public RunOptions Run { get; init; } = new();

    /// <summary>The folder of the results. By default, <c>Injections</c> in the field's folder.</summary>
    public string? OutputFolder { get; init; }

    /// <summary>The random seed for the sources and their noise.</summary>
    public int Seed { get; init; } = 1;

    /// <summary>The number of random galaxies.</summary>
    public int Count { get; init; } = 1000;

    /// <summary>The most sources in one round. By default, 20 for each square arcminute.</summary>
    public int? PerRound { get; init; }

    /// <summary>A table of sources, as for the simulator, in place of the random galaxies.</summary>
    public string? Catalog { get; init; }

    /// <summary>How random galaxies, and what a table leaves open, are drawn. The densities are not used.</summary>
    public PopulationOptions Population { get; init; } = new() { Magnitudes = (21, 25) };

    /// <summary>The FWHM of the PSF's core, in arcseconds. By default, that of the simulator's camera.</summary>
    public double? PsfFwhm { get; init; }

    /// <summary>Whether each extracted source's beams file is written.</summary>
    public bool KeepBeams { get; init; }
}
