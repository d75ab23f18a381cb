using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Pipeline.Packs;
using Grizli.Functional.Pipeline.Runs;

namespace Grizli.Functional.Pipeline.Surveys;

internal enum WorkState
{
    Waiting,
    Done,
    Failed,
}

/// <summary>The status of an object or a field in a batch.</summary>
/// <param name="Name">The name by which the work is assigned to a shard.</param>
/// <param name="State">Waiting covers all that is yet to be done, whether or not a job is queued for it.</param>
/// <param name="Cause">The cause of a failure.</param>
internal sealed record WorkStatus(string Name, WorkState State, string Cause = "");

/// <summary>The last batch that was begun in a folder, from which its state can be told at any time.</summary>
/// <param name="Inputs">The objects, for a batch of fits.</param>
/// <param name="Terms">The settings that the fits must have; null accepts any.</param>
/// <param name="Fields">The fields, for a batch of whole-field runs.</param>
internal sealed record BatchRecord(BatchInputs? Inputs, FitTerms? Terms, FieldTask[] Fields)
{
    private const string Name = "batch.json";

    /// <summary>What a batch that fills packs asks for; null for any other.</summary>
    public PackTerms? Packs { get; init; }

    /// <summary>Whether the work is runs of fields, and not objects.</summary>
    [System.Text.Json.Serialization.JsonIgnore]
    public bool IsOfFields => Inputs is null && Packs is null;

    private DateTime Begun { get; init; } = DateTime.MaxValue;

    /// <summary>A folder, or its <c>Extractions</c> if the fits are there.</summary>
    public static string Home(string folder) =>
        Path.Combine(folder, "Extractions") is var inner
        && !File.Exists(JsonRecords.In(folder, Name))
        && Directory.Exists(inner)
            ? inner
            : folder;

    /// <summary>
    /// Reads a folder's batch record. If no batch was begun, returns a record for the folder's own beams files.
    /// </summary>
    public static BatchRecord Read(string folder)
    {
        var path = JsonRecords.In(folder, Name);
        if (JsonRecords.Read<BatchRecord>(path) is { } record)
        {
            return record with { Begun = File.GetLastWriteTimeUtc(path) };
        }

        if (BatchInputs.Beams(folder).Length == 0)
        {
            throw new InputException(
                folder,
                Directory.Exists(folder) ? "no batch has written to it, and it holds no *.beams.fits" : "no such folder"
            );
        }

        return new(new([folder]), null, []);
    }

    public void Write(string folder) => JsonRecords.Write(JsonRecords.In(folder, Name), this);

    /// <summary>Deletes a folder's batch record, once a run of its field has taken over the fits.</summary>
    /// <param name="folder">The folder of products.</param>
    /// <param name="isOfRun">Whether the sources of a packed batch have the run's own key. Their record stays.</param>
    public static void Forget(string folder, Func<ModelSources, bool> isOfRun)
    {
        var path = JsonRecords.In(folder, Name);
        if (
            File.Exists(path)
            && !(JsonRecords.Read<BatchRecord>(path)?.Packs?.Sources is { } sources && isOfRun(sources))
        )
        {
            File.Delete(path);
        }
    }

    /// <summary>
    /// The status of each object and field. A fit counts as done by its receipt, or by the field's journal if no batch
    /// has asked for other settings since.
    /// </summary>
    public WorkStatus[] Statuses(string folder, int threads)
    {
        if (Packs is not null)
        {
            var standing = new PackStanding(new(PackIndex.In(folder), _ => { }), folder, Packs);
            return Array.ConvertAll(Packs.Sources?.Items() ?? Inputs!.Items(), item =>
                standing.StatusOf(item.Name, Packs.Sources?.Key ?? FileSupply.KeyOf(item, Terms!))
            );
        }

        var (ledger, items) = (new Ledger(folder), Inputs?.Items() ?? []);
        using var journal = Terms is null && CorrectionTable.FieldOf(folder) is { } field ? Journal.Peek(field) : null;
        var byRun = Array.ConvertAll(items, item => journal is null ? null : GrismStages.StandingOf(journal, item));
        WorkStatus Of((BatchItem Item, WorkStatus? ByRun) one) =>
            (one.ByRun, ledger.Current(one.Item, Terms) ?? ledger.RevisedSince(one.Item, Begun)) switch
            {
                ({ State: WorkState.Done }, _) or (_, { Errors: [] }) => new(one.Item.Name, WorkState.Done),
                (_, { } receipt) => new(one.Item.Name, WorkState.Failed, string.Join("; ", receipt.Errors)),
                _ => one.ByRun ?? new(one.Item.Name, WorkState.Waiting),
            };
        return [.. Ordered.Map([.. items.Zip(byRun)], threads, Of), .. Fields.Select(task => task.Status(folder))];
    }
}

/// <summary>One <c>grizli run</c> of a job array, which leaves a marker file when it ends.</summary>
/// <param name="Folder">The field's full path.</param>
/// <param name="Key">The name of the marker files, which changes with the field's inputs and options.</param>
internal sealed record FieldTask(string Folder, string Key)
{
    /// <summary>The part of the field's sources that the task fits; null for the whole run.</summary>
    public Shard? Part { get; init; }

    private string Name => Part is null ? Folder : $"{Folder} {Part}";

    /// <summary>Tasks that each fit a part of the field's sources.</summary>
    public IEnumerable<FieldTask> Split(int parts) =>
        Enumerable
            .Range(1, parts)
            .Select(number => this with { Key = $"{Key}-{number}of{parts}", Part = new(number, parts) });

    public string Mark(string home, WorkState state) =>
        JsonRecords.In(home, "fields", $"{Key}.{state.ToString().ToLowerInvariant()}");

    /// <summary>The field's status, from its marker files. A failure's marker holds the name of the log.</summary>
    public WorkStatus Status(string home) =>
        File.Exists(Mark(home, WorkState.Done)) && Directory.Exists(new FieldLayout(Folder).Prep)
            ? new(Name, WorkState.Done)
        : File.Exists(Mark(home, WorkState.Failed))
            ? new(Name, WorkState.Failed, $"{Folder}: see {File.ReadAllText(Mark(home, WorkState.Failed)).Trim()}")
        : new(Name, WorkState.Waiting);
}
