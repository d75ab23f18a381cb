using Grizli.Functional.Core;
using Grizli.Functional.Formats;

namespace Grizli.Functional;

/// <summary>An emission line's flux and its 1 σ error, in erg/s/cm².</summary>
/// <param name="Flux">The line's flux, which may be negative.</param>
/// <param name="Error">The flux's 1 σ error, from the covariance of the fit.</param>
public readonly record struct LineFlux(double Flux, double Error)
{
    /// <summary>The flux and its error.</summary>
    public override string ToString() => FormattableString.Invariant($"{Flux:0.00e+0} ± {Error:0.00e+0}");
}

/// <summary>
/// The best mixture of some templates at one redshift. Its flat arrays hold the fitted pixels of each beam in turn, then
/// the photometry; <see cref="GroupFitter.ReshapeFlat(double[])"/> makes images of them.
/// </summary>
public sealed partial class TemplateFit
{
    internal TemplateFit(Core.TemplateFit inner) => Inner = inner;

    /// <summary>The redshift of the templates.</summary>
    public double Redshift => Inner.Redshift;

    /// <summary>The fit's χ², with the Huber loss unless that was switched off.</summary>
    public double Chi2 => Inner.Chi2;

    /// <summary>The sum of the weights of all that was fitted.</summary>
    public int DegreesOfFreedom => ObservationModule.degreesOfFreedom(Inner.Observations);

    /// <summary>The templates that were fitted.</summary>
    public TemplateSet Templates => new(Inner.Set);

    /// <summary>
    /// The fitted coefficients, in the order of <see cref="Templates"/>. A template that reaches no data gets zero.
    /// </summary>
    public ReadOnlySpan<double> Coefficients => Inner.CoefficientsValue;

    /// <summary>The 1 σ errors of <see cref="Coefficients"/>.</summary>
    public ReadOnlySpan<double> Errors => Inner.ErrorsValue;

    /// <summary>The constant background of each fitted beam, as a count rate.</summary>
    public ReadOnlySpan<double> Backgrounds => TemplateFitModule.backgrounds(Inner);

    /// <summary>The 1 σ errors of <see cref="Backgrounds"/>.</summary>
    public ReadOnlySpan<double> BackgroundErrors => TemplateFitModule.backgroundErrors(Inner);

    /// <summary>The lines that reach the data, by names such as "OIII", in the order of the templates.</summary>
    public IReadOnlyDictionary<string, LineFlux> Lines =>
        field ??= Inner.Lines.ToDictionary(line => line.Name, line => new LineFlux(line.Flux, line.Error));

    /// <summary>The observed f_λ of all the templates.</summary>
    public Spectrum Spectrum => field ??= new(TemplateFitModule.spectrum(Inner));

    /// <summary>The observed f_λ without the lines, at the wavelengths of <see cref="Spectrum"/>.</summary>
    public Spectrum Continuum => field ??= new(TemplateFitModule.continuum(Inner));

    /// <summary>The 1 σ error of <see cref="Spectrum"/>, from the covariance.</summary>
    public Spectrum SpectrumError => field ??= new(TemplateFitModule.spectrumError(Inner));

    internal Core.TemplateFit Inner { get; }

    /// <summary>The covariance of the backgrounds, then of the coefficients.</summary>
    public Image<double> GetCovariance() => new(TemplateFitModule.covariance(Inner));

    /// <summary>The model of the templates, without the backgrounds.</summary>
    public double[] GetModel() => TemplateFitModule.model(Inner);

    /// <summary>The model of the templates, without the lines or the backgrounds.</summary>
    public double[] GetContinuumModel() => TemplateFitModule.continuumModel(Inner);

    /// <summary>The observed f_λ of some of the templates, such as a polynomial's terms, at the wavelengths of <see cref="Spectrum"/>.</summary>
    public Spectrum GetSpectrum(Func<Template, bool> isChosen) =>
        new(
            TemplateFitModule.spectrumOf(
                Interop.Function<Core.Template, bool>(template => isChosen(new(template))),
                Inner
            )
        );

    /// <summary>
    /// Random spectra whose coefficients are drawn from the fit's covariance, ignoring any bounds. A given seed always
    /// gives the same spectra.
    /// </summary>
    /// <exception cref="ArgumentException">The fit has no errors.</exception>
    public IReadOnlyList<Spectrum> SampleSpectra(int count, int seed = 0) =>
        Array.ConvertAll(PosteriorDraws.spectra(seed, count, Inner), draw => new Spectrum(draw));

    /// <summary>The model of the backgrounds.</summary>
    public double[] GetBackground() => TemplateFitModule.background(Inner);

    /// <summary>The weighted residuals: √weight · (data − model − background) / σ.</summary>
    public double[] GetResiduals() => TemplateFitModule.residuals(Inner);

    /// <summary>
    /// The dense design matrix, with a row for each background and each template, and the data. Both are times √weight
    /// / σ.
    /// </summary>
    public (Image<double> Design, double[] Data) GetDesignMatrix()
    {
        var (design, data) = TemplateFitModule.design(Inner);
        return (new(design), data);
    }

    /// <summary>The redshift and χ².</summary>
    public override string ToString() => Inner.ToString();
}
