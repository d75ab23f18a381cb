using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Packs;

namespace Grizli.Functional.Figures.Report;

/// <summary>Finds the products that a folder has for the inspection page.</summary>
internal static class ReportInputs
{
    /// <summary>
    /// A file for each object, and the packed fits of the objects that have no <c>full</c> file. An object without any
    /// fit is known by its <c>1D</c> file, or else its <c>stack</c>.
    /// </summary>
    public static (string[] Files, PackEntry[] Packed) Find(string folder, Action<string> failed)
    {
        if (!Directory.Exists(folder))
        {
            throw new InputException(folder, "no such folder");
        }

        string[] places = [folder, Path.Combine(folder, "Extractions")];
        var home = Array.Find(places, place => In(place, "full").Any() || PackIndex.In(place).Length > 0)
            ?? Array.Find(places, place => In(place, "1D", "stack").Any())
            ?? throw new InputException(
                folder,
                "it holds no *.full.fits, *.pack.fits, *.1D.fits or *.stack.fits; grizli fit writes them"
            );
        string[] fits = [.. In(home, "full")];
        var stems = fits.Select(StemOf).ToHashSet();
        PackEntry[] packed =
        [
            .. new PackIndex(PackIndex.In(home), error => failed(error.Message))
                .Fitted.Where(entry => !stems.Contains(entry.Stem))
                .OrderBy(entry => entry.Path, StringComparer.Ordinal)
                .ThenBy(entry => entry.Row),
        ];
        stems.UnionWith(packed.Select(entry => entry.Stem));
        return ([.. fits, .. In(home, "1D", "stack").Where(file => !stems.Contains(StemOf(file)))], packed);
    }

    /// <summary>A product's name without its kind: <c>root_id</c>.</summary>
    public static string StemOf(string file) =>
        Path.GetFileNameWithoutExtension(file[..file.LastIndexOf(".fits", StringComparison.OrdinalIgnoreCase)]);

    /// <summary>The same object's product of another kind, if it lies in the same folder.</summary>
    public static string? Beside(string file, string kind)
    {
        var path = Path.Combine(Path.GetDirectoryName(file) ?? "", $"{StemOf(file)}.{kind}.fits");
        return Array.Find([path, path + ".gz"], File.Exists);
    }

    /// <summary>Each object's file of the first of some kinds that it has.</summary>
    private static IEnumerable<string> In(string place, params string[] kinds) =>
        Directory.Exists(place)
            ? kinds
                .SelectMany(kind => new[] { $"*.{kind}.fits", $"*.{kind}.fits.gz" })
                .SelectMany(pattern => Directory.EnumerateFiles(place, pattern))
                .DistinctBy(StemOf)
                .Order(StringComparer.Ordinal)
            : [];
}
