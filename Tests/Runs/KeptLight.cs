using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Runs;

/// <summary>Sums over some pixels, in σ: of the true light, and of what a run left of it.</summary>
internal readonly record struct LightSums(double True, double Kept)
{
    public double Share => Kept / True;

    public static LightSums operator +(LightSums a, LightSums b) => new(a.True + b.True, a.Kept + b.Kept);
}

/// <summary>What a run left of the true light in some grism frames. Only pixels with under 1 σ of light count.</summary>
/// <param name="Faint">All light, in the pixels where it is 0.1 to 0.3 σ.</param>
/// <param name="Middling">The same, at 0.3 to 1 σ.</param>
/// <param name="ModelledFaint">The light of the catalogue's sources alone, where it is 0.1 to 0.3 σ.</param>
/// <param name="ModelledMiddling">The same, at 0.3 to 1 σ.</param>
/// <param name="LineErrors">The mean of the frame less the true light along each amplifier's lines, in σ.</param>
internal sealed record KeptLight(
    LightSums Faint,
    LightSums Middling,
    LightSums ModelledFaint,
    LightSums ModelledMiddling,
    double[] LineErrors
)
{
    /// <summary>The rms of the stripes and the sky that are left, in σ.</summary>
    public double Stripes => Math.Sqrt(LineErrors.Average(error => error * error));

    /// <summary>Compares a frame with the true light of the sources that have a model, and of the others.</summary>
    public static KeptLight Of(string path, Camera camera, float[] modelled, float[] others)
    {
        using var file = FitsFile.Open(path);
        var (rates, errors) = (file.Find("SCI")!.ReadGrid<float>().Cells, file.Find("ERR")!.ReadGrid<float>().Cells);
        var flags = file.Find("DQ")!.ReadFlags().Cells;
        var light = modelled.Zip(others, (a, b) => a + b).ToArray();
        var good = Enumerable
            .Range(0, light.Length)
            .Where(cell => (flags[cell] & ~(int)JwstQuality.JumpDetected) == 0)
            .ToArray();
        double noise = good.Select(cell => errors[cell]).Order().ElementAt(good.Length / 2);
        var faint = Array.FindAll(good, cell => light[cell] < noise);
        double Error(int cell) => (rates[cell] - light[cell]) / noise;
        LightSums Between(float[] counted, double low, double high) =>
            faint
                .Where(cell => counted[cell] > low * noise && counted[cell] <= high * noise)
                .Select(cell => new LightSums(counted[cell] / noise, (counted[cell] / noise) + Error(cell)))
                .Aggregate(default(LightSums), (a, b) => a + b);
        return new(
            Between(light, 0.1, 0.3),
            Between(light, 0.3, 1),
            Between(modelled, 0.1, 0.3),
            Between(modelled, 0.3, 1),
            [
                .. faint
                    .GroupBy(cell => LineOf(camera, cell))
                    .Where(line => line.Count() >= 200)
                    .Select(line => line.Average(Error)),
            ]
        );
    }

    public static KeptLight Pooled(IEnumerable<KeptLight> frames) =>
        frames.Aggregate(
            (a, b) =>
                new(
                    a.Faint + b.Faint,
                    a.Middling + b.Middling,
                    a.ModelledFaint + b.ModelledFaint,
                    a.ModelledMiddling + b.ModelledMiddling,
                    [.. a.LineErrors, .. b.LineErrors]
                )
        );

    /// <summary>The line in which a pixel is read, and its amplifier.</summary>
    private static (int, int) LineOf(Camera camera, int cell)
    {
        var (row, column) = Math.DivRem(cell, camera.Columns);
        return camera.Aperture!.ReadsRows
            ? (row, column * camera.Amplifiers / camera.Columns)
            : (column, row * camera.Amplifiers / camera.Rows);
    }
}
