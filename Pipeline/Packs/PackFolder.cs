using System.Text;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Pipeline.Surveys;
using static System.FormattableString;

namespace Grizli.Functional.Pipeline.Packs;

/// <summary>
/// Changes the packs of a folder. Shards that share the folder take turns. Each change writes a whole file under a
/// temporary name, and in such an order that a kill at any moment loses no fit and revives no outdated one.
/// </summary>
/// <param name="folder">The folder of products.</param>
/// <param name="warn">Receives a warning for each damaged pack.</param>
internal sealed class PackFolder(string folder, Action<string> warn)
{
    /// <summary>The most fits in a pack. They are all in memory while it is written.</summary>
    public const int MostObjects = 500;

    private static readonly TimeSpan LongestWait = TimeSpan.FromHours(1);

    public bool HasPacks => PackIndex.In(folder).Length > 0;

    public PackIndex Read()
    {
        if (!HasPacks)
        {
            return new([]);
        }

        using var turn = TakeTurn();
        return ReadInTurn();
    }

    /// <summary>Saves some results as the folder's latest part.</summary>
    /// <param name="stem">What the file's name begins with.</param>
    /// <param name="objects">The fits.</param>
    /// <param name="unfitted">The objects that have none.</param>
    public void AddPart(string stem, PackedObject[] objects, PackEntry[] unfitted)
    {
        using var turn = TakeTurn();
        var number = 1 + PackIndex.In(folder).Select(PackIndex.PartNumber).DefaultIfEmpty().Max();
        PackWriter.Write(
            Path.Combine(folder, Invariant($"{stem}.part{number:0000}{PackFormat.Ending}")),
            objects,
            unfitted
        );
    }

    /// <summary>Merges the parts of a stem into its packs, and removes what they replace from every pack.</summary>
    public void Merge(string stem)
    {
        bool IsOwnPart(string path) =>
            PackIndex.PartNumber(path) > 0 && Path.GetFileName(path).StartsWith(stem + ".", StringComparison.Ordinal);
        if (!PackIndex.In(folder).Any(IsOwnPart))
        {
            return;
        }

        using var turn = TakeTurn();
        var index = ReadInTurn();
        var parts = index.Files.FindAll(file => IsOwnPart(file.Path));
        index.Files.FindAll(file => !IsOwnPart(file.Path)).ForEach(file => Keep(file, index.Counts));
        var moving = parts.SelectMany(part => part.Entries).Where(index.Counts).ToList();

        // The first pack that has room is filled up.
        for (var number = 1; moving.Count > 0; number++)
        {
            var path = Path.Combine(folder, Invariant($"{stem}.{number:000}{PackFormat.Ending}"));
            var present = File.Exists(path) ? PackReader.Entries(path) : [];
            if (MostObjects - present.Count(IsFitted) is > 0 and var room)
            {
                var fitted = InOrder(moving.Where(IsFitted)).ToList();
                Write(path, [.. present, .. fitted.Take(room), .. moving.Where(entry => !IsFitted(entry))]);
                moving = [.. fitted.Skip(room)];
            }
        }

        parts.ForEach(part => File.Delete(part.Path));
    }

    /// <summary>Removes some objects from the packs.</summary>
    public void Drop(Func<PackEntry, bool> isOutdated)
    {
        using var turn = TakeTurn();
        var index = ReadInTurn();
        index.Files.ForEach(file => Keep(file, entry => index.Counts(entry) && !isOutdated(entry)));
    }

    private static bool IsFitted(PackEntry entry) => entry.State == PackState.Fitted;

    private static IEnumerable<PackEntry> InOrder(IEnumerable<PackEntry> entries) =>
        entries
            .OrderBy(entry => entry.Root, StringComparer.Ordinal)
            .ThenBy(entry => entry.Id)
            .ThenBy(entry => entry.Name, StringComparer.Ordinal);

    private static void Write(string path, PackEntry[] entries) =>
        PackWriter.Write(
            path,
            PackReader.Objects([.. InOrder(entries.Where(IsFitted))]),
            [.. InOrder(entries.Where(entry => !IsFitted(entry)))]
        );

    private static void Keep((string Path, PackEntry[] Entries) file, Predicate<PackEntry> isKept)
    {
        var kept = Array.FindAll(file.Entries, isKept);
        if (kept.Length == 0)
        {
            File.Delete(file.Path);
        }
        else if (kept.Length < file.Entries.Length)
        {
            Write(file.Path, kept);
        }
    }

    /// <summary>Whether a file is empty, or begins as a pack of our version does.</summary>
    private static bool BeginsAsPack(string path)
    {
        using var file = InputFile.Open(path);
        var block = new byte[2880];
        var length = file.ReadAtLeast(block, block.Length, throwOnEndOfStream: false);
        return length == 0
            || block
                .AsSpan()
                .IndexOf(Encoding.ASCII.GetBytes(Invariant($"{PackFormat.VersionKey, -8}= {PackFormat.Version, 20}")))
                >= 0;
    }

    private FileStream TakeTurn() => FileLock.Take(JsonRecords.In(folder, "packs.lock"), LongestWait);

    private PackIndex ReadInTurn() => new(PackIndex.In(folder), SetAside);

    private void SetAside(InputException error)
    {
        if (!BeginsAsPack(error.Path))
        {
            throw new IOException($"{error.Message}; move it out of this folder", error);
        }

        File.Move(error.Path, error.Path + ".damaged", overwrite: true);
        warn(
            $"{error.Message}. It is now named {Path.GetFileName(error.Path)}.damaged, and its objects count as not fitted"
        );
    }
}
