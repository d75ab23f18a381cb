using Grizli.Functional.Core;

namespace Grizli.Functional.Figures;

/// <summary>Figures of the core's records, for F# scripts.</summary>
public static class Draw
{
    /// <summary>χ²(z) and p(z), beside the spectrum and its model.</summary>
    public static Figure Fit(ObjectFit fit) => Wrap(fit).Draw();

    /// <summary>The two-dimensional spectra.</summary>
    public static Figure Stacks(ObjectFit fit)
    {
        var wrapped = Wrap(fit);
        return ((MultiBeam)wrapped.Fitter).DrizzleGrismsAndAngles(wrapped.BestFit).Draw(wrapped.BestFit);
    }

    /// <summary>The line maps.</summary>
    /// <exception cref="ArgumentException">There was nothing to fit, or no beam has a WCS.</exception>
    public static Figure Lines(ObjectFit fit)
    {
        var wrapped = Wrap(fit);
        return wrapped.GetLineMaps(new() { IncludePsfs = false })?.Draw(wrapped.BestFit)
            ?? throw new ArgumentException("line maps need a fit of beams that have a WCS");
    }

    // Drawing reads no calibration.
    private static RedshiftFit Wrap(ObjectFit fit) => Scripting.Bridge.ToFacade(Calibration.FromEnvironment(), fit);
}
