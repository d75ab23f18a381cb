using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Templates;
using Microsoft.FSharp.Core;

namespace Grizli.Functional.Formats.Configurations;

/// <summary>A configuration in aXe's format, with the sensitivity files beside it.</summary>
internal sealed class AxeFile
{
    /// <summary>No detector is a tenth as wide.</summary>
    private const int FurthestColumn = 100_000;

    private const int HighestPower = 20;

    /// <param name="path">The file.</param>
    /// <param name="applyCorrections">Whether to apply the rows of the table of corrections that match it.</param>
    /// <param name="pixelArea">Gives the map of pixel areas, which is asked for only by WFC3/IR.</param>
    public AxeFile(string path, bool applyCorrections, Func<Grid<float>?> pixelArea)
    {
        Keywords = new KeywordFile(path);
        var names = Keywords.Keywords.Select(key => key.ToUpperInvariant())
            .Where(key => key is ['B', 'E', 'A', 'M', >= 'A' and <= 'Z']).Select(key => key[4..]).Order().ToArray();
        if (names.Length == 0 || Keywords.Keywords.Any(key => key.StartsWith("DISPX_", StringComparison.OrdinalIgnoreCase)))
        {
            throw new InputException(path, "not a configuration in aXe's format, which has BEAMA, DYDX_A_0 and DLDP_A_0");
        }

        string Identity(string order) => applyCorrections
            ? $"{Path.GetFileName(path)} {Keywords.Text("GFILTER")} {Keywords.Text($"SENSITIVITY_{order}")}"
            : "";

        WantsPixelArea = $"{Keywords.Text("INSTRUMENT")}/{Keywords.Text("CAMERA")}".Equals("WFC3/IR", StringComparison.OrdinalIgnoreCase);
        Applied = [.. names.SelectMany(name => Corrections.matching(Identity(name), name)).Select(row => row.Description).Distinct()];
        Configuration = new Configuration(
            path,
            [.. names.Select(name => Corrections.apply(Identity(name), ReadOrder(name)))],
            (WantsPixelArea ? pixelArea() : null).ToOption());
    }

    public KeywordFile Keywords { get; }

    public Configuration Configuration { get; }

    public bool WantsPixelArea { get; }

    /// <summary>The descriptions of the corrections that were made.</summary>
    public string[] Applied { get; }

    public string? SensitivityPath(string order) => Keywords.Text($"SENSITIVITY_{order}") is { Length: > 0 } name
        ? Path.Combine(Path.GetDirectoryName(Path.GetFullPath(Keywords.Path))!, name)
        : null;

    private Order ReadOrder(string name)
    {
        var key = $"BEAM{name}";
        if (Keywords.Reals(key) is not [var one, var other] || Math.Abs(one - other) < 2 || Math.Abs(one) + Math.Abs(other) > FurthestColumn)
        {
            throw Keywords.Fault(key, $"needs the first and the last column of the order, between 2 and {FurthestColumn} apart");
        }

        var trace = new AxeTrace(
            originX: Keywords.Real("XOFF") ?? 0,
            originY: Keywords.Real("YOFF") ?? 0,
            xOffset: FieldPolynomial($"XOFF_{name}") ?? [0],
            yOffset: FieldPolynomial($"YOFF_{name}") ?? [0],
            height: Series($"DYDX_{name}_", least: 1),
            dispersion: Series($"DLDP_{name}_", least: 2),
            wheelReference: Keywords.Real("FWCPOS_REF").ToOption());
        var first = (int)Math.Min(one, other);
        return new Order(
            name,
            first,
            length: (int)Math.Max(one, other) - first,
            faintLimit: Keywords.Real($"MMAG_EXTRACT_{name}") ?? double.PositiveInfinity,
            xOffset: 0,
            Geometry.NewAxe(trace),
            ReadSensitivity(name));
    }

    /// <summary>The coefficients from power 0 up to the highest that the file has.</summary>
    private double[][] Series(string prefix, int least)
    {
        string Key(int power) => prefix + power.ToString(CultureInfo.InvariantCulture);
        var count = Math.Max(least, Enumerable.Range(0, HighestPower + 1).LastOrDefault(power => Keywords.Text(Key(power)) is not null) + 1);
        return [.. Enumerable.Range(0, count).Select(power => FieldPolynomial(Key(power)) ?? throw Keywords.Fault(Key(power), "is missing"))];
    }

    private double[]? FieldPolynomial(string key) => Keywords.Reals(key) switch
    {
        { Length: var count } when !double.IsInteger(Math.Sqrt((8.0 * count) + 1)) =>
            throw Keywords.Fault(key, $"has {count} terms, but a polynomial in x and y has 1, 3, 6, 10, …"),
        var terms => terms,
    };

    /// <summary>A missing curve is no fault until its order is dispersed: traces need none.</summary>
    private FSharpResult<Spectrum, string> ReadSensitivity(string order)
    {
        try
        {
            var path = SensitivityPath(order) ?? throw Keywords.Fault($"SENSITIVITY_{order}", "is missing");
            return File.Exists(path)
                ? FSharpResult<Spectrum, string>.NewOk(CurveTable.Read(path, TableFile.Read(path), "sensitivity"))
                : throw Keywords.Fault($"SENSITIVITY_{order}", $"names a file that is missing; looked for {path}");
        }
        catch (InputException error)
        {
            return FSharpResult<Spectrum, string>.NewError($"no sensitivity for order {order}: {error.Message}");
        }
    }
}
