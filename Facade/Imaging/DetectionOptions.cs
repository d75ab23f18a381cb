using Grizli.Functional.Core;
using Grizli.Functional.Formats;

namespace Grizli.Functional;

/// <summary>How sources are found and measured. An image without a WCS is taken to have pixels of 0.06″.</summary>
public sealed record DetectionOptions
{
    /// <summary>The detection threshold of the filtered image, in units of the noise of an unfiltered pixel.</summary>
    public double Threshold { get; init; } = 1;

    /// <summary>The fewest pixels of a source.</summary>
    public int MinArea { get; init; } = 9;

    /// <summary>The Gaussian that smooths the image, in pixels: its FWHM, and the odd width to which it is cut.</summary>
    public (double Fwhm, int Size) Filter { get; init; } = (3, 7);

    /// <summary>The number of thresholds at which a blend is tried.</summary>
    public int DeblendLevels { get; init; } = 32;

    /// <summary>The share of a blend's flux that a peak needs to be a source. 1 never deblends.</summary>
    public double DeblendContrast { get; init; } = 0.001;

    /// <summary>
    /// Source Extractor's <c>CLEAN_PARAM</c>. 0 keeps detections that only a neighbour's wings lift above the
    /// threshold.
    /// </summary>
    public double Clean { get; init; } = 1;

    /// <summary>Whether the sky is measured and taken out.</summary>
    public bool SubtractBackground { get; init; } = true;

    /// <summary>The sky's mesh: a cell's width in arcseconds, and that of the median filter in cells.</summary>
    public (double Cell, int Filter) BackgroundMesh { get; init; } = (3.84, 3);

    /// <summary>Whether the noise is measured on the sky's mesh, as it is for an image without weights.</summary>
    public bool UseBackgroundNoise { get; init; }

    /// <summary>Whether the noise of the weights is scaled to the scatter of the pixels, which drizzle has smoothed.</summary>
    public bool RescaleWeights { get; init; }

    /// <summary>
    /// The Kron aperture: its radius in first moments, and its lower and upper limits in multiples of the source's
    /// axes.
    /// </summary>
    public (double Factor, double Least, double Most) Kron { get; init; } = (2.5, 2.4, 3.8);

    /// <summary>The smallest Kron radius, in arcseconds. A smaller Kron aperture is replaced by this circle.</summary>
    public double LeastKronRadius { get; init; } = 0.35;

    /// <summary>The diameters of the circular apertures, in arcseconds.</summary>
    public IReadOnlyList<double> Apertures { get; init; } = [0.36, 0.5, 0.7, 1, 1.2, 1.5, 3];

    /// <summary>Whether the circles leave out other sources' pixels, as the Kron aperture always does.</summary>
    public bool MaskNeighbours { get; init; } = true;

    /// <summary>The calibration that holds the curves of growth. By default, the environment's folder.</summary>
    public Calibration? Calibration { get; init; }

    /// <summary>The number of threads. The catalogue does not depend on it.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;

    internal DetectionRules Rules =>
        new(Threshold, MinArea, Filter.Fwhm, Filter.Size, DeblendLevels, DeblendContrast, Clean);

    internal SkySubtractionRules Levelling(double scale) =>
        new(
            SourcePhotometry.mesh(BackgroundMesh.Cell, BackgroundMesh.Filter, scale),
            SubtractBackground,
            UseBackgroundNoise,
            RescaleWeights
        );
}
