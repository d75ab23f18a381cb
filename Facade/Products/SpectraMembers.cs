using Grizli.Functional.Core;
using Grizli.Functional.Formats;

namespace Grizli.Functional;

public abstract partial class GroupFitter
{
    /// <summary>The optimal extraction of each band, across its beams.</summary>
    /// <param name="options">The bins.</param>
    /// <param name="data">Values at the fitted pixels, as <see cref="GetFlatModel"/> gives them. By default, the data less contamination.</param>
    /// <param name="inverseVariance">
    /// The inverse variance at the fitted pixels. By default, that of the fit, with its weights.
    /// </param>
    public BinnedSpectra OptimalExtract(
        BinOptions? options = null,
        IReadOnlyList<double>? data = null,
        IReadOnlyList<double>? inverseVariance = null
    ) =>
        new(
            Label,
            BinnedModule.extract(
                (options ?? new()).Rules,
                (data?.ToArray()).ToOption(),
                (inverseVariance?.ToArray()).ToOption(),
                Data
            )
        );

    /// <summary>The spectra of a <c>1D</c> file: the data with the flat model and the contamination.</summary>
    /// <param name="fit">A fit of these data, whose backgrounds are removed and whose models are extracted.</param>
    /// <param name="options">The bins and the columns.</param>
    public BinnedSpectra OnedSpectrum(TemplateFit? fit = null, OnedOptions? options = null)
    {
        options ??= new();
        var layers = BinnedModule.layers(
            options.Contamination,
            options.Background,
            (options.MaskedModel?.ToArray()).ToOption(),
            (fit?.Inner).ToOption(),
            Data
        );
        return new(Label, BinnedModule.spectra(options.Rules, layers, Data));
    }

    /// <summary>The spectra of an <c>R30</c> file: as <see cref="OnedSpectrum"/> gives them, in bins of λ/30.</summary>
    /// <param name="fit">
    /// A fit of these data. By default, a free level is fitted in each bin, so that no redshift is assumed.
    /// </param>
    public BinnedSpectra CoarseSpectrum(TemplateFit? fit = null) =>
        OnedSpectrum(fit ?? new(BinnedModule.coarseFit(Data)), new() { Edges = BinnedModule.coarseEdges(Data) });

    /// <summary>The data of each beam alone, in the bins of its band.</summary>
    internal IEnumerable<BinnedSpectrum> SpectraOfBeams(TemplateFit? fit, BinOptions options) =>
        BinnedModule
            .spectraOfBeams(options.Rules, BinnedModule.layers(false, false, null, (fit?.Inner).ToOption(), Data), Data)
            .Select(one => new BinnedSpectrum(one));
}

public sealed partial class MultiBeam
{
    /// <summary>The two-dimensional spectra of a <c>stack</c> file.</summary>
    /// <param name="fit">A fit of these data, whose backgrounds are removed and whose continuum is the model.</param>
    /// <param name="options">The pixels and the weights.</param>
    public StackedSpectra DrizzleGrismsAndAngles(TemplateFit? fit = null, StackOptions? options = null) =>
        new(Label, Stacking.stacks((options ?? new()).Rules, (fit?.Inner).ToOption(), Data));

    /// <summary>
    /// The same beams, without the pixels that stray from their band's combined stack. A band seen at one position
    /// angle is left alone.
    /// </summary>
    /// <param name="stacks">The stacks to compare with, in count rates.</param>
    /// <param name="sigma">How far a pixel may differ from the stack, in σ.</param>
    /// <param name="interpolation">How a stack is sampled at a beam's pixels.</param>
    public MultiBeam FlagWithDrizzled(
        StackedSpectra stacks,
        double sigma = StackModule.OutlierSigma,
        Interpolation interpolation = Interpolation.Nearest
    )
    {
        ArgumentNullException.ThrowIfNull(stacks);
        return WithBeams(beam =>
            new(
                StackModule.flagOutliers(Options.Rules, sigma, interpolation.ToCore(), stacks.Inner, beam.Inner),
                Options
            )
        );
    }
}
