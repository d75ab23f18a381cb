using Grizli.Functional.Pipeline.Web;

namespace Grizli.Functional.Pipeline;

/// <summary>How a wanted file stands.</summary>
public enum FileState
{
    /// <summary>It was there already.</summary>
    Present,

    /// <summary>It has just been fetched.</summary>
    Fetched,

    /// <summary>It is there and looks sound, but its checksum is not that of the version that we know. It is used.</summary>
    Different,

    /// <summary>It is there, but cannot be used. It is never replaced: move it away first.</summary>
    Damaged,

    /// <summary>It is not there.</summary>
    Missing,
}

/// <summary>A file that a fetch or a check was concerned with.</summary>
public sealed record FileReport
{
    internal FileReport(string path, FileState state, bool isRequired, Uri? source) =>
        (Path, State, IsRequired, Source) = (path, state, isRequired, source);

    /// <summary>Where it is, or should be.</summary>
    public string Path { get; internal init; }

    /// <summary>How it stands.</summary>
    public FileState State { get; internal init; }

    /// <summary>False for a file that only an optional step needs.</summary>
    public bool IsRequired { get; }

    /// <summary>Where it is published, if that is known.</summary>
    public Uri? Source { get; internal init; }

    /// <summary>Why it is damaged, or could not be fetched.</summary>
    public string? Problem { get; internal init; }

    /// <summary>Whether it is there to be used.</summary>
    public bool IsUsable => State is not (FileState.Damaged or FileState.Missing);

    /// <summary>In bytes, where a listing gives it.</summary>
    internal long? Size { get; init; }

    /// <summary>This, with the state of the first of some places that has the file, if any has.</summary>
    internal FileReport Seek(IEnumerable<string> places, string? sha256 = null) =>
        places.FirstOrDefault(File.Exists) is not { } path ? this
        : ContentChecks.Fault(path, System.IO.Path.GetFileName(path)) is { } fault
            ? this with
            {
                Path = path,
                State = FileState.Damaged,
                Problem = $"it {fault}; move it away, and fetch again",
            }
        : this with
        {
            Path = path,
            State = sha256 is null || ContentChecks.Sha256(path) == sha256 ? FileState.Present : FileState.Different,
        };

    /// <summary>This, after an attempt to get the file if it is missing.</summary>
    internal FileReport After(Action fetch)
    {
        if (State != FileState.Missing)
        {
            return this;
        }

        try
        {
            fetch();
            return this with { State = FileState.Fetched, Problem = null };
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return this with { Problem = Problem is null ? error.Message : $"{Problem}; {error.Message}" };
        }
    }
}
