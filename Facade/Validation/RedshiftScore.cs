using Grizli.Functional.Core;

namespace Grizli.Functional;

/// <summary>A fit, and the redshift that it should have found.</summary>
/// <param name="Id">The fit's id, after its root if the catalogue has several.</param>
/// <param name="Redshift">The fitted and the known redshift.</param>
/// <param name="Magnitude">NaN if it is not known.</param>
/// <param name="Warnings">The names of the fit's warnings; null if the catalogue records none for any fit.</param>
internal sealed record CheckedFit(string Id, CheckedRedshift Redshift, double Magnitude, string? Warnings)
{
    public double Fitted => Redshift.Fitted;

    public double Known => Redshift.Known;

    public double Odds => Redshift.Odds;

    public bool IsUnwarned => Warnings is "";

    public bool IsRight(double tolerance) => RedshiftTally.isRight(tolerance, Redshift);
}

/// <summary>How well some fitted redshifts agree with known ones. Errors are (z − z_known) / (1 + z_known).</summary>
public sealed class RedshiftScore
{
    internal RedshiftScore(IEnumerable<CheckedFit> fits, double tolerance)
    {
        CheckedFit[] all = [.. fits];
        var redshifts = Array.ConvertAll(all, fit => fit.Redshift);
        var right = Array.FindAll(redshifts, redshift => RedshiftTally.isRight(tolerance, redshift));
        (Count, Right) = (all.Length, right.Length);
        (Nmad, RightNmad, RightBias) = (
            RedshiftTally.nmad(redshifts),
            RedshiftTally.nmad(right),
            RedshiftTally.bias(right)
        );
        (In68, In95) = (RedshiftTally.coverage68(redshifts), RedshiftTally.coverage95(redshifts));
        Odds = Plain(RedshiftTally.odds(redshifts));
        OddsByTenth = [.. RedshiftTally.oddsByTenth(redshifts).Select(Plain)];
        UnwarnedWrong = Array.FindAll(all, fit => fit.IsUnwarned && !fit.IsRight(tolerance));
        Unwarned = all.Any(fit => fit.Warnings is not null)
            ? (all.Count(fit => fit.IsUnwarned), UnwarnedWrong.Count)
            : null;
    }

    /// <summary>How many redshifts were compared.</summary>
    public int Count { get; }

    /// <summary>How many are within the tolerance.</summary>
    public int Right { get; }

    /// <summary>
    /// The scatter of all the errors, as their normalised median absolute deviation. NaN for fewer than two.
    /// </summary>
    public double Nmad { get; }

    /// <summary>The same scatter, of the right redshifts alone.</summary>
    public double RightNmad { get; }

    /// <summary>The median error of the right redshifts.</summary>
    public double RightBias { get; }

    /// <summary>How many 68% intervals hold the known redshift, and how many fits have such an interval.</summary>
    public (int Inside, int Count) In68 { get; }

    /// <summary>How many 95% intervals hold the known redshift, and how many fits have such an interval.</summary>
    public (int Inside, int Count) In95 { get; }

    /// <summary>
    /// How many fits have odds, the sum of those, and how many of those fits are within 0.01 (1 + z).
    /// </summary>
    public (int Count, double Sum, int Right) Odds { get; }

    /// <summary>The same for odds of 0 to 0.1, 0.1 to 0.2, and so on.</summary>
    public IReadOnlyList<(int Count, double Sum, int Right)> OddsByTenth { get; }

    /// <summary>
    /// How many fits have no warning, and how many of those are wrong. Null if the catalogue has no warnings.
    /// </summary>
    public (int Count, int Wrong)? Unwarned { get; }

    internal IReadOnlyList<CheckedFit> UnwarnedWrong { get; }

    /// <summary>How many are right.</summary>
    public override string ToString() => FormattableString.Invariant($"{Right} of {Count} redshifts right");

    private static (int, double, int) Plain(OddsTally tally) => (tally.Fits, tally.Expected, tally.Outcome);
}
