namespace Grizli.Functional.Pipeline;

/// <summary>Which of the reference files of a field's exposures are fetched.</summary>
public enum ReferenceChoice
{
    /// <summary>
    /// The files that a calibrated exposure can still need: distortion, flats, bad pixels, and for JWST photometry,
    /// traces and sky.
    /// </summary>
    Usual,

    /// <summary>The usual files and every other that a header names, including darks.</summary>
    All,

    /// <summary>No reference files.</summary>
    None,
}

/// <summary>What is fetched for a field.</summary>
public sealed record FetchOptions
{
    /// <summary>Only the observations with any of these filters or grisms. By default, all.</summary>
    public IReadOnlyList<string> Filters { get; init; } = [];

    /// <summary>Which reference files to fetch.</summary>
    public ReferenceChoice References { get; init; }

    /// <summary>Whether WFC3/IR exposures get their persistence products.</summary>
    public bool Persistence { get; init; } = true;

    /// <summary>The catalogues whose stars are kept with the field. By default, all four.</summary>
    public IReadOnlyList<StarCatalogue> Catalogues { get; init; } = Enum.GetValues<StarCatalogue>();

    /// <summary>
    /// A star table to use instead of the catalogues, in a form that <see cref="ReferenceStars.Read"/> accepts.
    /// </summary>
    public string? StarTable { get; init; }

    /// <summary>Whether the exposures are only listed, and nothing is written.</summary>
    public bool IsDryRun { get; init; }

    /// <summary>Receives each file's report once its outcome is known.</summary>
    public IProgress<FileReport>? Progress { get; init; }
}
