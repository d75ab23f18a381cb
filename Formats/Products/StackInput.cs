using Grizli.Functional.Core;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Products;

/// <summary>Reads a <c>stack</c> file as an object to fit.</summary>
internal static class StackInput
{
    /// <param name="file">The file.</param>
    /// <param name="calibration">Where configurations are.</param>
    /// <param name="configurationPath">A configuration for every stack, whatever the file says.</param>
    /// <param name="isChosen">Which stacks to take. By default, the combined one of each band.</param>
    public static Target Read(
        FitsFile file,
        Calibration calibration,
        string? configurationPath,
        Func<Stack, bool>? isChosen = null
    )
    {
        var (path, (label, stacks)) = (file.Path, StackReader.Read(file));
        isChosen ??= stack =>
            stack.StackAngle is null
            || !stacks.Any(other => other.StackAngle is null && other.StackBand == stack.StackBand);
        List<Warning> remarks = [];
        Beam ToBeam(Stack stack)
        {
            // Stacks of the same exposures are the same photons, in whichever file.
            var name =
                $"{StackFile.NameOf(stack)} of {stack.Origin.StackMembers.Select(beam => beam.MemberFile).Min(StringComparer.Ordinal) ?? Path.GetFileName(path)}";
            var sensitivity = stack.IsFlambda
                ? null
                : Sensitivity(path, stack, calibration, configurationPath, remarks);
            return StackBeam.create(label.Id, name, sensitivity.ToOption(), stack);
        }

        Beam[] beams =
        [
            .. stacks
                .Where(isChosen)
                .Select(stack =>
                    Interop.WithFileErrors(path, () => ToBeam(stack), $"stack {StackFile.NameOf(stack)}: ")
                ),
        ];
        if (beams.Length == 0)
        {
            throw new InputException(
                path,
                $"none of its stacks is chosen; it has {string.Join("; ", stacks.Select(StackFile.NameOf))}"
            );
        }

        return TargetModule.create(label.Root, label.Position.ToOption(), [.. remarks.Distinct()], beams);
    }

    /// <summary>
    /// A stack's observing mode. A stack is named by a Hubble grism or a JWST band, and may combine JWST's grisms and
    /// modules, so a configuration for any of those suits it.
    /// </summary>
    private static ObservingMode ModeOf(Stack stack, ConfigurationFile file)
    {
        var (own, configured) = (ObservingMode.Parse("", stack.StackBand, chip: file.Chip ?? 1), file.Mode);
        return own.Band is not null && configured.Spec.CrossesFilter
            ? ObservingMode.Parse(configured.Instrument, $"{configured.Grism} {own.Band}", configured.Detector)
            : own;
    }

    private static Spectrum Sensitivity(
        string path,
        Stack stack,
        Calibration calibration,
        string? configurationPath,
        List<Warning> remarks
    )
    {
        var named = stack.Origin.ConfigurationName;
        var found = configurationPath is null
            ? ConfigurationSearch.Named(
                calibration,
                named,
                named.Contains("niriss", StringComparison.OrdinalIgnoreCase) ? "NIRISS" : "NIRCAM"
            )
            : new Found(configurationPath, []);
        var failure = found.Failure;
        if (found.Path is not null)
        {
            var file = calibration.Configuration(found.Path);
            var match = new ConfigurationMatch(file, ModeOf(stack, file), Path.GetFileName(path), remarks);
            if (match.Refusal(named, FitsHeader.Empty) is { } refusal)
            {
                throw new ArgumentException(refusal);
            }

            var curve = ConfigurationModule.order(stack.Origin.StackOrder, file.Configuration).Sensitivity;
            if (curve.IsOk)
            {
                remarks.AddRange(found.Remark is null ? [] : [found.Remark]);
                return curve.ResultValue;
            }

            failure = curve.ErrorValue;
        }

        var beside = Path.Combine(
            Path.GetDirectoryName(path) ?? "",
            Path.GetFileName(path).Replace(".stack.", ".1D.", StringComparison.Ordinal)
        );
        if (
            configurationPath is not null
            || Path.GetFileName(beside) == Path.GetFileName(path)
            || !File.Exists(beside)
            || Array.Find(OnedFile.Read(beside).Spectra, spectrum => spectrum.BandName == stack.StackBand)
                is not { } oned
        )
        {
            throw new ArgumentException(failure);
        }

        remarks.Add(
            WarningModule.borrowedSensitivity(
                $"{stack.StackBand} takes its sensitivity from {Path.GetFileName(beside)}, for want of {Path.GetFileName(named)} or its curves"
            )
        );
        return Interop.WithFileErrors(beside, () => StackBeam.sensitivityOf(stack, oned));
    }
}
