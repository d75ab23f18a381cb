using Grizli.Functional.Core;
using Grizli.Functional.Formats.Asdf;

namespace Grizli.Functional.Formats.Configurations;

/// <summary>A CRDS specwcs file of NIRISS or NIRCam: GRISMCONF's polynomials, saved as astropy's models.</summary>
internal static class SpecwcsFile
{
    public static (ObservingMode Mode, ParametricOrder[] Orders) Read(AsdfFile file)
    {
        var (root, mode) = (file.Root, file.Mode);
        if (root.Find("dispx") is null || !mode.Telescope.UsesJwstReferences || mode.Grism is null)
        {
            throw new InputException(
                file.Path,
                $"not a specwcs file of a NIRISS or NIRCam grism: its reftype is '{file.ReferenceType}', for '{mode}'"
            );
        }

        var numbers = root["orders"].ReadArray().Values;
        if (numbers.Distinct().Count(number => double.IsInteger(number) && Math.Abs(number) < 100) != numbers.Length)
        {
            throw root["orders"].Fault("the orders must be different whole numbers");
        }

        double[][] Series(string key, int order)
        {
            if (root[key].Items.Count != numbers.Length)
            {
                throw root[key].Fault($"'{key}' needs an entry for each of the {numbers.Length} orders");
            }

            return ReadSeries(root[key].Items[order]);
        }

        return (
            mode,
            ParametricOrder.Of(
                mode,
                mode.Frame!.Value,
                root.Find("fwcpos_ref")?.Real,
                (root.Find("pivot_wavelength")?.Real * 1e4) ?? ParametricOrder.Undeviated,
                numbers.Select(
                    (number, i) =>
                        (
                            (int)number,
                            new Parametric(Series("dispx", i), Series("dispy", i), Series("displ", i)),
                            (string?)null
                        )
                )
            )
        );
    }

    /// <summary>One polynomial in t, or a polynomial in position for each power of t.</summary>
    private static double[][] ReadSeries(AsdfNode node)
    {
        var parts = (node.List ?? [node]).ConvertAll(part =>
            AsdfTransform.Windows(part).Length == 0
                ? AsdfTransform.Coefficients(part)
                : throw part.Fault("a trace's polynomial has a domain that is not its window")
        );
        return parts switch
        {
            [{ Shape: [_] } only] => Array.ConvertAll(only.Values, value => new[] { value }),
            { Count: > 0 and <= Limits.HighestPower } when parts.TrueForAll(part => part.Shape.Length == 2) =>
            [
                .. parts.Select(part => InAxeOrder(part.Shape, part.Values)),
            ],
            _ => throw node.Fault("a trace needs one polynomial in t, or a polynomial in x and y for each power of t"),
        };
    }

    private static double[] InAxeOrder(int[] shape, double[] values) =>
        [
            .. from degree in Enumerable.Range(0, shape.Max())
            from y in Enumerable.Range(0, degree + 1)
            select degree - y < shape[0] && y < shape[1] ? values[((degree - y) * shape[1]) + y] : 0,
        ];
}
