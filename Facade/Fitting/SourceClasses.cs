using Grizli.Functional.Core;

namespace Grizli.Functional;

/// <summary>The probabilities that a source is a galaxy, a star or a quasar. They sum to 1.</summary>
public sealed class SourceClasses
{
    private readonly ClassProbabilities inner;

    internal SourceClasses(ClassProbabilities inner) => this.inner = inner;

    /// <summary>The most probable class: "galaxy", "star" or "quasar".</summary>
    public string Best => inner.Best;

    /// <summary>The probability of a galaxy.</summary>
    public double Galaxy => inner.Galaxy;

    /// <summary>The probability of a star.</summary>
    public double Star => inner.Star;

    /// <summary>The probability of a quasar, whose lines are broad.</summary>
    public double Quasar => inner.Quasar;

    /// <summary>The three probabilities.</summary>
    public override string ToString() => inner.ToString();
}
