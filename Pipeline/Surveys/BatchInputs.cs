using System.Globalization;
using System.Text.RegularExpressions;
using Grizli.Functional.Formats;

namespace Grizli.Functional.Pipeline.Surveys;

/// <summary>The files of one object.</summary>
/// <param name="Name">The prefix of the files' names, such as <c>j0332_00161</c>.</param>
/// <param name="Files">The files' paths.</param>
internal sealed partial record BatchItem(string Name, string[] Files)
{
    /// <summary>A newly corrected redshift, near which to fit the object.</summary>
    public double? Revision { get; init; }

    /// <summary>The source, if its beams are cut from a field's models and so have no files.</summary>
    public NamedSource? Source { get; init; }

    /// <summary>The arcseconds within which its files are one object's, whatever their ids.</summary>
    public double? MatchRadius { get; init; }

    /// <summary>What a message calls the object's input.</summary>
    public string Input => Files is [var first, ..] ? first : Name;

    /// <summary>The id that the name ends in, if it does.</summary>
    public long? Id =>
        Numbered().Match(Name + ".") is { Success: true } match
        && long.TryParse(match.Groups[2].Value, CultureInfo.InvariantCulture, out var id)
            ? id
            : null;

    public static BatchItem Of(NamedSource source) => new(source.Name, []) { Source = source };

    public static string NameOf(string path) =>
        Path.GetFileName(path) is var name && Numbered().Match(name) is { Success: true } match
            ? match.Groups[1].Value
            : Ending().Replace(name, "");

    [GeneratedRegex(@"^(.*_([0-9]{5,}))\.", RegexOptions.Singleline)]
    private static partial Regex Numbered();

    [GeneratedRegex(@"(\.beams)?\.fits(\.gz)?$")]
    private static partial Regex Ending();
}

/// <summary>
/// The inputs of a batch. Files are grouped into objects by name alone, so that a shard opens only its own, unless
/// they are to be matched by position.
/// </summary>
/// <param name="Paths">Files and folders.</param>
/// <param name="List">A text file of further paths, one a line.</param>
/// <param name="Origin">The folder that relative paths start from; empty for the current one.</param>
internal sealed record BatchInputs(string[] Paths, string? List = null, string Origin = "")
{
    /// <summary>The arcseconds within which files are joined, whatever their ids.</summary>
    public double? MatchRadius { get; init; }

    /// <summary>The files of a kind, such as <c>row</c>, in a folder or else in its <c>Extractions</c>. A gzipped copy beside its original is left out.</summary>
    public static string[] Find(string folder, params string[] kinds)
    {
        string[] In(string place) =>
            !Directory.Exists(place)
                ? []
                :
                [
                    .. Directory
                        .EnumerateFiles(place)
                        .Where(path =>
                            !Path.GetFileName(path).StartsWith('.')
                            && kinds.Any(kind =>
                                path.EndsWith($".{kind}.fits", StringComparison.Ordinal)
                                || (
                                    path.EndsWith($".{kind}.fits.gz", StringComparison.Ordinal)
                                    && !File.Exists(path[..^3])
                                )
                            )
                        )
                        .Order(StringComparer.Ordinal),
                ];
        return In(folder) is [_, ..] own ? own : In(Path.Combine(folder, "Extractions"));
    }

    /// <summary>A folder's master files, and the single beams of any object that has none.</summary>
    public static string[] Beams(string folder) =>
        [
            .. Find(folder, "beams", "A")
                .GroupBy(BatchItem.NameOf)
                .SelectMany(files => files.Any(IsMaster) ? files.Where(IsMaster) : files),
        ];

    /// <summary>The objects, in the order of each one's first file.</summary>
    public BatchItem[] Items() =>
        MatchRadius is null
            ? ItemsByName()
            :
            [
                .. ObjectFiles
                    .Group([.. ItemsByName().SelectMany(item => item.Files)], 1, MatchRadius)
                    .GroupBy(files => BatchItem.NameOf(files[0]))
                    .Select(namesakes => new BatchItem(namesakes.Key, [.. namesakes.SelectMany(files => files)])
                    {
                        MatchRadius = MatchRadius,
                    }),
            ];

    private BatchItem[] ItemsByName() =>
        [
            .. Paths
                .Select(path => Path.Combine(Origin, path))
                .Concat(Listed())
                .SelectMany(path =>
                    !Directory.Exists(path) ? [path]
                    : Beams(path) is [_, ..] files ? files
                    : throw new InputException(path, "it holds no *.beams.fits; grizli extract writes them")
                )
                .GroupBy(BatchItem.NameOf)
                .Select(files => new BatchItem(
                    files.Key,
                    [.. files.DistinctBy(path => path == "" ? "" : Path.GetFullPath(path))]
                )),
        ];

    private static bool IsMaster(string path) =>
        Path.GetFileName(path).Contains(".beams.fits", StringComparison.Ordinal);

    /// <summary>
    /// The paths in the list file. A relative path starts from the current folder if it is found there, and otherwise
    /// from the list's folder.
    /// </summary>
    private string[] Listed()
    {
        if (List is null)
        {
            return [];
        }

        var list = Path.Combine(Origin, List);
        string? Found(string line) =>
            new[] { line, line.Trim('"', '\'') }
                .SelectMany(name =>
                    new[] { Path.Combine(Origin, name), Path.Combine(Path.GetDirectoryName(list)!, name) }
                )
                .FirstOrDefault(Path.Exists);
        var text = TextFile.ReadAllText(list);
        if (text.Contains('\0', StringComparison.Ordinal) || text.StartsWith("SIMPLE  =", StringComparison.Ordinal))
        {
            throw new InputException(list, "is not a list of paths, one a line");
        }

        string[] paths =
        [
            .. text.Split(['\r', '\n'], StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
                .Select(line => Found(line) ?? (line.StartsWith('#') ? null : Path.Combine(Origin, line)))
                .OfType<string>(),
        ];
        if (paths.Length == 0)
        {
            throw new InputException(list, "it names no file");
        }

        return paths;
    }
}
