using Grizli.Functional.Core;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Products;

/// <summary>A file that can be fitted: one of beams, or one of stacks. Its contents tell which, and not its name.</summary>
internal static class FitInput
{
    public static ObjectIdentity Identify(string path)
    {
        using var file = FitsFile.Open(path);
        return StackReader.Holds(file) && ProductLabel.Read(file) is var label
            ? new(label.Id, label.Position)
            : BeamsFile.Identify(file);
    }

    public static Target Read(string path, Calibration calibration, string? configurationPath)
    {
        using var file = FitsFile.Open(path);
        return StackReader.Holds(file)
            ? StackInput.Read(file, calibration, configurationPath)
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
