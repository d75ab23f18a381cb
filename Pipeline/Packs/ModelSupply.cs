using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Pipeline.Runs;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Pipeline.Packs;

/// <summary>Beams that are cut in memory from a field's saved models.</summary>
internal sealed class ModelSupply : BeamSupply
{
    private readonly string[] models;
    private readonly Lazy<GroupFLT> group;
    private readonly FitJob job;
    private readonly CutoutOptions cutouts;
    private readonly StoredBeams stored;
    private string[]? relativeModels;

    /// <param name="models">The saved models.</param>
    /// <param name="group">The same, opened.</param>
    /// <param name="keys">The field's root, and the settings of the cutouts and of the fit.</param>
    public ModelSupply(string[] models, Lazy<GroupFLT> group, StepKeys keys)
    {
        (this.models, this.group, job, cutouts) = (models, group, keys.Parameters.Fit, keys.Parameters.Cutouts);
        (Root, stored) = (keys.Root, new(job.Calibration, job.Beams.ConfigurationPath));

        // A run and grizli fit give the same key for the same work.
        keys = keys with
        {
            Parameters = new() { Fit = job, Cutouts = cutouts },
        };
        ModelsKey = Fingerprint.Of([Root, .. models.Select(keys.Journal.Digest).Order(StringComparer.Ordinal)]);
        Key = $"{ModelsKey} {Fingerprint.Of(keys.Key([SettingGroup.Extract], []), keys.OfFit(job.Beams.Ebv))}";
    }

    public string Root { get; }

    /// <summary>The first part of <see cref="Key"/>, which changes only with the models.</summary>
    public string ModelsKey { get; }

    public string Key { get; }

    public IReadOnlyList<FieldSource> Sources => group.Value.Sources;

    public IReadOnlyList<FitWarning> Warnings => group.Value.Warnings;

    private HashSet<long> Modelled => field ??= [.. Sources.Select(source => source.Id)];

    /// <summary>Opens saved models outside a run.</summary>
    public static ModelSupply Open(string[] models, FitJob job, CutoutOptions cutouts, FieldOptions options)
    {
        var group = ExtractStage.Open(models, job.Calibration, options);

        // A field's journal already knows the digests of its models.
        using var journal = Journal.Peek(Path.GetFullPath(Path.Combine(models[0], "..", "..")));
        return new(models, new(group), new(journal, group.GroupName, new() { Fit = job, Cutouts = cutouts }));
    }

    /// <summary>
    /// The saved models that some paths stand for; null if they stand for beams. A folder that has both stands for its
    /// beams files. So does a field, unless it has packs that were cut from its models.
    /// </summary>
    /// <param name="paths">Files and folders.</param>
    /// <param name="prefersModels">Whether a folder that has both stands for its models.</param>
    public static string[]? Find(string[] paths, bool prefersModels = false)
    {
        static bool IsModel(string path) =>
            path.EndsWith(SavedModel.Ending, StringComparison.Ordinal)
            || path.EndsWith(SavedModel.Ending + ".gz", StringComparison.Ordinal);
        string[] Of(string path)
        {
            if (!Directory.Exists(path))
            {
                return IsModel(path) ? [path] : [];
            }

            var layout = new FieldLayout(path);
            if (
                !prefersModels
                && BatchInputs.Beams(path).Length > 0
                && !HasPacksOfModels(layout.Extractions)
                && !HasPacksOfModels(path)
            )
            {
                return [];
            }

            var place = Array.Find(
                [path, RefinedModels.FolderOf(layout), GrismStages.AsideFolder(layout), layout.Prep],
                folder => PrepFiles.In(folder).Any(IsModel)
            );
            return place is null ? [] : ExtractStage.ModelsIn(place);
        }

        var found = Array.ConvertAll(paths, Of);
        if (
            found.Any(files => files.Length > 0)
            && Array.FindIndex(found, files => files.Length == 0) is >= 0 and var other
        )
        {
            throw new ArgumentException(
                $"{paths[other]}: it is no saved model and holds none, and beams are not fitted in one batch with models"
            );
        }

        return found.SelectMany(files => files).ToArray() is [_, ..] models ? models : null;
    }

    /// <summary>The sources that are named or lie between two magnitudes, by ascending id.</summary>
    public BatchItem[] Items(Selection wanted)
    {
        var named = wanted.Ids.ToHashSet();
        if (named.Except(Modelled).Order().ToArray() is [_, ..] absent)
        {
            throw new ArgumentException(
                $"{absent.Length} of the ids have no segment near any exposure: {FieldWarnings.Listed(absent)}"
            );
        }

        return
        [
            .. Sources
                .Where(source =>
                    named.Contains(source.Id)
                    || (source.Magnitude >= wanted.Magnitudes?.Bright && source.Magnitude <= wanted.Magnitudes?.Faint)
                )
                .Select(source => BatchItem.Of(Named(source))),
        ];
    }

    /// <summary>The fit of some sources outside a run. It drops their corrected redshifts if the job gives those up.</summary>
    public FitBatch Batch(BatchItem[] items, Action<string> notice)
    {
        var corrections = CorrectedRedshifts.OfField(
            job.OutputFolder!,
            [.. Sources.Select(Named)],
            notice,
            isAlone: false
        );
        corrections.Drop(job.KeepsRevisions ? [] : items, notice);
        var batch = new FitBatch(
            job,
            new(() =>
                [
                    [.. Sources.Select(source => new ObjectIdentity(source.Id, (source.Ra, source.Dec)))],
                ]
            )
        )
        {
            FieldCorrections = corrections,
            Notice = notice,
        };
        batch.Notices.ForEach(notice);
        return batch;
    }

    public override string KeyOf(BatchItem item) => Key;

    public override BatchItem[] Arrange(BatchItem[] items)
    {
        _ = Modelled;
        return [.. items.OrderBy(item => group.Value.FirstExposure(item.Source!.Id))];
    }

    public override SuppliedBeams? Load(BatchItem item, bool mayGetFiles)
    {
        var id = item.Source!.Id;
        if (!Modelled.Contains(id) || group.Value.Extract(id, cutouts)?.Target is not { } cut)
        {
            return null;
        }

        var path = Path.Combine(job.OutputFolder!, $"{item.Name}.beams.fits");
        if (!mayGetFiles)
        {
            return new(stored.ForFit(path, cut));
        }

        var hdus = BeamsWriter.Master(cut);
        return new(stored.Read(path, hdus), hdus);
    }

    public override PackOrigin Describe(PackOrigin origin, BatchItem item, FitSummary fit, string folder) =>
        origin with
        {
            Models = relativeModels ??=
                [
                    .. models.Select(model =>
                        Path.Combine(
                            From(folder, Path.GetDirectoryName(Path.GetFullPath(model))!),
                            Path.GetFileName(model)
                        )
                    ),
                ],
            CutoutSize = cutouts.Size,
        };

    private NamedSource Named(FieldSource source) => new(Root, source.Id, (source.Ra, source.Dec));

    private static bool HasPacksOfModels(string folder) =>
        new PackIndex(PackIndex.In(folder).Take(1), _ => { }).Fitted.Any(entry => entry.Origin!.Models.Length > 0);
}
