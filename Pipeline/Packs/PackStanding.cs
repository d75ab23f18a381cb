using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Pipeline.Packs;

/// <summary>What a packed batch asks for, as its record keeps it.</summary>
/// <param name="Products">Which objects get files of their own.</param>
/// <param name="Figures">Whether those include figures.</param>
/// <param name="Sources">The sources, for a batch that is cut from models.</param>
internal sealed record PackTerms(ProductSet Products, bool Figures, ModelSources? Sources)
{
    public bool WantsFiles(bool isSecure) => Products == ProductSet.All || (Products == ProductSet.Secure && isSecure);
}

/// <summary>The chosen sources of a field's models, and the key that their fits must have.</summary>
internal sealed record ModelSources(string Root, string Key, long[] Ids)
{
    public BatchItem[] Items() => Array.ConvertAll(Ids, id => BatchItem.Of(new(Root, id, null)));
}

/// <summary>Tells which objects of a packed batch are done.</summary>
internal sealed class PackStanding(PackIndex index, string folder, PackTerms terms)
{
    private readonly UsualFiles files = new(folder);
    private readonly Dictionary<PackOrigin, bool> isCalibrated = new(ReferenceEqualityComparer.Instance);

    /// <summary>An object's entry, if it has this key and any files of its own that the batch asks for.</summary>
    public PackEntry? Current(string name, string key) =>
        index.ResultOf(name) is { } entry
        && entry.Key == key
        && (
            entry.Origin is not { } origin
            || (
                HasSameCalibration(origin)
                && (!terms.WantsFiles(entry.IsTrusted) || files.AreComplete(entry, terms.Figures))
            )
        )
            ? entry
            : null;

    public WorkStatus StatusOf(string name, string key) =>
        Current(name, key) is not null ? new(name, WorkState.Done)
        : index.FailureOf(name) is { } failure && failure.Key == key ? new(name, WorkState.Failed, failure.Note)
        : new(name, WorkState.Waiting);

    private bool HasSameCalibration(PackOrigin origin)
    {
        if (!isCalibrated.TryGetValue(origin, out var isSame))
        {
            isCalibrated[origin] = isSame =
                origin.Configurations.Length == 0 || Fingerprint.OfFiles(origin.Configurations) == origin.Stamp;
        }

        return isSame;
    }
}
