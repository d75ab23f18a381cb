using Grizli.Functional.Core;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;

namespace Grizli.Functional.Formats.Products;

/// <summary>
/// A file that can be fitted: one of beams, of stacks, or of a 2D spectrum. Its contents tell which, and not its name.
/// </summary>
internal static class FitInput
{
    /// <summary>The card that marks the beams of a forced extraction.</summary>
    public const string ForcedKey = "FORCED";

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

    /// <summary>Whether a file is forced, or its first segmentation map has another object's id at that object's position.</summary>
    public static bool IsApartFrom(string path, ObjectIdentity other)
    {
        using var file = FitsFile.Open(path);
        if (file[0].Header.Contains(ForcedKey))
        {
            return true;
        }

        if (file.Find("SEG") is not { Kind: HduKind.Image } map || other.Position is not var (ra, dec))
        {
            return false;
        }

        try
        {
            var at = WcsModule.toPixel(WcsHeader.Read(WcsHeader.WithoutTables(map.Header)), new(ra, dec));
            return at.IsFinite && Grid.cut(PsfModule.around(2, at), map.ReadGrid<double>()).Cells.Contains(other.Id);
        }
        catch (Exception error) when (error is IOException or ArgumentException)
        {
            return false; // the file's fault is reported when its beams are read
        }
    }

    /// <summary>
    /// The files of one object, as one. Its stacks are passed over if there are beams, which hold the same photons.
    /// </summary>
    /// <param name="parts">The files' objects.</param>
    /// <param name="areMatched">Whether they were matched by position, and so take the id and the position of the first.</param>
    public static Target Combine(IReadOnlyList<Target> parts, bool areMatched = false)
    {
        parts = areMatched ? [parts[0], .. parts.Skip(1).Select(part => Rematch.onto(parts[0], part))] : parts;
        Target[] beams = [.. parts.Where(part => !StackBeam.areAll(part))];
        return beams.Length == 0 || beams.Length == parts.Count
            ? TargetModule.combine([.. parts])
            : TargetModule.withRemark(
                WarningModule.repeatedExposure("its stacks are passed over, since its beams are given too"),
                TargetModule.combine(beams)
            );
    }
}
