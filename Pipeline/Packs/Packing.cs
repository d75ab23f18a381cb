using Grizli.Functional.Core;
using Grizli.Functional.Formats.Packs;
using Grizli.Functional.Formats.Products;

namespace Grizli.Functional.Pipeline.Packs;

/// <summary>Fits an object's results into its share of a pack.</summary>
internal static class Packing
{
    /// <summary>The bytes of an object's lists. With its fixed cells and its part of the headers, it stays under 40 kB.</summary>
    private const int Budget = 35_000;

    private const int ScanPointBytes = 3 * sizeof(float);

    /// <summary>A JSON line of more bytes loses the results of the optional steps, and a warning's text is cut here.</summary>
    private const int LongestJson = 8000,
        LongestWarning = 400;

    /// <summary>The most of the free bytes that the 1D spectra take, and then the most of the rest that the scan takes.</summary>
    private const double SpectraShare = 0.6,
        ScanShare = 0.45;

    /// <summary>The spectra, the scan and the stacks get so many bytes, however long the row is.</summary>
    private const int LeastFree = 8000;

    public static PackedObject Of(
        PackEntry entry,
        RedshiftFit fit,
        FitSummary summary,
        FitKeywords keywords,
        PackedRow row
    )
    {
        var (best, data) = (fit.BestFit!.Inner, fit.Fitter.Data);
        var json = LineOf(summary);
        var warnings = Array.ConvertAll(keywords.Warnings, warning =>
            warning.Detail.Length <= LongestWarning
                ? warning
                : new(warning.Name, warning.Detail[..LongestWarning] + "...")
        );
        var free = Math.Max(LeastFree, Budget - PackWriter.BytesOf(row, warnings, json));

        var bands = Array.ConvertAll(
            Abridging.spectra((int)(SpectraShare * free) / PackedBand.BinBytes, best, data),
            PackedBand.Of
        );
        free -= bands.Sum(band => PackWriter.BandBytes + (PackedBand.BinBytes * band.Wave.Length));

        var kept = Abridging.outline(
            (int)(ScanShare * free) / ScanPointBytes,
            keywords.Grid,
            keywords.Chi2,
            keywords.Pdf
        );
        float[] Outline(double[] values, double zero = 0) => Array.ConvertAll(kept, i => (float)(values[i] - zero));
        var scan = new PackedScan(
            Outline(keywords.Grid),
            Outline(keywords.Chi2, keywords.Chi2.Min()),
            Outline(keywords.Pdf)
        );
        free -= ScanPointBytes * kept.Length;

        var stacks = SmallStackModule.create(free, PackWriter.StackBytes, best, data);
        return new(entry, fit.Best, row, warnings, json, scan, bands, stacks);
    }

    /// <summary>A fit's line of JSON without its timings, so that a fit always gives the same bytes.</summary>
    public static string LineOf(FitSummary summary)
    {
        summary = summary with { Seconds = default };
        var line = FitJson.Line(summary);
        return line.Length <= LongestJson ? line : FitJson.Line(summary with { Extras = new() });
    }
}
