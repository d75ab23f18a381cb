using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Axe;
using Grizli.Functional.Formats.Products;

namespace Grizli.Functional;

/// <summary>What a step of an <see cref="AxeReduction"/> did.</summary>
public sealed class AxeResult
{
    internal AxeResult(IEnumerable<string> files, IEnumerable<string> notices) =>
        (Files, Notices) = ([.. files], [.. notices.Distinct()]);

    /// <summary>The files that were written.</summary>
    public IReadOnlyList<string> Files { get; }

    /// <summary>Messages about what was left out or is doubtful, such as a flat field that is not at hand.</summary>
    public IReadOnlyList<string> Notices { get; }
}

/// <summary>
/// aXe's reduction of grism images to deep spectra, in aXe's file formats: <see cref="Core"/>, <see cref="DrzPrep"/>,
/// <see cref="Drizzle"/>.
/// </summary>
/// <remarks>
/// Each step reads what the previous step wrote, whether this library or aXe ran it. A bad file raises an
/// <see cref="InputException"/>.
/// </remarks>
public sealed class AxeReduction
{
    private AxeReduction(string imageList, IReadOnlyList<string> configurations, AxeFolders folders)
    {
        Folders = folders;
        ListPath = AxeFolders.Find(imageList, "", folders.Images) ?? imageList;
        var lines = ImageList.Read(ListPath);
        Setups =
        [
            .. configurations.Select(name => new AxeSetup(folders.Configuration(name), folders.FindConfiguration)),
        ];
        Exposures = [.. lines.Select(line => (line, AxeChip.Read(Image(line.Grism), Setups)))];
        if (
            Exposures.GroupBy(each => each.Chips[0].Root, RealPath.Comparer).FirstOrDefault(same => same.Count() > 1) is
            { } twice
        )
        {
            throw new InputException(
                ListPath,
                $"lines {string.Join(" and ", twice.Select(each => each.Line.Line))} have images of one name, {twice.Key}"
            );
        }
    }

    internal AxeFolders Folders { get; }

    internal string ListPath { get; }

    internal AxeSetup[] Setups { get; }

    internal (ImageLine Line, AxeChip[] Chips)[] Exposures { get; }

    internal AxeChip[] Chips => [.. Exposures.SelectMany(each => each.Chips)];

    internal IEnumerable<string> SetupWarnings => Chips.Select(chip => chip.Doubt).OfType<string>();

    /// <summary>Reads the list, the configurations and the images' headers.</summary>
    /// <param name="imageList">aXe's <c>inlist</c>: lines of <c>grism_image object_list[,object_list] [direct_image] [dmag]</c>.</param>
    /// <param name="configurations">aXe's <c>configs</c>: one for each chip.</param>
    /// <param name="folders">
    /// Where the files are. The folders of <see cref="AxeFolders.FromEnvironment"/> unless given.
    /// </param>
    public static AxeReduction Open(string imageList, IReadOnlyList<string> configurations, AxeFolders? folders = null)
    {
        ArgumentException.ThrowIfNullOrEmpty(imageList);
        if (configurations.Count == 0)
        {
            throw new ArgumentException("at least one configuration is needed");
        }

        return new(imageList, configurations, folders ?? AxeFolders.FromEnvironment());
    }

    /// <summary>Writes each chip's object list, aperture files, contamination image and pixel extraction table: aXe's axeprep and axecore.</summary>
    public AxeResult Core(AxeCoreOptions? options = null, CancellationToken cancellation = default) =>
        new CoreStep(this, options ?? new()).Run(cancellation);

    /// <summary>Writes each chip's drizzle-prepare file, with one frame for each object across all images and chips: aXe's drzprep.</summary>
    public AxeResult DrzPrep(AxeDrzPrepOptions? options = null, CancellationToken cancellation = default) =>
        new DrzPrepStep(this, options ?? new()).Run(cancellation);

    /// <summary>Writes each object's deep two-dimensional spectrum, and a file of all the one-dimensional ones: aXe's axedrizzle.</summary>
    public AxeResult Drizzle(AxeDrizzleOptions? options = null, CancellationToken cancellation = default)
    {
        using var step = new DrizzleStep(this, options ?? new());
        return step.Run(cancellation);
    }

    internal static TResult[] Map<T, TResult>(
        T[] items,
        Func<T, TResult> compute,
        AxeOptions options,
        CancellationToken cancellation
    ) => Ordered.MapAll(items, options.Threads, compute, cancellation: cancellation);

    /// <summary>The path of an image or object list; for a missing one, the path that the error should name.</summary>
    internal string Image(string name) =>
        AxeFolders.Find(name, Folders.Images, "", Path.GetDirectoryName(ListPath))
        ?? Path.Combine(Folders.Images ?? "", name);

    internal ProductFolder Products(string? folder, AxeOptions options, IEnumerable<string> inputs) =>
        new(
            folder ?? "",
            options.Overwrite,
            [ListPath, .. Setups.Select(setup => setup.Path), .. Chips.Select(chip => chip.Path), .. inputs]
        );

    /// <summary>
    /// For each file suffix, the path of every chip's file from an earlier step. The error names all missing files.
    /// </summary>
    internal string[][] Earlier(string advice, params string[] endings)
    {
        string[][] names = [.. endings.Select(ending => Array.ConvertAll(Chips, chip => chip.Stem + ending))];
        if (
            names
                .SelectMany(each => each)
                .Where(name => AxeFolders.Find(name, Folders.Output ?? "") is null)
                .Select(name => Path.Combine(Folders.Output ?? "", name))
                .ToArray()
            is [var first, .. var others]
        )
        {
            throw new InputException(
                first,
                $"no such file{(others.Length == 0 ? "" : $", nor {string.Join(", ", others)}")}; {advice}"
            );
        }

        return [.. names.Select(each => Array.ConvertAll(each, name => AxeFolders.Find(name, Folders.Output ?? "")!))];
    }
}
