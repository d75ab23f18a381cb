using Grizli.Functional.Pipeline.Runs;

namespace Grizli.Functional.Pipeline;

/// <summary>
/// Every setting of a field. The flags of a fit, both forms of YAML, the header cards and the fingerprints all come
/// from these rows. A new setting is a member of a record of options, and a row with <see cref="Setting.IsNew"/>.
/// </summary>
internal static class SettingTable
{
    private static readonly RunParameters Defaults = new();

    private static readonly SettingSection<RunParameters, FitJob> Fit = new(
        SettingGroup.Fit,
        run => run.Fit,
        (run, fit) => run with { Fit = fit }
    );

    /// <summary>
    /// All settings, in the order of <c>grizli.yml</c>. Stored fingerprints depend on the order within each group.
    /// </summary>
    public static IReadOnlyList<Setting<RunParameters>> All { get; } =
    [.. ExposureRows.All, .. ImagingRows.All, .. GrismRows.All, .. FitRows.OfRun.Select(Fit.Include)];

    /// <summary>What the settings of some groups add to a step's fingerprint.</summary>
    /// <param name="groups">The groups that the step depends on.</param>
    /// <param name="parameters">The run's parameters.</param>
    /// <param name="digest">Gives the fingerprint of a file that a setting names.</param>
    public static IEnumerable<string> Fingerprints(
        SettingGroup[] groups,
        RunParameters parameters,
        Func<string, string> digest
    ) =>
        All.Where(setting => groups.Contains(setting.Group))
            .Select(setting => setting.FingerprintOf(parameters, Defaults, digest))
            .OfType<string>();
}
