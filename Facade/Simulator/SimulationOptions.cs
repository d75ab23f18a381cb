using Grizli.Functional.Core;
using Grizli.Functional.Formats;

namespace Grizli.Functional;

/// <summary>How a made-up field is observed.</summary>
public sealed record SimulationOptions
{
    /// <summary>By default <see cref="Camera.Ideal"/>.</summary>
    public Camera Camera { get; init; } = Camera.Ideal;

    /// <summary>At least one. Magnitudes and the segmentation map are in the first one's band.</summary>
    public IReadOnlyList<SimulatedVisit> Visits { get; init; } = [new()];

    /// <summary>Where the configurations are. By default, the environment's folder.</summary>
    public Calibration? Calibration { get; init; }

    /// <summary>Decides the sources and the noise.</summary>
    public int Seed { get; init; } = 1;

    /// <summary>In degrees. By default the middle of the given sources, or (150, 2) for random ones.</summary>
    public (double Ra, double Dec)? Centre { get; init; }

    /// <summary>The first part of every file's name.</summary>
    public string Root { get; init; } = "sim";

    /// <summary>Without noise, <c>ERR</c> still holds what it would be.</summary>
    public bool AddNoise { get; init; } = true;

    /// <summary>Whether exposures keep the sky's level. They always have its noise.</summary>
    public bool KeepSky { get; init; }

    /// <summary>Arcseconds per pixel. By default 0.8 of the camera's.</summary>
    public double? MosaicScale { get; init; }

    /// <summary>The exposure whose noise the mosaics have.</summary>
    public double MosaicSeconds { get; init; } = 10000;

    /// <summary>The files are the same at any number.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;
}

/// <summary>Dithered exposures through one grism at one angle.</summary>
public sealed record SimulatedVisit
{
    /// <summary>By default the camera's first.</summary>
    public string? Grism { get; init; }

    /// <summary>Of the direct exposures and the mosaic. By default the grism's usual one.</summary>
    public string? Band { get; init; }

    /// <summary>Replaces the grism's usual configuration.</summary>
    public GrismConf? Configuration { get; init; }

    /// <summary>Of the detector's +y axis, in degrees east of north.</summary>
    public double Angle { get; init; }

    /// <summary>Arcseconds from the field's centre.</summary>
    public (double East, double North) Offset { get; init; }

    /// <summary>The pixels by which each exposure moves the sources. By default, four steps that sample half pixels.</summary>
    public IReadOnlyList<(double X, double Y)> Dithers { get; init; } = Pattern(4);

    /// <summary>Of each grism exposure.</summary>
    public double Seconds { get; init; } = 1200;

    /// <summary>Of the direct exposure at each dither; 0 for none.</summary>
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

/// <summary>How sources, and what is not given of them, are drawn.</summary>
public sealed record PopulationOptions
{
    private static readonly PopulationRules Usual = Population.defaults;

    /// <summary>AB, of a random scene.</summary>
    public (double Brightest, double Faintest) Magnitudes { get; init; } = (Usual.Brightest, Usual.Faintest);

    /// <summary>Galaxies of a random scene, as a multiple of the real sky's.</summary>
    public double Density { get; init; } = Usual.Density;

    /// <summary>Stars, as a multiple of those far from the Milky Way's plane.</summary>
    public double StarDensity { get; init; } = Usual.StarDensity;

    /// <summary>The limits of drawn redshifts.</summary>
    public (double Low, double High) Redshifts { get; init; } = (Usual.LowRedshift, Usual.HighRedshift);

    /// <summary>Rest-frame continua, which are mixed and reddened in place of the built-in generations of stars.</summary>
    public IReadOnlyList<Spectrum> Continua { get; init; } = [];

    internal PopulationRules Rules =>
        new(Magnitudes.Brightest, Magnitudes.Faintest, Density, StarDensity, Redshifts.Low, Redshifts.High);
}

/// <summary>A source to simulate. What is left null is drawn at random. It needs a magnitude or a spectrum.</summary>
/// <param name="Id">Positive, and its own.</param>
/// <param name="Ra">Degrees.</param>
/// <param name="Dec">Degrees.</param>
public sealed record SimulatedSource(long Id, double Ra, double Dec)
{
    /// <summary>A point, by default with a star's spectrum.</summary>
    public bool IsStar { get; init; }

    /// <summary>AB, of all its light, in the first visit's band.</summary>
    public double? Magnitude { get; init; }

    /// <summary>By default 0 for a star or a given spectrum.</summary>
    public double? Redshift { get; init; }

    /// <summary>f_λ before the redshift. With a magnitude it is scaled; without, it is in erg/s/cm²/Å.</summary>
    public Spectrum? Spectrum { get; init; }

    /// <summary>Observed fluxes in erg/s/cm², by the lines' names. They add to a given spectrum, and replace drawn lines.</summary>
    public IReadOnlyDictionary<string, double> Lines { get; init; } = new Dictionary<string, double>();

    /// <summary>Along the major axis, in arcseconds.</summary>
    public double? HalfLightRadius { get; init; }

    /// <summary>From 0.5 to 6, taken to the nearest 0.1.</summary>
    public double? SersicIndex { get; init; }

    /// <summary>Minor over major.</summary>
    public double? AxisRatio { get; init; }

    /// <summary>Of the major axis, in degrees east of north.</summary>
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
