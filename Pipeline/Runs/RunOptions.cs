namespace Grizli.Functional.Pipeline;

/// <summary>The stages of a field's reduction, in their order.</summary>
public enum RunStage
{
    /// <summary>Groups the raw exposures into visits.</summary>
    Visits = 10,

    /// <summary>Makes copies of them that are aligned, flagged and free of sky.</summary>
    Preprocess = 20,

    /// <summary>Aligns all visits together.</summary>
    Align = 30,

    /// <summary>Drizzles the direct exposures.</summary>
    Mosaic = 40,

    /// <summary>Finds and measures the sources.</summary>
    Catalog = 50,

    /// <summary>Makes the PSF of each mosaic.</summary>
    Psf = 60,

    /// <summary>Draws the field, and its sources on request.</summary>
    Pictures = 70,

    /// <summary>Models the spectra of all sources.</summary>
    Model = 80,

    /// <summary>Writes a beams file for each chosen source.</summary>
    Extract = 90,

    /// <summary>Fits them.</summary>
    Fit = 100,

    /// <summary>Writes the catalogue of redshifts.</summary>
    Gather = 110,

    /// <summary>Writes the page on which to inspect the fits.</summary>
    Report = 120,
}

/// <summary>How a field is run. What is given here overrules the parameter file.</summary>
public sealed record RunOptions
{
    /// <summary>By default, the environment's folder.</summary>
    public Calibration? Calibration { get; init; }

    /// <summary>A YAML file, ours or Python grizli's. By default the field's <c>grizli.yml</c>, if it has one.</summary>
    public string? ParameterFile { get; init; }

    /// <summary>The first stage. What comes before it is taken as it is, whoever made it.</summary>
    public RunStage From { get; init; } = RunStage.Visits;

    /// <summary>The last stage. By default, the last that the parameters allow.</summary>
    public RunStage? To { get; init; }

    /// <summary>The sources to extract and fit, beside those of <see cref="MagRange"/> if that is given too.</summary>
    public IReadOnlyList<long> Ids { get; init; } = [];

    /// <summary>The magnitudes to extract and fit.</summary>
    public (double Bright, double Faint)? MagRange { get; init; }

    /// <summary>The Milky Way's E(B−V). By default, that of the field's footprint table.</summary>
    public double? Ebv { get; init; }

    /// <summary>Whether to draw.</summary>
    public bool Figures { get; init; } = true;

    /// <summary>Whether files that another program wrote, or that were edited, may be replaced.</summary>
    public bool Overwrite { get; init; }

    /// <summary>The results are the same at any number.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;

    /// <summary>The options of the fit that a command line gives, for <see cref="FitRows.Apply"/>.</summary>
    internal IReadOnlyDictionary<string, string[]>? FitFlags { get; init; }
}

/// <summary>What kind of news a run has.</summary>
public enum RunEventKind
{
    /// <summary>A line of the log.</summary>
    Note,

    /// <summary>One more source is done.</summary>
    Progress,

    /// <summary>Something was skipped or is in doubt.</summary>
    Warning,

    /// <summary>One source failed, and the run goes on.</summary>
    Failure,
}

/// <summary>News of a run.</summary>
/// <param name="Stage">The one at work.</param>
/// <param name="Kind">What it is.</param>
/// <param name="Text">For the user.</param>
public sealed record RunEvent(RunStage Stage, RunEventKind Kind, string Text)
{
    /// <summary>Of the stage that is done, for <see cref="RunEventKind.Progress"/>.</summary>
    public double? Fraction { get; init; }

    /// <summary>As in the log.</summary>
    public override string ToString() =>
        $"{Stage.ToString().ToLowerInvariant()}: {Kind switch { RunEventKind.Warning => "warning: ", RunEventKind.Failure => "error: ", _ => "" }}{Text}";
}

/// <summary>How a run ended.</summary>
public sealed class RunResult
{
    internal RunResult(string root) => Root = root;

    /// <summary>What the names of the field's products begin with.</summary>
    public string Root { get; }

    /// <summary>The stages that were not up to date.</summary>
    public IReadOnlyList<RunStage> Worked { get; internal init; } = [];

    /// <summary>The catalogue of redshifts, if the run came that far.</summary>
    public string? Redshifts { get; internal init; }

    /// <summary>The page on which to inspect the fits, likewise.</summary>
    public string? Report { get; internal init; }

    /// <summary>Those of the stages that were up to date too.</summary>
    public IReadOnlyList<string> Warnings { get; internal init; } = [];

    /// <summary>Each source that could not be extracted or fitted, with the cause.</summary>
    public IReadOnlyList<string> Failures { get; internal init; } = [];

    /// <summary>The root, and the stages that worked.</summary>
    public override string ToString() => $"{Root}: {(Worked.Count == 0 ? "up to date" : string.Join(", ", Worked))}";
}
