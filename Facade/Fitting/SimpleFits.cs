using Grizli.Functional.Core;
using Grizli.Functional.Formats;

namespace Grizli.Functional;

/// <summary>How one line is sought on a polynomial.</summary>
public sealed record SimpleLineOptions
{
    /// <summary>The line's FWHM, in Å.</summary>
    public double Fwhm { get; init; } = LineSearchModule.DefaultFwhm;

    /// <summary>The range of line centres to try, in Å. By default, the range of the fitted pixels.</summary>
    public (double Low, double High)? Range { get; init; }

    /// <summary>The step between line centres, in Å.</summary>
    public double Step { get; init; } = LineSearchModule.DefaultStep;

    /// <summary>The order of the continuum's polynomial.</summary>
    public int PolynomialOrder { get; init; } = BaselineModule.DefaultOrder;

    /// <summary>The solver, which sets the bounds on the coefficients.</summary>
    public Solver Solver { get; init; } = Solver.Lstsq;
}

/// <summary>One Gaussian line on a polynomial, tried at each of some wavelengths.</summary>
public sealed partial class SimpleLineFit
{
    private readonly LineSearch inner;

    internal SimpleLineFit(LineSearch inner) => this.inner = inner;

    /// <summary>The line centres that were tried, in Å.</summary>
    public ReadOnlySpan<double> Centres => inner.Centres;

    /// <summary>χ² at each line centre.</summary>
    public ReadOnlySpan<double> Chi2 => inner.CentreChi2;

    /// <summary>The fitted coefficients, in a row for each centre: the polynomial's, then the line's flux.</summary>
    public Image<double> Coefficients => new(inner.CentreCoefficients);

    /// <summary>The centre with the least χ².</summary>
    public double BestCentre => inner.BestCentre;

    /// <summary>The fit at <see cref="BestCentre"/>.</summary>
    public TemplateFit BestFit => field ??= new(inner.BestLine);

    /// <summary>The line's flux at <see cref="BestCentre"/>. It is zero if no centre reaches the data.</summary>
    public LineFlux BestFlux => BestFit.Lines.GetValueOrDefault(LineSearchModule.Name);

    /// <summary>The best line.</summary>
    public override string ToString() => FormattableString.Invariant($"{BestFlux} at {BestCentre:F0} Å");
}

public abstract partial class GroupFitter
{
    /// <summary>Seeks one line in the spectra, without a redshift.</summary>
    public SimpleLineFit FitSimpleLine(SimpleLineOptions? options = null)
    {
        options ??= new();
        var rules = new FitOptions { Solver = options.Solver }.Rules;
        return new(
            LineSearchModule.run(
                rules,
                options.PolynomialOrder,
                options.Fwhm,
                options.Range.ToOption(),
                options.Step,
                DatasetModule.spectra(Data)
            )
        );
    }
}

public sealed partial class BeamCutout
{
    /// <summary>Seeks one line in this beam, without a redshift.</summary>
    public SimpleLineFit FitSimpleLine(SimpleLineOptions? options = null) =>
        new MultiBeam([this], null, Options).FitSimpleLine(options);
}
