using Grizli.Functional.Formats;

namespace Grizli.Functional.Pipeline.Surveys;

internal enum WorkState
{
    Waiting,
    Done,
    Failed,
}

/// <summary>How an object or a field stands.</summary>
/// <param name="Name">By which it is dealt to a shard.</param>
/// <param name="State">Waiting covers all that is yet to be done, whether or not a job is queued for it.</param>
/// <param name="Cause">Of a failure.</param>
internal sealed record Standing(string Name, WorkState State, string Cause = "");

/// <summary>The last batch that was begun in a folder, from which its state can be told at any time.</summary>
/// <param name="Inputs">Its objects, if it fits.</param>
/// <param name="Terms">What they are to be fitted with; null for anything.</param>
/// <param name="Fields">Its fields, if it runs whole ones.</param>
internal sealed record BatchRecord(BatchInputs? Inputs, FitTerms? Terms, FieldTask[] Fields)
{
    private const string Name = "batch.json";

    /// <summary>A folder, or its <c>Extractions</c> if the fits are there.</summary>
    public static string Home(string folder) => Path.Combine(folder, "Extractions") is var inner && !File.Exists(Notes.In(folder, Name)) && Directory.Exists(inner) ? inner : folder;

    /// <summary>Where no batch was begun, that of the folder's own beams.</summary>
    public static BatchRecord Read(string folder) => Notes.Read<BatchRecord>(Notes.In(folder, Name))
        ?? (BatchInputs.Beams(folder).Length > 0 ? new(new([folder]), null, [])
            : throw new InputException(folder, Directory.Exists(folder) ? "no batch has written to it, and it holds no *.beams.fits" : "no such folder"));

    public void Write(string folder) => Notes.Write(Notes.In(folder, Name), this);

    public Standing[] Standings(string folder, int threads)
    {
        var ledger = new Ledger(folder);
        Standing Of(BatchItem item) => ledger.Current(item, Terms) switch
        {
            null => new(item.Name, WorkState.Waiting),
            { Errors: [] } => new(item.Name, WorkState.Done),
            var receipt => new(item.Name, WorkState.Failed, string.Join("; ", receipt.Errors)),
        };
        return [.. Ordered.Map(Inputs?.Items() ?? [], threads, Of), .. Fields.Select(field => field.Standing(folder))];
    }
}

/// <summary>One <c>grizli run</c> of a job array, which leaves a mark when it ends.</summary>
/// <param name="Folder">The field's full path.</param>
/// <param name="Key">Names its marks, and changes with its inputs and options.</param>
internal sealed record FieldTask(string Folder, string Key)
{
    public string Mark(string home, WorkState state) => Notes.In(home, "fields", $"{Key}.{state.ToString().ToLowerInvariant()}");

    /// <summary>The mark of a failure holds the name of the log.</summary>
    public Standing Standing(string home) =>
        File.Exists(Mark(home, WorkState.Done)) && Directory.Exists(new FieldLayout(Folder).Prep) ? new(Folder, WorkState.Done)
        : File.Exists(Mark(home, WorkState.Failed)) ? new(Folder, WorkState.Failed, $"{Folder}: see {File.ReadAllText(Mark(home, WorkState.Failed)).Trim()}")
        : new(Folder, WorkState.Waiting);
}
