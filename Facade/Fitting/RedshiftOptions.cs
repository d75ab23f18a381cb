using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional;

/// <summary>How p(z) and the errors of the lines are found.</summary>
public enum FitMethod
{
    /// <summary>From the best fit at each redshift. It gives Python grizli's numbers, whose intervals are too narrow.</summary>
    Grizli = Core.FitMethod.Grizli,

    /// <summary>By integrating over line ratios, continua and the neighbours' errors, on a grid that resolves p(z).</summary>
    Calibrated = Core.FitMethod.Calibrated,
}

/// <summary>How redshifts are scanned. The defaults are those of <c>grizli fit</c>.</summary>
public sealed record RedshiftOptions
{
    /// <summary>The method for p(z) and the lines' errors. by default, Python grizli's.</summary>
    public FitMethod Method { get; init; }

    /// <summary>For the calibrated method: how far all wavelengths of a source may be off, in pixels.</summary>
    public double WavelengthError { get; init; } = Usual.WavelengthError;

    /// <summary>
    /// The redshift range. The grid leaves out the upper end; equal ends fix the redshift. By default the instrument's:
    /// 0.05 to 3.4 for Hubble.
    /// </summary>
    public (double Low, double High)? Range { get; init; }

    /// <summary>
    /// The redshift steps in ln(1 + z): of the whole grid, and around its minima. By default the instrument's: 0.004
    /// and 0.0004 for Hubble.
    /// </summary>
    public (double Coarse, double Fine)? Steps { get; init; }

    /// <summary>Whether up to three minima of χ² get the finer grid.</summary>
    public bool Zoom { get; init; } = Usual.Zoom;

    /// <summary>A prior that multiplies p(z).</summary>
    public RedshiftPrior? Prior { get; init; }

    /// <summary>
    /// The templates for the redshift scan. By default, the calibration's continua with line complexes.
    /// </summary>
    public TemplateSet? Templates { get; init; }

    /// <summary>
    /// The templates for the fit at the best redshift. By default, the continua of <see cref="Templates"/> with free
    /// lines.
    /// </summary>
    public TemplateSet? LineTemplates { get; init; }

    /// <summary>The width of the default lines, in km/s. By default the instrument's: 1200 for WFC3/IR.</summary>
    public double? Fwhm { get; init; }

    /// <summary>The free lines, by names such as "OIII" or "[N II]". If the first begins with +, they join the usual ones.</summary>
    public IReadOnlyList<string>? LineNames { get; init; }

    /// <summary>The order of a polynomial in the observed frame that is fitted beside the templates. None by default.</summary>
    public int? AddedPolynomial { get; init; }

    /// <summary>Whether the default scan has lines in fixed ratios. If not, it has the free lines.</summary>
    public bool LineComplexes { get; init; } = true;

    /// <summary>The solver for the redshift scan.</summary>
    public Solver Solver { get; init; } = (Solver)Usual.Fit.Solver;

    /// <summary>The solver for the fit at the best redshift.</summary>
    public Solver LineSolver { get; init; } = (Solver)SettingsModule.defaults.LineFit.Solver;

    /// <summary>Whether each beam gets a free constant background.</summary>
    public bool FitBackground { get; init; } = Usual.Fit.FitBackground;

    /// <summary>
    /// The threshold of the Huber loss: residuals beyond this many σ add to χ² linearly. Zero or less for plain χ².
    /// </summary>
    public double HuberDelta { get; init; } = Usual.Fit.HuberDelta;

    /// <summary>Which coefficients the scan's covariances are taken over.</summary>
    public Uncertainties Uncertainties { get; init; } = (Uncertainties)Usual.Fit.Uncertainties;

    /// <summary>The order of the polynomial that the templates are compared with.</summary>
    public int PolynomialOrder { get; init; } = Usual.PolynomialOrder;

    /// <summary>λ / Δλ of the spline that the templates are compared with.</summary>
    public double SplineResolution { get; init; } = Usual.SplineResolution;

    /// <summary>Whether to find each redshift's likelihood under the t distribution of the spline fit's residuals.</summary>
    public bool StudentLikelihood { get; init; } = Usual.StudentLikelihood;

    /// <summary>
    /// A position angle is left out if its χ² / DoF is this many times another's of the same grism. Zero for never.
    /// </summary>
    public double BadAngleThreshold { get; init; } = Angles.DefaultThreshold;

    /// <summary>The number of threads. The result is the same, bit for bit, with any number.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;

    private static ScanRules Usual => ScanModule.defaults;

    /// <summary>The core's form of these options.</summary>
    /// <param name="beams">How the beams are masked.</param>
    /// <param name="corrected">A redshift that someone chose by eye, near which the scan stays.</param>
    internal Settings ToSettings(BeamOptions beams, double? corrected = null)
    {
        var fit = new FitOptions
        {
            Solver = Solver,
            FitBackground = FitBackground,
            HuberDelta = HuberDelta,
        };
        var scan = new ScanRules(
            (Core.FitMethod)Method,
            WavelengthError,
            Usual.Low,
            Usual.High,
            Usual.CoarseStep,
            Usual.FineStep,
            Zoom,
            Usual.Thorough,
            Usual.IsExact,
            (Prior?.Inner).ToOption(),
            (fit with { Uncertainties = Uncertainties }).Rules,
            PolynomialOrder,
            SplineResolution,
            StudentLikelihood
        );
        var settings = new Settings(
            beams.Rules,
            scan,
            (fit with { Solver = LineSolver }).Rules,
            BadAngleThreshold,
            Range.ToOption(),
            Steps.ToOption(),
            Fwhm.ToOption(),
            (LineNames?.ToArray()).ToOption(),
            AddedPolynomial.ToOption(),
            corrected.ToOption()
        );
        SettingsModule.check(settings);
        return settings;
    }

    /// <summary>The template sets that these options name, and otherwise the usual ones.</summary>
    internal (Core.TemplateSet ForScan, Core.TemplateSet ForLines) ChooseTemplates(Func<TemplateChoice> usual)
    {
        if (Templates?.Inner is { } given)
        {
            return (given, LineTemplates?.Inner ?? UsualLines.create(LineSet.Free, given.Igm, given.TemplatesValue));
        }

        var sets = usual();
        return (LineComplexes ? sets.ForScan : sets.ForLines, LineTemplates?.Inner ?? sets.ForLines);
    }
}

/// <summary>
/// A prior p(z), in any normalisation. It is linear between its samples, and keeps its end values beyond them.
/// </summary>
public sealed partial class RedshiftPrior
{
    /// <summary>Copies samples that come in any order.</summary>
    public RedshiftPrior(ReadOnlySpan<double> redshifts, ReadOnlySpan<double> density) =>
        Inner = PriorModule.create(redshifts.ToArray(), density.ToArray());

    internal RedshiftPrior(Prior inner) => Inner = inner;

    internal Prior Inner { get; }
}
