using Grizli.Functional.Pipeline.Web;

namespace Grizli.Functional.Pipeline;

/// <summary>The state of a wanted file.</summary>
public enum FileState
{
    /// <summary>The file was there already.</summary>
    Present,

    /// <summary>The file has just been fetched.</summary>
    Fetched,

    /// <summary>The file looks sound and is used, but its checksum is not that of the known version.</summary>
    Different,

    /// <summary>The file is there, but cannot be used. It is never replaced: move it away first.</summary>
    Damaged,

    /// <summary>The file is not there.</summary>
    Missing,
}

/// <summary>The result of fetching or checking one file.</summary>
public sealed record FileReport
{
    internal FileReport(string path, FileState state, bool isRequired, Uri? source) =>
        (Path, State, IsRequired, Source) = (path, state, isRequired, source);

    /// <summary>Where the file is, or should be.</summary>
    public string Path { get; internal init; }

    /// <summary>The file's state.</summary>
    public FileState State { get; internal init; }

    /// <summary>False for a file that only an optional step needs.</summary>
    public bool IsRequired { get; }

    /// <summary>Where the file is published, if known.</summary>
    public Uri? Source { get; internal init; }

    /// <summary>Why the file is damaged, or could not be fetched.</summary>
    public string? Problem { get; internal init; }

    /// <summary>Whether the file is there and can be used.</summary>
    public bool IsUsable => State is not (FileState.Damaged or FileState.Missing);

    /// <summary>The file's size in bytes, if a listing gives it.</summary>
    internal long? Size { get; init; }

    /// <summary>
    /// This report, updated with the path and state of the first of the given paths that exists, if any.
    /// </summary>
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

    /// <summary>This report, updated after an attempt to fetch the file if it is missing.</summary>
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
