namespace Grizli.Functional.Pipeline;

/// <summary>The stages of a field's reduction, in their order.</summary>
public enum RunStage
{
    /// <summary>Groups the raw exposures into visits.</summary>
    Visits = 10,

    /// <summary>Makes aligned, flagged and sky-subtracted copies of the exposures.</summary>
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

    /// <summary>Puts the secure fits into a second set of models, if <c>refine_with_fits</c> is set.</summary>
    Refine = 85,

    /// <summary>Writes a beams file for each chosen source.</summary>
    Extract = 90,

    /// <summary>Fits the extracted sources.</summary>
    Fit = 100,

    /// <summary>Writes the catalogue of redshifts.</summary>
    Gather = 110,

    /// <summary>Writes the page on which to inspect the fits.</summary>
    Report = 120,
}

/// <summary>How a field is run. What is given here overrules the parameter file.</summary>
public sealed record RunOptions
{
    /// <summary>The calibration folder. By default, the one that the environment names.</summary>
    public Calibration? Calibration { get; init; }

    /// <summary>A YAML file, ours or Python grizli's. By default the field's <c>grizli.yml</c>, if it has one.</summary>
    public string? ParameterFile { get; init; }

    /// <summary>The first stage. The products of earlier stages are used as they are, whoever made them.</summary>
    public RunStage From { get; init; } = RunStage.Visits;

    /// <summary>The last stage. By default, the last that the parameters allow.</summary>
    public RunStage? To { get; init; }

    /// <summary>
    /// Your own mosaics, for the grism stages to take in place of the run's. They need <see cref="Segmentation"/>.
    /// </summary>
    public IReadOnlyList<string> References { get; init; } = [];

    /// <summary>The segmentation map of <see cref="References"/>.</summary>
    public string? Segmentation { get; init; }

    /// <summary>The catalogue of <see cref="Segmentation"/>. By default its segments are measured in the first mosaic.</summary>
    public string? Catalog { get; init; }

    /// <summary>The sources to extract and fit, beside those of <see cref="MagRange"/> if that is given too.</summary>
    public IReadOnlyList<long> Ids { get; init; } = [];

    /// <summary>The magnitudes to extract and fit.</summary>
    public (double Bright, double Faint)? MagRange { get; init; }

    /// <summary>The Milky Way's E(B−V). By default, that of the field's footprint table.</summary>
    public double? Ebv { get; init; }

    /// <summary>
    /// Which sources get files of their own. By default the parameter file chooses, or else all do, and those of
    /// <see cref="Ids"/> get them in any case.
    /// </summary>
    public ProductSet? Products { get; init; }

    /// <summary>Whether to draw figures.</summary>
    public bool Figures { get; init; } = true;

    /// <summary>Whether files that another program wrote, or that were edited, may be replaced.</summary>
    public bool Overwrite { get; init; }

    /// <summary>The number of threads. The results do not depend on it.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;

    /// <summary>The part of the sources to fit. Such a run ends with the fit, and shares the field with the other parts.</summary>
    internal Surveys.Shard? Shard { get; init; }

    /// <summary>The bytes that the grism stages may use; null for the usual limit.</summary>
    internal long? MaxMemory { get; init; }

    /// <summary>The options of the fit that a command line gives, for <see cref="FitRows.Apply"/>.</summary>
    internal IReadOnlyDictionary<string, string[]>? FitFlags { get; init; }

    /// <summary>Whether the command line asks for the field's own photometry.</summary>
    internal bool FieldPhotometry { get; init; }
}

/// <summary>The kind of event that a run reports.</summary>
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

/// <summary>An event that a run reports.</summary>
/// <param name="Stage">The stage that is running.</param>
/// <param name="Kind">The kind of event.</param>
/// <param name="Text">The message for the user.</param>
public sealed record RunEvent(RunStage Stage, RunEventKind Kind, string Text)
{
    /// <summary>The fraction of the stage that is done, for <see cref="RunEventKind.Progress"/>.</summary>
    public double? Fraction { get; init; }

    /// <summary>The event as it appears in the log.</summary>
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

    /// <summary>The page on which to inspect the fits, if the run came that far.</summary>
    public string? Report { get; internal init; }

    /// <summary>The run's warnings, including those of stages that were already up to date.</summary>
    public IReadOnlyList<string> Warnings { get; internal init; } = [];

    /// <summary>Each source that could not be extracted or fitted, with the cause.</summary>
    public IReadOnlyList<string> Failures { get; internal init; } = [];

    /// <summary>Whether the run included the fit, and nothing chose its method.</summary>
    internal bool UsedDefaultMethod { get; init; }

    /// <summary>The root name, and the stages that had work to do.</summary>
    public override string ToString() => $"{Root}: {(Worked.Count == 0 ? "up to date" : string.Join(", ", Worked))}";
}
