using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional;

/// <summary>The grid on which spectra are solved for. The defaults are those of <c>grizli spectrum</c>.</summary>
public sealed record GridOptions
{
    /// <summary>The wavelengths to give, in Å. A bin begins at the first. By default, those that the data reach.</summary>
    public (double Low, double High)? Range { get; init; }

    /// <summary>The width of a bin, in Å. By default that of the grism's 1D spectra, such as 46 for G141.</summary>
    public double? Step { get; init; }

    /// <summary>
    /// The penalty on the square of a step from bin to bin, as a share of the weight that the data give a bin. Zero for
    /// plain least squares.
    /// </summary>
    public double Smoothing { get; init; } = GridSpectraModule.defaults.GridSmoothing;

    /// <summary>Whether each exposure gets a free constant background.</summary>
    public bool FitBackground { get; init; } = GridSpectraModule.defaults.GridBackground;

    internal GridRules Rules => new(Range.ToOption(), Step.ToOption(), Smoothing, FitBackground);

    /// <summary>About how many bins an object's spectrum is solved in.</summary>
    internal int BinsOf(MultiBeam source) => GridSpectraModule.edgesOf(Rules, source.Target.BeamsValue).Length;
}

public sealed partial class Blend
{
    /// <summary>Solves for the spectra of all components and neighbours on a grid of wavelengths, with no template.</summary>
    /// <exception cref="ArgumentException">There are over 4000 bins in all, or the beams were median-filtered.</exception>
    public SolvedSpectra SolveSpectra(GridOptions? options = null)
    {
        var rules = (options ?? new()).Rules;
        return new(this, rules, GridSpectraModule.solve(rules, Wanted, Pixels));
    }
}

/// <summary>
/// The mean f_λ, in erg/s/cm²/Å, of each component of a <see cref="Blend"/> in the bins of one grid. The neighbours are
/// solved for too, but not given. A bin that no pixel measures is NaN.
/// </summary>
public sealed partial class SolvedSpectra
{
    private readonly GridRules rules;
    private readonly GridSpectra inner;

    internal SolvedSpectra(Blend blend, GridRules rules, GridSpectra inner) =>
        (Blend, this.rules, this.inner) = (blend, rules, inner);

    /// <summary>The number of spectra.</summary>
    public int Count => inner.GridFluxes.Length;

    /// <summary>The edges of the bins, in Å.</summary>
    public ReadOnlySpan<double> Edges => inner.GridEdges;

    /// <summary>The covariance of the noise, over the bins of each component in turn.</summary>
    public Image<double> Covariance => new(inner.GridCovariance);

    /// <summary>The matrix that takes the true fluxes to the expected ones. Without smoothing it is the identity.</summary>
    public Image<double> Resolution => new(inner.GridResolution);

    /// <summary>The χ² of all the pixels.</summary>
    public double Chi2 => inner.GridChi2;

    /// <summary>The sum of the pixels' weights.</summary>
    public int DegreesOfFreedom => Blend.Pixels.BlendFreedom;

    /// <summary>Warnings from reading and masking the beams, and <c>poor_chi2</c> if the spectra do not explain them.</summary>
    public IReadOnlyList<FitWarning> Warnings => FitWarning.Wrap(BlendRecipe.warnings(Blend.Pixels, Chi2));

    internal Blend Blend { get; }

    internal double Smoothing => rules.GridSmoothing;

    /// <summary>One component's spectrum: <c>wavelength</c>, <c>flux</c>, <c>uncertainty</c>, <c>wave_low</c> and <c>wave_high</c>.</summary>
    public Table ToTable(int component = 0)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(component);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(component, Count);
        return GridSpectraFile.Table(inner, component);
    }

    /// <summary>Writes a <c>spectrum.fits</c> file, which specutils opens.</summary>
    public void Save(string path, bool overwrite = false) => FitsFile.Write(path, ToHdus(), overwrite);

    /// <summary>The number of bins, and their range.</summary>
    public override string ToString() =>
        FormattableString.Invariant($"{Edges.Length - 1} bins from {Edges[0]:F0} to {Edges[^1]:F0} Å");

    internal Hdu[] ToHdus() => GridSpectraFile.Hdus(Blend.Pixels, rules, inner);
}
