using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Products;

/// <summary>One emission line of a <c>full.fits</c>, with its index among the covariance keywords.</summary>
internal sealed record StoredLine(string Name, int Place, double Flux, double Error, WidthPercentiles Width);

/// <summary>The headers and the scan of a <c>full.fits</c>, which are all that its row needs.</summary>
internal class FitKeywords
{
    public FitsHeader Primary { get; init; } = FitsHeader.Empty;

    public FitsHeader ScanHeader { get; init; } = FitsHeader.Empty;

    /// <summary>
    /// The header of the second scan, which Python grizli makes after a scan of stacks; empty if there is none.
    /// </summary>
    public FitsHeader BeamScanHeader { get; init; } = FitsHeader.Empty;

    public FitsHeader LineHeader { get; init; } = FitsHeader.Empty;

    public double[] Grid { get; init; } = [];

    public double[] Chi2 { get; init; } = [];

    public double[] Pdf { get; init; } = [];

    /// <summary>The names of the best fit's templates.</summary>
    public string[] TemplateNames { get; init; } = [];

    /// <summary>The emission lines, including those outside the data, whose values are zero.</summary>
    public StoredLine[] Lines =>
        field ??= [
            .. TemplateNames
                .Where(name => name.StartsWith(TemplateModule.LinePrefix, StringComparison.Ordinal))
                .Select((name, i) => Line(name[TemplateModule.LinePrefix.Length..], i)),
        ];

    public Warning[] Warnings =>
        [
            .. ProductLabel
                .Numbered(Primary, "WARN")
                .Select((name, i) => new Warning(name, Primary.GetString($"WTXT{i + 1:0000}") ?? "")),
        ];

    public (double Redshift, double DeltaChi2, double Probability)[] Candidates =>
        [
            .. Enumerable
                .Range(1, 9)
                .TakeWhile(n => Primary.Contains($"CAND_Z{n}"))
                .Select(n =>
                    (Number(Primary, $"CAND_Z{n}"), Number(Primary, $"CAND_D{n}"), Number(Primary, $"CAND_P{n}"))
                ),
        ];

    public static double Number(FitsHeader header, string key) => header.GetDouble(key) ?? double.NaN;

    private StoredLine Line(string name, int place)
    {
        double Value(string prefix) =>
            Number(LineHeader, $"{prefix}_{place:000}") is var value and not FullFile.NoWidth ? value : double.NaN;
        return new(name, place, Value("FLUX"), Value("ERR"), new(Value("EW16"), Value("EW50"), Value("EW84")));
    }
}
