namespace Grizli.Functional.Tests.Fitting;

/// <summary>A fit beside the truth: the redshift, and the flux of some lines as the fit should find them.</summary>
internal sealed record Trial(RedshiftFit Fit, double Redshift, IReadOnlyDictionary<string, double> Fluxes)
{
    public bool IsRight => Math.Abs(Fit.Best - Redshift) < 0.01 * (1 + Redshift);
}

/// <summary>How honest some fits are. It keeps no fit.</summary>
internal sealed class Tally
{
    private readonly List<(bool Right, bool In68, bool In95, bool Narrow, bool Warned)> galaxies = [];
    private readonly List<double> pulls = [];

    public int Count => galaxies.Count;

    public double In68 => galaxies.Average(galaxy => galaxy.In68 ? 1.0 : 0);

    public double In95 => galaxies.Average(galaxy => galaxy.In95 ? 1.0 : 0);

    /// <summary>Of those whose 95% interval is under 0.02 (1 + z) wide.</summary>
    public (int Right, int All) Narrow =>
        (galaxies.Count(galaxy => galaxy is { Narrow: true, Right: true }), galaxies.Count(galaxy => galaxy.Narrow));

    public (int Right, int All) Unwarned =>
        (galaxies.Count(galaxy => galaxy is { Warned: false, Right: true }), galaxies.Count(galaxy => !galaxy.Warned));

    /// <summary>Of the lines of right redshifts.</summary>
    public double PullRms => Math.Sqrt(pulls.Average(pull => pull * pull));

    public void Add(Trial trial)
    {
        var (fit, z) = (trial.Fit, trial.Redshift);
        bool Holds((double Low, double High) interval) => interval.Low <= z && z <= interval.High;
        galaxies.Add(
            (
                trial.IsRight,
                Holds(fit.Interval68),
                Holds(fit.Interval95),
                fit.Interval95.High - fit.Interval95.Low < 0.02 * (1 + fit.Best),
                fit.Warnings.Count > 0
            )
        );
        pulls.AddRange(
            from truth in trial.Fluxes
            where trial.IsRight && fit.Lines.ContainsKey(truth.Key) && fit.Lines[truth.Key].Error > 0
            select (fit.Lines[truth.Key].Flux - truth.Value) / fit.Lines[truth.Key].Error
        );
    }

    public override string ToString() =>
        $"{galaxies.Count(galaxy => galaxy.Right)} of {Count} right; {In68:P0} and {In95:P0} in the intervals; narrow {Narrow}; unwarned {Unwarned}; {pulls.Count} pulls of rms {PullRms:F2}";
}
