using System.Collections;
using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional;

/// <summary>One band's spectrum, from all of its beams, in count rates. A bin without data holds zeros, and a column that was not made is empty.</summary>
public sealed partial class BinnedSpectrum
{
    internal BinnedSpectrum(Binned inner) => Inner = inner;

    /// <summary>The band: the grism on Hubble, and the crossed filter on JWST.</summary>
    public string Band => Inner.BandName;

    /// <summary>The middle of each bin, in vacuum Å.</summary>
    public ReadOnlySpan<double> Wavelength => Inner.Centres;

    /// <summary>The weighted mean wavelength of the pixels in each bin. Measure a line's position against this.</summary>
    public ReadOnlySpan<double> MeanWavelength => Inner.MeanWave;

    /// <summary>The data, less contamination and any fitted background.</summary>
    public ReadOnlySpan<double> Flux => Inner.BinFlux;

    /// <summary>The 1 σ error of <see cref="Flux"/>.</summary>
    public ReadOnlySpan<double> Error => Inner.BinError;

    /// <summary>How many pixels fell in each bin.</summary>
    public ReadOnlySpan<long> PixelCount => Inner.PixelCounts;

    /// <summary>The count rate of unit f_λ.</summary>
    public ReadOnlySpan<double> Flat => BinnedModule.column("flat", Inner);

    /// <summary>The neighbours' light, which has been taken out of <see cref="Flux"/>.</summary>
    public ReadOnlySpan<double> Contamination => BinnedModule.column("contam", Inner);

    /// <summary>The fit's continuum and lines.</summary>
    public ReadOnlySpan<double> BestFit => BinnedModule.column("line", Inner);

    /// <summary>The fit's continuum.</summary>
    public ReadOnlySpan<double> Continuum => BinnedModule.column("cont", Inner);

    /// <summary>The extraction of <see cref="OnedOptions.MaskedModel"/>.</summary>
    public ReadOnlySpan<double> Model => BinnedModule.column("model", Inner);

    /// <summary>The fit's backgrounds.</summary>
    public ReadOnlySpan<double> Background => BinnedModule.column("background", Inner);

    /// <summary>
    /// The scale to the photometry. The models leave it out: compare them with <see cref="Flux"/> divided by this
    /// scale.
    /// </summary>
    public ReadOnlySpan<double> Scale => BinnedModule.column("pscale", Inner);

    /// <summary>The file of each beam.</summary>
    public IReadOnlyList<string> Exposures => Inner.Files.AsReadOnly();

    /// <summary>The beams' total exposure time, in seconds.</summary>
    public double ExposureTime => Inner.TotalSeconds;

    /// <summary>The number of position angles among the beams.</summary>
    public int AngleCount => Inner.AngleCount;

    internal Binned Inner { get; }

    /// <summary>The flux and its error in erg/s/cm²/Å, on the photometry's scale if there is one. NaN in a bin without data.</summary>
    /// <exception cref="ArgumentException">There is no <see cref="Flat"/>.</exception>
    public (double[] Flux, double[] Error) ToFlambda() =>
        (BinnedModule.calibrate(Inner.BinFlux, Inner), BinnedModule.calibrate(Inner.BinError, Inner));

    /// <summary>The spectrum as a table, with the columns of a <c>1D</c> file.</summary>
    public Table ToTable() => new(OnedFile.Columns(Inner));

    /// <summary>The band, and the numbers of bins and beams.</summary>
    public override string ToString() => $"{Band}: {Wavelength.Length} bins from {Exposures.Count} beams";
}

/// <summary>An object's one-dimensional spectra, one for each band: the contents of a <c>1D</c> or <c>R30</c> file.</summary>
public sealed class BinnedSpectra : IReadOnlyList<BinnedSpectrum>
{
    private readonly ProductLabel label;
    private readonly BinnedSpectrum[] spectra;

    internal BinnedSpectra(ProductLabel label, Binned[] spectra) =>
        (this.label, this.spectra) = (label, Array.ConvertAll(spectra, one => new BinnedSpectrum(one)));

    /// <summary>The object's number in its catalogue.</summary>
    public long Id => label.Id;

    /// <summary>The object's right ascension and declination in degrees, if known.</summary>
    public (double Ra, double Dec)? Position => label.Position;

    /// <summary>The number of bands.</summary>
    public int Count => spectra.Length;

    /// <summary>The spectrum at an index. The bands are in the order of the beams.</summary>
    public BinnedSpectrum this[int index] => spectra[index];

    /// <summary>The spectrum of a band, such as "G141".</summary>
    public BinnedSpectrum this[string band] =>
        Array.Find(spectra, one => one.Band == band) ?? throw new KeyNotFoundException($"there is no {band} in {this}");

    /// <summary>Reads a <c>1D</c> or <c>R30</c> file, ours or Python grizli's.</summary>
    /// <exception cref="InputException">The file is not a <c>1D</c> or <c>R30</c> file.</exception>
    public static BinnedSpectra Load(string path)
    {
        var (label, spectra) = OnedFile.Read(path);
        return new(label, spectra);
    }

    /// <summary>The extensions of a <c>1D</c> file.</summary>
    public IReadOnlyList<Hdu> ToHdus() => OnedFile.Hdus(label, Array.ConvertAll(spectra, one => one.Inner));

    /// <summary>Writes the spectra as a <c>1D</c> file.</summary>
    public void Save(string path, bool overwrite = false) => FitsFile.Write(path, ToHdus(), overwrite);

    /// <inheritdoc/>
    public IEnumerator<BinnedSpectrum> GetEnumerator() => spectra.AsEnumerable().GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <summary>The object and its bands.</summary>
    public override string ToString() =>
        $"the spectra of object {Id}: {string.Join(", ", spectra.Select(one => one.Band))}";
}
