using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional;

/// <summary>
/// A line's equivalent width in Å, positive in emission. A value is NaN where the continuum does not bound it.
/// </summary>
/// <param name="Median">The width's 50th percentile.</param>
/// <param name="Low">The width's 16th percentile.</param>
/// <param name="High">The width's 84th percentile.</param>
public readonly record struct EquivalentWidth(double Median, double Low, double High)
{
    internal EquivalentWidth(WidthPercentiles inner)
        : this(inner.Median, inner.Low, inner.High) { }

    /// <summary>The median and the interval.</summary>
    public override string ToString() => FormattableString.Invariant($"{Median:F1} Å ({Low:F1} to {High:F1})");
}

/// <summary>The contents of a <c>full</c> file.</summary>
public sealed partial class FullProduct
{
    private readonly ProductLabel label;
    private readonly FullReader inner;

    private FullProduct(FitsFile file)
    {
        (inner, label) = (new(file.Path, file), ProductLabel.Read(file));
        Maps = MapExtensions.Read(file) is { } maps ? new(maps) : null;
    }

    /// <summary>The object's number in its catalogue.</summary>
    public long Id => label.Id;

    /// <summary>The object's right ascension and declination in degrees, if known.</summary>
    public (double Ra, double Dec)? Position => label.Position;

    /// <summary>The primary header, with the settings and the calibration files.</summary>
    public FitsHeader Header => inner.Primary;

    /// <summary>The most probable redshift.</summary>
    public double Redshift => inner.Primary.GetDouble("REDSHIFT") ?? FullReader.Number(inner.ScanHeader, "Z_MAP");

    /// <summary>The scan, with its keywords as metadata.</summary>
    public Table Scan => inner.Scan;

    /// <summary>The grid of the scan.</summary>
    public ReadOnlySpan<double> Redshifts => inner.Grid;

    /// <summary>χ² at each redshift.</summary>
    public ReadOnlySpan<double> Chi2 => inner.Chi2;

    /// <summary>p(z).</summary>
    public ReadOnlySpan<double> Pdf => inner.Pdf;

    /// <summary>The covariance of the backgrounds, then of the templates, at the best redshift.</summary>
    public Image<double> Covariance => new(inner.Covariance);

    /// <summary>The observed f_λ of the best fit.</summary>
    public Spectrum Spectrum => new(inner.Spectrum);

    /// <summary>The observed f_λ of the best fit, without its lines.</summary>
    public Spectrum Continuum => new(inner.Continuum);

    /// <summary>The lines that reach the data, by names such as "OIII".</summary>
    public IReadOnlyDictionary<string, LineFlux> Lines =>
        field ??= Measured.ToDictionary(line => line.Name, line => new LineFlux(line.Flux, line.Error));

    /// <summary>The lines' rest-frame equivalent widths.</summary>
    public IReadOnlyDictionary<string, EquivalentWidth> EquivalentWidths =>
        Measured.ToDictionary(line => line.Name, line => new EquivalentWidth(line.Width));

    /// <summary>Up to three peaks of p(z). A file of Python grizli has none.</summary>
    public IReadOnlyList<RedshiftCandidate> Candidates =>
        Array.ConvertAll(inner.Candidates, peak => new RedshiftCandidate(
            peak.Redshift,
            peak.DeltaChi2,
            peak.Probability
        ));

    /// <summary>Warnings: reasons to inspect the fit before trusting it. A file of Python grizli has none.</summary>
    public IReadOnlyList<FitWarning> Warnings => FitWarning.Wrap(inner.Warnings);

    /// <summary>The line maps; null if the file has no images.</summary>
    public LineMaps? Maps { get; }

    internal string Root => label.Root;

    internal FitsHeader ScanHeader => inner.ScanHeader;

    private IEnumerable<StoredLine> Measured =>
        inner.Lines.Where(line => line.Error > 0 || Math.Abs(line.Flux) > 0).DistinctBy(line => line.Name);

    /// <summary>Reads a <c>full</c> file, ours or Python grizli's.</summary>
    /// <exception cref="InputException">The file is not a <c>full</c> file.</exception>
    public static FullProduct Load(string path)
    {
        using var file = FitsFile.Open(path);
        return new(file);
    }

    /// <summary>The table of the object's <c>row</c> file.</summary>
    public Table ToRow() => Interop.WithFileErrors(inner.Primary.Path, () => RowFile.Table(label, inner));

    /// <summary>The object and its redshift.</summary>
    public override string ToString() => FormattableString.Invariant($"the fit of object {Id}: z = {Redshift:F4}");
}

public sealed partial class TemplateFit
{
    /// <summary>
    /// The equivalent width of each of <see cref="Lines"/>, with the covariance of the line and the continuum.
    /// </summary>
    /// <param name="observedFrame">Whether to give the widths as observed, and not at rest.</param>
    public IReadOnlyDictionary<string, EquivalentWidth> GetEquivalentWidths(bool observedFrame = false) =>
        Core
            .EquivalentWidth.ofFit(observedFrame, Inner)
            .ToDictionary(pair => pair.Item1, pair => new EquivalentWidth(pair.Item2));
}

public sealed partial class RedshiftFit
{
    /// <summary>
    /// The maps of the fit's lines. Null if there was nothing to fit, or if the data have no WCS, as stacks have none.
    /// </summary>
    public LineMaps? GetLineMaps(MapOptions? options = null) =>
        Fitter is MultiBeam beams && BestFit is { } best && Maps.arePossible(Inner.Data)
            ? beams.DrizzleFitLines(best, options)
            : null;

    /// <summary>The extensions of a <c>full</c> file.</summary>
    /// <exception cref="InvalidOperationException">There was nothing to fit.</exception>
    public IReadOnlyList<Hdu> ToHdus(MapOptions? options = null) => Full(GetLineMaps(options)).Hdus();

    /// <summary>Writes the fit as a <c>full</c> file.</summary>
    public void Save(string path, bool overwrite = false, MapOptions? options = null) =>
        FitsFile.Write(path, ToHdus(options), overwrite);

    /// <summary>The table of a <c>row</c> file.</summary>
    /// <exception cref="InvalidOperationException">There was nothing to fit.</exception>
    public Table ToRow(MapOptions? options = null) =>
        RowFile.Table(Fitter.Label, new FullReader("the fit", ToHdus(options)));

    internal FullFile Full(LineMaps? maps)
    {
        if (!HasRedshift)
        {
            throw new InvalidOperationException($"object {Fitter.Id} has no fit: every pixel is masked");
        }

        return new(Fitter.Label, Inner, maps?.Inner);
    }
}

public abstract partial class GroupFitter
{
    internal ProductLabel Label =>
        field ??= ProductLabel.Of(Target) with { Origin = Provenance.OfBeams(Target, Options.Rules, Calibration) };

    /// <summary>
    /// The cards that begin a <c>full</c> file, and need no fit: the object, its settings, and the file, grism and
    /// position angle of each beam.
    /// </summary>
    public FitsHeader ToHeader() => new([.. Label.Cards(), .. FullFile.BeamCards(Data)]);
}
