using Grizli.Functional.Core;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional;

/// <summary>How stars are fitted.</summary>
public sealed record StarOptions
{
    /// <summary>
    /// The stellar templates. by default, those of the calibration's <c>templates/stars</c>, and some black bodies.
    /// </summary>
    public IReadOnlyList<Template>? Templates { get; init; }

    /// <summary>λ / Δλ of a spline that multiplies each star, to allow for its mismatch. Zero for none.</summary>
    public double SplineResolution { get; init; } = Stars.defaults.Correction;

    /// <summary>The order of a polynomial that is added to each star. None by default.</summary>
    public int? PolynomialOrder { get; init; }

    /// <summary>How each stellar template is fitted.</summary>
    public FitOptions Fit { get; init; } = new();
}

/// <summary>One stellar template, and how well it fits.</summary>
/// <param name="Name">The template's name.</param>
/// <param name="Chi2">The χ² of the fit of that template alone.</param>
public readonly record struct StarMatch(string Name, double Chi2);

/// <summary>The results of fitting each stellar template separately.</summary>
public sealed class StarFit
{
    internal StarFit(Core.StarFit inner) =>
        (Ranking, BestFit) = (
            [.. inner.Ranking.Select(star => new StarMatch(star.Item1, star.Item2))],
            new(inner.BestStar.Value)
        );

    /// <summary>The stellar templates and their χ², best first.</summary>
    public IReadOnlyList<StarMatch> Ranking { get; }

    /// <summary>The fit of the best stellar template.</summary>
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
