using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional;

public abstract partial class GroupFitter
{
    private Dataset? data;

    private protected GroupFitter(Target target, Calibration calibration, BeamOptions options) =>
        (Target, Calibration, Options) = (target, calibration, options);

    /// <summary>The object's number in its catalogue.</summary>
    public long Id => Target.Id;

    /// <summary>The prefix of the names of the object's products.</summary>
    public string GroupName => Target.Root;

    /// <summary>The object's right ascension and declination in degrees, if known.</summary>
    public (double Ra, double Dec)? Position => Target.Position.ToNullable();

    /// <summary>The calibration that supplies the default templates.</summary>
    public Calibration Calibration { get; }

    /// <summary>How the object's beams are masked and weighted.</summary>
    public BeamOptions Options { get; }

    /// <summary>The sum of the weights of all that is fitted.</summary>
    public int DegreesOfFreedom => ObservationModule.degreesOfFreedom(Data.Observations);

    /// <summary>The photometric points that are fitted, with the error floor added.</summary>
    public IReadOnlyList<PhotometricPoint> Photometry =>
        Array.ConvertAll(Target.Photometry, point => new PhotometricPoint(point));

    /// <summary>Warnings from reading and masking the data.</summary>
    public IReadOnlyList<FitWarning> Warnings => FitWarning.Wrap(Data.Warnings);

    internal Target Target { get; }

    internal Dataset Data => Prepare(WorkModule.serial);

    /// <summary>
    /// The scale of the spectra at each wavelength: Σ cᵢ xⁱ / 10ⁱ⁺¹ with x = (λ − 1 µm) / 1000 Å, so that the
    /// coefficients [10] are no change.
    /// </summary>
    public static double[] ComputeScaleArray(ReadOnlySpan<double> coefficients, ReadOnlySpan<double> wavelength)
    {
        var terms = coefficients.ToArray();
        return Array.ConvertAll(wavelength.ToArray(), wave => TargetModule.scaleAt(terms, wave));
    }

    /// <summary>The best mixture of some templates at one redshift.</summary>
    /// <exception cref="ArgumentException">Every pixel is masked.</exception>
    public TemplateFit FitAtZ(double z, TemplateSet templates, FitOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(templates);
        options ??= new();
        return new(TemplateFitModule.at(options.Rules, templates.Inner, Observe(options), z));
    }

    /// <summary>The calibration's continua with free lines of a width in km/s, at one redshift.</summary>
    public TemplateFit TemplateAtZ(double z, double fwhm = Lines.DefaultFwhm, FitOptions? options = null) =>
        FitAtZ(z, TemplateSet.WithFreeLines(Calibration, fwhm), options);

    /// <summary>The models of the fitted beams, concatenated: at their fitted pixels only, or at all pixels.</summary>
    public double[] GetFlatModel(ModelOptions? options = null, bool applyMask = true)
    {
        options ??= new();
        return DatasetModule.flatModel(
            applyMask,
            options.Light,
            Interop.Function<Disperser, Disperser>(options.Adapt),
            Data
        );
    }

    /// <summary>
    /// The background models of the fitted beams, concatenated as in <see cref="GetFlatModel"/>. Each beam has 1, 3, 6
    /// or 10 terms: 1, the powers of x, the powers of y, then xy, xy² and x²y. x and y run from −1 to 1 across the
    /// beam.
    /// </summary>
    public double[] GetFlatBackground(IEnumerable<IReadOnlyList<double>> terms, bool applyMask = true) =>
        DatasetModule.flatBackground(applyMask, [.. terms.Select(beam => beam.ToArray())], Data);

    /// <summary>
    /// Reshapes a flat array, of the fitted pixels or of all pixels, into an image for each fitted beam.
    /// </summary>
    public IReadOnlyList<Image<double>> ReshapeFlat(ReadOnlySpan<double> values) =>
        Array.ConvertAll(DatasetModule.reshape(values.ToArray(), Data), grid => new Image<double>(grid));

    /// <summary>The object's id, and the beams of each grism.</summary>
    public override string ToString() => Target.ToString();

    internal abstract GroupFitter Rebuild(Target target, BeamOptions options);

