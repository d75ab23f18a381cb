using Grizli.Functional.Figures.Drawing;

namespace Grizli.Functional.Figures.Spectra;

/// <summary>An axis of wavelength in µm, linear or logarithmic, observed or in a rest frame.</summary>
/// <param name="observed">The axis's limits, in observed Å.</param>
/// <param name="isLogarithmic">Whether the axis is even in ln λ.</param>
/// <param name="restRedshift">The redshift that is divided out, if any.</param>
/// <param name="minor">The spacing of the minor ticks, in µm.</param>
internal sealed class WaveAxis(
    Limits observed,
    bool isLogarithmic = false,
    double? restRedshift = null,
    double? minor = null
)
{
    public Limits Limits => new(At(observed.Low), At(observed.High));

    public string Label => restRedshift is null ? "Observed wavelength (µm)" : "Rest wavelength (µm)";

    private double AngstromsPerUnit => 1e4 * (1 + (restRedshift ?? 0));

    /// <summary>Where an observed wavelength in Å falls.</summary>
    public double At(double wave) =>
        isLogarithmic ? Math.Log(Math.Max(wave, 1) / AngstromsPerUnit) : wave / AngstromsPerUnit;

    public double[] At(double[] waves) => Array.ConvertAll(waves, At);

    public bool Shows(double wave) => observed.Contains(wave);

    public IEnumerable<(double At, string? Text)> Ticks(double points, bool hasText = true)
    {
        var microns = new Limits(observed.Low / AngstromsPerUnit, observed.High / AngstromsPerUnit);
        var isWide = isLogarithmic && microns.High > 4 * microns.Low;
        double[] Decades(params double[] steps) =>
            [
                .. Enumerable
                    .Range(-3, 7)
                    .SelectMany(power => steps.Select(step => step * Math.Pow(10, power)))
                    .Where(microns.Contains),
            ];
        var majors = isWide ? Decades(1, 2, 5) : microns.Ticks(Math.Max(2.5, points / 85));
        var minors = isWide ? Decades(3, 4, 6, 7, 8, 9) : microns.Ticks(points / 14, minor);
        return minors
            .Select(tick => (At(tick * AngstromsPerUnit), (string?)null))
            .Concat(LabelText.Ticks(majors).Select(tick => (At(tick.At * AngstromsPerUnit), hasText ? tick.Text : "")));
    }
}
