using Grizli.Functional.Core;
using Grizli.Functional.Formats;

namespace Grizli.Functional;

/// <summary>How a made-up field is observed.</summary>
public sealed record SimulationOptions
{
    /// <summary>The camera to simulate. by default <see cref="Camera.Ideal"/>.</summary>
    public Camera Camera { get; init; } = Camera.Ideal;

    /// <summary>The visits: at least one. Magnitudes and the segmentation map are in the first visit's band.</summary>
    public IReadOnlyList<SimulatedVisit> Visits { get; init; } = [new()];

    /// <summary>The calibration that holds the grism configurations. By default, the environment's folder.</summary>
    public Calibration? Calibration { get; init; }

    /// <summary>The random seed for the sources and the noise.</summary>
    public int Seed { get; init; } = 1;

    /// <summary>
    /// The field's centre, in degrees. By default the middle of the given sources, or (150, 2) for random ones.
    /// </summary>
    public (double Ra, double Dec)? Centre { get; init; }

    /// <summary>The first part of every file's name.</summary>
    public string Root { get; init; } = "sim";

    /// <summary>Whether noise is added. Without it, <c>ERR</c> still holds the expected errors.</summary>
    public bool AddNoise { get; init; } = true;

    /// <summary>Whether exposures keep the sky's level. They always have its noise.</summary>
    public bool KeepSky { get; init; }

    /// <summary>What of real data's troubles to add. By default, none.</summary>
    public SimulatedEffects Effects { get; init; }

    /// <summary>The mosaics' pixel scale, in arcseconds. By default 0.8 of the camera's.</summary>
    public double? MosaicScale { get; init; }

    /// <summary>The exposure time, in seconds, that sets the mosaics' noise. With 0 there is no mosaic, segmentation map or catalogue.</summary>
    public double MosaicSeconds { get; init; } = 10000;

    /// <summary>The number of threads. The files do not depend on it.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;

    /// <summary>Whether the exposures are as an archive gives them, in a field's folder.</summary>
    internal bool IsArchival =>
        MakesAsdfFiles || Has(SimulatedEffects.Archive | SimulatedEffects.Flat | SimulatedEffects.Sky);

    /// <summary>Whether the exposures have the names and headers of JWST's archive, and need reference files.</summary>
    internal bool MakesRateFiles => IsArchival && Camera.Aperture is not null;

    /// <summary>Whether the exposures are Roman's Level 2 files.</summary>
    internal bool MakesAsdfFiles => Camera.Detectors.Count > 0;

    /// <summary>Whether any of the effects is asked for.</summary>
    internal bool Has(SimulatedEffects effects) => (Effects & effects) != 0;
}

/// <summary>Dithered exposures through one grism at one position angle.</summary>
public sealed record SimulatedVisit
{
    /// <summary>The grism's name. By default the camera's first.</summary>
    public string? Grism { get; init; }

    /// <summary>The filter of the direct exposures and the mosaic. By default the grism's usual one.</summary>
    public string? Band { get; init; }

    /// <summary>Replaces the grism's usual configuration.</summary>
    public GrismConf? Configuration { get; init; }

    /// <summary>The position angle of the detector's +y axis, in degrees east of north.</summary>
    public double Angle { get; init; }

    /// <summary>The visit's offset from the field's centre, in arcseconds.</summary>
    public (double East, double North) Offset { get; init; }

    /// <summary>The pixels by which each exposure moves the sources. By default, four steps that sample half pixels.</summary>
    public IReadOnlyList<(double X, double Y)> Dithers { get; init; } = Pattern(4);

    /// <summary>The exposure time of each grism exposure, in seconds.</summary>
    public double Seconds { get; init; } = 1200;

    /// <summary>The exposure time of the direct exposure at each dither, in seconds; 0 for none.</summary>
    public double DirectSeconds { get; init; } = 200;

    /// <summary>NIRISS's FWCPOS, in degrees.</summary>
    public double? WheelPosition { get; init; }

