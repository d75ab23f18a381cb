using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Axe;

/// <summary>aXe's pixel extraction tables: for each beam a table of one row, whose cells are vectors of N pixels.</summary>
internal sealed class PetFile : IDisposable
{
    /// <summary>Keyword, our addition, for whether the run that wrote this PET also wrote a background PET.</summary>
    public const string BackgroundKey = "LOCALBCK";

    private const string Pixel = "PIXEL",
        Angstrom = "ANGSTROM";

    private readonly FitsFile file;
    private readonly OrderedDictionary<long, Hdu> firstOrders = [];

    public PetFile(string path)
    {
        file = FitsFile.Open(path);
        try
        {
            foreach (var hdu in file.Skip(1).Where(hdu => hdu.Kind != HduKind.Other))
            {
                var (id, beam) = (hdu.Header.GetInteger("OBJECTID"), hdu.Header.GetInteger("BEAMID"));
                if (hdu.Kind != HduKind.Table || id is null || beam is null)
                {
                    throw new InputException(
                        path,
                        $"not a pixel extraction table: extension {hdu.Name} is no table with OBJECTID and BEAMID"
                    );
                }

                if (beam == 0 && !firstOrders.TryAdd(id.Value, hdu))
                {
                    throw new InputException(path, $"it has beam {id}A twice");
                }
            }
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    public string Path => file.Path;

    public FitsHeader Header => file[0].Header;

    /// <summary>The ids of the objects whose first order is in the file.</summary>
    public IEnumerable<long> Ids => firstOrders.Keys;

    /// <summary>Whether contamination is a count rate, rather than a count of overlapping spectra.</summary>
    public static bool IsQuantitative(FitsHeader primary) =>
        primary.Label("CONTAM")?.ToUpperInvariant() is not (null or "" or "GEOM");

    public static Hdu Table(AxeBeam beam, int orders, PixelTable table)
    {
        var (name, pixels, count) = (ApertureFile.Name(beam.Aperture), table.Pixels, table.X.Length);

        // A beam without pixels gets one dummy value per cell, which readers skip because N is 0.
        Column Cell<T>(string column, T[] values, string? unit = null) =>
            Column.Of(column, count == 0 ? new T[1] : values, unit, cellShape: [Math.Max(1, count)]);
        Column[] columns =
        [
            Column.Of("ID", [name.PadRight(60)]),
            Column.Of("N", [count]),
            Cell("P_X", pixels.Column, Pixel),
            Cell("P_Y", pixels.Row, Pixel),
            Cell("X", table.X, Pixel),
            Cell("Y", table.Y, Pixel),
            Cell("DIST", table.Distance, Pixel),
            Cell("XS", table.TraceX, Pixel),
            Cell("YS", table.TraceY, Pixel),
            Cell("DXS", table.Heading),
            Cell("XI", table.Path, Pixel),
            Cell("LAMBDA", table.Lambda, Angstrom),
            Cell("DLAMBDA", table.Step, Angstrom),
            Cell("COUNT", pixels.Count),
            Cell("ERROR", pixels.Error),
            Cell("WEIGHT", Enumerable.Repeat(1f, count).ToArray()),
            Cell("CONTAM", pixels.Contamination),
            Cell("MODEL", pixels.Model),
            Cell("DQ", table.Flags),
        ];
        return Hdu.FromTable(
            new Table(columns),
            new([
                new("EXTNAME", name),
                .. ApertureFile.Cards(beam.Aperture, orders),
                .. ApertureModule
                    .dispersion(beam.Order, beam.Aperture)
                    .Select((term, power) => new FitsCard($"DLDX{power}", term)),
                new("FORGRISM", 1),
                new("CPOINTX", beam.Aperture.Reference.X - beam.Order.Trace.OriginX),
                new("CPOINTY", beam.Aperture.Reference.Y - beam.Order.Trace.OriginY),
            ])
        );
    }

    /// <summary>The table that was cut with an aperture, which comes from the file <paramref name="source"/>.</summary>
    public Hdu Require(Aperture aperture, string source)
    {
        static bool Has(Hdu hdu, string key, double expected) =>
            Math.Abs((hdu.Header.GetDouble(key) ?? expected) - expected) <= 0.01;
        if (
            !firstOrders.TryGetValue(aperture.Id, out var found)
            || !Has(found, "REFPNTX", aperture.Reference.X)
            || !Has(found, "REFPNTY", aperture.Reference.Y)
        )
        {
            throw new InputException(
                Path,
                $"it does not have beam {ApertureFile.Name(aperture)} as {source} has it; make both in one run"
            );
        }

        return found;
    }

    /// <summary>
    /// Whether a first order's wavelength zero point and step, if recorded, match <paramref name="terms"/> to 0.1%.
    /// </summary>
    public bool HasDispersion(long id, double[] terms) =>
        terms
            .Take(2)
            .Index()
            .All(term =>
                Math.Abs((firstOrders[id].Header.GetDouble($"DLDX{term.Index}") ?? term.Item) - term.Item)
                <= 1e-3 * Math.Abs(term.Item)
            );

    public BeamPixels Read(Aperture aperture, string source)
    {
        var (name, table) = (ApertureFile.Name(aperture), Require(aperture, source).ReadTable());
        double[] All(string column) =>
            table.Find(column)?.ToDoubles() ?? throw new InputException(Path, $"beam {name} has no column {column}");
        var count = All("N") is [>= 0 and <= int.MaxValue and var n, ..] ? (int)n : 0;
        T[] Values<T>(string column, Converter<double, T> convert)
        {
            if (count == 0)
            {
                return [];
            }

            if (All(column) is var values && values.Length >= count)
            {
                return Array.ConvertAll(values[..count], convert);
            }

            throw new InputException(Path, $"beam {name} has N = {count}, but only {values.Length} values of {column}");
        }
        var box = ApertureModule.bounds(aperture);
        int[] Places(string column, int first, int length) =>
            Values(column, value =>
                value >= first - 2 && value <= first + length + 2
                    ? (int)value
                    : throw new InputException(
                        Path,
                        $"beam {name} has pixels outside its aperture in {source}; make both in one run"
                    )
            );
        float[] Rates(string column) => Values(column, value => (float)value);
        return new(
            Places("P_X", box.Column, box.Columns),
            Places("P_Y", box.Row, box.Rows),
            Rates("COUNT"),
            Rates("ERROR"),
            Rates("CONTAM"),
            Rates("MODEL")
        );
    }

    public void Dispose() => file.Dispose();
}
