using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Axe;

/// <summary>aXe's drizzle-prepare files: the stamps of each first order, whose cards say how to drizzle them.</summary>
internal sealed class DppFile : IDisposable
{
    /// <summary>Keyword that identifies a run: our addition, with the same value in all the run's files.</summary>
    public const string RunKey = "DRZRUN";

    private readonly FitsFile file;
    private readonly Dictionary<string, Hdu> byName;

    public DppFile(string path)
    {
        file = FitsFile.Open(path);
        byName = file.Skip(1).DistinctBy(hdu => hdu.Name).ToDictionary(hdu => hdu.Name, StringComparer.Ordinal);
        Ids =
        [
            .. byName
                .Keys.Select(name =>
                    name is ['B', 'E', 'A', 'M', '_', .. var digits, 'A']
                    && long.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out var id)
                        ? id
                        : -1
                )
                .Where(id => id >= 0),
        ];
        if (Ids.Count == 0 && file.Count > 1)
        {
            file.Dispose();
            throw new InputException(path, "not a drizzle-prepare file, which has extensions such as BEAM_1A");
        }
    }

    public string Path => file.Path;

    public FitsHeader Header => file[0].Header;

    public HashSet<long> Ids { get; }

    public double Seconds =>
        Header.GetDouble("EXPTIME") is > 0 and double seconds
            ? seconds
            : throw new InputException(Path, "EXPTIME must be more than zero");

    public static IEnumerable<FitsCard> Cards(CommonFrame frame) =>
        [
            new("LENGTH", frame.Columns, "columns of the common frame"),
            new("OWIDTH", frame.HalfWidth, "it has 2 ceil(OWIDTH) + 10 rows"),
            new("OREFPNTX", frame.MeanX, "mean start of the object's traces"),
            new("OREFPNTY", frame.MeanY),
            new("XOFFS", frame.Axes.Column, "column of LAMBDA0, from 1"),
            new("LAMBDA0", frame.Axes.Lambda, "[Angstrom]"),
            new("DLAMBDA", frame.Axes.Step, "[Angstrom/pixel]"),
            new("CDSCALE", frame.Axes.Scale, "[arcsec/pixel] across the dispersion"),
        ];

    public static IEnumerable<Hdu> Stamps(
        Aperture aperture,
        int orders,
        CommonFrame frame,
        Placement placement,
        double sky,
        PreparedStamp stamp
    )
    {
        var header = new FitsHeader([
            .. ApertureFile.Cards(aperture, orders),
            .. Cards(frame),
            new("DRZWIDTH", placement.HalfWidth, "[pixel] half-width in the common frame"),
            new("RREFPNTX", placement.Start.X, "start of the trace in the stamp, from 0"),
            new("RREFPNTY", placement.Start.Y),
            new("WAVPNTX", placement.Anchor.X, "LAMBDA0 on the trace in the stamp, from 0"),
            new("WAVPNTY", placement.Anchor.Y),
            new("SKY_CPS", sky, "sky that was taken out of each pixel"),
            new("SPCORR", placement.Stretch, "dispersion over DLAMBDA"),
            new("SLITWIDT", aperture.Slit?.Value.Width ?? -1, "[pixel] rms width along the trace"),
            .. stamp.Map.ToX.Select((term, i) => new FitsCard($"DRZ0{i}", term)),
            .. stamp.Map.ToY.Select((term, i) => new FitsCard($"DRZ1{i}", term)),
        ]);
        Hdu Image(string kind, Grid<float> grid) =>
            grid.ToHdu(header.After([new("EXTNAME", $"{kind}_{ApertureFile.Name(aperture)}")]));
        Hdu[] usual = [Image("BEAM", stamp.Rate), Image("ERR", stamp.Variance), Image("CONT", stamp.Contamination)];
        return stamp.Optimal?.Value is var (model, weight)
            ? [.. usual, Image("MOD", model), Image("VAR", weight)]
            : usual;
    }

    public CommonFrame Frame(long id)
    {
        var (columns, halfWidth, step) = (Number(id, "LENGTH"), Number(id, "OWIDTH"), Number(id, "DLAMBDA"));
        if (columns is >= 1 and <= Limits.StampColumns && halfWidth is >= 0 and <= Limits.StampColumns / 20 && step > 0)
        {
            return new(
                new(Number(id, "XOFFS"), Number(id, "LAMBDA0"), step, Number(id, "CDSCALE")),
                (int)columns,
                halfWidth,
                Number(id, "OREFPNTX", 0),
                Number(id, "OREFPNTY", 0)
            );
        }

        throw new InputException(Path, $"the LENGTH, OWIDTH and DLAMBDA of BEAM_{id}A describe no frame");
    }

    public double Number(long id, string key, double? otherwise = null) =>
        Extension("BEAM", id).Header.GetDouble(key)
        ?? otherwise
        ?? throw new InputException(Path, $"BEAM_{id}A has no {key}");

    public PreparedStamp Read(long id, bool optimal)
    {
        var rate = Extension("BEAM", id).ReadGrid<float>();
        Grid<float> Image(string kind)
        {
            if (
                Extension(kind, id).ReadGrid<float>() is var grid
                && (grid.Rows, grid.Columns) == (rate.Rows, rate.Columns)
            )
            {
                return grid;
            }

            throw new InputException(Path, $"{kind}_{id}A and BEAM_{id}A differ in size");
        }
        double[] Terms(int axis) =>
            [.. Enumerable.Range(0, StampMapModule.Terms).Select(i => Number(id, $"DRZ{axis}{i}"))];
        return new(
            rate,
            Image("ERR"),
            Image("CONT"),
            (optimal ? Tuple.Create(Image("MOD"), Image("VAR")) : null).ToOption(),
            new StampMap(Terms(0), Terms(1)),
            Seconds
        );
    }

    public bool HasModels(long id) => byName.ContainsKey($"MOD_{id}A");

    public void Dispose() => file.Dispose();

    private Hdu Extension(string kind, long id) =>
        byName.GetValueOrDefault($"{kind}_{id}A")
        ?? throw new InputException(Path, $"it has no extension {kind}_{id}A");
}
