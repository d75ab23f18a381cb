using Grizli.Functional.Core;

namespace Grizli.Functional;

/// <summary>How the spectra of a field's sources are fitted to its exposures.</summary>
public enum RefineMethod
{
    /// <summary>All sources at once, each with a flexible spectrum that can hold breaks and lines.</summary>
    Joint,

    /// <summary>Python grizli's: one source after another, brightest first, each with a polynomial.</summary>
    Polynomial,
}

/// <summary>The limits of a refinement. The defaults are those of <c>grizli model</c>.</summary>
public sealed record RefineOptions
{
    /// <summary>The fitting method.</summary>
    public RefineMethod Method { get; init; }

    /// <summary>The number of passes, each of which updates the weights and the spectra.</summary>
    public int Passes { get; init; } = Refinement.Passes;

    /// <summary>The magnitudes to refine. By default all for the joint method, and 16 to 24 for polynomials.</summary>
    public (double Bright, double Faint)? MagRange { get; init; }

    /// <summary>If set, only these sources are refined, whatever their magnitudes.</summary>
    public IReadOnlyCollection<long>? Ids { get; init; }

    /// <summary>The fraction of a pixel's light that is added in quadrature to its error.</summary>
    public double SystematicError { get; init; } = Refinement.Systematic;

    /// <summary>Joint: the distance between the knots of a spectrum, in units of its source's rms width.</summary>
    public double KnotSpacing { get; init; } = JointRefinement.defaults.Prior.KnotSpacing;

    /// <summary>Joint: the fraction by which the level of a spectrum is expected to differ from the model before.</summary>
    public double LevelScatter { get; init; } = JointRefinement.defaults.Prior.LevelScatter;

    /// <summary>Joint: the fraction by which a continuum is expected to wander over a factor e in wavelength.</summary>
    public double Roughness { get; init; } = JointRefinement.defaults.Prior.Roughness;

    /// <summary>Joint: an excess of this many σ at one knot is freed to become a line.</summary>
    public double LineThreshold { get; init; } = JointRefinement.defaults.Prior.LineThreshold;

    /// <summary>Joint: after the first pass, a pixel more than this many σ from the model loses weight.</summary>
    public double OutlierLimit { get; init; } = JointRefinement.defaults.OutlierLimit;

    /// <summary>Joint: the most steps of conjugate gradients in a pass.</summary>
    public int Iterations { get; init; } = JointRefinement.defaults.Iterations;

    /// <summary>Joint: a pass ends when a step lowers χ² by less than this for each source.</summary>
    public double Tolerance { get; init; } = JointRefinement.defaults.Tolerance;

    /// <summary>Polynomial: the degree of each source's polynomial.</summary>
    public int PolyOrder { get; init; } = SequentialRefinement.defaults.Degree;

    /// <summary>Polynomial: spectra to fit in place of the polynomial.</summary>
    public IReadOnlyList<Spectrum> Templates { get; init; } = [];

    /// <summary>Polynomial: a fit is refused if it has over this many times the direct image's flux in that image's band.</summary>
    public double MaxCoefficient { get; init; } = SequentialRefinement.defaults.LargestRatio;

    /// <summary>Polynomial: a pixel's weight is exp(−this · |contamination| / σ).</summary>
    public double ContaminationFactor { get; init; } = SequentialRefinement.defaults.ContaminationPenalty;

    /// <summary>Refines the models. The instrument's least signal holds unless the sources are named.</summary>
    internal FrameModel[] Apply(Work work, FieldData data, double leastSignal, Action<double> afterPass)
    {
        var (bright, faint) = MagRange
            ?? (
                Method == RefineMethod.Joint
                    ? (double.NegativeInfinity, double.PositiveInfinity)
                    : SequentialRefinement.magnitudes()
            );
        if (!(bright <= faint))
        {
            throw new ArgumentException(
                FormattableString.Invariant(
                    $"the magnitudes to refine must go from bright to faint, not from {bright} to {faint}"
                )
            );
        }

        var ids = Ids?.ToHashSet();
        var rules = new RefinementRules(
            Passes,
            source => ids?.Contains(source.SourceId) ?? !(source.Mag < bright || source.Mag > faint),
            SystematicError,
            afterPass
        );
        return Method switch
        {
            RefineMethod.Joint => JointRefinement.refine(
                work,
                rules,
                new(
                    new(KnotSpacing, LevelScatter, Roughness, LineThreshold),
                    OutlierLimit,
                    Iterations,
                    Tolerance,
                    Ids is null ? leastSignal : 0
                ),
                data
            ),
            RefineMethod.Polynomial => SequentialRefinement.refine(
                work,
                rules,
                new(PolyOrder, [.. Templates.Select(template => template.Inner)], MaxCoefficient, ContaminationFactor),
                data
            ),
            _ => throw new ArgumentException($"there is no method of refinement {Method}"),
        };
    }
}
