using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using static System.FormattableString;

namespace Grizli.Functional.Formats.Configurations;

/// <summary>Checks that a configuration is that of the exposure, beam or stack for which it is used.</summary>
/// <param name="file">The configuration.</param>
/// <param name="mode">The observing mode of the data.</param>
/// <param name="dataName">What a warning calls the data.</param>
/// <param name="remarks">Receives the warnings.</param>
internal sealed class ConfigurationMatch(
    ConfigurationFile file,
    ObservingMode mode,
    string dataName,
    ICollection<Warning> remarks
)
{
    /// <summary>
    /// The largest usual wheel offset, in degrees. NIRISS's wheel stops within a step or two, of 0.16° each, from its
    /// reference.
    /// </summary>
    private const double UsualTurn = 1;

    /// <summary>
    /// The largest possible wheel offset, in degrees. Beyond it the grism would be out of the beam, as the wheel's
    /// slots are 40° apart.
    /// </summary>
    private const double PossibleTurn = 5;

    private string Name => Path.GetFileName(file.Path);

    /// <summary>
    /// Why the configuration could only give a wrong result, being of another camera, grism, band or module; else null.
    /// Data that name the file themselves were made with it, so they get a warning instead.
    /// </summary>
    /// <param name="recorded">The configuration that the data name, if any.</param>
    /// <param name="header">The data's own cards.</param>
    public string? Refusal(string? recorded, FitsHeader header)
    {
        if (mode.Camera == CameraKind.Other || file.Configuration == ConfigurationModule.ideal)
        {
            return null;
        }

        var conflict = Conflict();
        if (conflict is not null && recorded?.Split('/', '\\')[^1] != Name)
        {
            return conflict;
        }

        if ((conflict ?? mode.Spec.ModuleConflict(header) ?? Doubt()) is { } text)
        {
            remarks.Add(WarningModule.wrongConfiguration($"{dataName}: {text}"));
        }

        string?[] substitutes =
        [
            Substitute(header, "specwcs", file.Path),
            Substitute(header, "photom", file.HasGivenSensitivity ? null : file.SensitivityPath("A")),
        ];
        if (string.Join("; ", substitutes.OfType<string>()) is { Length: > 0 } changes)
        {
            remarks.Add(WarningModule.ambiguousConfiguration(changes));
        }

        if (file.PrelaunchWarning is { } prelaunch)
        {
            remarks.Add(prelaunch);
        }

        return null;
    }

    /// <summary>
    /// The FWCPOS by which to rotate the traces; null for no rotation, as when it is 0 or implausible.
    /// </summary>
    public double? Wheel(double? position)
    {
        if (position is not ({ } angle and not 0))
        {
            return null;
        }

        var reference = file.WheelReference ?? angle;
        var turn = Math.Abs(Math.IEEERemainder(angle - reference, 360));
        if (turn <= UsualTurn)
        {
            return angle;
        }

        var isPossible = turn <= PossibleTurn;
        var outcome = isPossible
            ? "the traces are turned by that much"
            : "no wheel stops there, so the traces are not turned";
        remarks.Add(
            WarningModule.wheelPosition(
                Invariant(
                    $"{dataName}: FWCPOS is {angle}, {turn:F1} degrees from the {reference:F2} of {Name}; {outcome}"
                )
            )
        );
        return isPossible ? angle : null;
    }

    /// <summary>The canonical name of a mode's grism, as some grisms have two.</summary>
    private static string? GrismOf(ObservingMode mode) => mode.Spec.Grism(mode.Grism)?.SameAs ?? mode.Grism;

    private static bool Differ(string? one, string? other) => one is not null && other is not null && one != other;

    /// <summary>Says so if the CRDS file in use is not the one of its type that the header names; else null.</summary>
    private static string? Substitute(FitsHeader header, string type, string? path) =>
        Path.GetFileName(path) is { } used
        && used.Contains($"_{type}_", StringComparison.Ordinal)
        && RecordedReferences.Name(header, type) is { } chosen
        && chosen != used
            ? $"CRDS chose {chosen}, but {used} is used"
            : null;

    private string Mismatch(string? own, string? data) =>
        $"{Name} is a configuration of {own}, but the data are of {data}";

    private string? Conflict()
    {
        var own = file.Mode;
        return own.Camera == CameraKind.Other ? null
            : Differ(GrismOf(own), GrismOf(mode)) ? Mismatch(own.Grism, mode.Grism)
            : own.Instrument != mode.Instrument ? Mismatch(own.Instrument, mode.Instrument)
            : !file.IsAxe && Differ(own.Module, mode.Module) ? Mismatch($"module {own.Module}", $"module {mode.Module}")
            : mode.IsScienceFrame && !own.IsScienceFrame ? Mismatch("spectra along x", "Roman's science frame")
            : mode.Spec.CrossesFilter && !file.HasGivenSensitivity && Differ(own.Band, mode.Band)
                ? Mismatch(own.Band, mode.Band)
            : null;
    }

    private string? Doubt() =>
        mode is { Grism: null, Band: { } filter } ? $"{Name} is used on a direct image through {filter}"
        : mode.Spec.Chips.Length > 1 && file.Chip is { } chip && chip != mode.Chip
            ? Mismatch(Invariant($"chip {chip}"), Invariant($"chip {mode.Chip}"))
        : SensitivityDoubt();

    /// <summary>
    /// Checks the wavelengths at which the first order is sensitive. They reveal the grism of a file that names none.
    /// </summary>
    private string? SensitivityDoubt()
    {
        var band = mode.Spec.CrossesFilter ? mode.Band : mode.Grism;
        var first = Array.Find(file.Configuration.Orders, order => order.Name == "A");
        if (
            GrismRangeModule.passband(band ?? "").ToNullable() is not var (bluest, reddest)
            || first?.Sensitivity is not { IsOk: true, ResultValue: var curve }
        )
        {
            return null;
        }

        var peak = curve.WavelengthValue[Array.IndexOf(curve.FluxValue, curve.FluxValue.Max())];
        return peak < bluest || peak > reddest
            ? Invariant($"the first order of {Name} is most sensitive at {peak:F0} A, outside {band}")
            : null;
    }
}
