using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional;

/// <summary>What the caller of a fit brings besides its <see cref="RedshiftOptions"/>.</summary>
internal sealed record FitContext
{
    /// <summary>Templates to use in place of the calibration's.</summary>
    public TemplateChoice? Templates { get; init; }

    /// <summary>Whether every stellar template is tried, and not only a few.</summary>
    public bool AllStars { get; init; }

    /// <summary>A redshift that someone chose by eye, near which the scan stays.</summary>
    public double? CorrectedRedshift { get; init; }

    public Action BeforeScan { get; init; } = () => { };

    public Action AfterScan { get; init; } = () => { };

    public IProgress<double>? Progress { get; init; }

    public CancellationToken Cancellation { get; init; }
}
