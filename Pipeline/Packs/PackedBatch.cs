using System.Diagnostics;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Pipeline.Surveys;

namespace Grizli.Functional.Pipeline.Packs;

/// <summary>Fits many objects into a folder's packs, and gives files of their own to those that the job asks them for.</summary>
/// <param name="batch">The fit. Its job must have a folder.</param>
/// <param name="supply">The beams.</param>
internal sealed class PackedBatch(FitBatch batch, BeamSupply supply)
{
    /// <summary>The threads run at most so many objects each ahead of the one that is to be saved next.</summary>
    private const int AheadPerThread = 64;

    /// <summary>What the names of packs begin with in a folder whose objects have several roots.</summary>
    private const string Mixed = "fits";

    private readonly UsualFiles files = new(batch.Job.OutputFolder!);
    private readonly PackFolder packs = new(batch.Job.OutputFolder!, batch.Notice);
    private readonly PackTerms terms = new(batch.Job.Products, batch.Job.Figures, null);
    private readonly PackOrigin origin = new(
        StoredOptions.Of(batch.Job).Json,
        Path.GetFullPath(batch.Job.Calibration.Root),
        [],
        null,
        [],
        [],
        ""
    );
    private HashSet<string> withFiles = [];

    /// <summary>The part of a larger batch that this is. It has packs of its own.</summary>
    public Shard? Shard { get; init; }

    /// <inheritdoc cref="OutdatedFits.Journalled"/>
    public Func<long, string[]>? Journalled { get; init; }

    /// <summary>Whether an object that has files of its own gets them again, whatever the job asks for.</summary>
    public bool RenewsFiles { get; init; }

    /// <summary>Is told how many objects are to be fitted, before the first is.</summary>
    public Action<int> Beginning { get; init; } = _ => { };

    private FitJob Job => batch.Job;

    private OutdatedFits Outdated => field ??= new(Job, batch.Notice) { Journalled = Journalled };

    /// <summary>Each object's outcome. One that is cancelled has none.</summary>
    public IEnumerable<List<FitOutcome>> Run(BatchItem[] items, CancellationToken cancellation)
    {
        var context = batch.Begin(items, cancellation);
        context.Corrections?.Keep(items);
        items = Array.ConvertAll(items, item =>
            (item.Revision ?? context.Corrections?.Of(item)) is { } z ? item with { Revision = z } : item
        );
        withFiles = RenewsFiles ? [.. items.Select(item => item.Name).Where(files.HasFit)] : [];
        var outdated = Outdated;
        if (supply is ModelSupply models && Journalled is null)
        {
            var names = items.Select(item => item.Name).ToHashSet();
            outdated.Retire(entry => entry.Key != models.Key && names.Contains(entry.Name));
        }

        var index = packs.Read();
        var current = Job.SkipCurrent ? Current(items, index) : [];
        Beginning(items.Length - current.Count);
        var stem = StemOf(items, index);
        var parts = new PartWriter(packs, stem);
        try
        {
            foreach (
                var chunk in (current.Count < items.Length ? supply.Arrange(items) : items).Chunk(
                    AheadPerThread * Job.Redshift.Threads
                )
            )
            {
                var skipped = Skipped([
                    .. chunk.Select(item => current.GetValueOrDefault(item.Name)).OfType<PackEntry>(),
                ]);
                var results = Ordered.Map(chunk, Job.Redshift.Threads, item =>
                    skipped.TryGetValue(item.Name, out var outcome)
                        ? new(outcome)
                        : TryFit(item, index.ResultOf(item.Name), context)
                );
                foreach (var result in results)
                {
                    if (result?.Entry is { } entry)
                    {
                        parts.Add(entry, result.Fit);
                    }

                    yield return result is null ? [] : [result.Outcome];
                }
            }
        }
        finally
        {
            parts.Save();
        }

        packs.Merge(stem);
        if (!RenewsFiles)
        {
            outdated.Report();
        }
    }

    private string StemOf(BatchItem[] items, PackIndex index)
    {
        var roots = items
            .Select(item => item.Source?.Root ?? BeamsFile.RootOf(item.Files[0], item.Id ?? 0))
            .Distinct()
            .Take(2);
        var isMixed = index.Files.Exists(file =>
            Path.GetFileName(file.Path).StartsWith(Mixed + ".", StringComparison.Ordinal)
        );
        var root =
            !isMixed && roots.ToArray() is [var only] && only is not (['.', ..] or "") ? Path.GetFileName(only) : Mixed;
        return Shard is { Count: > 1 } ? FormattableString.Invariant($"{root}.{Shard.Number}of{Shard.Count}") : root;
    }

    private bool WantsFiles(BatchItem item, bool isSecure) =>
        terms.WantsFiles(isSecure) || withFiles.Contains(item.Name);

