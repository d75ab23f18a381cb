using Grizli.Functional.Core;
using Grizli.Functional.Formats;

namespace Grizli.Functional;

/// <summary>How the beams of a band are gathered into one spectrum.</summary>
public record BinOptions
{
    /// <summary>The width of a bin, in the band's usual steps.</summary>
    public double Bin { get; init; } = BinnedModule.defaults.Factor;

    /// <summary>Ascending bin edges in Å, in place of each band's own.</summary>
    public IReadOnlyList<double>? Edges { get; init; }

    /// <summary>Whether a band's own bins are even in ln λ, and not in λ.</summary>
    public bool Logarithmic { get; init; } = BinnedModule.defaults.IsLogarithmic;

    /// <summary>Sums the fitted pixels between these heights above the trace, ends excluded, in place of the optimal extraction.</summary>
    public (double Low, double High)? TraceLimits { get; init; }

    /// <summary>The segments whose light makes the profile of an optimal extraction. By default, the object's own.</summary>
    public IReadOnlyList<long>? SegmentIds { get; init; }

    internal BinRules Rules =>
        new(
            Bin,
            (Edges?.ToArray()).ToOption(),
            Logarithmic,
            TraceLimits.ToOption(),
            (SegmentIds?.ToArray()).ToOption()
        );
}

/// <summary>The bins of a spectrum, and the columns beside its flux.</summary>
public sealed record OnedOptions : BinOptions
{
    /// <summary>Whether to extract the neighbours' light.</summary>
    public bool Contamination { get; init; } = true;

    /// <summary>Whether to extract the fit's backgrounds.</summary>
    public bool Background { get; init; }

    /// <summary>Any other model to extract, at the fitted pixels.</summary>
    public IReadOnlyList<double>? MaskedModel { get; init; }
}

/// <summary>How beams are stacked. The defaults are those of the <c>stack</c> file.</summary>
public sealed record StackOptions
{
    /// <summary>Half the number of rows of a stack.</summary>
    public int Size { get; init; } = StackModule.defaults.HalfHeight;

    /// <summary>The size of a pixel, in rows of a beam and in the band's usual steps.</summary>
    public double Scale { get; init; } = StackModule.defaults.PixelSize;

    /// <summary>
    /// The drizzle kernel. With <see cref="DrizzleKernel.Point"/>, the noise of the pixels stays independent.
    /// </summary>
    public DrizzleKernel Kernel { get; init; } = (DrizzleKernel)StackModule.defaults.DropKernel;

    /// <summary>The factor by which a beam's pixels shrink.</summary>
    public double Pixfrac { get; init; } = StackModule.defaults.DropSize;

    /// <summary>Whether to divide by the sensitivity, so that a column sums to f_λ in 1e-17 erg/s/cm²/Å.</summary>
    public bool Flambda { get; init; }

    /// <summary><c>fcontam</c> for the weights of combined stacks. By default, that of the beams.</summary>
    public double? ContaminationFactor { get; init; }

    /// <summary>Whether the model of a combined stack holds the fit's lines too.</summary>
    public bool ModelHasLines { get; init; }

    /// <summary>The bands to stack. By default, all.</summary>
    public IReadOnlyList<string>? Bands { get; init; }

    /// <summary>Whether <see cref="StackedSpectrum.Kernel"/> shows the object's segment alone, and not the whole thumbnail.</summary>
    public bool MaskSegmentation { get; init; } = StackModule.defaults.KernelOfSegment;

    internal StackRules Rules =>
        new(
            Size,
            Scale,
            Kernel.ToCore(),
            Pixfrac,
            Flambda,
            ContaminationFactor.ToOption(),
            ModelHasLines,
            (Bands?.ToArray()).ToOption(),
            MaskSegmentation
        );
}
