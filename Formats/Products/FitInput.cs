using Grizli.Functional.Core;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Products;

/// <summary>
/// A file that can be fitted: one of beams, of stacks, or of a 2D spectrum. Its contents tell which, and not its name.
/// </summary>
internal static class FitInput
{
    public static ObjectIdentity Identify(string path)
    {
        using var file = FitsFile.Open(path);
        var label =
            StackReader.Holds(file) ? ProductLabel.Read(file)
            : Spec2dInput.Holds(file) ? Spec2dInput.Label(file)
            : null;
        return label is null ? BeamsFile.Identify(file) : new(label.Id, label.Position);
    }

    public static Target Read(string path, Calibration calibration, string? configurationPath)
    {
        using var file = FitsFile.Open(path);
        return StackReader.Holds(file) ? StackInput.Read(file, calibration, configurationPath)
            : Spec2dInput.Holds(file) ? Spec2dInput.Read(file)
            : BeamsFile.Read(file, calibration, configurationPath);
    }

    /// <summary>The files of one object, as one. Its stacks are passed over if there are beams, which hold the same photons.</summary>
    public static Target Combine(IReadOnlyList<Target> parts)
    {
        Target[] beams = [.. parts.Where(part => !StackBeam.areAll(part))];
        return beams.Length == 0 || beams.Length == parts.Count
            ? TargetModule.combine([.. parts])
            : TargetModule.withRemark(
                WarningModule.repeatedExposure("its stacks are passed over, since its beams are given too"),
                TargetModule.combine(beams)
            );
    }
}
