namespace Grizli.Functional.Pipeline;

/// <summary>Which of the reference files of a field's exposures are fetched.</summary>
public enum ReferenceChoice
{
    /// <summary>Those that a calibrated exposure can still need: distortion, flats, bad pixels, and for JWST photometry, traces and sky.</summary>
    Usual,

    /// <summary>Those, and every other that a header names, darks too.</summary>
    All,

    /// <summary>None.</summary>
    None,
}

/// <summary>What is fetched for a field.</summary>
public sealed record FetchOptions
{
    /// <summary>Only the observations with any of these filters or grisms. By default, all.</summary>
    public IReadOnlyList<string> Filters { get; init; } = [];

    /// <summary>Which reference files.</summary>
    public ReferenceChoice References { get; init; }

    /// <summary>Whether WFC3/IR exposures get their persistence products.</summary>
    public bool Persistence { get; init; } = true;

    /// <summary>The catalogues whose stars are kept with the field. By default, all four.</summary>
    public IReadOnlyList<StarCatalogue> Catalogues { get; init; } = Enum.GetValues<StarCatalogue>();

    /// <summary>A table of stars to keep in their place, as <see cref="ReferenceStars.Read"/> takes it.</summary>
    public string? StarTable { get; init; }

    /// <summary>Whether the exposures are only listed, and nothing is written.</summary>
    public bool IsDryRun { get; init; }

    /// <summary>Is told of each file as it is settled.</summary>
    public IProgress<FileReport>? Progress { get; init; }
}
