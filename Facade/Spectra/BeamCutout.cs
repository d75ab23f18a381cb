using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Microsoft.FSharp.Core;

namespace Grizli.Functional;

public sealed partial class BeamCutout
{
    /// <summary>A beam from images of the disperser's shape: count rates with the sky removed, and their errors.</summary>
    /// <param name="disperser">The source and its order, with a thumbnail in f_λ.</param>
    /// <param name="science">The data.</param>
    /// <param name="error">The data's 1 σ errors.</param>
    /// <param name="contamination">The neighbours' light; none by default.</param>
    /// <param name="quality">The DQ flags. A pixel is left out where they are above 0; none by default.</param>
    /// <param name="grism">The grism's name, under which the beam's spectra are grouped.</param>
    /// <param name="options">How the beam is masked.</param>
    public BeamCutout(
        GrismDisperser disperser,
        Image<float> science,
        Image<float> error,
        Image<float>? contamination = null,
        Image<int>? quality = null,
        string grism = "GRISM",
        BeamOptions? options = null
    )
    {
        ArgumentNullException.ThrowIfNull(disperser);
        ArgumentNullException.ThrowIfNull(science);
        ArgumentNullException.ThrowIfNull(error);
        Options = options ?? new();
        Inner = BeamModule.create(
            disperser.Inner,
            BeamModule.unnamed(grism),
            1.0,
            science.Inner,
            error.Inner,
            (quality ?? science.Map(_ => 0)).Inner,
            (contamination ?? science.Map(_ => 0f)).Inner
        );
    }

    internal BeamCutout(Beam inner, BeamOptions options) => (Inner, Options) = (inner, options);

    /// <summary>The source and its order.</summary>
    public GrismDisperser Beam => new(Inner.Disperser);

    /// <summary>How the beam is masked and weighted.</summary>
    public BeamOptions Options { get; }

    /// <summary>The exposure's file, or empty if that is unknown.</summary>
    public string ExposureName => Inner.Exposure.Name;

    /// <summary>The exposure time, in seconds.</summary>
    public double ExposureTime => Inner.Exposure.Seconds;

    /// <summary>The dispersing element, such as G141 or GR150C.</summary>
    public string Grism => Inner.Grism;

    /// <summary>What sets the range of wavelength: the grism on Hubble, and the crossed filter on JWST.</summary>
    public string Band => Inner.Exposure.Band;

    /// <summary>Count rates, with the sky removed.</summary>
    public Image<float> Science => new(Inner.Science);

    /// <summary>The 1 σ errors of <see cref="Science"/>.</summary>
    public Image<float> Error => new(Inner.Error);

    /// <summary>The flags of each pixel.</summary>
    public Image<int> Quality => new(Inner.Dq);

    /// <summary>The model of the neighbours' light.</summary>
    public Image<float> Contamination => new(Inner.Contamination);

    /// <summary>Science less contamination, and zero where that is not finite.</summary>
    public Image<double> Cleaned => new(BeamModule.cleaned(Inner));

    /// <summary>The pixels that hold a measurement: not flagged, not zero, and finite.</summary>
    public Image<bool> Usable => new(Mask.usable(Inner));

    /// <summary>The pixels that a fit uses.</summary>
    public Image<bool> FitMask => new(Mask.fitted(Masked));

    /// <summary>The number of pixels that a fit uses.</summary>
    public int FittedPixels => Masked.Cells.Length;

    /// <summary>1/σ² with the systematic error, and zero on a pixel that is not usable.</summary>
    public Image<double> InverseVariance => new(Mask.inverseVariance(Options.Rules, Inner));

    /// <summary>Each pixel's weight for its contamination, from 0 to 1.</summary>
    public Image<double> Weight => new(Mask.weights(Options.Rules, Inner));

    /// <summary>The model of a source whose f_λ is the thumbnail's at every wavelength.</summary>
    public Image<double> FlatModel => ComputeModel();

    internal Beam Inner { get; }

    private MaskedBeam Masked => field ??= Mask.apply(Options.Rules, Inner);

    /// <summary>The source's two-dimensional spectrum.</summary>
    public Image<double> ComputeModel(ModelOptions? options = null) => Beam.ComputeModel(options);

    /// <summary>The optimal extraction of <see cref="Cleaned"/>, averaged over <paramref name="bin"/> columns.</summary>
    public ExtractedSpectrum OptimalExtract(int bin = 1) =>
        new(ExtractionModule.bin(bin, ExtractionModule.ofBeam(Options.Rules, Inner)));

    /// <summary>The same beam, without the pixels for whose row and column the function is true.</summary>
    public BeamCutout WithoutPixels(Func<int, int, bool> isExcluded) =>
        new(BeamModule.exclude(FuncConvert.FromFunc(isExcluded), Inner), Options);

    /// <summary>The same beam with other count rates. Its errors, flags and contamination stay.</summary>
    /// <exception cref="ArgumentException">The image is not of the shape of <see cref="Science"/>.</exception>
    public BeamCutout WithScience(Image<float> science)
    {
        ArgumentNullException.ThrowIfNull(science);
        return new(BeamModule.withScience(science.Inner, Inner), Options);
    }

    /// <summary>The exposure, the grism and the shape.</summary>
    public override string ToString() => Inner.ToString();
}
