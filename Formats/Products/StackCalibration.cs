using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Products;

/// <summary>Finds what a fit needs to know of a stack's instrument: its sensitivity and its defaults.</summary>
/// <param name="path">The stack's file.</param>
/// <param name="stack">The stack.</param>
/// <param name="calibration">Where configurations are.</param>
/// <param name="remarks">Receives the warnings.</param>
internal sealed partial class StackCalibration(string path, Stack stack, Calibration calibration, List<Warning> remarks)
{
    /// <summary>The defaults of the stack's instrument; null if the stack does not tell which that is.</summary>
    public InstrumentDefaults? FitDefaults =>
        Mode.Camera == CameraKind.Other ? null : Mode.ToExposure("", 0).FitDefaults.Value;

    private string Named => stack.Origin.ConfigurationName.Split('/', '\\')[^1];

    /// <summary>
    /// The mode that the stack's band, its beams' grisms and its configuration's name imply. A stack has no INSTRUME.
    /// </summary>
    private ObservingMode Mode => field ??= ImpliedMode();

    /// <summary>
    /// The sensitivity of the given or the named configuration. For want of that, the one of the band's usual
    /// configuration, or else the flat model of a <c>1D</c> file beside the stack.
    /// </summary>
    public Spectrum Sensitivity(string? configurationPath)
    {
        var found = configurationPath is null
            ? ConfigurationSearch.Named(
                calibration,
                stack.Origin.ConfigurationName,
                Mode.Camera == CameraKind.Niriss ? "NIRISS" : "NIRCAM"
            )
            : new Found(configurationPath, []);
        var (curve, failure) = CurveOf(found);
        return curve
            ?? (configurationPath is null ? OfUsualConfiguration() ?? OfOnedFile() : null)
            ?? throw new ArgumentException(failure);
    }

    /// <summary>Matches the module and the grism in a name such as NIRCAM_F444W_modA_R.conf.</summary>
    [GeneratedRegex(
        "MOD(?<module>[AB])_(?:GRISM)?(?<grism>[RC])",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex NircamName();

    private ObservingMode ImpliedMode()
    {
        if (NircamName().Match(Named) is { Success: true, Groups: var parts })
        {
            return ObservingMode.Parse("NIRCAM", $"{stack.StackBand} GRISM{parts["grism"]}", parts["module"].Value);
        }

        var instrument = Named.Contains("niriss", StringComparison.OrdinalIgnoreCase) ? "NIRISS" : "";
        var grism = stack.Origin.StackMembers.FirstOrDefault()?.MemberGrism;
        return ObservingMode.Parse(instrument, $"{stack.StackBand} {Named} {grism}");
    }

    /// <summary>
    /// The mode that a configuration must suit. A stack is named by a Hubble grism or a JWST band, and may combine
    /// JWST's grisms and modules, so a configuration for any of those suits it.
    /// </summary>
    private ObservingMode ModeFor(ConfigurationFile file)
    {
        var (own, configured) = (ObservingMode.Parse("", stack.StackBand, chip: file.Chip ?? 1), file.Mode);
        return own.Band is not null && configured.Spec.CrossesFilter
            ? ObservingMode.Parse(configured.Instrument, $"{configured.Grism} {own.Band}", configured.Detector)
            : own;
    }

    private (Spectrum? Curve, string? Failure) CurveOf(Found found)
    {
        if (found.Path is null)
        {
            return (null, found.Failure);
        }

        // A stack joins many of Roman's detectors, whose sensitivities differ little.
        var file = calibration.Configuration(found.Path, "WFI01");
        var match = new ConfigurationMatch(file, ModeFor(file), Path.GetFileName(path), remarks);
        if (match.Refusal(stack.Origin.ConfigurationName, FitsHeader.Empty) is { } refusal)
        {
            throw new ArgumentException(refusal);
        }

        var curve = ConfigurationModule.order(stack.Origin.StackOrder, file.Configuration).Sensitivity;
        if (curve.IsError)
        {
            return (null, curve.ErrorValue);
        }

        remarks.AddRange(found.Remark is null ? [] : [found.Remark]);
        return (curve.ResultValue, null);
    }

    private Spectrum? OfUsualConfiguration()
    {
        var found = ConfigurationSearch.Usual(calibration, Mode, Mode.Band);
        return CurveOf(found).Curve is { } curve ? Borrowed(found.Path!, curve) : null;
    }

    private Spectrum? OfOnedFile()
    {
        var name = Path.GetFileName(path).Replace(".stack.", ".1D.", StringComparison.Ordinal);
        var beside = Path.Combine(Path.GetDirectoryName(path) ?? "", name);
        if (name == Path.GetFileName(path) || !File.Exists(beside))
        {
            return null;
        }

        return Array.Find(OnedFile.Read(beside).Spectra, spectrum => spectrum.BandName == stack.StackBand) is { } oned
            ? Borrowed(beside, Interop.WithFileErrors(beside, () => StackBeam.sensitivityOf(stack, oned)))
            : null;
    }

    private Spectrum Borrowed(string lender, Spectrum curve)
    {
        remarks.Add(
            WarningModule.borrowedSensitivity(
                $"{stack.StackBand} takes its sensitivity from {Path.GetFileName(lender)}, for want of {Named} or its curves"
            )
        );
        return curve;
    }
}
