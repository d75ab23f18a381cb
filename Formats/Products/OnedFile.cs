using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Products;

/// <summary>Binned spectra in the layout of Python grizli's <c>1D.fits</c> and <c>R30.fits</c>: a table for each band.</summary>
internal static class OnedFile
{
    private const string Rate = "count s-1",
        Angstrom = "Angstrom",
        MeanWave = "wave_mean";

    private static readonly string[] Fixed = ["wave", "flux", "err", "npix", MeanWave];

    public static Hdu[] Hdus(ProductLabel label, Binned[] spectra)
    {
        List<FitsCard> cards = [.. label.Cards()];
        foreach (var band in (string[])["G102", "G141", "G800L"])
        {
            var found = Array.Find(spectra, spectrum => spectrum.BandName == band);
            cards.AddRange([
                new($"N_{band}", found?.Files.Length ?? 0),
                new($"T_{band}", found?.TotalSeconds ?? 0),
                new($"PA_{band}", found?.AngleCount ?? 0),
            ]);
        }

        cards.AddRange(spectra.Select((spectrum, i) => new FitsCard($"GRISM{i + 1:000}", spectrum.BandName)));
        return
        [
            Hdu.Primary(new(cards)),
            .. spectra.Select(spectrum => Hdu.FromTable(new Table(Columns(spectrum)), new(Cards(spectrum)))),
        ];
    }

    public static IEnumerable<Column> Columns(Binned spectrum) =>
        [
            Column.Of("wave", spectrum.Centres, Angstrom),
            Column.Of("flux", spectrum.BinFlux, Rate),
            Column.Of("err", spectrum.BinError, Rate),
            Column.Of("npix", spectrum.PixelCounts),
            .. spectrum.Others.Select(other =>
                Column.Of(
                    other.Item1,
                    other.Item2,
                    other.Item1 switch
                    {
                        "flat" => "cm2 Angstrom count erg-1",
                        "pscale" => null,
                        _ => Rate,
                    }
                )
            ),
            Column.Of(MeanWave, spectrum.MeanWave, Angstrom),
        ];

    public static (ProductLabel Label, Binned[] Spectra) Read(string path)
    {
        using var file = FitsFile.Open(path);
        Binned[] spectra =
        [
            .. file.Where(hdu => hdu.Kind == HduKind.Table && hdu.Header.Contains("GRISM"))
                .Select(hdu => Read(path, hdu)),
        ];
        if (spectra.Length == 0)
        {
            throw new InputException(path, "it is no file of 1D spectra: no table names a GRISM");
        }

        return (ProductLabel.Read(file), spectra);
    }

    private static IEnumerable<FitsCard> Cards(Binned spectrum) =>
        [
            new("GRISM", spectrum.BandName),
            new("BIN", double.IsInteger(spectrum.BinFactor) ? (object)(long)spectrum.BinFactor : spectrum.BinFactor),
            new("NEXP", spectrum.Files.Length),
            .. spectrum.Files.Take(9999).Select((name, i) => new FitsCard($"FILE{i + 1:0000}", name)),
            new("EXPTIME", spectrum.TotalSeconds, "seconds"),
            new("NPA", spectrum.AngleCount, "dispersion angles"),
            .. spectrum.ScaleTerms.Take(1).Select(_ => new FitsCard("PSCALEN", spectrum.ScaleTerms.Length - 1)),
            .. spectrum.ScaleTerms.Select((term, i) => new FitsCard($"PSCALE{i}", term)),
            new("EXTNAME", spectrum.BandName),
        ];

    private static Binned Read(string path, Hdu hdu)
    {
        var (table, header) = (hdu.ReadTable(), hdu.Header);
        double[] Values(string name)
        {
            if (table.Find(name) is not { IsScalar: true } column)
            {
                throw new InputException(path, $"extension {hdu.Name} has no column '{name}' of single numbers");
            }

            return column.ToDoubles();
        }
        var others = table
            .Columns.Where(column => column.IsScalar && column.ElementType != typeof(string))
            .Select(column => column.Name.ToLowerInvariant())
            .Except(Fixed);
        return new(
            bandName: header.GetString("GRISM") ?? hdu.Name,
            centres: Values("wave"),
            meanWave: Values(table.Find(MeanWave) is null ? "wave" : MeanWave),
            binFlux: Values("flux"),
            binError: Values("err"),
            pixelCounts: table.Find("npix") is null
                ? new long[table.RowCount]
                : Array.ConvertAll(Values("npix"), count => (long)count),
            others: [.. others.Select(name => Tuple.Create(name, Values(name)))],
            binFactor: header.GetDouble("BIN") ?? 1,
            files: [.. ProductLabel.Numbered(header, "FILE")],
            totalSeconds: header.GetDouble("EXPTIME") ?? 0,
            angleCount: (int)(header.GetInteger("NPA") ?? 0),
            scaleTerms:
            [
                .. Enumerable
                    .Range(0, 99)
                    .Select(i => header.GetDouble($"PSCALE{i}"))
                    .TakeWhile(term => term is not null)
                    .Select(term => term!.Value),
            ]
        );
    }
}
