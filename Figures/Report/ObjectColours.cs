using System.Text.Json.Nodes;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;

namespace Grizli.Functional.Figures.Report;

/// <summary>A fit's photometry, and its model, as f_λ against Å.</summary>
/// <param name="Points">The bands that were fitted.</param>
/// <param name="Model">The template's outline or, for a packed fit, its flux in each band.</param>
internal sealed record ObjectColours(
    (string Filter, double Wave, double Flux, double Error)[] Points,
    (double Wave, double Flux)[] Model
)
{
    public static readonly ObjectColours None = new([], []);

    /// <summary>The template is averaged in bins of this width in ln λ.</summary>
    private const double Step = 0.02;

    public static ObjectColours Of(FullProduct full)
    {
        var points = Enumerable
            .Range(0, 1000)
            .TakeWhile(i => full.ScanHeader.Contains($"PHOTL{i:000}"))
            .Select(i => PointOf(full.ScanHeader, $"{i:000}"))
            .ToArray();
        if (points.Length == 0)
        {
            return None;
        }

        var (low, high) = (0.75 * points.Min(point => point.Wave), 1.3 * points.Max(point => point.Wave));
        var model = full
            .Spectrum.Wavelength.ToArray()
            .Zip(full.Spectrum.Flux.ToArray())
            .Where(point => point.First > low && point.First < high)
            .GroupBy(point => Math.Floor(Math.Log(point.First) / Step))
            .Select(bin => (bin.Average(point => point.First), bin.Average(point => point.Second)));
        return new(points, [.. model]);
    }

    /// <param name="json">A packed fit's line of JSON.</param>
    public static ObjectColours Of(string json)
    {
        static double Number(JsonNode? band, string name) => (double?)band?[name] ?? double.NaN;
        var bands = json.Contains("\"photometry\"", StringComparison.Ordinal)
            ? JsonNode.Parse(json)?["photometry"]?.AsArray() ?? []
            : [];
        return new(
            [
                .. bands.Select(band =>
                    ((string?)band?["filter"] ?? "", Number(band, "pivot"), Number(band, "flam"), Number(band, "err"))
                ),
            ],
            [.. bands.Select(band => (Number(band, "pivot"), Number(band, "model"))).Order()]
        );
    }

    private static (string Filter, double Wave, double Flux, double Error) PointOf(FitsHeader scan, string number) =>
        (
            scan.GetString($"PHOTN{number}") ?? "",
            FitKeywords.Number(scan, $"PHOTL{number}"),
            FitKeywords.Number(scan, $"PHOTF{number}"),
            FitKeywords.Number(scan, $"PHOTE{number}")
        );
}
