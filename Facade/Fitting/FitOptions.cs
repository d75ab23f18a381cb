using Grizli.Functional.Core;

namespace Grizli.Functional;

/// <summary>The least-squares solver, which sets the bounds on a fit's coefficients.</summary>
public enum Solver
{
    /// <summary>Templates are not negative, and backgrounds at least −0.04.</summary>
    Nnls = Core.Solver.Nnls,

    /// <summary>Continua are not negative, lines lie between −1e-16 and 1e-13 erg/s/cm², and backgrounds within ±0.05.</summary>
    Bounded = Core.Solver.Bounded,

    /// <summary>No limits.</summary>
    Lstsq = Core.Solver.Lstsq,
}

/// <summary>Which coefficients the covariance is taken over.</summary>
public enum Uncertainties
{
    /// <summary>None: every error is zero.</summary>
    Skip = Core.Uncertainties.Skip,

    /// <summary>Every template that reaches the data.</summary>
    All = Core.Uncertainties.All,

    /// <summary>The templates whose coefficient is not zero.</summary>
    NonZero = Core.Uncertainties.NonZero,
}

/// <summary>How templates are fitted at one redshift.</summary>
public sealed record FitOptions
{
    /// <summary>The solver, which sets the bounds on the coefficients.</summary>
    public Solver Solver { get; init; } = (Solver)TemplateFitModule.defaults.Solver;

    /// <summary>Whether each beam gets a free constant background.</summary>
    public bool FitBackground { get; init; } = TemplateFitModule.defaults.FitBackground;

    /// <summary>
    /// The threshold of the Huber loss: residuals beyond this many σ add to χ² linearly. Zero or less for plain χ².
    /// </summary>
    public double HuberDelta { get; init; } = TemplateFitModule.defaults.HuberDelta;

    /// <summary>Which coefficients get errors.</summary>
    public Uncertainties Uncertainties { get; init; } = (Uncertainties)TemplateFitModule.defaults.Uncertainties;

    /// <summary>Whether the object's photometry, if it has any, takes part.</summary>
    public bool IncludePhotometry { get; init; } = true;

    /// <summary>Whether templates are f_λ. If not, they are count rates.</summary>
    public bool ApplySensitivity { get; init; } = true;

    /// <summary>
    /// The coefficients of a polynomial that multiplies the model of the beams: see
    /// <see cref="GroupFitter.ComputeScaleArray(double[], double[])"/>.
    /// </summary>
    public IReadOnlyList<double>? SpectrumScale { get; init; }

    internal FitRules Rules => new((Core.Solver)Solver, FitBackground, HuberDelta, (Core.Uncertainties)Uncertainties);
}
