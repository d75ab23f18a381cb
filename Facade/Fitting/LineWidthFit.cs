using Grizli.Functional.Core;

namespace Grizli.Functional;

/// <summary>A FWHM in km/s, beyond the blur of the source's own shape. Widths from 20 to 16,000 are tried.</summary>
/// <param name="Fwhm">The best-fitting FWHM.</param>
/// <param name="Error">Half the width of the interval from Low to High.</param>
/// <param name="Low">
/// The FWHM below the best at which χ² has risen by 1, or else the smallest tried: then the lines are unresolved.
/// </param>
/// <param name="High">The FWHM above the best at which χ² has risen by 1, or else the largest tried.</param>
public readonly record struct VelocityWidth(double Fwhm, double Error, double Low, double High);

/// <summary>The width of an object's lines.</summary>
public sealed class LineWidthFit
{
    internal LineWidthFit(LineWidth inner) =>
        (Narrow, Broad, Fit) = (Wrap(inner.Narrow?.Value), Wrap(inner.Broad?.Value), new(inner.WidthFit));

    /// <summary>
    /// The width of all lines, or of the forbidden ones if the permitted ones have their own. Null if none is seen at 3
    /// σ.
    /// </summary>
    public VelocityWidth? Narrow { get; }

    /// <summary>The width of the permitted lines, if they were fitted apart and one is seen.</summary>
    public VelocityWidth? Broad { get; }

    /// <summary>The template fit with the fitted widths, at the redshift that suits them.</summary>
    public TemplateFit Fit { get; }

    /// <summary>The widths.</summary>
    public override string ToString() =>
        "FWHM "
        + string.Join(
            " and ",
            new[] { Narrow, Broad }
                .OfType<VelocityWidth>()
                .Select(width => FormattableString.Invariant($"{width.Fwhm:F0} ± {width.Error:F0} km/s"))
        );

    private static VelocityWidth? Wrap(Minimum? found) =>
        found is null ? null : new(found.Argument, found.Error, found.Lower, found.Upper);
}

public sealed partial class TemplateFit
{
    /// <summary>Varies the width of this fit's lines, and its redshift. Null unless one of <see cref="Template.KnownLines"/> is seen at 3 σ.</summary>
    /// <param name="separateBroad">Whether the permitted lines have a width of their own, as in a quasar.</param>
    /// <param name="tolerance">The tolerance on the width, in km/s.</param>
    public LineWidthFit? FitLineWidth(
        bool separateBroad = false,
        double tolerance = LineWidthModule.DefaultTolerance
    ) => LineWidthModule.fit(separateBroad, tolerance, Inner) is { } found ? new(found.Value) : null;
}
