using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Pipeline.Runs;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Pipeline.Packs;

/// <summary>Finds again the beams and the options of a folder's packed fits, so that they can be revised.</summary>
/// <param name="folder">The folder of products.</param>
/// <param name="notice">Receives messages for the user.</param>
internal sealed class PackedRevisions(string folder, Action<string> notice)
{
    private readonly PackIndex index = new PackFolder(folder, notice).Read();

    /// <summary>
    /// The packed objects. Those that a run has also given files of their own are left out, and are revised from their beams
    /// files.
    /// </summary>
    public BatchItem[] Items()
    {
        using var journal = CorrectionTable.FieldOf(folder) is { } field ? Journal.Peek(field) : null;
        bool IsFiled(PackEntry entry) =>
            journal?.Find(GrismStages.FitStepOf(entry.Id)) is not null
            && File.Exists(Path.Combine(folder, $"{entry.Stem}.beams.fits"));
        var isCut = index.Fitted.Where(entry => !IsFiled(entry)).ToLookup(entry => entry.Origin!.Models.Length > 0);
        var names = isCut[false].Select(entry => entry.Name).ToHashSet();
        var files = isCut[false]
            .SelectMany(entry => entry.Origin!.BeamsFolders)
            .Distinct()
            .Select(Place)
            .SelectMany(place => BatchInputs.Beams(place).UnionBy(BatchInputs.Find(place, "stack"), BatchItem.NameOf));
        return
        [
            .. isCut[true].Select(entry => BatchItem.Of(new(entry.Root, entry.Id, entry.Position))),
            .. new BatchInputs([.. files.Where(file => names.Contains(BatchItem.NameOf(file)))]).Items(),
        ];
    }

    /// <summary>How an object was fitted, if it is to be revised in the packs; otherwise null.</summary>
    public PackOrigin? OriginOf(BatchItem item) =>
        index.ResultOf(item.Name)?.Origin is { } origin && (origin.Models.Length > 0) == (item.Source is not null)
            ? origin
            : null;

    /// <summary>Refits objects that share an origin. One that has files of its own gets them again.</summary>
    /// <exception cref="IOException">The models cannot be read, or have changed.</exception>
    public IEnumerable<List<FitOutcome>> Run(
        PackOrigin origin,
        FitJob job,
        BatchItem[] items,
        CancellationToken cancellation
    )
    {
        job = job with { Products = ProductSet.None };
        if (origin.Models is not [var first, ..])
        {
            var batch = new FitBatch(job) { Notice = notice };
            batch.Notices.ForEach(notice);
            return new PackedBatch(batch, new FileSupply(batch)) { RenewsFiles = true }.Run(items, cancellation);
        }

        var options = new FieldOptions { GroupName = items[0].Source!.Root, Threads = job.Redshift.Threads };
        var supply = ModelSupply.Open(
            Array.ConvertAll(origin.Models, Place),
            job,
            new() { Size = origin.CutoutSize },
            options
        );
        if (items.Any(item => !index.ResultOf(item.Name)!.Key.StartsWith(supply.ModelsKey, StringComparison.Ordinal)))
        {
            throw new InputException(
                Place(first),
                "the models have changed since the first fit; fit the field again, and then revise it"
            );
        }

        return new PackedBatch(supply.Batch(items, notice), supply) { RenewsFiles = true }.Run(items, cancellation);
    }

    private string Place(string relative) => Path.GetFullPath(relative, RealPath.Of(folder));
}
