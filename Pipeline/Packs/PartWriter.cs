using System.Diagnostics;
using Grizli.Functional.Formats.Packs;

namespace Grizli.Functional.Pipeline.Packs;

/// <summary>Holds a batch's latest results, and saves them as a part often enough that a kill loses little.</summary>
/// <param name="packs">The folder.</param>
/// <param name="stem">What the parts' names begin with.</param>
internal sealed class PartWriter(PackFolder packs, string stem)
{
    private const int MostHeld = 100;

    /// <summary>Results are saved after so many seconds, or after this share of the batch's time so far if that is more.</summary>
    private const double LeastSeconds = 3,
        ShareOfTime = 0.02;

    private readonly List<PackedObject> objects = [];
    private readonly List<PackEntry> unfitted = [];
    private readonly Stopwatch clock = Stopwatch.StartNew();
    private double lastSaved;

    /// <summary>Adds an object, with its fit if it has one.</summary>
    public void Add(PackEntry entry, PackedObject? fit)
    {
        if (fit is null)
        {
            unfitted.Add(entry);
        }
        else
        {
            objects.Add(fit);
        }

        var now = clock.Elapsed.TotalSeconds;
        if (objects.Count >= MostHeld || now - lastSaved >= Math.Max(LeastSeconds, ShareOfTime * now))
        {
            Save();
        }
    }

    public void Save()
    {
        var (fits, rest) = (objects.ToArray(), unfitted.ToArray());
        objects.Clear();
        unfitted.Clear();
        if (fits.Length + rest.Length > 0)
        {
            packs.AddPart(stem, fits, rest);
        }

        lastSaved = clock.Elapsed.TotalSeconds;
    }
}
