using Grizli.Functional.Core;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Products;

namespace Grizli.Functional.Pipeline;

/// <summary>Joins the objects of several reductions by their positions, whatever their ids.</summary>
internal static class PositionMatch
{
    /// <summary>The most objects near each that are tried.</summary>
    private const int MostNeighbours = 16;

    /// <summary>
    /// Joins objects within a radius in arcseconds, the nearest pairs first. All of a joined object's parts lie within the
    /// radius of each other, and no two of them are neighbours in one reduction.
    /// </summary>
    /// <param name="objects">The files of each object. The order of the files is kept.</param>
    /// <param name="radius">The radius.</param>
    /// <param name="threads">How many files are read at once.</param>
    public static List<List<string>> Join(List<List<string>> objects, double radius, int threads)
    {
        var known = Ordered.MapAll([.. objects], threads, files => ObjectFiles.TryIdentify(files[0]));
        SkyPositions places = new(
            Array.ConvertAll(known, one => one?.Position?.Ra ?? double.NaN),
            Array.ConvertAll(known, one => one?.Position?.Dec ?? double.NaN)
        );
        double Distance(int a, int b) =>
            SkyPointModule.separation(new(places.Ra[a], places.Dec[a]), new(places.Ra[b], places.Dec[b]));
        bool MayJoin(int a, int b) =>
            Distance(a, b) <= radius && !AreNeighbours((objects[a][0], known[a]!), (objects[b][0], known[b]!));
        var pairs =
            from nth in Enumerable.Range(1, Math.Min(MostNeighbours, objects.Count))
            from pair in SkyMatch.within(radius, SkyMatch.nearest(WorkModule.serial, nth, places, places)).Rows.Index()
            where pair.Item >= 0
            orderby Distance(pair.Index, pair.Item)
            select pair;
        List<int>[] groups = [.. Enumerable.Range(0, objects.Count).Select(index => new List<int> { index })];
        foreach (var (a, b) in pairs)
        {
            var (own, other) = (groups[a], groups[b]);
            if (own != other && own.TrueForAll(one => other.TrueForAll(another => MayJoin(one, another))))
            {
                own.AddRange(other);
                other.ForEach(index => groups[index] = own);
            }
        }

        return [.. groups.Distinct().Select(group => group.Order().SelectMany(index => objects[index]).ToList())];
    }

    /// <summary>Whether two files have one root, and are two of its sources: one is forced, or its map has the other.</summary>
    private static bool AreNeighbours((string Path, ObjectIdentity Object) a, (string Path, ObjectIdentity Object) b) =>
        a.Object.Id != b.Object.Id
        && BeamsFile.RootOf(a.Path, a.Object.Id) == BeamsFile.RootOf(b.Path, b.Object.Id)
        && (FitInput.IsApartFrom(a.Path, b.Object) || FitInput.IsApartFrom(b.Path, a.Object));
}
