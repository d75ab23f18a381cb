namespace Grizli.Functional.Tests.Support;

/// <summary>Comparisons of whole arrays.</summary>
public static class Close
{
    public static void Within(double tolerance, ReadOnlySpan<double> expected, ReadOnlySpan<double> actual)
    {
        Assert.Equal(expected.Length, actual.Length);
        for (var i = 0; i < expected.Length; i++)
        {
            if (!(Math.Abs(expected[i] - actual[i]) <= tolerance))
            {
                Assert.Fail($"Value {i} is {actual[i]}, which is over {tolerance} from {expected[i]}.");
            }
        }
    }

    /// <summary>Within a fraction of the largest expected value.</summary>
    public static void ToPeak(double fraction, ReadOnlySpan<double> expected, ReadOnlySpan<double> actual) =>
        Within(fraction * expected.ToArray().Max(Math.Abs), expected, actual);

    public static double Sum(this Image<double> image) => image.Pixels.ToArray().Sum();
}
