using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Pipeline.Packs;

/// <summary>Removes the fits that a job's new ones replace, from its folder's packs and from among the files of single objects.</summary>
/// <param name="job">The job, which must have a folder.</param>
/// <param name="warn">Receives messages for the user.</param>
internal sealed class OutdatedFits(FitJob job, Action<string> warn)
{
    private readonly UsualFiles files = new(job.OutputFolder!);
    private readonly PackFolder packs = new(job.OutputFolder!, warn);
    private int withdrawn;

    /// <summary>The full paths of a source's files that a run's journal answers for, which are never removed here. Null outside a run.</summary>
    public Func<long, string[]>? Journalled { get; init; }

    public bool IsJournalled(PackEntry entry, string ending) =>
        Journalled?.Invoke(entry.Id).Contains(Path.GetFullPath(files.PathOf(entry.Stem, ending))) == true;

    /// <summary>Removes some objects from the packs, with their own files, and returns their entries.</summary>
    public PackEntry[] Retire(Func<PackEntry, bool> isOutdated)
    {
        PackEntry[] outdated = [.. packs.Read().Results.Where(isOutdated)];
        if (outdated.Length == 0)
        {
            return [];
        }

        // An edited file stops the batch before anything is removed.
        var withBeams = Array.FindAll(outdated, entry =>
            files.BeamsOf(entry) is not null && !IsJournalled(entry, "beams.fits")
        );
        Array.ForEach(job.Overwrite ? [] : withBeams, files.RequireUnedited);
        Array.ForEach(withBeams, entry => File.Delete(files.BeamsOf(entry)!));
        Array.ForEach(outdated, Withdraw);
        packs.Drop(isOutdated);
        return outdated;
    }

    /// <summary>Removes the packed fits of some beams files whose objects now have row files with other values.</summary>
    public void DropHidden(string[] beamsFiles)
    {
        if (!packs.HasPacks)
        {
            return;
        }

        var names = beamsFiles.Select(Surveys.BatchItem.NameOf).ToHashSet();
        var hidden = packs
            .Read()
            .Fitted.Where(entry =>
                entry.Origin!.Models.Length == 0 && names.Contains(entry.Name) && files.HasFit(entry.Stem)
            )
            .GroupBy(entry => entry.Path)
            .SelectMany(pack => pack.Zip(PackReader.Rows([.. pack])))
            .Where(one => !files.Hold(one.First.Stem, one.Second))
            .Select(one => one.First.Name)
            .ToHashSet();
        if (hidden.Count > 0)
        {
            packs.Drop(entry => hidden.Contains(entry.Name));
        }
    }

    /// <summary>Removes the files of an object's earlier fit.</summary>
    public void Withdraw(PackEntry entry)
    {
        if (files.HasFit(entry.Stem) && !IsJournalled(entry, "row.fits") && files.RemoveFit(entry.Stem))
        {
            Interlocked.Increment(ref withdrawn);
        }
    }

    /// <summary>Tells how many objects have lost their files.</summary>
    public void Report()
    {
        if (withdrawn > 0)
        {
            warn(
                $"removed the files of {TablePrinter.Counted(withdrawn, "earlier fit")}, which had other beams or settings"
            );
        }
    }
}
