using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Products;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline.Runs;

/// <summary>The digests by which a field's steps are known to be up to date.</summary>
/// <param name="Journal">Gives the digests of files.</param>
/// <param name="Root">What the names of the field's products begin with.</param>
/// <param name="Parameters">The settings.</param>
internal sealed record StepKeys(Journal Journal, string Root, RunParameters Parameters)
{
    /// <summary>The calibration files that disperse a source.</summary>
    public static readonly string[] Optics = ["CONF/*", "iref/ir_wfc3_map.fits"];

    /// <summary>A digest of the version, some groups of settings, the files that they name, and other facts.</summary>
    public string Key(SettingGroup[] groups, IEnumerable<string> inputs, params IEnumerable<string> facts) =>
        Journal.DigestOf([
            ProductFolder.Version,
            Root,
            .. facts,
            .. SettingTable.Fingerprints(groups, Parameters, Journal.Digest),
            .. inputs.Select(input => $"{Path.GetFileName(input)} {Journal.Digest(input)}"),
        ]);

    /// <summary>A digest of all that a fit depends on but its beams.</summary>
    /// <param name="ebv">The Galactic E(B−V), if it is known.</param>
    /// <param name="inputs">Files that the settings do not name.</param>
    public string OfFit(double? ebv, params IEnumerable<string> inputs) =>
        Key(
            [SettingGroup.Fit],
            inputs,
            Calibrated([.. Optics, "templates/*", "igm/*", "filters/*"]),
            Invariant($"{ebv ?? 0}")
        );

    /// <summary>
    /// A digest of the names, sizes and times of the matching calibration files, which are too many to read.
    /// </summary>
    public string Calibrated(params string[] patterns)
    {
        var calibration = Parameters.Fit.Calibration;
        return Journal.DigestOf([
            $"{calibration.ApplyCorrections} {(calibration.SensitivityFile is { } sensitivity ? Journal.Digest(sensitivity) : "")}",
            .. ValueKind.Texts(FitRows.PsfModel.FingerprintOf(Parameters.Fit, FitRows.Defaults, Journal.Digest)),
            .. (
                from pattern in patterns
                let folder = new DirectoryInfo(Path.Combine(calibration.Root, Path.GetDirectoryName(pattern)!))
                where folder.Exists
                from file in folder.EnumerateFiles(
                    Path.GetFileName(pattern),
                    new EnumerationOptions { RecurseSubdirectories = true, MaxRecursionDepth = 8 }
                )
                let target = new FileInfo(file.LinkTarget is null ? file.FullName : RealPath.Of(file.FullName))
                where target.Exists
                select Invariant($"{file.Name} {target.Length} {target.LastWriteTimeUtc.Ticks}")
            ).Order(StringComparer.Ordinal),
        ]);
    }
}