    /// <summary>The redshift fit shared by <see cref="FitRedshift"/> and <c>grizli fit</c>.</summary>
    internal RedshiftFit Fit(RedshiftOptions options, FitContext context)
    {
        var (forScan, forLines) = options.ChooseTemplates(() =>
            context.Templates ?? TemplateChoice.Default(Calibration)
        );
        var plan = SettingsModule.resolve(
            options.ToSettings(Options, context.CorrectedRedshift),
            forScan,
            forLines,
            Target
        );
        var work = new Work(options.Threads, context.Cancellation, context.Progress.ToOption());
        var stars = context.AllStars ? new(() => StarFiles.All(Calibration)) : StarFiles.Few(Calibration);
        context.BeforeScan();
        var fit = Recipe.run(work, LibraryFiles.Read(Calibration), stars, context.AfterScan, plan, Prepare(work));
        return new(Holding(fit.Data), fit);
    }

    /// <summary>The object that these masked data belong to, without masking it again.</summary>
    internal GroupFitter Holding(Dataset masked)
    {
        var fitter = ReferenceEquals(masked.Target, Target) ? this : Rebuild(masked.Target, Options);
        fitter.data ??= masked;
        return fitter;
    }

    private protected Observation[] Observe(FitOptions options) =>
        DatasetModule.choose(
            options.IncludePhotometry,
            options.ApplySensitivity,
            (options.SpectrumScale?.ToArray()).ToOption(),
            Data
        );

    // Two threads may both mask, but they get the same answer.
    private Dataset Prepare(Work work) => data ??= DatasetModule.create(work, Options.Rules, Target);
}

/// <summary>Members that return a changed copy of any kind of <see cref="GroupFitter"/>.</summary>
public static class GroupFitterExtensions
{
    /// <summary>The same data, masked and weighted in another way.</summary>
    public static T WithOptions<T>(this T fitter, BeamOptions options)
        where T : GroupFitter
    {
        ArgumentNullException.ThrowIfNull(fitter);
        ArgumentNullException.ThrowIfNull(options);
        return (T)fitter.Rebuild(options.Prepare(fitter.Target), options);
    }

    /// <summary>Replaces the photometry. A point without a finite flux and a positive error is left out.</summary>
    /// <param name="fitter">The object.</param>
    /// <param name="points">Fluxes, corrected for the Milky Way's dust.</param>
    /// <param name="minError">The fraction of each flux that is added in quadrature to its error.</param>
    public static T WithPhotometry<T>(
        this T fitter,
        IEnumerable<PhotometricPoint> points,
        double minError = TargetModule.PhotometryFloor
    )
        where T : GroupFitter
    {
        ArgumentNullException.ThrowIfNull(fitter);
        return (T)
            fitter.Rebuild(
                TargetModule.withPhotometry(minError, [.. points.Select(point => point.Inner)], fitter.Target),
                fitter.Options
            );
    }

    /// <summary>
    /// Records where the present photometry came from, which a <c>full</c> file records as <c>PHOTSRC</c>.
    /// </summary>
    public static T WithPhotometrySource<T>(this T fitter, string source)
        where T : GroupFitter
    {
        ArgumentNullException.ThrowIfNull(fitter);
        ArgumentNullException.ThrowIfNull(source);
        return (T)fitter.Rebuild(TargetModule.withPhotometrySource(source, fitter.Target), fitter.Options);
    }

    /// <summary>Multiplies the model of the spectra, so that fitted fluxes are on the scale of the photometry.</summary>
    /// <param name="fitter">The object.</param>
    /// <param name="coefficients">
    /// The scale's coefficients, as <see cref="GroupFitter.ComputeScaleArray(double[], double[])"/> takes them. Null for no scale.
    /// </param>
    public static T WithSpectrumScale<T>(this T fitter, IEnumerable<double>? coefficients)
        where T : GroupFitter
    {
        ArgumentNullException.ThrowIfNull(fitter);
        return (T)
            fitter.Rebuild(
                TargetModule.withSpectrumScale((coefficients?.ToArray()).ToOption(), fitter.Target),
                fitter.Options
            );
    }

    /// <summary>A copy with the spectra alone, and no photometry.</summary>
    public static T WithoutPhotometry<T>(this T fitter)
        where T : GroupFitter => fitter.WithPhotometry([]);
}
