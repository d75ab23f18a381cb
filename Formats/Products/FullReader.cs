using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Products;

/// <summary>The tables and the keywords of a <c>full.fits</c>: ours, or that of Python grizli.</summary>
internal sealed class FullReader : FitKeywords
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
        TemplateNames =
        [
            .. Enumerable
                .Range(0, int.MaxValue)
                .Select(i => template.Header.GetString($"CNAME{i:000}"))
                .TakeWhile(name => name is not null)
                .OfType<string>(),
        ];
    }

    public Table Scan { get; }

    public Grid<double> Covariance { get; }

    public Spectrum Spectrum { get; }

    public Spectrum Continuum { get; }
}
