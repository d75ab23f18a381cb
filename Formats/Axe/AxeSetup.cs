using Grizli.Functional.Core;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Templates;
using Microsoft.FSharp.Core;

namespace Grizli.Functional.Formats.Axe;

/// <summary>One chip's configuration as aXe's tasks read it: without corrections, and with their own keywords.</summary>
internal sealed class AxeSetup
{
    private readonly Func<string, string?> find;

    /// <param name="path">The configuration.</param>
    /// <param name="findElsewhere">Finds a file that the configuration names but that is not in its folder.</param>
    public AxeSetup(string path, Func<string, string?> findElsewhere)
    {
        Keywords = new KeywordFile(path);
        find = name =>
            System.IO.Path.Combine(System.IO.Path.GetDirectoryName(path) ?? "", name) is var beside
            && File.Exists(beside)
                ? beside
                : findElsewhere(name);
        Orders = [.. AxeFile.OrderNames(Keywords).Select(ReadOrder)];
        FirstOrder = Array.Find(Orders, order => order.Letter == 'A') ?? throw Keywords.Fault("BEAMA", "is missing");
    }

    public KeywordFile Keywords { get; }

    public string Path => Keywords.Path;

    public AxeOrder[] Orders { get; }

    public AxeOrder FirstOrder { get; }

    public double PointSize => Math.Max(0, Keywords.Real("POBJSIZE") ?? 0);

    public double ReadNoise => Keywords.Real("RDNOISE") ?? 0;

    /// <summary>The axes of drizzled stamps. A start wavelength, step or scale that the file omits is 0.</summary>
    public DrizzleAxes Axes =>
        new(
            column: Keywords.Real("DRZXINI") ?? 15,
            lambda: Keywords.Real("DRZLAMB0") ?? 0,
            step: Keywords.Real("DRZRESOLA") ?? 0,
            scale: Keywords.Real("DRZSCALE") ?? 0
        );

    public string DrizzleRoot => System.IO.Path.GetFileName(Word("DRZROOT") ?? "aXedrizzle");

    public double Pixfrac =>
        Keywords.Real("DRZPFRAC") is { } given
            ? given > 0
                ? given
                : throw Keywords.Fault("DRZPFRAC", "must be more than zero")
            : 1;

    public DropShape Kernel =>
        Word("DRZKERNEL")?.ToUpperInvariant() switch
        {
            null or "SQUARE" => DropShape.Square,
            "POINT" => DropShape.Point,
            "TURBO" => DropShape.Turbo,
            "GAUSSIAN" => DropShape.Gaussian,
            _ => throw Keywords.Fault("DRZKERNEL", "must be square, point, turbo or gaussian"),
        };

    /// <summary>A keyword's value; null if it is absent or aXe's <c>None</c>.</summary>
    public string? Word(string keyword) =>
        Keywords.Text(keyword) is { Length: > 0 } text && !text.Equals("None", StringComparison.OrdinalIgnoreCase)
            ? text
            : null;

    /// <summary>Why a file that a keyword should name is not at hand.</summary>
    public string Lacks(string keyword) =>
        Word(keyword) is { } name
            ? $"{Path}: {keyword} names {name}, which was not found"
            : $"{Path}: there is no {keyword}";

    public string? Named(string keyword) => Word(keyword) is { } name ? find(name) : null;

    /// <summary>The flat-field cube, if it is at hand: an image for each power of wavelength.</summary>
    public FlatCube? ReadFlat(int rows, int columns)
    {
        if (Named("FFNAME") is not { } path)
        {
            return null;
        }

        using var file = FitsFile.Open(path);
        Grid<float>[] planes =
        [
            .. file.Where(hdu => hdu is { Kind: HduKind.Image, Shape.Count: > 0 }).Select(hdu => hdu.ReadGrid<float>()),
        ];
        if (planes.Length == 0 || planes.Any(plane => plane.Rows != rows || plane.Columns != columns))
        {
            throw new InputException(
                path,
                $"a flat-field cube needs images of the chip's {rows} rows × {columns} columns"
            );
        }

        if ((file[0].Header.GetDouble("WMIN"), file[0].Header.GetDouble("WMAX")) is ({ } blue, { } red) && blue < red)
        {
            return new FlatCube(planes, blue, red);
        }

        throw new InputException(path, "a flat-field cube needs WMIN and a larger WMAX");
    }

    private AxeOrder ReadOrder(string name)
    {
        var order = AxeFile.ReadOrder(Keywords, name, FSharpResult<Spectrum, string>.NewError("it is read apart"));
        var trace = ((Geometry.Axe)order.Geometry).Item;
        var response = Named($"SENSITIVITY_{order.Name}") is { } path
            ? CurveTable.Read(path, TableFile.Read(path), "sensitivity")
            : null;
        return new(
            order.Name[0],
            order.First,
            order.First + order.Length,
            order.FaintLimit,
            Keywords.Real($"MMAG_MARK_{order.Name}") ?? order.FaintLimit,
            new AxeTrace(
                Keywords.Real("REFX") ?? trace.OriginX,
                Keywords.Real("REFY") ?? trace.OriginY,
                trace.XOffset,
                trace.YOffset,
                trace.Height,
                trace.Dispersion,
                null
            ),
            response.ToOption()
        );
    }
}