    /// <summary>The entries of the objects that need no new fit.</summary>
    private Dictionary<string, PackEntry> Current(BatchItem[] items, PackIndex index)
    {
        var standing = new PackStanding(index, Job.OutputFolder!, terms);

        // A run leaves alone what grizli fit has made of a source since. Elsewhere, such files would hide the packed fit.
        bool IsHidden(PackEntry entry) =>
            Journalled is null
            && files.PathOf(entry.Stem, "row.fits") is var row
            && File.Exists(row)
            && ProductFolder.IsOurs(row)
            && !files.AreOf(entry.Stem, Job, entry.Revision);
        return (
            from item in items
            where index.ResultOf(item.Name) is not null
            let entry = standing.Current(item.Name, supply.KeyOf(item))
            where entry is not null && entry.Revision == item.Revision && !IsHidden(entry)
            select entry
        ).ToDictionary(entry => entry.Name);
    }

    private Dictionary<string, FitOutcome> Skipped(PackEntry[] entries)
    {
        var fitted = Job.PrintsJson ? Array.FindAll(entries, entry => entry.State == PackState.Fitted) : [];
        var lines = PackReader.Objects(fitted).ToDictionary(one => one.Entry.Name, one => one.Json);
        return entries.ToDictionary(
            entry => entry.Name,
            FitOutcome (entry) =>
                entry.State == PackState.NoBeams
                    ? new NoBeams(entry.Id) { WasKnown = true }
                    : new FitSkipped(lines.GetValueOrDefault(entry.Name, entry.Note), entry.Revision)
        );
    }

    /// <summary>Null if the batch was cancelled.</summary>
    private Result? TryFit(BatchItem item, PackEntry? earlier, FitBatch.Context context)
    {
        if (context.Cancellation.IsCancellationRequested)
        {
            return null;
        }

        var entry = new PackEntry(item.Name, supply.KeyOf(item), PackState.NoBeams)
        {
            Root = item.Source?.Root ?? "",
            Id = item.Source?.Id ?? item.Id ?? 0,
            Ra = item.Source?.Position?.Ra ?? double.NaN,
            Dec = item.Source?.Position?.Dec ?? double.NaN,
            Revision = item.Revision,
            BeamsDigest = earlier?.BeamsDigest ?? "",
        };
        try
        {
            return Fit(item, entry, context with { Revision = item.Revision });
        }
        catch (Exception) when (context.Cancellation.IsCancellationRequested)
        {
            return null;
        }
        catch (Exception error) when (FitBatch.IsOneObjects(error))
        {
            var failure = FitBatch.Failure(item.Input, error);
            return new(failure, entry with { State = PackState.Failed, Note = failure.Error });
        }
    }

    private Result Fit(BatchItem item, PackEntry entry, FitBatch.Context context)
    {
        var clock = Stopwatch.StartNew();
        if (supply.Load(item, WantsFiles(item, isSecure: true)) is not { } beams)
        {
            Outdated.Withdraw(entry);
            return new(new NoBeams(entry.Id), entry);
        }

        var (fit, summary) = batch.Solve(beams.Target, context, clock);
        var label = fit.Fitter.Label;
        entry = entry with
        {
            Root = label.Root,
            Id = label.Id,
            Ra = label.Position?.Ra ?? double.NaN,
            Dec = label.Position?.Dec ?? double.NaN,
        };
        if (!fit.HasRedshift)
        {
            return new(summary, entry with { State = PackState.Masked, Note = Packing.LineOf(summary) });
        }

        var products = batch.ProductsOf(fit, summary);
        var keywords = products.Keywords();
        var row = PackedRow.Of(RowFile.Table(label, keywords));
        entry = entry with
        {
            State = PackState.Fitted,
            IsSecure = fit.Warnings.Count == 0,
            Origin = supply.Describe(origin, item, summary, Job.OutputFolder!),
        };
        if (WantsFiles(item, entry.IsTrusted))
        {
            (entry, var written) = WriteFiles(entry, beams, products, context.Folder!);
            summary = summary with { Products = written };
        }
        else if (files.HasFit(entry.Stem) && !files.Hold(entry.Stem, row) && !products.YieldsTo(context.Folder!))
        {
            Outdated.Withdraw(entry);
        }

        var packed = Packing.Of(entry, fit, summary, keywords, row);
        return new(
            summary with
            {
                Seconds = summary.Seconds with { Total = clock.Elapsed.TotalSeconds },
            },
            entry,
            packed
        );
    }

    private (PackEntry Entry, string[] Products) WriteFiles(
        PackEntry entry,
        SuppliedBeams beams,
        FitProducts products,
        ProductFolder folder
    )
    {
        if (Outdated.IsJournalled(entry, "row.fits") && files.AreComplete(entry, Job.Figures))
        {
            return (entry, []);
        }

        // A beams file of the same key is the same file, or one that the user has edited.
        var hasBeams =
            Formats.OutputFile.IsWhole(files.PathOf(entry.Stem, "beams.fits"))
            && (entry.BeamsDigest != "" || Outdated.IsJournalled(entry, "beams.fits"));
        if (beams.File is { } hdus && !hasBeams)
        {
            entry = entry with
            {
                BeamsDigest = UsualFiles.Digest(folder.Write(products.Fit.Fitter.Target, "beams", hdus)),
            };
        }

        return (entry, products.Write(folder, Job.Figures));
    }

    /// <summary>An object's outcome, with what is to be packed of it unless it was skipped.</summary>
    private sealed record Result(FitOutcome Outcome, PackEntry? Entry = null, PackedObject? Fit = null);
}
