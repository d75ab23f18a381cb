using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional;

/// <summary>How the components of a blend are fitted. The defaults are those of <c>grizli blend</c>.</summary>
public sealed record BlendFitOptions
{
    /// <summary>
    /// The scan and the templates. Sources with redshifts of their own take neither a prior nor the calibrated method.
    /// The free lines of several components are at most 300 km/s wide, unless this gives a width.
    /// </summary>
    public RedshiftOptions Scan { get; init; } = new();

    /// <summary>A redshift for each component, or one for all, in place of the scan.</summary>
    public IReadOnlyList<double>? Redshifts { get; init; }

    /// <summary>
    /// Among several components, how far the shape of a line may differ from its component's picture, as a share of
    /// its flux. With zero, each line has just that picture.
    /// </summary>
    public double LineShapeError { get; init; } = LineShapes.DefaultError;
}

public sealed partial class Blend
{
    /// <summary>
    /// Finds the redshifts, and then fits every component's continuum and lines at once. Components that share a
    /// redshift take that of the usual fit of the whole object.
    /// </summary>
    /// <param name="options">By default, those of <c>grizli blend</c>.</param>
    /// <param name="cancellation">Stops the scan within one redshift.</param>
    public BlendFit Fit(BlendFitOptions? options = null, CancellationToken cancellation = default) =>
        Fit(options ?? new(), new FitContext { Cancellation = cancellation });

    internal BlendFit Fit(BlendFitOptions options, FitContext context)
    {
        Check.notNegative("the error of the lines' shapes", options.LineShapeError);
        var scan = options.Scan;
        var (forScan, forLines) = scan.ChooseTemplates(() => context.Templates ?? TemplateChoice.Default(Calibration));
        var plan = BlendRecipe.plan(scan.ToSettings(Options), forScan, forLines, Pixels);
        var scans =
            options.Redshifts is { } known ? BlendRecipe.given([.. known], Pixels)
            : Whole is not null ? BlendRecipe.shared(Whole.Fit(scan, context).Inner, Pixels)
            : BlendRecipe.scan(new Work(scan.Threads, context.Cancellation, null), plan, Pixels);
        return new(this, scans, BlendRecipe.measure(options.LineShapeError, plan, Pixels, scans));
    }
}

/// <summary>One component's redshift and lines. Its errors allow for the other components.</summary>
public sealed class ComponentFit
{
    internal ComponentFit(BlendComponent component, PartScan scan, Core.TemplateFit fit, GroupFitter alone) =>
        (Component, Scan, BestFit, Alone) = (component, scan, new(fit), alone);

    /// <summary>The component.</summary>
    public BlendComponent Component { get; }

    /// <summary>The most probable redshift.</summary>
    public double Redshift => BestFit.Redshift;

    /// <summary>The 16th and 84th percentiles of p(z), with the other components at their best redshifts.</summary>
    public (double Low, double High) Interval68 => Scan.PartInterval;

    /// <summary>The lines that have data under them, by names such as "OIII".</summary>
    public IReadOnlyDictionary<string, LineFlux> Lines =>
        field ??= JointFitModule
            .lines(BestFit.Inner)
            .ToDictionary(line => line.Name, line => new LineFlux(line.Flux, line.Error));

    /// <summary>The fitted f_λ, with the lines.</summary>
    public Spectrum Spectrum => BestFit.Spectrum;

    /// <summary>Reasons to doubt the redshift.</summary>
    public IReadOnlyList<FitWarning> Warnings => FitWarning.Wrap(Scan.ScanWarnings);

    internal PartScan Scan { get; }

    internal TemplateFit BestFit { get; }

    /// <summary>The component's data, less the other components.</summary>
    internal GroupFitter Alone { get; }

    /// <summary>The ratio of two lines' fluxes, with its error from their covariance.</summary>
    /// <returns>Null unless both lines are measured, and the second is at least 3 σ.</returns>
    /// <exception cref="ArgumentException">A name is no line's.</exception>
    public (double Value, double Error)? GetRatio(string numerator, string denominator) =>
        JointFitModule.ratio(numerator, denominator, BestFit.Inner).ToNullable();

    /// <summary>The name and the redshift.</summary>
    public override string ToString() => FormattableString.Invariant($"{Component.Name}: z = {Redshift:F4}");
}

/// <summary>The fit of all the components of a <see cref="Blend"/>.</summary>
public sealed class BlendFit
{
    private readonly PartScan[] scans;
    private readonly JointFit inner;

    internal BlendFit(Blend blend, PartScan[] scans, JointFit inner) =>
        (Blend, this.scans, this.inner) = (blend, scans, inner);

    /// <summary>The fit of each component, in the blend's order.</summary>
    public IReadOnlyList<ComponentFit> Components =>
        field ??= [
            .. inner.PartFits.Select(
                (part, k) =>
                    new ComponentFit(
                        Blend.Components[k],
                        scans[k],
                        part.Item1,
                        new MultiBeam(part.Item2.Target, Blend.Calibration, Blend.Options).Holding(part.Item2)
                    )
            ),
        ];

    /// <summary>The χ² of all the pixels, with the Huber loss unless that was switched off.</summary>
    public double Chi2 => inner.JointChi2;

    /// <summary>The sum of the pixels' weights.</summary>
    public int DegreesOfFreedom => Blend.Pixels.BlendFreedom;

    /// <summary>Warnings about the beams and the fit as a whole. Each component has its own too.</summary>
    public IReadOnlyList<FitWarning> Warnings => FitWarning.Wrap(BlendRecipe.warningsOfFit(Blend.Pixels, inner));

    internal Blend Blend { get; }

    /// <summary>The ratios that a table has by default, where they can be measured.</summary>
    internal static (string, string)[] UsualRatios =>
        [("OIII", "Hb"), ("OIII", "OII"), ("Ha", "Hb"), ("SII", "Ha"), ("NII", "Ha")];

    /// <summary>The covariance of the <see cref="ComponentFit.Lines"/> of each component in turn.</summary>
    public Image<double> GetLineCovariance() => new(JointFitModule.lineCovariance(inner));

    /// <summary>A row for each component, with its redshift, its lines and their ratios.</summary>
    /// <param name="ratios">Pairs of lines. By default, the usual ones that some component measures.</param>
    public Table ToTable(IEnumerable<(string Numerator, string Denominator)>? ratios = null) =>
        BlendFile.Components(Blend.Pixels, scans, inner, Measured(ratios));

    /// <summary>Writes a <c>blend.fits</c> file.</summary>
    public void Save(string path, bool overwrite = false) => FitsFile.Write(path, ToHdus(null), overwrite);

    /// <summary>The name and the redshift of each component.</summary>
    public override string ToString() => string.Join("; ", Components);

    /// <summary>Two lines under their names in our table.</summary>
    internal static (string, string) Named((string, string) ratio) =>
        (JointFitModule.nameOf(ratio.Item1), JointFitModule.nameOf(ratio.Item2));

    internal Hdu[] ToHdus(IEnumerable<(string, string)>? ratios) =>
        BlendFile.Hdus(Blend.Pixels, scans, inner, Measured(ratios));

    /// <summary>Some ratios under the names of the table of lines, or else the usual ones that can be measured.</summary>
    internal (string Numerator, string Denominator)[] Measured(IEnumerable<(string, string)>? ratios) =>
        [
            .. ratios?.Select(Named).Distinct()
                ?? UsualRatios.Where(pair => Components.Any(one => one.GetRatio(pair.Item1, pair.Item2) is not null)),
        ];
}
