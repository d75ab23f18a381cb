using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Products;

/// <summary>Reads a <c>stack</c> file as an object to fit.</summary>
internal static class StackInput
{
    /// <param name="file">The file.</param>
    /// <param name="calibration">Where configurations are.</param>
    /// <param name="configurationPath">A configuration for every stack, whatever the file says.</param>
    /// <param name="isChosen">Which stacks to take. By default, those of each band's position angles.</param>
    public static Target Read(
        FitsFile file,
        Calibration calibration,
        string? configurationPath,
        Func<Stack, bool>? isChosen = null
    )
    {
        var (path, (label, stacks)) = (file.Path, StackReader.Read(file));
        stacks = StackMasks.withContamination(stacks);
        List<Warning> remarks = [];
        Beam ToBeam(Stack stack)
        {
            // Stacks of the same exposures are the same photons, in whichever file.
            var name =
                $"{StackFile.NameOf(stack)} of {stack.Origin.StackMembers.Select(beam => beam.MemberFile).Min(StringComparer.Ordinal) ?? Path.GetFileName(path)}";
            var source = new StackCalibration(path, stack, calibration, remarks);
            var sensitivity = stack.IsFlambda ? null : source.Sensitivity(configurationPath);
            if (StackMasks.isSpoilt(stack))
            {
                remarks.Add(
                    WarningModule.droppedBeam(
                        $"the stack {StackFile.NameOf(stack)} is left out: its contamination model is negative under the source, so subtracting it added light"
                    )
                );
            }

            return StackBeam.create(label.Id, name, source.FitDefaults.ToOption(), sensitivity.ToOption(), stack);
        }

        var beams = Array.ConvertAll(isChosen is null ? StackMasks.usual(stacks) : [.. stacks.Where(isChosen)], stack =>
            Interop.WithFileErrors(path, () => ToBeam(stack), $"stack {StackFile.NameOf(stack)}: ")
        );
        if (beams.Length == 0)
        {
            throw new InputException(
                path,
                $"none of its stacks is chosen; it has {string.Join("; ", stacks.Select(StackFile.NameOf))}"
            );
        }

        return TargetModule.create(label.Root, label.Position.ToOption(), [.. remarks.Distinct()], beams);
    }
}
