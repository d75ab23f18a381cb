using Grizli.Functional.Core;

namespace Grizli.Functional.Formats.Configurations;

/// <summary>An order of a GRISMCONF or specwcs file, and the keyword that names its sensitivity.</summary>
internal sealed record ParametricOrder(ParametricTrace Trace, string? SensitivityKey)
{
    /// <summary>NIRISS's undeviated wavelength in Å, at which the first order falls on its source.</summary>
    public const double Undeviated = 10470;

    /// <summary>The orders of one file, which share a frame and a wheel.</summary>
    public static ParametricOrder[] Of(
        ObservingMode mode,
        Window frame,
        double? wheel,
        double pivot,
        IEnumerable<(int Number, Parametric Polynomials, string? SensitivityKey)> listed
    )
    {
        var orders = listed
            .Select(order => order with { Polynomials = ParametricTraceModule.inAngstroms(order.Polynomials) })
            .ToArray();
        var first = Array.Find(orders, order => order.Number == 1).Polynomials;
        var turning = wheel is { } angle && first is not null ? new WheelPivot(angle, first, pivot) : null;

        // The trace parameter t spans every band in a specwcs file, but only the file's own band in a text file.
        return Array.ConvertAll(orders, order => new ParametricOrder(
            new ParametricTrace(
                order.Number,
                order.Polynomials,
                frame,
                mode.QuarterTurns,
                order.SensitivityKey is null ? GrismRangeModule.passband(mode.Band ?? "") : null,
                turning.ToOption(),
                []
            ),
            order.SensitivityKey
        ));
    }
}
