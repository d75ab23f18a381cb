using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Products;

/// <summary>The layout of <c>blend.fits</c>: the fit of several components.</summary>
internal static class BlendFile
{
    private const string LineUnit = "erg s-1 cm-2";

    public static Hdu[] Hdus(Blend blend, PartScan[] scans, JointFit fit, (string, string)[] ratios)
    {
        var names = Array.ConvertAll(blend.Parts, part => part.PartProfile.ProfileName);
        var lines = fit
            .PartFits.SelectMany(
                (part, k) => JointFitModule.lines(part.Item1).Select(line => (Of: names[k], Line: line))
            )
            .ToArray();
        List<Hdu> hdus =
        [
            Hdu.Primary(
                new([
                    .. ProductLabel.Of(blend.Parts[0].PartData.Target).Cards(),
                    new("CHI2", fit.JointChi2),
                    new("DOF", blend.BlendFreedom),
                    new("WARNINGS", string.Join(',', WarningModule.names(BlendRecipe.warningsOfFit(blend, fit)))),
                ])
            ),
            Hdu.FromTable(Components(blend, scans, fit, ratios), new([new("EXTNAME", "COMPONENTS")])),
            Hdu.FromTable(
                new([
                    Column.Of("component", Array.ConvertAll(lines, row => row.Of)),
                    Column.Of("line", Array.ConvertAll(lines, row => row.Line.Name)),
                    Column.Of("flux", Array.ConvertAll(lines, row => row.Line.Flux), LineUnit),
                    Column.Of("err", Array.ConvertAll(lines, row => row.Line.Error), LineUnit),
                ]),
                new([new("EXTNAME", "LINES")])
            ),
        ];
        if (lines.Length > 0)
        {
            hdus.Add(JointFitModule.lineCovariance(fit).ToHdu(new([new("EXTNAME", "COVAR")])));
        }

        foreach (var (k, (own, _)) in fit.PartFits.Index())
        {
            FitsHeader Named(string kind) =>
                new([new("EXTNAME", kind), new("EXTVER", k + 1), new("COMPNENT", names[k])]);
            var spectrum = TemplateFitModule.spectrum(own);
            Column[] model =
            [
                Column.Of("wave", spectrum.WavelengthValue, "Angstrom"),
                Column.Of("continuum", TemplateFitModule.continuum(own).FluxValue, GridSpectraFile.Flambda),
                Column.Of("full", spectrum.FluxValue, GridSpectraFile.Flambda),
            ];
            hdus.Add(Hdu.FromTable(new(model), Named("TEMPL")));
            hdus.Add(
                Hdu.FromTable(
                    new([Column.Of("zgrid", scans[k].ScanGrid), Column.Of("chi2", scans[k].ScanChi2)]),
                    Named("ZFIT")
                )
            );
        }

        return [.. hdus];
    }

    /// <summary>A row for each component. What it does not measure is NaN.</summary>
    public static Table Components(Blend blend, PartScan[] scans, JointFit fit, (string, string)[] ratios)
    {
        var fits = Array.ConvertAll(fit.PartFits, part => part.Item1);
        var lines = Array.ConvertAll(fits, own => JointFitModule.lines(own).ToDictionary(line => line.Name));
        var places = Array.ConvertAll(blend.Parts, part => LightProfileModule.position(part.PartProfile).ToNullable());
        List<Column> columns =
        [
            Column.Of("component", Array.ConvertAll(blend.Parts, part => part.PartProfile.ProfileName)),
            Numbers("ra", places.Select(place => place?.Ra), "deg"),
            Numbers("dec", places.Select(place => place?.Dec), "deg"),
            Column.Of("redshift", Array.ConvertAll(fits, own => own.Redshift)),
            Column.Of("z16", Array.ConvertAll(scans, scan => scan.PartInterval.Item1)),
            Column.Of("z84", Array.ConvertAll(scans, scan => scan.PartInterval.Item2)),
            Column.Of(
                "warnings",
                Array.ConvertAll(scans, scan => string.Join(',', WarningModule.names(scan.ScanWarnings)))
            ),
        ];
        foreach (var name in lines.SelectMany(own => own.Keys).Distinct())
        {
            columns.Add(Numbers($"flux_{name}", lines.Select(own => own.GetValueOrDefault(name)?.Flux), LineUnit));
            columns.Add(Numbers($"err_{name}", lines.Select(own => own.GetValueOrDefault(name)?.Error), LineUnit));
        }

        foreach (var (above, below) in ratios)
        {
            var values = Array.ConvertAll(fits, own => JointFitModule.ratio(above, below, own).ToNullable());
            columns.Add(Numbers($"ratio_{above}_{below}", values.Select(ratio => ratio?.Item1)));
            columns.Add(Numbers($"err_{above}_{below}", values.Select(ratio => ratio?.Item2)));
        }

        return new(columns);
    }

    private static Column Numbers(string name, IEnumerable<double?> values, string? unit = null) =>
        Column.Of(name, values.Select(value => value ?? double.NaN).ToArray(), unit);
}
