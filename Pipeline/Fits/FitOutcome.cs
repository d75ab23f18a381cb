using Grizli.Functional.Formats.Products;

namespace Grizli.Functional.Pipeline;

/// <summary>What became of an object, or of a file.</summary>
internal abstract record FitOutcome;

internal sealed record FitFailure(string File, string Error) : FitOutcome;

/// <summary>A source of which no exposure shows enough to fit.</summary>
internal sealed record NoBeams(long Id) : FitOutcome
{
    /// <summary>Whether an earlier batch found that out.</summary>
    public bool WasKnown { get; init; }
}

/// <summary>An object whose products are complete and current.</summary>
/// <param name="Json">The JSON line from the object's earlier fit.</param>
/// <param name="Revision">The corrected redshift that it was fitted near, if any.</param>
internal sealed record FitSkipped(string Json, double? Revision) : FitOutcome;

/// <summary>
/// The numerical results of a fit without its data, so that a batch holds little memory while it waits for a slow
/// object.
/// </summary>
internal sealed record FitSummary : FitOutcome
{
    public FitSummary(RedshiftFit fit)
    {
        (Id, Position, Beams, DegreesOfFreedom) = (
            fit.Fitter.Id,
            fit.Fitter.Position,
            fit.BeamCount,
            fit.DegreesOfFreedom
        );
        (Redshift, Interval68, Interval95, Chi2Min) = (fit.Best, fit.Interval68, fit.Interval95, fit.Chi2Min);
        (Lines, Candidates, Warnings) = (fit.Lines, fit.Candidates, fit.Warnings);
        Odds = fit.Scan?.Rules.Method == Core.FitMethod.Calibrated ? fit.Odds : null;
        Classes = fit.Classes;
    }

    /// <summary>The results that a <c>full</c> file holds, which lack those of the optional steps.</summary>
    public FitSummary(FullProduct full)
    {
        double Scan(string key) => FitKeywords.Number(full.ScanHeader, key);
        (Id, Position, Redshift, Chi2Min) = (full.Id, full.Position, full.Redshift, Scan("CHIMIN"));
        (Beams, DegreesOfFreedom) = ((int)FitKeywords.Number(full.Header, "NINPUT"), (int)Scan("DOF"));
        (Interval68, Interval95) = ((Scan("Z16"), Scan("Z84")), (Scan("Z02"), Scan("Z97")));
        (Lines, Candidates, Warnings) = (full.Lines, full.Candidates, full.Warnings);
        Odds = full.ScanHeader.Contains(ScanTable.Method) ? Scan(ScanTable.Odds) : null;
        var shares = Array.ConvertAll(ScanTable.ClassKeys, Scan);
        Classes = full.ScanHeader.Contains(ScanTable.Class)
            ? new(new(galaxyValue: shares[0], starValue: shares[1], quasarValue: shares[2]))
            : null;
    }

    public long Id { get; }

    public (double Ra, double Dec)? Position { get; }

    public int Beams { get; }

    public int DegreesOfFreedom { get; }

    /// <summary>The best redshift; NaN if there was nothing to fit.</summary>
    public double Redshift { get; }

    public (double Low, double High) Interval68 { get; }

    public (double Low, double High) Interval95 { get; }

    /// <summary>The probability within 0.01 (1+z) of the best redshift. Null unless the method is calibrated.</summary>
    public double? Odds { get; }

    public SourceClasses? Classes { get; }

    public double Chi2Min { get; }

    public IReadOnlyDictionary<string, LineFlux> Lines { get; }

    public IReadOnlyList<RedshiftCandidate> Candidates { get; }

    public IReadOnlyList<FitWarning> Warnings { get; }

    public ExtraResults Extras { get; init; } = new();

    /// <summary>The corrected redshift that the object was fitted near, if any.</summary>
    public double? Revision { get; init; }

    /// <summary>The configurations, sensitivities and pixel areas of its beams.</summary>
    public IReadOnlyList<string> CalibrationFiles { get; init; } = [];

    public IReadOnlyList<string> Products { get; init; } = [];

    /// <summary>Timings. The scan time covers the masks, the set-up and the whole redshift search.</summary>
    public (double Read, double Scan, double Total) Seconds { get; init; }
}
