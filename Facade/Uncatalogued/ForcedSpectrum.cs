using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional;

/// <summary>A source that was extracted at a position: its beams, and its fluxes or their upper limits.</summary>
public sealed class ForcedSpectrum
{
    /// <summary>An upper limit is the measurement, or zero if that is negative, plus this many times its error.</summary>
    internal const double LimitSigmas = 3;

    private const string LineUnit = "erg / (s cm2)",
        ContinuumUnit = "erg / (Angstrom s cm2)";

    internal ForcedSpectrum(MultiBeam beams, ForcedResult inner) => (Beams, Inner) = (beams, inner);

    /// <summary>The beams, with every catalogued source as contamination. Their errors hold the measured noise.</summary>
    public MultiBeam Beams { get; }

    /// <summary>The catalogued source on which the position lies, if it is taken for a host.</summary>
    public long? HostId => Inner.Relation.IsHost || Inner.Relation.IsHostWithSource ? Inner.Segment : null;

    /// <summary>The catalogued source at the position, if it is taken for the source itself.</summary>
    public long? SameAsId => Inner.Relation.IsSame ? Inner.Segment : null;

    /// <summary>
    /// A row for each band: <c>band</c>, <c>wavelength</c>, <c>continuum</c> and <c>continuum_err</c> in f_λ, <c>mag</c> if
    /// that is over 3 σ, the 3 σ limits <c>mag_limit</c> and <c>line_limit</c>, and <c>noise_ratio</c>.
    /// </summary>
    public Table Summary => field ??= SummaryOf(Bands);

    /// <summary>
    /// A row for each <c>band</c> and <c>wavelength</c>: <c>line_flux</c>, <c>line_err</c> and the 3 σ <c>line_limit</c> of an
    /// unresolved line, and the <c>continuum</c> around it with its <c>continuum_err</c>.
    /// </summary>
    public Table Limits => field ??= LimitsOf(Bands);

    internal ForcedResult Inner { get; }

    internal BandLimits[] Bands => field ??= Array.ConvertAll(Inner.Bands, band => new BandLimits(band));

    internal static Table SummaryOf(BandLimits[] bands)
    {
        Column Of(string name, Func<BandLimits, double> value, string? unit = null) =>
            Column.Of(name, bands.Select(value).ToArray(), unit);
        return new([
            Column.Of("band", Array.ConvertAll(bands, band => band.Band)),
            Of("wavelength", band => band.Pivot, "Angstrom"),
            Of("continuum", band => band.Continuum, ContinuumUnit),
            Of("continuum_err", band => band.ContinuumError, ContinuumUnit),
            Of("mag", band => band.Magnitude, "mag"),
            Of("mag_limit", band => band.MagnitudeLimit, "mag"),
            Of("line_limit", band => band.LineLimit, LineUnit),
            Of("noise_ratio", band => band.NoiseRatio),
        ]);
    }

    private static Table LimitsOf(BandLimits[] bands)
    {
        var rows = bands.SelectMany(band => band.Inner.Points.Select(point => (band.Inner.Band, point))).ToArray();
        Column Of(string name, Func<ForcedPoint, double> value, string unit) =>
            Column.Of(name, Array.ConvertAll(rows, row => value(row.point)), unit);
        return new([
            Column.Of("band", Array.ConvertAll(rows, row => row.Band)),
            Of("wavelength", point => point.Wave, "Angstrom"),
            Of("line_flux", point => point.Line.Value, LineUnit),
            Of("line_err", point => point.Line.Error, LineUnit),
            Of("line_limit", point => ForcedLimits.upper(LimitSigmas, point.Line), LineUnit),
            Of("continuum", point => point.Continuum.Measured, ContinuumUnit),
            Of("continuum_err", point => point.Continuum.Error, ContinuumUnit),
        ]);
    }
}

/// <summary>What can be quoted of a forced source in one band. What was not measured is NaN.</summary>
internal sealed record BandLimits(ForcedBand Inner)
{
    /// <summary>A line counts as seen above this many σ, since it may lie at any of a hundred wavelengths or more.</summary>
    public const double LineSigmas = 5;

    public string Band => Inner.Band;

    public double Pivot => Inner.Pivot;

