namespace Grizli.Functional;

/// <summary>One flux, measured through a filter.</summary>
public sealed class PhotometricPoint
{
    /// <summary>Creates a point from a flux measured through a filter.</summary>
    /// <param name="filter">The filter's name.</param>
    /// <param name="throughput">The filter's throughput: photons counted for each that arrives.</param>
    /// <param name="flux">f_λ in erg/s/cm²/Å.</param>
    /// <param name="error">The flux's 1 σ error.</param>
    public PhotometricPoint(string filter, Spectrum throughput, double flux, double error)
    {
        ArgumentNullException.ThrowIfNull(throughput);
        Inner = new(filter, throughput.Inner, flux, error);
    }

    internal PhotometricPoint(Core.PhotometricPoint inner) => Inner = inner;

    /// <summary>The filter's name.</summary>
    public string Filter => Inner.Filter;

    /// <summary>The filter's throughput curve.</summary>
    public Spectrum Throughput => new(Inner.Throughput);

    /// <summary>The filter's pivot wavelength, at which f_λ and f_ν convert exactly.</summary>
    public double Pivot => Core.Photometry.pivot(Inner.Throughput);

    /// <summary>f_λ in erg/s/cm²/Å.</summary>
    public double Flux => Inner.Flux;

    /// <summary>The 1 σ error of <see cref="Flux"/>.</summary>
    public double Error => Inner.Error;

    internal Core.PhotometricPoint Inner { get; }

    /// <summary>The flux and its error times a factor, such as the one that undoes the Milky Way's dust.</summary>
    public PhotometricPoint Scale(double factor) => new(Core.TargetModule.scalePoint(factor, Inner));

    /// <summary>The filter, the flux and its error.</summary>
    public override string ToString() => FormattableString.Invariant($"{Filter} {Flux:0.00e+0} ± {Error:0.00e+0}");
}
