using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Products;

/// <summary>A fit in the layout of Python grizli's <c>full.fits</c>.</summary>
internal static class FullFile
{
    public static Hdu[] Hdus(ObjectFit fit)
    {
        var (scan, best) = (fit.Search.Value, fit.Best.Value);
        var spectrum = TemplateFitModule.spectrum(best);
        var template = new Table([
            Column.Of("wave", spectrum.Wave, unit: "Angstrom"),
            Column.Of("continuum", TemplateFitModule.continuum(best).Values),
            Column.Of("full", spectrum.Values)]);
        return
        [
            Hdu.Primary(new(PrimaryCards(fit.Data.Target, best))),
            Hdu.FromTable(new Table(ScanTable.Columns(scan)), new([.. ScanTable.Cards(scan), new("EXTNAME", "ZFIT_STACK")])),
            TemplateFitModule.covariance(best).ToHdu(new([new("EXTNAME", "COVAR"), new("N", fit.Data.Beams.Length)])),
            Hdu.FromTable(template, new([new("EXTNAME", "TEMPL")])),
        ];
    }

    private static IEnumerable<FitsCard> PrimaryCards(Target target, TemplateFit best)
    {
        yield return ProductFolder.Signature;
        yield return new("ID", target.Id);
        if (target.Position.ToNullable() is var (ra, dec))
        {
            yield return new("RA", ra);
            yield return new("DEC", dec);
        }

        yield return new("REDSHIFT", best.Redshift);
        yield return new("NUMLINES", best.Lines.Count);
        foreach (var (i, line) in best.Lines.Index())
        {
            yield return new($"LINE{i + 1:000}", line.Name);
            yield return new($"FLUX{i + 1:000}", line.Flux, "erg/s/cm2");
            yield return new($"ERR{i + 1:000}", line.Error, "erg/s/cm2");
        }
    }
}
