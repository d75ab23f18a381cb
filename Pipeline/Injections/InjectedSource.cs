using Grizli.Functional.Core;

namespace Grizli.Functional.Pipeline.Injections;

/// <summary>How far an injected source came. Each status is further than the one before.</summary>
internal enum InjectionStatus
{
    /// <summary>A table placed it off the mosaic's data, or beyond every exposure's padded frame.</summary>
    Outside,

    /// <summary>It has no segment.</summary>
    Undetected,

    /// <summary>It lies in a segment that has more light from a real source.</summary>
    Blended,

    /// <summary>Its measured magnitude is not among those that the field extracts.</summary>
    Unselected,

    /// <summary>No exposure shows enough of its spectrum.</summary>
    NoSpectrum,

    /// <summary>Its fit gave no redshift.</summary>
    Unfitted,

    /// <summary>It has a redshift, right or wrong.</summary>
    Fitted,
}

/// <summary>An injected source's segment.</summary>
/// <param name="Entry">Its id, and its position and magnitude as they were measured.</param>
/// <param name="InSegment">The share of the source's light that lies in the segment.</param>
/// <param name="Blend">The share of the segment's light that belongs to real sources.</param>
internal sealed record InjectedDetection(CatalogueEntry Entry, double InSegment, double Blend);

/// <summary>An injected emission line.</summary>
/// <param name="Name">Its name, such as OIII.</param>
/// <param name="Wavelength">Its observed wavelength, in Å.</param>
/// <param name="Flux">Its true flux, in erg/s/cm².</param>
/// <param name="Exposures">The number of exposures on whose pixels it falls.</param>
internal sealed record InjectedLine(string Name, double Wavelength, double Flux, int Exposures);

/// <summary>An injected source, and what became of it.</summary>
/// <param name="Id">The id of its segment, its beams and its rows. No real source has it.</param>
/// <param name="Truth">The source, under the id that it was drawn with.</param>
/// <param name="Line">Its brightest line within the grisms' wavelengths, if it has one.</param>
internal sealed record InjectedSource(long Id, SyntheticSource Truth, InjectedLine? Line)
{
    /// <summary>A line counts as found at this signal-to-noise ratio.</summary>
    public const double LineThreshold = 3;

    /// <summary>A redshift is right within this, times 1 + z. It is the distance that defines a fit's odds.</summary>
    public const double Tolerance = Candidates.Separation;

    /// <summary>The round that it was in, from 1; 0 if it was in none.</summary>
    public int Round { get; init; }

    public InjectionStatus Status { get; init; }

    public InjectedDetection? Detection { get; init; }

    public FitSummary? Fit { get; init; }

    /// <summary>The fit beside the truth; null if there is no fit.</summary>
    public CheckedFit? Checked =>
        Fit is null
            ? null
            : new(
                FormattableString.Invariant($"{Id}"),
                new(Fit.Redshift, Truth.Redshift, Fit.Interval68, Fit.Interval95, Fit.Odds ?? double.NaN),
                Truth.Magnitude,
                string.Join(' ', Fit.Warnings.Select(warning => warning.Name).Distinct())
            );

    public bool IsRight => Checked?.IsRight(Tolerance) == true;

    /// <summary>The fit's measurement of <see cref="Line"/>, if it has one.</summary>
    public LineFlux? MeasuredLine =>
        Line is not null && Fit is not null && Fit.Lines.TryGetValue(Line.Name, out var measured) ? measured : null;

    /// <summary>Whether the redshift is right, and <see cref="Line"/> is measured at <see cref="LineThreshold"/>.</summary>
    public bool IsLineFound =>
        IsRight && MeasuredLine is { Error: > 0 } line && line.Flux >= LineThreshold * line.Error;

    public static string NameOf(InjectionStatus status) =>
        System.Text.Json.JsonNamingPolicy.SnakeCaseLower.ConvertName(status.ToString());
}
