using System.Collections.ObjectModel;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional;

/// <summary>A reason to look at a result before trusting it.</summary>
public sealed record FitWarning
{
    private FitWarning(Warning inner) => (Name, Detail) = (inner.Name, inner.Detail);

    /// <summary>A fixed word for programs to test, such as "flat_chi2".</summary>
    public string Name { get; }

    /// <summary>What happened, for people.</summary>
    public string Detail { get; }

    /// <summary>The name and the detail.</summary>
    public override string ToString() => $"{Name}: {Detail}";

    internal static FitWarning[] Wrap(Warning[] warnings) =>
        Array.ConvertAll(warnings, warning => new FitWarning(warning));
}

/// <summary>One peak of p(z).</summary>
/// <param name="Redshift">The redshift of the peak.</param>
/// <param name="DeltaChi2">The peak's χ² less that of the best candidate. Only a prior can make this negative.</param>
/// <param name="Probability">The integral of p(z) between the troughs on either side.</param>
public readonly record struct RedshiftCandidate(double Redshift, double DeltaChi2, double Probability);

/// <summary>An object's redshift and lines. If every pixel was masked, its numbers are NaN and its lists empty.</summary>
public sealed partial class RedshiftFit
{
    internal RedshiftFit(GroupFitter fitter, ObjectFit inner) => (Fitter, Inner) = (fitter, inner);

    /// <summary>The object, without any position angle that was dropped.</summary>
    public GroupFitter Fitter { get; }

    /// <summary>False if there was nothing to fit.</summary>
    public bool HasRedshift => Scan is not null;

    /// <summary>The most probable redshift.</summary>
    public double Best => Scan?.Best ?? double.NaN;

    /// <summary>The 50th percentile of p(z).</summary>
    public double Median => Percentile(2);

    /// <summary>The 16th and 84th percentiles of p(z).</summary>
    public (double Low, double High) Interval68 => (Percentile(1), Percentile(3));

    /// <summary>The 2.5th and 97.5th percentiles of p(z).</summary>
    public (double Low, double High) Interval95 => (Percentile(0), Percentile(4));

    /// <summary>
    /// The share of p(z) within 0.01 (1 + z) of <see cref="Best"/>. By the calibrated method, the chance that the
    /// redshift is right.
    /// </summary>
    /// <remarks>NaN if the range is under 0.1 wide in ln(1 + z), as for a fixed redshift.</remarks>
    public double Odds => Scan is null ? double.NaN : Core.Candidates.odds(Scan);

    /// <summary>Whether the source is a galaxy, a star or a quasar. Null unless the method is calibrated.</summary>
    public SourceClasses? Classes => Scan?.Classes is { } classes ? new(classes.Value) : null;

    /// <summary>The least χ² of the scan.</summary>
    public double Chi2Min => Scan?.Chi2Value.Min() ?? double.NaN;

    /// <summary>The sum of the weights of all that was fitted.</summary>
    public int DegreesOfFreedom => Scan?.DegreesOfFreedom ?? 0;

    /// <summary>How many beams had pixels to fit.</summary>
    public int BeamCount => Inner.Data.Beams.Length;

    /// <summary>The redshift grid, ascending.</summary>
    public ReadOnlySpan<double> Redshifts => Scan?.RedshiftsValue;

    /// <summary>χ² at each redshift.</summary>
    public ReadOnlySpan<double> Chi2 => Scan?.Chi2Value;

    /// <summary>p(z), with any prior.</summary>
    public ReadOnlySpan<double> Pdf => Scan?.Posterior.Pdf;

    /// <summary>The expected loss of quoting each redshift.</summary>
    public ReadOnlySpan<double> Risk => Scan?.Posterior.Risk;

    /// <summary>The continua and the free lines, at the best redshift.</summary>
    public TemplateFit? BestFit => field ??= Inner.Templates is { } best ? new(best.Value) : null;

    /// <summary>The lines of <see cref="BestFit"/>, by names such as "OIII".</summary>
    public IReadOnlyDictionary<string, LineFlux> Lines => BestFit?.Lines ?? ReadOnlyDictionary<string, LineFlux>.Empty;

    /// <summary>Up to three peaks of p(z), the highest first.</summary>
    public IReadOnlyList<RedshiftCandidate> Candidates =>
        Array.ConvertAll(Inner.CandidatesValue, peak => new RedshiftCandidate(
            peak.Redshift,
            peak.DeltaChi2,
            peak.Probability
        ));

    /// <summary>Warnings: reasons to inspect the fit before trusting it.</summary>
    public IReadOnlyList<FitWarning> Warnings => FitWarning.Wrap(Inner.WarningsValue);

    internal ObjectFit Inner { get; }

    internal Scan? Scan => Inner.Scan?.Value;

    /// <summary>The scan with the columns and the keywords of Python grizli's <c>xfit_redshift</c>.</summary>
    /// <exception cref="InvalidOperationException">There was nothing to fit.</exception>
    public Table ToTable()
    {
        if (Scan is null)
        {
            throw new InvalidOperationException($"object {Fitter.Id} has no scan: every pixel is masked");
        }

        return new(
            ScanTable.Columns(Scan),
            ScanTable
                .Cards(Scan, TargetModule.isPoint(Fitter.Target))
                .Select(card => KeyValuePair.Create(card.Keyword, card.Value!))
        );
    }

    /// <summary>The redshift, its interval and the names of any warnings.</summary>
    public override string ToString() => Inner.ToString();

    private double Percentile(int index) => Scan?.Posterior.Percentiles[index] ?? double.NaN;
}
