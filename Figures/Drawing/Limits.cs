using MathNet.Numerics.Statistics;

namespace Grizli.Functional.Figures.Drawing;

/// <summary>The two ends of an axis or of a colour scale. They are finite, and never equal.</summary>
internal readonly record struct Limits
{
    public Limits(double low, double high)
    {
        var pad = Math.Abs(low) > 0 ? 0.05 * Math.Abs(low) : 1;
        (Low, High) =
            !double.IsFinite(high - low) ? (0, 1)
            : high > low ? (low, high)
            : (low - pad, low + pad);
    }

    public double Low { get; }

    public double High { get; }

    public double Span => High - Low;

    /// <summary>The power of ten to factor out so that the limits print as short numbers.</summary>
    public int Exponent => (int)Math.Floor(Math.Log10(Math.Max(Math.Abs(High), Math.Abs(Low)) / 2));

    /// <summary>The limits from the least finite value to the greatest.</summary>
    public static Limits Of(IEnumerable<double> values)
    {
        var finite = values.Where(double.IsFinite).DefaultIfEmpty().ToArray();
        return new(finite.Min(), finite.Max());
    }

    /// <summary>A percentile of the finite values, or NaN if there are none.</summary>
    public static double Percentile(IEnumerable<double> values, double percent) =>
        ArrayStatistics.QuantileInplace([.. values.Where(double.IsFinite)], percent / 100);

    /// <summary>The limits widened at each end, by fractions of the span.</summary>
    public Limits Padded(double below, double above) => new(Low - (below * Span), High + (above * Span));

    public bool Contains(double value) => value >= Low && value <= High;

    /// <summary>Multiples of a step within the limits. By default the step is the round one that gives about <paramref name="count"/>.</summary>
    public double[] Ticks(double count, double? step = null)
    {
        var decade = Math.Pow(10, Math.Floor(Math.Log10(Span / count)));
        var rough = Span / count / decade;
        var size =
            step > Span / 500
                ? step.Value
                : decade
                    * (
                        rough < 1.5 ? 1
                        : rough < 3.5 ? 2
                        : rough < 7.5 ? 5
                        : 10
                    );
        var first = Math.Ceiling((Low / size) - 1e-9);
        return
        [
            .. Enumerable
                .Range(0, (int)(Math.Floor((High / size) + 1e-9) - first) + 1)
                .Select(i => ((first + i) * size) + 0.0),
        ];
    }
}
