using Grizli.Functional.Core;
using Grizli.Functional.Formats;

namespace Grizli.Functional;

/// <summary>The beams of one grism and band that are dispersed in one direction on the sky.</summary>
public sealed class BeamAngle
{
    private readonly Angle inner;

    internal BeamAngle(Angle inner) => this.inner = inner;

    /// <summary>The grism and band, such as "G141" or "GR150C F115W".</summary>
    public string Grism => inner.Disperser;

    /// <summary>The position angle of the dispersion, in degrees east of north; null for beams without a WCS.</summary>
    public double? Degrees => inner.Degrees.ToNullable();

    /// <summary>The indices of this position angle's beams, among the beams that have fitted pixels.</summary>
    public IReadOnlyList<int> Beams => inner.BeamIndices.AsReadOnly();

    /// <summary>The grism and the position angle.</summary>
    public override string ToString() => inner.ToString();
}

/// <summary>How well a polynomial fits one position angle by itself.</summary>
/// <param name="Angle">The position angle that was checked.</param>
/// <param name="Chi2">The χ² of the polynomial fit.</param>
/// <param name="DegreesOfFreedom">The sum of the weights of the position angle's pixels.</param>
/// <param name="Ratio">The fit's χ² / DoF over the lowest among the position angles of the same grism.</param>
/// <param name="IsBad">Whether the ratio reaches the threshold, with a χ² / DoF that is 3 σ above 1.</param>
public sealed record AngleCheck(BeamAngle Angle, double Chi2, int DegreesOfFreedom, double Ratio, bool IsBad);

/// <summary>Each position angle's check, and the object without those that failed.</summary>
/// <param name="Angles">The checks, in the order of each position angle's first beam.</param>
/// <param name="Kept">The object without the bad position angles, with a warning for each that is dropped.</param>
public sealed record AngleChecks(IReadOnlyList<AngleCheck> Angles, MultiBeam Kept);

/// <summary>How far a line's flux at one position angle lies from its flux in the rest of the data.</summary>
/// <param name="Line">The line's name, such as "OIII".</param>
/// <param name="Angle">The position angle whose flux differs most.</param>
/// <param name="Sigmas">The difference in σ: positive if that position angle has more flux.</param>
public sealed record LineDeviation(string Line, BeamAngle Angle, double Sigmas);

/// <summary>How far the spectra of some beams lie above their traces.</summary>
/// <param name="Angle">The beams that the shift is for.</param>
/// <param name="Rows">The shift in rows, on top of any offset that the beams had.</param>
/// <param name="Error">The shift's 1 σ error.</param>
/// <param name="IsApplied">
/// Whether the shift was applied: false if the source is not found at 5 σ, or lies beyond the search.
/// </param>
public sealed record TraceShift(BeamAngle Angle, double Rows, double Error, bool IsApplied);

/// <summary>The shifts, and the object with its traces moved by them.</summary>
/// <param name="Shifts">The shifts, in the order of each one's first beam.</param>
/// <param name="Shifted">The object with its traces moved. Its masks follow the traces.</param>
public sealed record TraceShifts(IReadOnlyList<TraceShift> Shifts, MultiBeam Shifted);

public sealed partial class MultiBeam
{
    /// <summary>The beams that have fitted pixels, by grism and by direction on the sky.</summary>
    public IReadOnlyList<BeamAngle> Angles => Array.ConvertAll(Core.Angles.ofData(Data), angle => new BeamAngle(angle));

