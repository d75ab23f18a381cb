using System.Security.Cryptography;
using System.Text;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Products;

namespace Grizli.Functional.Pipeline.Surveys;

/// <summary>
/// Short hashes that change when files or settings do. A file counts by its name, size and time, not its folder.
/// </summary>
internal static class Fingerprint
{
    private static readonly string[] CalibrationFolders = ["CONF", "templates", "igm", "filters"];

    public static string Of(params IEnumerable<string> parts) =>
        Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(string.Join('\0', parts))), 0, 8);

    /// <summary>The fingerprint of files and of folders' contents, independent of their order.</summary>
    public static string OfFiles(params IEnumerable<string?> paths) =>
        Of(
            paths
                .OfType<string>()
                .SelectMany(path =>
                    Directory.Exists(path)
                        ? Directory.EnumerateFiles(
                            path,
                            "*",
                            new EnumerationOptions { RecurseSubdirectories = true, MaxRecursionDepth = 8 }
                        )
                        : [path]
                )
                .Select(Stamp)
                .Order(StringComparer.Ordinal)
        );

    /// <summary>
    /// The fingerprint of the version, the calibration and each setting that affects a product, except E(B−V), which
    /// belongs to the field.
    /// </summary>
    public static string OfJob(FitJob job) =>
        Of([
            ProductFolder.Version,
            .. EarlierFingerprint.PartsOf(job),
            OfCalibration(job.Calibration),
            .. FitRows
                .All.Where(row => row.Group != SettingGroup.None && !EarlierFingerprint.Has(row))
                .Select(row => row.FingerprintOf(job, FitRows.Defaults, path => OfFiles(path)))
                .OfType<string>(),
        ]);

    /// <summary>
    /// The fingerprint of all calibration files that a fit may use. Exposures' reference files, which grow with every
    /// field, are left out.
    /// </summary>
    public static string OfCalibration(Calibration calibration) =>
        OfFiles([
            calibration.PixelAreaPath,
            .. CalibrationFolders.Select(name => Path.Combine(calibration.Root, name)),
        ]);

    private static string Stamp(string path)
    {
        var file = File.Exists(path) ? new FileInfo(path) : null;
        file = file?.LinkTarget is null ? file : new(RealPath.Of(path));
        return FormattableString.Invariant(
            $"{Path.GetFileName(path)} {(file is { Exists: true } ? (file.Length, file.LastWriteTimeUtc.Ticks) : (-1, 0))}"
        );
    }
}
