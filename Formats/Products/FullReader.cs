using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Products;

/// <summary>One emission line of a <c>full.fits</c>, with its index among the covariance keywords.</summary>
internal sealed record StoredLine(string Name, int Place, double Flux, double Error, WidthPercentiles Width);

/// <summary>The tables and the keywords of a <c>full.fits</c>: ours, or that of Python grizli.</summary>
internal sealed class FullReader
{
    public FullReader(string path, IReadOnlyList<Hdu> hdus)
    {
        Hdu? Find(string name) => hdus.FirstOrDefault(hdu => hdu.Name == name);
        Hdu Require(string name) =>
            Find(name) ?? throw new InputException(path, $"it is no file of a fit: it lacks the extension {name}");
        Hdu scan = Require("ZFIT_STACK"),
            covariance = Require("COVAR"),
            template = Require("TEMPL");
        (Primary, ScanHeader, BeamScanHeader, LineHeader) = (
            hdus[0].Header,
            scan.Header,
            Find("ZFIT_BEAM")?.Header ?? FitsHeader.Empty,
            covariance.Header
        );
        (Scan, Covariance) = (scan.MadeFrom ?? scan.ReadTable(), covariance.ReadGrid<double>());
        double[] Values(Table table, string name)
        {
            if (table.Find(name) is not { IsScalar: true, RowCount: > 0 } column)
            {
                throw new InputException(path, $"it has no column '{name}' of single numbers");
            }

            return column.ToDoubles();
        }
        (Grid, Chi2, Pdf) = (Values(Scan, "zgrid"), Values(Scan, "chi2"), Values(Scan, "pdf"));
        var spectra = template.MadeFrom ?? template.ReadTable();
        (Spectrum, Continuum) = (
            new(Values(spectra, "wave"), Values(spectra, "full")),
            new(Values(spectra, "wave"), Values(spectra, "continuum"))
        );
        var names = Enumerable
            .Range(0, int.MaxValue)
            .Select(i => template.Header.GetString($"CNAME{i:000}"))
            .TakeWhile(name => name is not null);
        Lines =
        [
            .. names
                .Where(name => name!.StartsWith(TemplateModule.LinePrefix, StringComparison.Ordinal))
                .Select((name, i) => Line(name![TemplateModule.LinePrefix.Length..], i)),
        ];
    }

    public FitsHeader Primary { get; }

    public FitsHeader ScanHeader { get; }

    /// <summary>
    /// The header of the second scan, which Python grizli makes after a scan of stacks; empty if there is none.
    /// </summary>
    public FitsHeader BeamScanHeader { get; }

    public FitsHeader LineHeader { get; }

    public Table Scan { get; }

    public double[] Grid { get; }

    public double[] Chi2 { get; }

    public double[] Pdf { get; }

    public Grid<double> Covariance { get; }

    public Spectrum Spectrum { get; }

    public Spectrum Continuum { get; }

    /// <summary>The emission lines, including those outside the data, whose values are zero.</summary>
    public StoredLine[] Lines { get; }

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