    public (double Low, double High) Range => (Inner.Points[0].Wave, Inner.Points[^1].Wave);

    public double NoiseRatio => Inner.NoiseRatio;

    public double Continuum => Inner.Continuum.Measured;

    public double ContinuumError => Inner.Continuum.Error;

    public double Magnitude =>
        Inner.Continuum.SignalToNoise > ForcedSpectrum.LimitSigmas
            ? AbSystem.magnitude(Inner.Pivot, Continuum)
            : double.NaN;

    public double MagnitudeLimit =>
        Inner.Continuum.Precision > 0
            ? AbSystem.magnitude(Inner.Pivot, ForcedLimits.upper(ForcedSpectrum.LimitSigmas, Inner.Continuum))
            : double.NaN;

    /// <summary>The median over the band of the limit on a line.</summary>
    public double LineLimit => ForcedLimits.usualUpper(ForcedSpectrum.LimitSigmas, Inner.Points);

    /// <summary>The lines that are seen, the most significant first.</summary>
    public (double Wave, double Flux, double Error)[] Lines =>
        Array.ConvertAll(ForcedLimits.lines(LineSigmas, Inner.Points), line =>
            (line.Wave, line.Line.Value, line.Line.Error)
        );

    public string Psf =>
        Inner.Psf is ForcedPsf.Gaussians gaussians
            ? FormattableString.Invariant($"{gaussians.Item:0.###} arcsec")
            : "effective";
}

public sealed partial class GroupFLT
{
    /// <summary>The id of a first forced source: 90001, or 900001 and so on if the field's ids reach that far.</summary>
    internal long FirstForcedId
    {
        get
        {
            var (last, first) = (Sources.Select(source => source.Id).DefaultIfEmpty().Max(), 90_000L);
            while (first < last && first < long.MaxValue / 20)
            {
                first *= 10;
            }

            return Math.Max(first, last) + 1;
        }
    }

    /// <summary>
    /// Cuts beams at a position in degrees, whether or not the catalogue has a source there. The spectra that overlap
    /// them are fitted again, together with the source's. Null if no exposure shows enough of its spectrum.
    /// </summary>
    /// <exception cref="ArgumentException">The position or the shape is impossible, or no PSF is known for the camera.</exception>
    public ForcedSpectrum? ExtractAt(double ra, double dec, ForcedOptions? options = null)
    {
        options ??= new();
        if (options.Cutouts.Order != new CutoutOptions().Order || options.Cutouts.Center is not null)
        {
            throw new ArgumentException("a forced extraction is of the first order, and is centred on its position");
        }

        var id = options.Id ?? FirstForcedId;
        Check.positive("the id of a forced source", id);
        var result = ForcedExtraction.run(
            options.Cutouts.Rules,
            Array.ConvertAll(Members, member => member.Model),
            [.. Members],
            index => PsfsOf(Members[index].Model.View, options),
            new(id, new(ra, dec), options.Shape, options.IsInDirectImage, options.HasNoHost)
        );
        Beam[] beams =
        [
            .. result.Bands.SelectMany(band => band.Beams).Select(cut => Members[cut.Item1].WithCards(cut.Item2)),
        ];
        if (beams.Length == 0)
        {
            return null;
        }

        (double, double)? position = (ra, dec);
        return new(new(TargetModule.create(GroupName, position.ToOption(), [], beams), Calibration, new()), result);
    }

    private Tuple<ForcedPsf, double>[] PsfsOf(Pointing view, ForcedOptions options)
    {
        var exposure = view.Identity;
        var fwhm = Camera.PsfFwhmOf(exposure, options.PsfFwhm);
        if (options.PsfFwhm is not null || options.HalfLightRadius > 0)
        {
            return [new(ForcedPsf.NewGaussians(fwhm), 1)];
        }

        var band = exposure.PsfBands.ElementAtOrDefault(exposure.PsfBands.Length / 2);
        var effective =
            band is not null && exposure.Instrument == Camera.Wfc3Ir.Instrument && PsfFiles.HasLadder(Calibration, band)
                ? PsfFiles.Ladder(Calibration, band, withWings: true)
                : null;
        return ForcedExtraction.psfs(fwhm, (view.Grism.Psf?.Value.Nodes ?? effective).ToOption());
    }
}
