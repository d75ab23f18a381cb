using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Templates;

/// <summary>The spectra in a calibration that the calibrated method uses, besides the templates of its scan.</summary>
internal static class LibraryFiles
{
    private const string QuasarFile = "Selsing2015.dat";

    /// <summary>The most redshifts for which a template may have a spectrum.</summary>
    private const int MostEpochs = 100;

    /// <summary>The calibration's library. A part that it lacks has a built-in stand-in.</summary>
    public static Library Read(Calibration calibration) =>
        calibration.Once("library", () =>
            LibraryModule.create(
                calibration.Igm.ToOption(),
                StarFiles.Few(calibration),
                () => Quasar(calibration).ToOption(),
                new(() => GalaxyColours(calibration).ToOption())
            )
        );

    private static Spectrum? Quasar(Calibration calibration)
    {
        var path = Path.Combine(calibration.Root, "templates", QuasarFile);
        if (!File.Exists(path))
        {
            return null;
        }

        var spectrum = TemplateFiles.Read(path)[0].Spectrum;
        if (!SpectrumModule.means([1400, 3000, 5000, 7000], spectrum).All(flux => flux > 0))
        {
            throw new InputException(path, "a quasar's spectrum must have flux from 1400 to 7000 Å");
        }

        return spectrum;
    }

    /// <summary>EAZY's thirteen <c>sfhz</c> templates, or those of them that are there.</summary>
    private static ColourTemplates? GalaxyColours(Calibration calibration)
    {
        var folder = Path.Combine(calibration.Root, "templates", "sfhz");
        string[] paths = Directory.Exists(folder) ? Directory.GetFiles(folder, "corr_sfhz_13_bin*.fits*") : [];
        if (paths.Length == 0)
        {
            return null;
        }

        var files = paths
            .Order(StringComparer.Ordinal)
            .DistinctBy(path => path.Split(".fits")[^2])
            .Select(Evolving)
            .ToArray();
        var epochs = files[0].Epochs;
        if (!Array.TrueForAll(files, file => file.Epochs.SequenceEqual(epochs)))
        {
            throw new InputException(folder, "its templates are not all for the same redshifts");
        }

        return Interop.WithFileErrors(folder, () =>
            ColourTemplatesModule.evolving(
                calibration.Igm.ToOption(),
                epochs,
                [.. epochs.Select((_, epoch) => Array.ConvertAll(files, file => file.Templates[epoch]))]
            )
        );
    }

    /// <summary>Reads a template that has a spectrum for each of the redshifts Z0, Z1, … of its header.</summary>
    private static (double[] Epochs, Template[] Templates) Evolving(string path)
    {
        using var file = FitsFile.Open(path);
        if (
            file.FirstOrDefault(hdu => hdu.Kind == HduKind.Table) is not { } hdu
            || SpectrumTable.ReadSeveral(path, hdu.ReadTable()) is not { Length: <= MostEpochs } spectra
        )
        {
            throw new InputException(path, $"it needs a table of wave, and of flux at up to {MostEpochs} redshifts");
        }

        double[] epochs = [.. spectra.Select((_, epoch) => hdu.Header.GetDouble($"Z{epoch}") ?? double.NaN)];
        if (epochs.Any(double.IsNaN) || epochs.Zip(epochs.Skip(1)).Any(pair => pair.First >= pair.Second))
        {
            throw new InputException(path, $"its header needs ascending redshifts Z0 to Z{epochs.Length - 1}");
        }

        return (epochs, Array.ConvertAll(spectra, spectrum => TemplateModule.create(Path.GetFileName(path), spectrum)));
    }
}
