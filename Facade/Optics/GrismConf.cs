using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Configurations;

namespace Grizli.Functional;

/// <summary>How a grism disperses light on one detector, whichever format described it.</summary>
public partial class GrismConf
{
    internal GrismConf(Configuration inner) => Inner = inner;

    internal GrismConf(ConfigurationFile file)
        : this(file.Configuration) => Corrections = file.Applied.AsReadOnly();

    /// <summary>A built-in grism of 1.1 to 1.7 µm, which needs no calibration files.</summary>
    public static GrismConf Ideal => new(ConfigurationModule.ideal);

    /// <summary>The corrections that are made to published configurations, unless <see cref="Calibration.ApplyCorrections"/> is off.</summary>
    public static IReadOnlyList<string> KnownCorrections => [.. Core.Corrections.table.Select(row => row.Description)];

    /// <summary>The file that the configuration was read from, or a description.</summary>
    public string Name => Inner.Name;

    /// <summary>The spectral orders, by name. By aXe's habit, A is the first order and B the zeroth.</summary>
    public IReadOnlyDictionary<string, GrismOrder> Orders =>
        field ??= Inner.Orders.ToDictionary(order => order.Name, order => new GrismOrder(order));

    /// <summary>The entries of <see cref="KnownCorrections"/> that were made.</summary>
    public IReadOnlyList<string> Corrections { get; } = [];

    internal Configuration Inner { get; }

    /// <summary>
    /// Reads a configuration of aXe (as an <see cref="AxeConf"/>), of GRISMCONF or of CRDS (specwcs). Positions and traces
    /// are in the frame that <see cref="ObservingMode.QuarterTurns"/> gives.
    /// </summary>
    /// <param name="path">The file.</param>
    /// <param name="calibration">
    /// Supplies the pixel areas and other sensitivities, and says whether to correct the configuration. By default, the
    /// environment's.
    /// </param>
    /// <exception cref="InputException">The file is missing, or is no configuration.</exception>
    public static GrismConf Load(string path, Calibration? calibration = null) => Read(path, calibration, null);

    /// <summary>Reads Roman's optical model for one detector. Any other configuration is read as by <see cref="Load"/>.</summary>
    /// <param name="path">The file.</param>
    /// <param name="detector">The detector's number, from 1 to 18.</param>
    /// <param name="calibration">Supplies the sensitivities that are not beside the file. By default, the environment's.</param>
    /// <exception cref="InputException">The file is missing, is no configuration, or has no such detector.</exception>
    public static GrismConf LoadForDetector(string path, int detector, Calibration? calibration = null) =>
        Read(path, calibration, FormattableString.Invariant($"WFI{detector:00}"));

    /// <summary>The usual configuration of a mode, from a calibration folder.</summary>
    /// <param name="calibration">The folder.</param>
    /// <param name="mode">The observing mode of the grism exposure.</param>
    /// <param name="directBand">
    /// The filter of the direct image, on which WFC3/IR's configuration depends; F140W if null.
    /// </param>
    /// <exception cref="InputException">
    /// No configuration is found. The message says where it was looked for.
    /// </exception>
    public static GrismConf ForMode(Calibration calibration, ObservingMode mode, string? directBand = null)
    {
        ArgumentNullException.ThrowIfNull(calibration);
        ArgumentNullException.ThrowIfNull(mode);
        var found = ConfigurationSearch.Usual(calibration, mode, directBand);
        return Read(
            found.Path ?? throw new InputException(calibration.Root, found.Failure),
            calibration,
            mode.Detector
        );
    }

    /// <summary>The usual configuration of a grism, from a calibration folder.</summary>
    /// <param name="calibration">The folder.</param>
    /// <param name="instrument">The instrument, as in a header's INSTRUME, such as WFC3 or NIRISS.</param>
    /// <param name="band">The filter of the direct image, or the one that the grism crosses.</param>
    /// <param name="grism">The grism's name, such as G141 or GR150C.</param>
    /// <param name="chip">The chip, for a camera that has two.</param>
    /// <param name="module">NIRCam's A or B.</param>
    /// <exception cref="InputException">
    /// No configuration is found. The message says where it was looked for.
    /// </exception>
    public static GrismConf Find(
        Calibration calibration,
        string instrument,
        string band,
        string grism,
        int chip = 1,
        string module = "A"
    ) => ForMode(calibration, ObservingMode.Parse(instrument, $"{grism} {band}", module, chip));

