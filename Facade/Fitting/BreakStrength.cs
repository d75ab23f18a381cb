using Grizli.Functional.Core;

namespace Grizli.Functional;

/// <summary>Which bands measure the 4000 Å break.</summary>
public enum BreakIndex
{
    /// <summary>4050–4250 Å over 3750–3950 Å.</summary>
    D4000 = Core.BreakIndex.D4000,

    /// <summary>4000–4100 Å over 3850–3950 Å.</summary>
    Dn4000 = Core.BreakIndex.Dn4000,
}

/// <summary>The strength of the 4000 Å break: red over blue.</summary>
public sealed partial class BreakStrength
{
    private readonly Break inner;

    internal BreakStrength(Break inner) => this.inner = inner;

    /// <summary>The break's strength in f_ν, as the indices are defined.</summary>
    public double Value => inner.Ratio;

    /// <summary>The 1 σ error of <see cref="Value"/>.</summary>
    public double Error => inner.RatioError;

    /// <summary>The break's strength and its error in f_λ, which is what Python grizli reports.</summary>
    public (double Value, double Error) InFlam => (inner.FlamRatio, inner.FlamRatioError);

    /// <summary>The edges of the fitted step functions, in rest-frame Å.</summary>
    public ReadOnlySpan<double> Edges => inner.StepEdges;

    /// <summary>The fit of the steps.</summary>
    public TemplateFit Fit => new(inner.StepFit);

    /// <summary>The value and its error.</summary>
    public override string ToString() => FormattableString.Invariant($"{Value:F2} ± {Error:F2}");
}

public abstract partial class GroupFitter
{
    /// <summary>The break at a redshift, from steps fitted to the spectra. Null unless they cover both bands.</summary>
    /// <param name="z">The redshift.</param>
    /// <param name="index">The definition of the break's bands.</param>
    /// <param name="fitBackground">Whether each beam gets a free constant background.</param>
    /// <param name="solver">The solver, which sets the bounds on the steps.</param>
    public BreakStrength? ComputeD4000(
        double z,
        BreakIndex index = BreakIndex.D4000,
        bool fitBackground = true,
        Solver solver = Solver.Lstsq
    ) =>
        BreakModule.measure(
            new FitOptions { Solver = solver, FitBackground = fitBackground }.Rules,
            (Core.BreakIndex)index,
            z,
            Data
        )
            is { } found
            ? new(found.Value)
            : null;
}
