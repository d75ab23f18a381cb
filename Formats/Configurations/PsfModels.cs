using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using static System.FormattableString;

namespace Grizli.Functional.Formats.Configurations;

/// <summary>
/// Gives a configuration its PSF by wavelength, and records that choice in headers, so that every later step makes the
/// same one.
/// </summary>
internal static class PsfModels
{
    public const string Keyword = "PSFMODEL";

    public const string BuiltIn = "builtin";

    public const string None = "none";

    /// <summary>The most by which a file's pixel may differ from the camera's, as a fraction.</summary>
    private const double ScaleTolerance = 0.1;

    /// <summary>A band's ends are rounded outwards to this many Å, so that a camera's detectors share one model.</summary>
    private const double BandStep = 250;

    /// <summary>The choices that are not files.</summary>
    public static string[] Words => [BuiltIn, None];

    /// <summary>
    /// The configuration with the PSF that the calibration names, or else the one that a header records. Without either,
    /// only Roman's optical model has one, which is built in.
    /// </summary>
    /// <param name="configuration">The configuration, as it was read.</param>
    /// <param name="calibration">The user's choice, and where files are.</param>
    /// <param name="data">What the PSF is for.</param>
    public static Configuration Give(Configuration configuration, Calibration calibration, PsfData data)
    {
        var model = ConfigurationModule.opticalModel(configuration)?.Value;
        var choice = calibration.PsfModel ?? Recorded(calibration, data) ?? (model is null ? None : BuiltIn);
        if (choice == None || ConfigurationModule.passband(configuration)?.Value is not var (bluest, reddest))
        {
            return configuration;
        }

        var name = choice == BuiltIn ? choice : Path.GetFullPath(choice);
        var (camera, turns) = model is null
            ? (data.Mode.Camera, data.Mode.QuarterTurns)
            : (CameraKind.Roman, model.QuarterTurns);
        var key = Invariant($"psf model {name} {camera} {turns}");
        var cube = calibration.Once(key, () =>
            choice == BuiltIn ? new(Own(camera, calibration, data.Path), null) : PsfCube.Read(name, turns)
        );
        var band = (BandStep * Math.Floor(bluest / BandStep), BandStep * Math.Ceiling(reddest / BandStep));
        var psf = calibration.Once(Invariant($"{key} {band} {data.Pivot}"), () =>
            CameraPsfModule.forThumbnails(data.Pivot.ToOption(), CameraPsfModule.create(name, band, cube.Psf))
        );
        if (choice != BuiltIn && !(CameraPsfModule.covers(bluest, psf) && CameraPsfModule.covers(reddest, psf)))
        {
            throw new InputException(
                name,
                Invariant(
                    $"its PSFs reach from {cube.Psf.Pivots[0]:F0} to {cube.Psf.Pivots[^1]:F0} Å, but the spectra from {bluest:F0} to {reddest:F0} Å"
                )
            );
        }

        if (
            cube.PixelScale is { } stated
            && data.PixelScale() is { } scale
            && Math.Abs((stated / scale) - 1) > ScaleTolerance
        )
        {
            throw new InputException(
                name,
                Invariant($"its PSFs are for pixels of {stated:G3} arcsec, but the camera's are of {scale:G3}")
            );
        }

        return ConfigurationModule.withPsf(psf, configuration);
    }

    /// <summary>The card that records a configuration's PSF. There is none where the lack of one goes without saying.</summary>
    public static FitsCard[] Cards(Configuration configuration) =>
        configuration.Psf is null && ConfigurationModule.opticalModel(configuration) is null
            ? []
            : [new(Keyword, configuration.Psf?.Value.Name ?? None)];

    /// <summary>The file of a configuration's PSF; null if it has none, or a built-in one.</summary>
    public static string? FileOf(Configuration configuration) =>
        configuration.Psf?.Value.Name is { } name and not BuiltIn ? name : null;

    /// <summary>A warning if a configuration has a PSF to which the thumbnails of a direct image cannot be matched.</summary>
    public static Warning[] Doubts(Configuration configuration, double? pivot)
    {
        if (configuration.Psf?.Value is not { Thumbnails: null } psf)
        {
            return [];
        }

        var reason = pivot is null
            ? "the direct image states no PHOTPLAM"
            : Invariant($"the PSF {psf.Name} is not known at the direct image's {pivot:F0} Å");
        return [WarningModule.unmatchedPsf($"thumbnails are the same at every wavelength, because {reason}")];
    }

    private static string? Recorded(Calibration calibration, PsfData data) =>
        data.Header.Label(Keyword) is BuiltIn or None
            ? data.Header.Label(Keyword)
            : RecordedReferences.Given(data.Header, Keyword, calibration, data.Path, "PSF", "--psf-model");

    private static ChromaticPsf Own(CameraKind camera, Calibration calibration, string path) =>
        camera switch
        {
            CameraKind.Roman => RomanPsf.create(),
            CameraKind.Wfc3Ir => PsfFiles.Ladder(calibration, "F140W", withWings: true),
            _ => throw new InputException(
                path,
                "only Roman and WFC3/IR have a built-in PSF; give --psf-model a cube from STPSF"
            ),
        };
}

/// <summary>The exposure or the beam that a PSF is for.</summary>
/// <param name="Path">Its file, for messages.</param>
/// <param name="Header">Its cards, which may record a PSF.</param>
/// <param name="Mode">Its camera and grism.</param>
/// <param name="PixelScale">Gives its pixel in arcseconds, if that is known.</param>
/// <param name="Pivot">The pivot wavelength of its thumbnails' filter, if that is known yet.</param>
internal sealed record PsfData(
    string Path,
    FitsHeader Header,
    ObservingMode Mode,
    Func<double?> PixelScale,
    double? Pivot = null
);