    /// <summary>An order by its letter, or by its number (+1, 0, -1) where the file has numbers.</summary>
    public GrismOrder GetOrder(string name) => Orders[ConfigurationModule.order(name, Inner).Name];

    /// <summary>Where an order falls, at some columns from a source.</summary>
    /// <param name="x">The source's column on the detector.</param>
    /// <param name="y">The source's row on the detector.</param>
    /// <param name="dx">Columns, counted from the source.</param>
    /// <param name="order">The order's letter, or its number where the file has numbers.</param>
    /// <param name="wheelPosition">NIRISS's FWCPOS in degrees, by which the trace turns.</param>
    public BeamTrace GetBeamTrace(
        double x,
        double y,
        ReadOnlySpan<double> dx,
        string order = "A",
        double? wheelPosition = null
    ) =>
        new(
            ConfigurationModule.trace(
                ConfigurationModule.order(order, Inner),
                new FieldPoint(x, y, wheelPosition.ToOption()),
                dx.ToArray()
            )
        );

    /// <summary>Where some wavelengths of an order fall. All pixels are in the detector's own frame, and count from 0.</summary>
    /// <param name="x">The source's column.</param>
    /// <param name="y">The source's row.</param>
    /// <param name="wavelengths">Vacuum wavelengths, in Å.</param>
    /// <param name="order">The order's letter, or its number where the file has numbers.</param>
    /// <param name="wheelPosition">NIRISS's FWCPOS in degrees, by which the trace turns.</param>
    /// <exception cref="ArgumentException">A wavelength lies far beyond the order.</exception>
    public IReadOnlyList<(double X, double Y)> GetPositions(
        double x,
        double y,
        IEnumerable<double> wavelengths,
        string order = "A",
        double? wheelPosition = null
    ) =>
        Array.ConvertAll(
            ConfigurationModule.positions(
                ConfigurationModule.order(order, Inner),
                new(x, y),
                wheelPosition.ToOption(),
                [.. wavelengths]
            ),
            point => (point.X, point.Y)
        );

    /// <summary>The name and the orders.</summary>
    public override string ToString() => Inner.ToString();

    private static GrismConf Read(string path, Calibration? calibration, string? detector) =>
        (calibration ?? Calibration.FromEnvironment()).Configuration(path, detector) is var file && file.IsAxe
            ? new AxeConf(file)
            : new GrismConf(file);
}

/// <summary>One spectral order of a grism.</summary>
public sealed class GrismOrder
{
    private readonly Order inner;

    internal GrismOrder(Order inner) => this.inner = inner;

    /// <summary>The order's name, such as A.</summary>
    public string Name => inner.Name;

    /// <summary>The order's first column, counted from the source.</summary>
    public int FirstDx => inner.First;

    /// <summary>The number of columns that the order covers.</summary>
    public int Length => inner.Length;

    /// <summary>A source with a larger magnitude does not show in this order.</summary>
    public double FaintLimit => inner.FaintLimit;

    /// <summary>The count rate for unit f_λ and unit bandwidth; null if its file is missing.</summary>
    public Spectrum? Sensitivity => inner.Sensitivity.IsOk ? new(inner.Sensitivity.ResultValue) : null;

    /// <summary>The name and the columns.</summary>
    public override string ToString() =>
        FormattableString.Invariant($"order {Name}: dx from {FirstDx} to {FirstDx + Length - 1}");
}

/// <summary>Points along the trace of one order.</summary>
public sealed partial class BeamTrace
{
    private readonly Trace inner;

    internal BeamTrace(Trace inner) => this.inner = inner;

    /// <summary>Each point's offset from the source along the dispersion, in pixels.</summary>
    public ReadOnlySpan<double> Dx => inner.Dx;

    /// <summary>Each point's offset from the source across the dispersion, in pixels.</summary>
    public ReadOnlySpan<double> Dy => inner.Dy;

    /// <summary>Each point's vacuum wavelength, in Å.</summary>
    public ReadOnlySpan<double> Wavelength => inner.WavelengthValue;

    /// <summary>The number of points, and their range.</summary>
    public override string ToString() => inner.ToString();
}
