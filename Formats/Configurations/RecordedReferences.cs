using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Configurations;

/// <summary>
/// The calibration files that an exposure's header records: CRDS's, and the user's own sensitivity. The cards go into
/// the saved model and the beams, so that every later step has the same traces and fluxes.
/// </summary>
internal static class RecordedReferences
{
    private const string SensitivityKeyword = "SENSFILE";

    /// <summary>
    /// The JWST pipeline's keyword for a type of reference file: mostly R_ and the start of the type.
    /// </summary>
    public static string Keyword(string type) =>
        type switch
        {
            "specwcs" => "R_SPCWCS",
            "filteroffset" => "R_FILOFF",
            "wavelengthrange" => "R_WAVRAN",
            _ => $"R_{type[..Math.Min(type.Length, 6)].ToUpperInvariant()}",
        };

    /// <summary>The file name of the CRDS file of a type that a header names; null if it names none.</summary>
    public static string? Name(FitsHeader header, string type) =>
        header.Label(Keyword(type))?.Split('/', '\\')[^1] is { } name && Path.GetExtension(name) is ".asdf" or ".fits"
            ? name
            : null;

    /// <summary>
    /// The CRDS file of a type that a header names, if it is in the calibration folder, the CRDS cache, or the
    /// <c>References</c> of the field that holds <paramref name="dataPath"/>.
    /// </summary>
    public static string? Find(FitsHeader header, string type, Calibration calibration, string? dataPath)
    {
        if (Name(header, type) is not { } name)
        {
            return null;
        }

        var inField = dataPath is null
            ? null
            : Path.GetFullPath(Path.Combine(dataPath, "..", "..", "References", name));
        return Locate(header, name, calibration) ?? (File.Exists(inField) ? inField : null);
    }

    public static FitsHeader WithSensitivity(FitsHeader header, Calibration calibration) =>
        calibration.SensitivityFile is { } path ? header.With(SensitivityKeyword, Path.GetFullPath(path)) : header;

    /// <summary>
    /// The calibration with the files that a header records. Its own sensitivity, if any, comes first.
    /// </summary>
    public static Calibration Recall(FitsHeader header, Calibration calibration, string? dataPath)
    {
        var sensitivity = calibration.SensitivityFile
            ?? Given(header, SensitivityKeyword, calibration, dataPath, "sensitivity", "--sensitivity");
        var specwcs = Find(header, "specwcs", calibration, dataPath);
        var photom = Find(header, "photom", calibration, dataPath);
        if (sensitivity == calibration.SensitivityFile && specwcs is null && photom is null)
        {
            return calibration;
        }

        return calibration.Once($"recorded {sensitivity}\n{specwcs}\n{photom}", () => new Calibration(calibration.Root)
            {
                ApplyCorrections = calibration.ApplyCorrections,
                SensitivityFile = sensitivity,
                PsfModel = calibration.PsfModel,
                ChosenSpecwcs = specwcs,
                ChosenPhotom = photom,
            });
    }

    /// <summary>
    /// The user's own file that a card records, which was given by a flag. If it has moved, it is looked for as a
    /// configuration is.
    /// </summary>
    public static string? Given(
        FitsHeader header,
        string keyword,
        Calibration calibration,
        string? dataPath,
        string what,
        string flag
    )
    {
        if (header.Label(keyword) is not { Length: > 0 } named)
        {
            return null;
        }

        if ((File.Exists(named) ? named : Locate(header, named, calibration)) is not { } path)
        {
            throw new InputException(
                dataPath ?? named,
                $"it was modelled with the {what} {named}, which is missing; give that file with {flag}"
            );
        }

        return path;
    }

    private static string? Locate(FitsHeader header, string named, Calibration calibration) =>
        ConfigurationSearch.Named(calibration, named, header.Label("INSTRUME") ?? "").Path;
}
