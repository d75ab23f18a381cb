using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional;

/// <summary>A curve against wavelength that is linear between its samples: f_λ, a sensitivity or a filter's throughput.</summary>
public sealed partial class Spectrum
{
    /// <summary>Copies samples that come in any order.</summary>
    public Spectrum(ReadOnlySpan<double> wavelength, ReadOnlySpan<double> flux) =>
        Inner = SpectrumModule.create(wavelength.ToArray(), flux.ToArray());

    internal Spectrum(Core.Spectrum inner) => Inner = inner;

    /// <summary>The wavelengths in vacuum Å, ascending.</summary>
    public ReadOnlySpan<double> Wavelength => Inner.WavelengthValue;

    /// <summary>The value at each wavelength.</summary>
    public ReadOnlySpan<double> Flux => Inner.FluxValue;

    internal Core.Spectrum Inner { get; }

    /// <summary>Reads a table of any format: its columns <c>wave</c> and <c>flux</c>, or else its first two.</summary>
    /// <remarks>
    /// A column that states a unit of flux density, or is named like <c>fnu</c>, is converted to f_λ.
    /// </remarks>
    public static Spectrum Load(string path) => new(SpectrumTable.Read(path, TableFile.Read(path)));

    /// <summary>A curve of the calibration's <c>filters</c>, by a name such as "F140W" or "2MASS J", or by its number in EAZY's list.</summary>
    /// <exception cref="ArgumentException">No filter matches the name, or several do.</exception>
    public static Spectrum LoadFilter(string name, Calibration? calibration = null) =>
        new(Formats.Load.Filter(calibration ?? Calibration.FromEnvironment(), name));

    /// <summary>The value at a wavelength, and zero beyond the samples.</summary>
    public double ValueAt(double wavelength) => SpectrumModule.valueAt(Inner, wavelength);

    /// <summary>The redshifted spectrum, f(λ / (1 + z)) / (1 + z), which keeps the flux of a line.</summary>
    public Spectrum Redshift(double z) => new(SpectrumModule.redshift(z, Inner));

    /// <summary>Every value times a factor.</summary>
    public Spectrum Scale(double factor) => new(SpectrumModule.scale(factor, Inner));

    /// <summary>The sum, sampled at the wavelengths of both.</summary>
    public Spectrum Add(Spectrum other)
    {
        ArgumentNullException.ThrowIfNull(other);
        return new(SpectrumModule.sum([Inner, other.Inner]));
    }

    /// <summary>The number of samples, and their range.</summary>
    public override string ToString() => Inner.ToString();
}

/// <summary>A one-dimensional spectrum in count rates. Where there are no data, flux and error are both zero.</summary>
public sealed partial class ExtractedSpectrum
{
    private readonly Extraction inner;

    internal ExtractedSpectrum(Extraction inner) => this.inner = inner;

    /// <summary>The wavelengths, in vacuum Å.</summary>
    public ReadOnlySpan<double> Wavelength => inner.WavelengthValue;

    /// <summary>The flux, in the units of the data.</summary>
    public ReadOnlySpan<double> Flux => inner.FluxValue;

    /// <summary>The 1 σ error of <see cref="Flux"/>.</summary>
    public ReadOnlySpan<double> Error => inner.ErrorValue;

    /// <summary>The number of points.</summary>
    public override string ToString() => inner.ToString();
}
