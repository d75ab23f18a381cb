using Grizli.Functional.Core;
using Grizli.Functional.Formats;

namespace Grizli.Functional;

/// <summary>The beams of one grism and band that are dispersed in one direction on the sky.</summary>
public sealed class BeamAngle
{
    private readonly Angle inner;

    internal BeamAngle(Angle inner) => this.inner = inner;

    /// <summary>Such as "G141" or "GR150C F115W".</summary>
    public string Grism => inner.Disperser;

    /// <summary>East of north, or null for beams without a WCS.</summary>
    public double? Degrees => inner.Degrees.ToNullable();

    /// <summary>Their places among the beams that have fitted pixels.</summary>
    public IReadOnlyList<int> Beams => inner.BeamIndices.AsReadOnly();

    /// <summary>The grism and the angle.</summary>
    public override string ToString() => inner.ToString();
}

/// <summary>How well a polynomial fits one angle by itself.</summary>
/// <param name="Angle">Which.</param>
/// <param name="Chi2">Of that fit.</param>
/// <param name="DegreesOfFreedom">The sum of its weights.</param>
/// <param name="Ratio">Its χ² / DoF over the least of its grism's.</param>
/// <param name="IsBad">Whether that reaches the threshold, with a χ² / DoF that is 3 σ above 1.</param>
public sealed record AngleCheck(BeamAngle Angle, double Chi2, int DegreesOfFreedom, double Ratio, bool IsBad);

/// <summary>Each angle's check, and the object without those that failed.</summary>
/// <param name="Angles">In the order of their first beams.</param>
/// <param name="Kept">It has a warning for each that is left out.</param>
public sealed record AngleChecks(IReadOnlyList<AngleCheck> Angles, MultiBeam Kept);

/// <summary>How far one angle's flux of a line lies from the rest's.</summary>
/// <param name="Line">Such as "OIII".</param>
/// <param name="Angle">The one that differs most.</param>
/// <param name="Sigmas">Positive if that angle has more.</param>
public sealed record LineDeviation(string Line, BeamAngle Angle, double Sigmas);

/// <summary>How far the spectra of some beams lie above their traces.</summary>
/// <param name="Angle">Which beams.</param>
/// <param name="Rows">Beyond any offset that they had.</param>
/// <param name="Error">1 σ.</param>
/// <param name="IsApplied">False if the source is not found at 5 σ, or lies beyond the search.</param>
public sealed record TraceShift(BeamAngle Angle, double Rows, double Error, bool IsApplied);

/// <summary>The shifts, and the object with its traces moved by them.</summary>
/// <param name="Shifts">In the order of their first beams.</param>
/// <param name="Shifted">Its masks follow the traces.</param>
public sealed record TraceShifts(IReadOnlyList<TraceShift> Shifts, MultiBeam Shifted);

public sealed partial class MultiBeam
{
    /// <summary>The beams that have fitted pixels, by grism and by direction on the sky.</summary>
    public IReadOnlyList<BeamAngle> Angles => Array.ConvertAll(Core.Angles.ofData(Data), angle => new BeamAngle(angle));

    /// <summary>Fits a polynomial to each angle, and finds those that are spoilt, as by a neighbour that is not modelled.</summary>
    /// <param name="threshold">On the ratio of χ² / DoF. Zero for none.</param>
    /// <param name="polynomialOrder">Of the spectrum.</param>
    /// <param name="fitBackground">Whether each beam gets a free constant.</param>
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

    /// <summary>For each line of a fit, the angle whose flux differs most; the largest first. Empty if there is one angle.</summary>
    /// <param name="fit">Gives the templates and the redshift.</param>
    /// <param name="refitOthers">Whether an angle is compared with the other angles. If not, with all the data.</param>
    public IReadOnlyList<LineDeviation> CheckLines(TemplateFit fit, bool refitOthers = true)
    {
        ArgumentNullException.ThrowIfNull(fit);
        return Array.ConvertAll(Consistency.deviations(refitOthers, fit.Inner, Data), line => new LineDeviation(
            line.LineName,
            new(line.Deviant),
            line.Deviation
        ));
    }

    /// <summary>Fits each beam that has fitted pixels by itself.</summary>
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
    /// <param name="byAngle">Whether the beams of an angle move together. If not, each moves by itself.</param>
    /// <param name="maxShift">In rows.</param>
    /// <param name="tolerance">In rows too.</param>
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

    /// <summary>The same with a shift for each beam that has fitted pixels, as <see cref="BeamAngle.Beams"/> counts them.</summary>
    public double EvaluateTraceShift(IEnumerable<double> rows) => BeamShifts.evaluate([.. rows], Data);

    /// <summary>The same object, with every trace this many rows from where the configuration puts it. Zero undoes all shifts.</summary>
    public MultiBeam WithTraceShift(double rows) => WithBeams(beam => beam.WithTraceShift(rows));
}

public sealed partial class BeamCutout
{
    /// <summary>The same beam, with its trace this many rows from where the configuration puts it.</summary>
    public BeamCutout WithTraceShift(double rows) => new(TraceShiftModule.place(rows, Inner), Options);
}
