using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Axe;

/// <summary>The layouts of axedrizzle's products: an object's <c>mef</c> file, and its table in an SPC file.</summary>
internal static class DrizzledFiles
{
    private const string Rate = "count s-1",
        Flux = "erg s-1 cm-2 Angstrom-1",
        Angstrom = "Angstrom";

    public static FitsHeader Primary(string contamination, IReadOnlyList<string> images) =>
        new([
            ProductFolder.Signature,
            new("NUM_DRIZ", images.Count, "images that were drizzled"),
            new("CONTAM", contamination, "contamination model"),
            .. images.Take(9999).Select((name, i) => new FitsCard($"IMG{i + 1:0000}", name)),
        ]);

    public static IEnumerable<Hdu> Images(
        long id,
        CommonFrame frame,
        double seconds,
        DeepSpectrum deep,
        Grid<double> weights
    )
    {
        var header = new FitsHeader([
            new("EXTVER", 1),
            new("CTYPE1", "WAVE"),
            new("CUNIT1", Angstrom),
            new("CRPIX1", frame.Axes.Column),
            new("CRVAL1", frame.Axes.Lambda),
            new("CDELT1", frame.Axes.Step),
            new("CTYPE2", "CRDIST"),
            new("CUNIT2", "arcsec"),
            new("CRPIX2", (frame.Rows / 2) + 1.0),
            new("CRVAL2", 0.0),
            new("CDELT2", frame.Axes.Scale),
            new("OBJECTID", id),
            new("BEAMID", 0),
            new("EXPTIME", seconds, "seconds, over all images"),
            .. DppFile.Cards(frame),
        ]);
        Hdu Image(string name, Grid<double> grid) =>
            Hdu.Image(Singles(grid.Cells), [grid.Rows, grid.Columns], header.After([new("EXTNAME", name)]));
        return
        [
            Image("SCI", deep.Rate),
            Image("ERR", deep.Error),
            Image("EXPT", deep.Exposure),
            Image("CON", deep.Contamination),
            .. deep.Optimal?.Value is var (model, variance)
                ? [Image("MOD", model), Image("VAR", variance)]
                : Array.Empty<Hdu>(),
            Image("WHT", weights),
        ];
    }

    public static Hdu Table(
        long id,
        CommonFrame frame,
        double halfWidth,
        bool contaminationIsFlux,
        AxeSpectrum spectrum
    )
    {
        var (name, rows) = ($"BEAM_{id}A", spectrum.Lambda.Length);
        static Column Reals(string column, double[] values, string? unit) => Column.Of(column, Singles(values), unit);
        Column[] columns =
        [
            Column.Of("ID", Enumerable.Repeat(name, rows).ToArray()),
            Column.Of("N", Enumerable.Repeat((short)rows, rows).ToArray()),
            Reals("LAMBDA", spectrum.Lambda, Angstrom),
            Reals("TCOUNT", spectrum.Total.Count, Rate),
            Reals("BCOUNT", spectrum.Background.Count, Rate),
            Reals("COUNT", spectrum.Net.Count, Rate),
            Reals("TERROR", spectrum.Total.Error, Rate),
            Reals("BERROR", spectrum.Background.Error, Rate),
            Reals("ERROR", spectrum.Net.Error, Rate),
            Reals("FLUX", spectrum.Flux, Flux),
            Reals("FERROR", spectrum.FluxError, Flux),
            Reals("WEIGHT", spectrum.Pixels, "pixel"),
            Reals("CONTAM", spectrum.Contamination, contaminationIsFlux ? Flux : null),
            Reals("DLAMBDA", [.. Enumerable.Repeat(frame.Axes.Step, rows)], Angstrom),
            Column.Of("DQ", new short[rows]),
        ];
        return Hdu.FromTable(
            new Table(columns),
            new([
                new("EXTNAME", name),
                new("OBJECTID", id),
                new("BEAMID", 0),
                new("WIDTH", halfWidth, "[pixel] half-width that was summed"),
            ])
        );
    }

    private static float[] Singles(double[] values) => Array.ConvertAll(values, value => (float)value);
}
