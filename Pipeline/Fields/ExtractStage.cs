using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Products;

namespace Grizli.Functional.Pipeline;

/// <summary>The result of extracting one source.</summary>
/// <param name="Source">The source.</param>
/// <param name="Beams">The number of exposures that show enough of its spectrum.</param>
/// <param name="File">Its beams file; null if it has no beam, or on an error.</param>
/// <param name="Error">Why its file could not be made.</param>
internal sealed record Extracted(FieldSource Source, int Beams, string? File, string? Error = null);

/// <summary>Writes a beams file for each chosen source of a modelled field.</summary>
internal sealed record ExtractStage(string OutputFolder)
{
    public CutoutOptions Cutouts { get; init; } = new();

    public bool Overwrite { get; init; }

    /// <summary>Opens saved models, given as files or as folders of them.</summary>
    /// <param name="paths">The files and folders.</param>
    /// <param name="calibration">The folder of grism configurations.</param>
    /// <param name="options">
    /// Field options. The group name selects among several fields, or renames the only one.
    /// </param>
    public static GroupFLT Open(IEnumerable<string> paths, Calibration calibration, FieldOptions options)
    {
        string[] files = [.. paths.SelectMany(path => Directory.Exists(path) ? ModelsIn(path) : [path])];
        var group = GroupFLT.ReadFields(files, calibration, options);
        if (group.Members.FirstOrDefault(member => member.IsBare) is { } bare)
        {
            throw new InputException(bare.Chip.Path, "not a saved model; run grizli model on it first");
        }

        // Python grizli's models hold no catalogue, but its pipeline leaves one beside them.
        const string Ending = "-ir.cat.fits";
        if (
            options.Catalog is null
            && group.Members.FirstOrDefault(member => member.IsForeign) is { } foreign
            && Directory.GetFiles(Path.GetDirectoryName(Path.GetFullPath(foreign.Chip.Path))!, $"*{Ending}")
                is [var catalog]
        )
        {
            return Open(
                files,
                calibration,
                options with
                {
                    Catalog = catalog,
                    GroupName = options.GroupName ?? Path.GetFileName(catalog)[..^Ending.Length],
                }
            );
        }

        string[] roots = [.. group.Members.Select(member => member.Root).OfType<string>().Distinct()];
        group =
            roots.Length <= 1 ? group
            : roots.Contains(options.GroupName)
                ? group.With(group.Members.Where(member => member.Root == options.GroupName))
            : throw new ArgumentException(
                $"these are models of several fields ({string.Join(", ", roots)}); choose one with --root"
            );
        FieldChecks.RequireOneMap(group.Members);
        return group.Refitted();
    }

    /// <summary>
    /// Extracts the sources. Results come exposure by exposure, which keeps few images in use at a time.
    /// </summary>
    public IEnumerable<Extracted> Run(GroupFLT group, IEnumerable<FieldSource> sources)
    {
        var folder = new ProductFolder(
            OutputFolder,
            Overwrite,
            group.Members.SelectMany(member => member.Inputs).Distinct()
        );
        FieldSource[] ordered =
        [
            .. sources.OrderBy(source => group.FirstExposure(source.Id)).ThenBy(source => source.Id),
        ];
        return Ordered.Map(ordered, group.Options.Threads, source =>
        {
            try
            {
                return group.Extract(source.Id, Cutouts)?.Target is { } target
                    ? new Extracted(
                        source,
                        target.BeamsValue.Length,
                        folder.Write(target, "beams", BeamsWriter.Master(target))
                    )
                    : new(source, 0, null);
            }
            catch (IOException error)
            {
                return new(source, 0, null, error.Message);
            }
        });
    }

    /// <summary>The saved models in a folder. A model that is there both plain and gzipped counts once.</summary>
    public static string[] ModelsIn(string folder)
    {
        if (
            Directory
                .GetFiles(folder, $"*{SavedModel.Ending}")
                .Concat(
                    Directory.GetFiles(folder, $"*{SavedModel.Ending}.gz").Where(packed => !File.Exists(packed[..^3]))
                )
                .Order(StringComparer.Ordinal)
                .ToArray()
            is not [_, ..] found
        )
        {
            throw new InputException(folder, $"it holds no *{SavedModel.Ending}; run grizli model first");
        }

        return found;
    }
}