    /// <summary>The usual dithers, for any number of exposures.</summary>
    public static IReadOnlyList<(double X, double Y)> Pattern(int exposures)
    {
        if (exposures is not (>= 1 and <= 99))
        {
            throw new ArgumentException($"a visit has from 1 to 99 exposures, not {exposures}");
        }

        return [.. Enumerable.Range(0, exposures).Select(CameraGeometry.dither).Select(step => (step.X, step.Y))];
    }
}

/// <summary>How random sources, and the unspecified properties of given sources, are drawn.</summary>
public sealed record PopulationOptions
{
    private static readonly PopulationRules Usual = Population.defaults;

    /// <summary>The range of AB magnitudes in a random scene.</summary>
    public (double Brightest, double Faintest) Magnitudes { get; init; } = (Usual.Brightest, Usual.Faintest);

    /// <summary>The density of galaxies in a random scene, as a multiple of the real sky's.</summary>
    public double Density { get; init; } = Usual.Density;

    /// <summary>The density of stars, as a multiple of that far from the Milky Way's plane.</summary>
    public double StarDensity { get; init; } = Usual.StarDensity;

    /// <summary>The limits of drawn redshifts.</summary>
    public (double Low, double High) Redshifts { get; init; } = (Usual.LowRedshift, Usual.HighRedshift);

    /// <summary>
    /// Rest-frame continua, which are mixed and reddened in place of the built-in stellar populations.
    /// </summary>
    public IReadOnlyList<Spectrum> Continua { get; init; } = [];

    internal PopulationRules Rules =>
        new(Magnitudes.Brightest, Magnitudes.Faintest, Density, StarDensity, Redshifts.Low, Redshifts.High);
}

/// <summary>A source to simulate. What is left null is drawn at random. It needs a magnitude or a spectrum.</summary>
/// <param name="Id">The source's id, which must be positive and unique.</param>
/// <param name="Ra">Right ascension, in degrees.</param>
/// <param name="Dec">Declination, in degrees.</param>
public sealed record SimulatedSource(long Id, double Ra, double Dec)
{
    /// <summary>Whether the source is a point source, which by default has a star's spectrum.</summary>
    public bool IsStar { get; init; }

    /// <summary>The total AB magnitude, in the first visit's band.</summary>
    public double? Magnitude { get; init; }

    /// <summary>The redshift. by default 0 for a star or a given spectrum.</summary>
    public double? Redshift { get; init; }

    /// <summary>The rest-frame f_λ. With a magnitude it is scaled; without, it is in erg/s/cm²/Å.</summary>
    public Spectrum? Spectrum { get; init; }

    /// <summary>
    /// Observed line fluxes in erg/s/cm², by the lines' names. They add to a given spectrum, and replace drawn lines.
    /// </summary>
    public IReadOnlyDictionary<string, double> Lines { get; init; } = new Dictionary<string, double>();

    /// <summary>The half-light radius along the major axis, in arcseconds.</summary>
    public double? HalfLightRadius { get; init; }

    /// <summary>The Sérsic index, from 0.5 to 6, rounded to the nearest 0.1.</summary>
    public double? SersicIndex { get; init; }

    /// <summary>The ratio of the minor axis to the major axis.</summary>
    public double? AxisRatio { get; init; }

    /// <summary>The position angle of the major axis, in degrees east of north.</summary>
    public double? Angle { get; init; }

    internal SourceRequest SourceRequest =>
        new(
            Id,
            new(Ra, Dec),
            IsStar,
            Magnitude.ToOption(),
            Redshift.ToOption(),
            HalfLightRadius.ToOption(),
            SersicIndex.ToOption(),
            AxisRatio.ToOption(),
            Angle.ToOption(),
            Spectrum?.Inner.ToOption(),
            [
                .. Lines
                    .OrderBy(line => line.Key, StringComparer.Ordinal)
                    .Select(line => Tuple.Create(line.Key, line.Value)),
            ]
        );
}
