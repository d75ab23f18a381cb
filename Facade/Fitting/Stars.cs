using Grizli.Functional.Core;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional;

/// <summary>How stars are fitted.</summary>
public sealed record StarOptions
{
    /// <summary>By default, those of the calibration's <c>templates/stars</c>, and some black bodies.</summary>
    public IReadOnlyList<Template>? Templates { get; init; }

    /// <summary>λ / Δλ of a spline that multiplies each star, to allow for its mismatch. Zero for none.</summary>
    public double SplineResolution { get; init; } = Stars.defaults.Correction;

    /// <summary>Of a polynomial that is added to each star. None by default.</summary>
    public int? PolynomialOrder { get; init; }

    /// <summary>How each is fitted.</summary>
    public FitOptions Fit { get; init; } = new();
}

/// <summary>One stellar template, and how well it fits.</summary>
/// <param name="Name">The template's.</param>
/// <param name="Chi2">Of that star alone.</param>
public readonly record struct StarMatch(string Name, double Chi2);

/// <summary>Each of some stars, fitted by itself.</summary>
public sealed class StarFit
{
    internal StarFit(Core.StarFit inner) =>
        (Ranking, BestFit) = (
            [.. inner.Ranking.Select(star => new StarMatch(star.Item1, star.Item2))],
            new(inner.BestStar)
        );

    /// <summary>The best first.</summary>
    public IReadOnlyList<StarMatch> Ranking { get; }

    /// <summary>The fit of the first.</summary>
    public TemplateFit BestFit { get; }

    /// <summary>The best star and its χ².</summary>
    public override string ToString() => FormattableString.Invariant($"{Ranking[0].Name}: χ² = {Ranking[0].Chi2:F1}");
}

public abstract partial class GroupFitter
{
    /// <summary>Fits each stellar template in turn, at rest.</summary>
    /// <exception cref="ArgumentException">Every pixel is masked.</exception>
    public StarFit FitStars(StarOptions? options = null)
    {
        options ??= new();
        var others = options.PolynomialOrder is { } order ? BaselineModule.polynomials(order).TemplatesValue : [];
        var stars = options.Templates?.Select(star => star.Inner).ToArray() ?? StarFiles.All(Calibration);
        return new(Stars.fit(new(options.Fit.Rules, options.SplineResolution), others, stars, Observe(options.Fit)));
    }
}
