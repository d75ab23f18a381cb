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
    /// <summary>By default, Python grizli's.</summary>
    public FitMethod Method { get; init; }

    /// <summary>For the calibrated method: how far all wavelengths of a source may be off, in pixels.</summary>
    public double WavelengthError { get; init; } = Usual.WavelengthError;

    /// <summary>The grid leaves out the upper end; equal ends fix the redshift. By default the instrument's: 0.05 to 3.4 for Hubble.</summary>
    public (double Low, double High)? Range { get; init; }

    /// <summary>In ln(1 + z): of the whole grid, and around its minima. By default the instrument's: 0.004 and 0.0004 for Hubble.</summary>
    public (double Coarse, double Fine)? Steps { get; init; }

    /// <summary>Whether up to three minima get the finer grid.</summary>
    public bool Zoom { get; init; } = Usual.Zoom;

    /// <summary>Multiplies p(z).</summary>
    public RedshiftPrior? Prior { get; init; }

    /// <summary>For the scan. By default, the calibration's continua with line complexes.</summary>
    public TemplateSet? Templates { get; init; }

    /// <summary>For the best redshift. By default, the continua of <see cref="Templates"/> with free lines.</summary>
    public TemplateSet? LineTemplates { get; init; }

    /// <summary>The width of the default lines, in km/s. By default the instrument's: 1200 for WFC3/IR.</summary>
    public double? Fwhm { get; init; }

    /// <summary>The free lines, by names such as "OIII" or "[N II]". If the first begins with +, they join the usual ones.</summary>
    public IReadOnlyList<string>? LineNames { get; init; }

    /// <summary>The order of a polynomial in the observed frame that is fitted beside the templates. None by default.</summary>
    public int? AddedPolynomial { get; init; }

    /// <summary>Whether the default scan has lines in fixed ratios. If not, it has the free lines.</summary>
    public bool LineComplexes { get; init; } = true;

    /// <summary>For the scan.</summary>
    public Solver Solver { get; init; } = (Solver)Usual.Fit.Solver;

    /// <summary>For the best redshift.</summary>
    public Solver LineSolver { get; init; } = (Solver)Recipe.defaults.LineFit.Solver;

    /// <summary>Whether each beam gets a free constant.</summary>
    public bool FitBackground { get; init; } = Usual.Fit.FitBackground;

    /// <summary>Residuals beyond this many σ add to χ² linearly. Zero or less for plain χ².</summary>
    public double HuberDelta { get; init; } = Usual.Fit.HuberDelta;

    /// <summary>Which coefficients the scan's covariances are taken over.</summary>
    public Uncertainties Uncertainties { get; init; } = (Uncertainties)Usual.Fit.Uncertainties;

    /// <summary>Of the polynomial that the templates are compared with.</summary>
    public int PolynomialOrder { get; init; } = Usual.PolynomialOrder;

    /// <summary>λ / Δλ of the spline that they are compared with.</summary>
    public double SplineResolution { get; init; } = Usual.SplineResolution;

    /// <summary>Whether to find each redshift's likelihood under the t distribution of the spline fit's residuals.</summary>
    public bool StudentLikelihood { get; init; } = Usual.StudentLikelihood;

    /// <summary>An angle is left out if its χ² / DoF is this many times another's of the same grism. Zero for never.</summary>
    public double BadAngleThreshold { get; init; } = Angles.DefaultThreshold;

    /// <summary>The answer is the same, bit for bit, with any number.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;

    internal double LineWidth => Fwhm ?? Lines.DefaultFwhm;

    /// <summary>Whether [N II] joins the default free lines.</summary>
    internal bool SplitsNitrogen { get; init; }

    internal bool IsThorough { get; init; }

    private static ScanRules Usual => ScanModule.defaults;

    /// <summary>With what is left open taken from the object's instruments.</summary>
    internal RedshiftOptions For(Target target)
    {
        var customs = CustomsModule.ofTarget(target);
        return this with
        {
            Range = Range ?? (Usual.Low, customs.HighestRedshift),
            Steps = Steps ?? (customs.ScanStep, customs.ZoomStep),
            Fwhm = Fwhm ?? customs.LineFwhm,
            SplitsNitrogen = customs.SplitsNitrogen,
            IsThorough = customs.IsThorough,
        };
    }

    internal Settings ToSettings(BeamOptions beams)
    {
        var (low, high) = Range ?? (Usual.Low, Usual.High);
        var (coarse, fine) = Steps ?? (Usual.CoarseStep, Usual.FineStep);
        var fit = new FitOptions { Solver = Solver, FitBackground = FitBackground, HuberDelta = HuberDelta };
        var scan = new ScanRules(
            (Core.FitMethod)Method, WavelengthError, low, high, coarse, fine, Zoom, IsThorough, (Prior?.Inner).ToOption(), (fit with { Uncertainties = Uncertainties }).Rules, PolynomialOrder, SplineResolution, StudentLikelihood);
        var settings = new Settings(beams.Rules, scan, (fit with { Solver = LineSolver }).Rules, BadAngleThreshold);
        Recipe.check(settings);
        return settings;
    }

    internal (Core.TemplateSet ForScan, Core.TemplateSet ForLines) ChooseTemplates(Calibration calibration)
    {
        var (forScan, forLines) = BareTemplates(calibration);
        (forScan, forLines) = (WithBareHydrogen(forScan, isGiven: Templates is not null), WithChosenLines(forLines, isGiven: LineTemplates is not null));
        return AddedPolynomial is { } order ? (Recipe.withPolynomial(order, forScan), Recipe.withPolynomial(order, forLines)) : (forScan, forLines);
    }

    internal Core.TemplateSet WithBareHydrogen(Core.TemplateSet set, bool isGiven) => SplitsNitrogen && !isGiven ? LineChoice.withBareHydrogen(LineWidth, set) : set;

    internal Core.TemplateSet WithChosenLines(Core.TemplateSet set, bool isGiven)
    {
        set = SplitsNitrogen && !isGiven ? LineChoice.apply(LineWidth, ["+NII"], set) : set;
        return LineNames is null ? set : LineChoice.apply(LineWidth, [.. LineNames], set);
    }

    private (Core.TemplateSet ForScan, Core.TemplateSet ForLines) BareTemplates(Calibration calibration)
    {
        if (Templates is not null)
        {
            return (Templates.Inner, LineTemplates?.Inner ?? Recipe.withFreeLines(LineWidth, Templates.Inner));
        }

        var usual = TemplateChoice.Default(calibration, LineWidth);
        return (LineComplexes ? usual.ForScan : usual.ForLines, LineTemplates?.Inner ?? usual.ForLines);
    }
}

/// <summary>p(z) in any normalisation. It is linear between its samples, and keeps its end values beyond them.</summary>
public sealed class RedshiftPrior
{
    /// <summary>Copies samples that come in any order.</summary>
    public RedshiftPrior(ReadOnlySpan<double> redshifts, ReadOnlySpan<double> density) => Inner = PriorModule.create(redshifts.ToArray(), density.ToArray());

    internal RedshiftPrior(Prior inner) => Inner = inner;

    internal Prior Inner { get; }
}
