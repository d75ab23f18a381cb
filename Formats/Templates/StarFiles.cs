using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Templates;

/// <summary>The stars of a calibration's <c>templates/stars</c>, and the built-in black bodies.</summary>
internal static class StarFiles
{
    /// <summary>The stars that have a text file each: few enough to try on any object.</summary>
    public static Lazy<Template[]> Few(Calibration calibration) =>
        calibration.Once("few stars", () =>
            new Lazy<Template[]>(() => [.. TemplateFiles.ReadAll(Files(calibration, "*.txt")), .. Stars.builtIn.Value])
        );

    /// <summary>The stars of <see cref="Few"/>, and the grids of model atmospheres.</summary>
    public static Template[] All(Calibration calibration) =>
        calibration.Once("stars", Template[] () =>
            [
                .. Few(calibration).Value,
                .. Files(calibration, "*.fits")
                    .Order(StringComparer.Ordinal)
                    .SelectMany(Grid)
                    .DistinctBy(star => star.Name),
            ]
        );

    private static string[] Files(Calibration calibration, string pattern) =>
        Path.Combine(calibration.Root, "templates", "stars") is var folder && Directory.Exists(folder)
            ? Directory.GetFiles(folder, pattern)
            : [];

    /// <summary>Reads a grid of stars: a table whose <c>flux</c> has a value for each star in every row.</summary>
    private static Template[] Grid(string path)
    {
        using var file = FitsFile.Open(path);
        var hdu = file.FirstOrDefault(hdu => hdu.Kind == HduKind.Table);
        if (hdu is null || SpectrumTable.ReadSeveral(path, hdu.ReadTable()) is not { } spectra)
        {
            return TemplateFiles.Read(path);
        }

        return [.. spectra.Select((spectrum, star) => TemplateModule.create(Name(path, hdu.Header, star), spectrum))];
    }

    private static string Name(string path, FitsHeader header, int star) =>
        header.GetDouble($"TEFF{star:000}") is { } kelvin && header.GetDouble($"LOGG{star:000}") is { } gravity
            ? FormattableString.Invariant($"{Path.GetFileName(path).Split('_')[0]} {kelvin} K, log g {gravity}")
            : $"{Path.GetFileName(path)}[{star}]";
}
