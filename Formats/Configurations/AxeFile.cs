using Grizli.Functional.Core;
using Microsoft.FSharp.Core;

namespace Grizli.Functional.Formats.Configurations;

/// <summary>A configuration in aXe's format.</summary>
internal static class AxeFile
{
    public static string[] OrderNames(KeywordFile file)
    {
        if (
            file
                .Keywords.Select(key => key.ToUpperInvariant())
                .Where(key => key is ['B', 'E', 'A', 'M', >= 'A' and <= 'Z'])
                .Select(key => key[4..])
                .Order()
                .ToArray()
            is not { Length: > 0 } names
        )
        {
            throw new InputException(
                file.Path,
                "not a configuration: aXe's has BEAMA, DYDX_A_0 and DLDP_A_0, GRISMCONF's has BEAM_+1 and DISPX_+1_0, and CRDS's is ASDF"
            );
        }

        return names;
    }

    public static Order ReadOrder(KeywordFile file, string name, FSharpResult<Spectrum, string> sensitivity)
    {
        var key = $"BEAM{name}";
        if (
            file.Reals(key) is not [var one, var other]
            || Math.Abs(one - other) < 2
            || Math.Abs(one) + Math.Abs(other) > Limits.OrderColumns
        )
        {
            throw file.Fault(
                key,
                $"needs the first and the last column of the order, between 2 and {Limits.OrderColumns} apart"
            );
        }

        var trace = new AxeTrace(
            originX: file.Real("XOFF") ?? 0,
            originY: file.Real("YOFF") ?? 0,
            xOffset: file.FieldPolynomial($"XOFF_{name}") ?? [0],
            yOffset: file.FieldPolynomial($"YOFF_{name}") ?? [0],
            height: Series(file, $"DYDX_{name}_", $"DYDX_ORDER_{name}", least: 1),
            dispersion: Series(file, $"DLDP_{name}_", $"DISP_ORDER_{name}", least: 2),
            wheelReference: file.Real("FWCPOS_REF").ToOption()
        );
        var first = (int)Math.Min(one, other);
        return new Order(
            name,
            first,
            length: (int)Math.Max(one, other) - first,
            faintLimit: file.Real($"MMAG_EXTRACT_{name}") ?? double.PositiveInfinity,
            xOffset: 0,
            Geometry.NewAxe(trace),
            sensitivity
        );
    }

    /// <summary>A polynomial's coefficients, which must reach the degree that the file declares for it.</summary>
    private static double[][] Series(KeywordFile file, string prefix, string degreeKey, int least)
    {
        var series = file.Series(prefix, least);
        if (file.Real(degreeKey) is { } degree && degree >= series.Length)
        {
            throw file.Fault(
                degreeKey,
                FormattableString.Invariant($"is {degree}, but {prefix}{series.Length} is missing")
            );
        }

        return series;
    }
}
