using System.Globalization;
using System.Text.RegularExpressions;

namespace Grizli.Functional.Formats.Packs;

/// <summary>
/// The objects in some packs of one folder. A batch saves its fits in numbered parts as it goes, and merges those into
/// packs at its end. Until then an object may be listed twice, and the latest part counts.
/// </summary>
internal sealed partial class PackIndex
{
    private readonly Dictionary<string, PackEntry> results = [],
        failures = [];

    /// <param name="paths">The packs and parts.</param>
    /// <param name="unreadable">Receives the error of each file that is left out. By default, the error is thrown.</param>
    public PackIndex(IEnumerable<string> paths, Action<InputException>? unreadable = null)
    {
        foreach (var path in paths.OrderBy(PartNumber).ThenBy(path => path, StringComparer.Ordinal))
        {
            try
            {
                Add(path, PackReader.Entries(path));
            }
            catch (InputException error) when (unreadable is not null)
            {
                unreadable(error);
            }
        }
    }

    /// <summary>Each file with all its entries, those that no longer count included. The latest part comes last.</summary>
    public List<(string Path, PackEntry[] Entries)> Files { get; } = [];

    /// <summary>The entry that counts for each object that has not only failed.</summary>
    public IEnumerable<PackEntry> Results => results.Values;

    public IEnumerable<PackEntry> Fitted => Results.Where(entry => entry.State == PackState.Fitted);

    /// <summary>The packs and parts in a folder.</summary>
    public static string[] In(string folder) =>
        Path.Combine(folder, ".") is var place && Directory.Exists(place)
            ?
            [
                .. Directory
                    .EnumerateFiles(place, "*" + PackFormat.Ending)
                    .Select(path => Path.GetFileName(path))
                    .Where(name => !name.StartsWith('.'))
                    .Order(StringComparer.Ordinal)
                    .Select(name => Path.Combine(folder, name)),
            ]
            : [];

    /// <summary>The number of a part, from 1. Zero for a finished pack.</summary>
    public static int PartNumber(string path) =>
        Part().Match(path) is { Success: true } match
            ? int.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture)
            : 0;

    public PackEntry? ResultOf(string name) => results.GetValueOrDefault(name);

    /// <summary>An object's latest failure. It leaves any earlier result in place.</summary>
    public PackEntry? FailureOf(string name) => failures.GetValueOrDefault(name);

    public bool Counts(PackEntry entry) =>
        ReferenceEquals(entry, entry.State == PackState.Failed ? FailureOf(entry.Name) : ResultOf(entry.Name));

    [GeneratedRegex(@"\.part([0-9]{1,9})\.pack\.fits$")]
    private static partial Regex Part();

    private void Add(string path, PackEntry[] entries)
    {
        Files.Add((path, entries));
        var isPart = PartNumber(path) > 0;
        foreach (var entry in entries)
        {
            (entry.State == PackState.Failed ? failures : results)[entry.Name] = entry;
            if (isPart && entry.State != PackState.Failed)
            {
                failures.Remove(entry.Name);
            }
        }
    }
}
