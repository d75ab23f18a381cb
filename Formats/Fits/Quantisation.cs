namespace Grizli.Functional.Formats.Fits;

/// <summary>Restores reals that were compressed as integers (FITS 4.0, section 10.2).</summary>
internal static class Quantisation
{
    /// <summary>Under SUBTRACTIVE_DITHER_2, a pixel that was exactly zero.</summary>
    private const int ExactZero = -2147483646;

    /// <summary>The standard's 10,000 dithers: Park and Miller's generator from a seed of 1, in single precision.</summary>
    private static readonly float[] Dithers = Generate();

    /// <param name="steps">One tile.</param>
    /// <param name="scaling">Its ZSCALE, ZZERO and ZBLANK.</param>
    /// <param name="dither">0 for none, or the number of the method.</param>
    /// <param name="seed">The tile's zero-based index, plus ZDITHER0, minus 1.</param>
    public static double[] Restore(int[] steps, Scaling scaling, int dither, long seed)
    {
        var reals = new double[steps.Length];
        var start = (int)((seed + Dithers.Length) % Dithers.Length);
        var next = (int)(Dithers[start] * 500.0);
        for (var i = 0; i < steps.Length; i++)
        {
            var step = dither == 0 ? steps[i] : (double)steps[i] - Dithers[next] + 0.5;
            reals[i] =
                steps[i] == scaling.Blank ? double.NaN
                : dither == 2 && steps[i] == ExactZero ? 0
                : (step * scaling.Scale) + scaling.Zero;
            if (++next == Dithers.Length)
            {
                start = (start + 1) % Dithers.Length;
                next = (int)(Dithers[start] * 500.0);
            }
        }

        return reals;
    }

    private static float[] Generate()
    {
        var dithers = new float[10_000];
        long state = 1;
        for (var i = 0; i < dithers.Length; i++)
        {
            state = state * 16807 % int.MaxValue;
            dithers[i] = (float)((double)state / int.MaxValue);
        }

        return dithers;
    }
}
