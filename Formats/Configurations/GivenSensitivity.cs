using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Configurations;

/// <summary>
/// The user's sensitivity file, as a card of an exposure's header. The card goes into the saved model and the beams,
/// so that every later step has the same fluxes.
/// </summary>
internal static class GivenSensitivity
{
    private const string Keyword = "SENSFILE";

    public static FitsHeader Record(FitsHeader header, Calibration calibration) =>
        calibration.SensitivityFile is { } path ? header.With(Keyword, Path.GetFullPath(path)) : header;

    /// <summary>
    /// The calibration with the sensitivity that a header records, unless it has one of its own. A file that has moved
    /// is looked for as a configuration is.
    /// </summary>
    public static Calibration Recall(FitsHeader header, Calibration calibration, string dataPath)
    {
        if (calibration.SensitivityFile is not null || header.Label(Keyword) is not { Length: > 0 } named)
        {
            return calibration;
        }

        var instrument = header.Label("INSTRUME") ?? "";
        var path = File.Exists(named) ? named : ConfigurationSearch.Named(calibration, named, instrument).Path;
        if (path is null)
        {
            throw new InputException(
                dataPath,
                $"it was modelled with the sensitivity {named}, which is missing; give that file with --sensitivity"
            );
        }

        return calibration.Once("sensitivity " + path, () =>
            new Calibration(calibration.Root)
            {
                ApplyCorrections = calibration.ApplyCorrections,
                SensitivityFile = path,
            }
        );
    }
}
