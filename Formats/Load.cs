using Grizli.Functional.Core;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Catalogues;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional.Formats;

/// <summary>Files as the core's records, for F# scripts. A file at fault gives an <see cref="InputException"/>.</summary>
public static class Load
{
    /// <summary>The calibration in a folder.</summary>
    public static Calibration Calibration(string folder) => new(folder);

    /// <summary>A grism's configuration, with its sensitivities.</summary>
    public static Configuration Configuration(Calibration calibration, string path)
    {
        ArgumentNullException.ThrowIfNull(calibration);
        return calibration.Configuration(path).Configuration;
    }

    /// <summary>One object, from its master or single-beam files.</summary>
    public static Target Beams(Calibration calibration, params string[] paths) =>
        BeamsFile.Read(paths, calibration, null);

    /// <summary>A filter's throughput, by a name such as "F140W" or "2MASS J", or by its number in EAZY's list.</summary>
    /// <exception cref="ArgumentException">No filter matches the name, or several do.</exception>
    public static Spectrum Filter(Calibration calibration, string name)
    {
        ArgumentNullException.ThrowIfNull(calibration);
        ArgumentException.ThrowIfNullOrEmpty(name);
        return FilterFiles.Get(calibration, name).Throughput.Value;
    }

    /// <summary>The templates of a folder, a text file or a FITS file, with the calibration's intergalactic medium.</summary>
    public static TemplateSet Templates(Calibration calibration, string path)
    {
        ArgumentNullException.ThrowIfNull(calibration);
        return Interop.WithFileErrors(path, () =>
            TemplateSetModule.create(calibration.Igm.ToOption(), TemplateFiles.Read(path))
        );
    }

    /// <summary>The two sets that <c>grizli fit</c> uses: for the scan, and for the lines. A fit gives their lines the instrument's width.</summary>
    public static Tuple<TemplateSet, TemplateSet> DefaultTemplates(Calibration calibration)
    {
        ArgumentNullException.ThrowIfNull(calibration);
        var choice = TemplateChoice.Default(calibration);
        return Tuple.Create(choice.ForScan, choice.ForLines);
    }
}