    /// <summary>
    /// Fits a polynomial to each position angle, and finds the bad ones, such as those contaminated by an unmodelled
    /// neighbour.
    /// </summary>
    /// <param name="threshold">The ratio of χ² / DoF at which a position angle is bad. Zero rejects none.</param>
    /// <param name="polynomialOrder">The order of the polynomial spectrum.</param>
    /// <param name="fitBackground">Whether each beam gets a free constant background.</param>
    public AngleChecks CheckForBadAngles(
        double threshold = Core.Angles.DefaultThreshold,
        int polynomialOrder = Core.Angles.DefaultOrder,
        bool fitBackground = true
    )
    {
        var checks = Core.Angles.judgeSmoothly(
            threshold,
            polynomialOrder,
            fitBackground,
            Data,
            Core.Angles.ofData(Data)
        );
        return new(
            [
                .. checks.Select(check => new AngleCheck(
                    new(check.Angle),
                    check.AngleChi2,
                    check.AngleDof,
                    check.Chi2Ratio,
                    check.IsBad
                )),
            ],
            (MultiBeam)Holding(Core.Angles.dropBad(checks, Data))
        );
    }

    /// <summary>
    /// For each line of a fit, the position angle whose flux differs most, largest deviation first. Empty if there is
    /// only one position angle.
    /// </summary>
    /// <param name="fit">Gives the templates and the redshift.</param>
    /// <param name="refitOthers">
    /// Whether a position angle is compared with the other angles. If not, it is compared with all the data.
    /// </param>
    public IReadOnlyList<LineDeviation> CheckLines(TemplateFit fit, bool refitOthers = true)
    {
        ArgumentNullException.ThrowIfNull(fit);
        return Array.ConvertAll(Consistency.deviations(refitOthers, fit.Inner, Data), line => new LineDeviation(
            line.LineName,
            new(line.Deviant),
            line.Deviation
        ));
    }

    /// <summary>Fits each beam separately, skipping those without fitted pixels.</summary>
    public IReadOnlyList<TemplateFit> RunIndividualFits(double z, TemplateSet templates, FitOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(templates);
        options ??= new();
        return Array.ConvertAll(
            Consistency.individually(
                options.Rules,
                templates.Inner,
                z,
                Observe(options with { IncludePhotometry = false })
            ),
            fit => new TemplateFit(fit)
        );
    }

    /// <summary>Moves the traces across the dispersion until a smooth spectrum fits best.</summary>
    /// <param name="byAngle">Whether the beams of a position angle move together. If not, each moves by itself.</param>
    /// <param name="maxShift">The largest shift to try, in rows.</param>
    /// <param name="tolerance">The tolerance on the shift, in rows.</param>
    public TraceShifts FitTraceShift(
        bool byAngle = true,
        double maxShift = TraceShiftModule.DefaultReach,
        double tolerance = TraceShiftModule.DefaultTolerance
    )
    {
        var shifts = TraceShiftModule.fit(byAngle, maxShift, tolerance, Data);
        return new(
            [
                .. shifts.Select(shift => new TraceShift(
                    new(shift.Shifted),
                    shift.Offset,
                    shift.OffsetError,
                    shift.IsMeasured
                )),
            ],
            Rebuild(TraceShiftModule.apply(shifts, Data), Options)
        );
    }

    /// <summary>χ² of a smooth spectrum over the pixels that are fitted now, with every trace moved by some more rows.</summary>
    public double EvaluateTraceShift(double rows) => TraceShiftModule.evaluate(rows, Data);

    /// <summary>
    /// χ² of a smooth spectrum, with a separate trace shift for each beam that has fitted pixels, as
    /// <see cref="BeamAngle.Beams"/> counts them.
    /// </summary>
    public double EvaluateTraceShift(IEnumerable<double> rows) => BeamShifts.evaluate([.. rows], Data);

    /// <summary>The same object, with every trace this many rows from where the configuration puts it. Zero undoes all shifts.</summary>
    public MultiBeam WithTraceShift(double rows) => WithBeams(beam => beam.WithTraceShift(rows));
}

public sealed partial class BeamCutout
{
    /// <summary>The same beam, with its trace this many rows from where the configuration puts it.</summary>
    public BeamCutout WithTraceShift(double rows) => new(TraceShiftModule.place(rows, Inner), Options);
}
