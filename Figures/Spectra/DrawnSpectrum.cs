using Grizli.Functional.Figures.Drawing;

namespace Grizli.Functional.Figures.Spectra;

/// <summary>The bins of one band that are worth showing, in the units of a figure. A curve that is not known is empty.</summary>
internal sealed record DrawnSpectrum(
    string Band,
    double[] Wave,
    double[] Value,
    double[] Error,
    double[] Model,
    double[] Continuum,
    double[] Contamination,
    double[] Other
)
{
    /// <summary>
    /// The indices of the bins whose errors are at most twice the median, so that the noisy ends do not set the axes.
    /// </summary>
    public int[] Quiet
    {
        get
        {
            var usual = Limits.Percentile(Error, 50);
            return [.. Enumerable.Range(0, Wave.Length).Where(k => Error[k] <= 2 * usual)];
        }
    }

    /// <summary>
    /// The factor that converts f_λ at a wavelength into these units, or NaN if they are not a flux density.
    /// </summary>
    public static double FromFlambda(SpectrumUnits units, double wave) =>
        units switch
        {
            SpectrumUnits.Flambda => 1,
            SpectrumUnits.Nanojansky => 1e32 * wave * wave / Core.AbSystem.LightSpeed,
            SpectrumUnits.Millijansky => 1e26 * wave * wave / Core.AbSystem.LightSpeed,
            _ => double.NaN,
        };

    /// <param name="band">The extraction.</param>
    /// <param name="options">The units, and the least sensitivity.</param>
    /// <param name="smooth">The count rates of the continuum to divide by, where that is not the fit's.</param>
    public static DrawnSpectrum Of(BinnedSpectrum band, SpectrumFigureOptions options, double[]? smooth = null)
    {
        var (wave, flat, error, model) = (
            band.MeanWavelength.ToArray(),
            band.Flat.ToArray(),
            band.Error.ToArray(),
            band.BestFit.ToArray()
        );
        var scale = band.Scale.IsEmpty ? Array.ConvertAll(wave, _ => 1.0) : band.Scale.ToArray();
        smooth ??= band.Continuum.ToArray();
        var needed = options.Units switch
        {
            SpectrumUnits.Residual => model,
            SpectrumUnits.OverContinuum => smooth,
            SpectrumUnits.CountRate => wave,
            _ => flat,
        };
        if (needed.Length == 0)
        {
            throw new ArgumentException(
                $"the {band.Band} spectrum has no model by which to draw it as {options.Units}"
            );
        }

        // The factor that converts a count rate, on the scale of the models, into the figure's units.
        double Factor(int k) =>
            options.Units switch
            {
                SpectrumUnits.CountRate => scale[k],
                SpectrumUnits.OverContinuum => smooth[k] > 0 ? 1 / smooth[k] : double.NaN,
                SpectrumUnits.Residual => scale[k] / error[k],
                _ => FromFlambda(options.Units, wave[k]) / flat[k],
            };

        var flux = band.Flux.ToArray();
        var least = options.MinSensitivity * flat.Where(double.IsFinite).DefaultIfEmpty().Max();
        int[] shown =
        [
            .. Enumerable
                .Range(0, wave.Length)
                .Where(k =>
                    error[k] > 0
                    && (flat.Length == 0 || flat[k] > least)
                    && double.IsFinite((flux[k] + error[k]) * Factor(k))
                ),
        ];
        double[] Convert(double[] rates, bool isMeasured, bool isLevel = true) =>
            rates.Length == 0
                ? []
                : Array.ConvertAll(shown, k =>
                    (
                        (isMeasured ? rates[k] / scale[k] : rates[k])
                        - (isLevel && options.Units == SpectrumUnits.Residual ? model[k] : 0)
                    ) * Factor(k)
                );

        var hasCurves = options.Units != SpectrumUnits.Residual;
        return new(
            band.Band,
            Array.ConvertAll(shown, k => wave[k]),
            Convert(flux, isMeasured: true),
            Convert(error, isMeasured: true, isLevel: false),
            hasCurves ? Convert(model, isMeasured: false) : [],
            hasCurves ? Convert(band.Continuum.ToArray(), isMeasured: false) : [],
            options.ShowContamination ? Convert(band.Contamination.ToArray(), isMeasured: true, isLevel: false) : [],
            Convert(band.Model.ToArray(), isMeasured: false)
        );
    }

    public DrawnSpectrum Over(double unit)
    {
        double[] Divide(double[] values) => Array.ConvertAll(values, value => value / unit);
        return new(
            Band,
            Wave,
            Divide(Value),
            Divide(Error),
            Divide(Model),
            Divide(Continuum),
            Divide(Contamination),
            Divide(Other)
        );
    }
}
