using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional;

/// <summary>How each galaxy enters a <see cref="RestFrameSpectrum"/>. By default, as it is and with equal weight.</summary>
public sealed record RestFrameOptions
{
    /// <summary>The positive number by which a galaxy's spectrum is divided, such as the flux of one of its lines.</summary>
    public Func<RedshiftFit, double>? Normalisation { get; init; }

    /// <summary>A galaxy's weight, which is the same at every wavelength. Zero leaves the galaxy out.</summary>
    public Func<RedshiftFit, double>? Weight { get; init; }
}

/// <summary>
/// The weighted mean of many galaxies' spectra in their rest frames, less their fitted continua. Wavelengths are vacuum Å
/// at rest, and a bin that no galaxy covers holds NaN.
/// </summary>
public sealed class RestFrameSpectrum
{
    private readonly RestStack inner;

    private RestFrameSpectrum(RestStack inner) => this.inner = inner;

    /// <summary>How many galaxies cover any bin.</summary>
    public int GalaxyCount => inner.GalaxyCount;

    /// <summary>Stacks fits, each at its best redshift. One without a redshift is left out.</summary>
    /// <param name="fits">The fits, which are read once and are not kept.</param>
    /// <param name="low">The blue edge of the first bin.</param>
    /// <param name="high">The wavelength that the last bin reaches.</param>
    /// <param name="step">The width of a bin.</param>
    /// <param name="options">The normalisation and the weights.</param>
    /// <exception cref="ArgumentException">No galaxy covers a bin, or a normalisation or a weight cannot be used.</exception>
    public static RestFrameSpectrum Of(
        IEnumerable<RedshiftFit> fits,
        double low,
        double high,
        double step,
        RestFrameOptions? options = null
    )
    {
        static Lazy<double> Factor(Func<RedshiftFit, double>? of, RedshiftFit fit) => new(() => of?.Invoke(fit) ?? 1);
        var galaxies = fits.Select(fit =>
            (fit.Inner, Factor(options?.Normalisation, fit), Factor(options?.Weight, fit))
        );
        return new(RestStacking.create(low, high, step, galaxies));
    }

    /// <summary>The flux above the continuum between two wavelengths. Its error allows for the correlation of the bins.</summary>
    /// <exception cref="ArgumentException">The stack does not cover the window.</exception>
    public LineFlux GetLineFlux(double low, double high)
    {
        var (flux, error) = RestStacking.lineFlux(low, high, inner);
        return new(flux, error);
    }

    /// <summary>The flux in one window over that in another, and its 1 σ error.</summary>
    /// <exception cref="ArgumentException">The stack does not cover a window.</exception>
    public (double Value, double Error) GetLineRatio(
        (double Low, double High) numerator,
        (double Low, double High) denominator
    ) => RestStacking.lineRatio(numerator.Low, numerator.High, denominator.Low, denominator.High, inner).ToValueTuple();

    /// <summary>
    /// A row for each bin: its middle <c>wave</c>; <c>flux</c> per Å and its <c>err</c>; the mean <c>cont</c> that was
    /// removed; and the <c>count</c> of galaxies.
    /// </summary>
    public Table ToTable() =>
        new([
            Column.Of("wave", inner.Wavelength.ToArray(), "Angstrom"),
            Column.Of("flux", inner.Flux.ToArray()),
            Column.Of("err", inner.Error.ToArray()),
            Column.Of("cont", inner.Continuum.ToArray()),
            Column.Of("count", inner.Counts.ToArray()),
        ]);

    /// <summary>The numbers of galaxies and of bins.</summary>
    public override string ToString() => inner.ToString();
}
