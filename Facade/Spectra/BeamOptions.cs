using Grizli.Functional.Core;

namespace Grizli.Functional;

/// <summary>How beams are read, masked and weighted. The defaults are those of <c>grizli fit</c>.</summary>
public sealed record BeamOptions
{
    /// <summary><c>fcontam</c>: a pixel's weight is exp(−this · |contamination| / σ).</summary>
    public double ContaminationFactor { get; init; } = Mask.defaults.ContaminationFactor;

    /// <summary><c>sys_err</c>: the fraction of the data that is added in quadrature to their error.</summary>
    public double SystematicError { get; init; } = Mask.defaults.SystematicError;

    /// <summary>A pixel is fitted if the flat model there is above this fraction of its peak.</summary>
    public double MinMask { get; init; } = Mask.defaults.MinModel;

    /// <summary>A column is left out if it gets light from where the sensitivity is under this fraction of its peak.</summary>
    public double MinSensitivity { get; init; } = Mask.defaults.MinSensitivity;

    /// <summary>Whether to leave out pixels under 5% of the flat model's peak that lie over 5 σ from it.</summary>
    public bool MaskResiduals { get; init; } = Mask.defaults.MaskResiduals;

    /// <summary>
    /// Two thresholds in σ: 5 × 5 pixels are masked around a pixel whose contamination is above the first and whose
    /// flat model is below the second.
    /// </summary>
    public (double Contamination, double Model) ContaminationMask { get; init; } =
        (Mask.defaults.ContaminationLimit, Mask.defaults.ModelLimit);

    /// <summary>The Milky Way's E(B−V). By default a beam keeps its own, which for a file is zero.</summary>
    public double? Ebv { get; init; }

    /// <summary>The path of a configuration for every beam that is read, whatever its file says.</summary>
    public string? ConfigurationPath { get; init; }

    /// <summary>Whether to put back a running median that was taken out of the data.</summary>
    public bool RestoreMedianFilter { get; init; }

    /// <summary>The prefix of product names. By default, the prefix of the first file's name.</summary>
    public string? GroupName { get; init; }

    internal MaskRules Rules =>
        new(
            ContaminationFactor,
            SystematicError,
            MinMask,
            MinSensitivity,
            MaskResiduals,
            ContaminationMask.Contamination,
            ContaminationMask.Model
        );

    internal static BeamOptions Of(MaskRules rules) =>
        new()
        {
            ContaminationFactor = rules.ContaminationFactor,
            SystematicError = rules.SystematicError,
            MinMask = rules.MinModel,
            MinSensitivity = rules.MinSensitivity,
            MaskResiduals = rules.MaskResiduals,
            ContaminationMask = (rules.ContaminationLimit, rules.ModelLimit),
        };

    internal Target Prepare(Target target)
    {
        Mask.check(Rules);
        target = Ebv is { } ebv ? TargetModule.withEbv(ebv, target) : target;
        target = GroupName is null ? target : TargetModule.withRoot(GroupName, target);
        return RestoreMedianFilter ? TargetModule.restoreMedians(target) : target;
    }
}
