using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Products;

namespace Grizli.Functional.Pipeline;

/// <summary>Sorts files of beams and of stacks into objects.</summary>
internal static class ObjectFiles
{
    /// <summary>
    /// Groups files by id and position, in the order of each object's first file. An unreadable file is its own group.
    /// With a radius in arcseconds, those groups are then joined by position alone.
    /// </summary>
    public static List<List<string>> Group(IReadOnlyList<string> paths, int threads, double? matchRadius = null)
    {
        if (paths.Count == 1)
        {
            return
            [
                [paths[0]],
            ];
        }

        List<List<string>> objects = [];
        Dictionary<long, List<(ObjectIdentity Identity, List<string> Files)>> byId = [];
        foreach (var (path, identity) in paths.Zip(Ordered.Map(paths, threads, TryIdentify)))
        {
            if (identity is null)
            {
                objects.Add([path]);
                continue;
            }

            var namesakes = byId.TryGetValue(identity.Id, out var known) ? known : byId[identity.Id] = [];
            if (namesakes.Find(other => other.Identity.IsSameAs(identity)).Files is { } files)
            {
                files.Add(path);
            }
            else
            {
                objects.Add([path]);
                namesakes.Add((identity, objects[^1]));
            }
        }

        return matchRadius is { } radius ? PositionMatch.Join(objects, radius, threads) : objects;
    }

    /// <summary>
    /// The objects of each field, which is the files with one root in their names. Of a large field, an even sample.
    /// </summary>
    public static ObjectIdentity[][] Fields(IEnumerable<string> paths, int threads)
    {
        const int Sampled = 1000;
        ObjectIdentity[] Objects(string[] files) =>
            [
                .. Ordered
                    .Map(
                        files.Chunk(1 + (files.Length / Sampled)).Select(part => part[0]).ToArray(),
                        threads,
                        TryIdentify
                    )
                    .OfType<ObjectIdentity>()
                    .Distinct(),
            ];
        return
        [
            .. paths
                .Order(StringComparer.Ordinal)
                .GroupBy(path => Surveys.BatchItem.NameOf(path).TrimEnd([.. "0123456789"]))
                .Select(field => Objects([.. field])),
        ];
    }

    public static ObjectIdentity? TryIdentify(string path)
    {
        try
        {
            return FitInput.Identify(path);
        }
        catch (IOException)
        {
            return null; // it fails again, with its message, when its turn comes
        }
    }
}
