using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Configurations;

namespace Grizli.Functional;

public sealed partial class AxeConf
{
    private readonly KeywordFile keywords;

    internal AxeConf(ConfigurationFile file)
        : base(file) =>
        keywords = file.IsAxe
            ? file.Keywords!
            : throw new InputException(
                file.Path,
                "not a configuration in aXe's format; GrismConf.Load reads the others"
            );

    /// <summary>Every keyword with its values, as the file has them.</summary>
    public IReadOnlyDictionary<string, string> Keywords =>
        field ??= keywords.Keywords.ToDictionary(
            key => key,
            key => keywords.Text(key)!,
            StringComparer.OrdinalIgnoreCase
        );

    /// <summary>The length of the trace y = Σ dydx[i] xⁱ from 0 to each dx, for a polynomial of any degree.</summary>
    public static double[] EvaluateDp(ReadOnlySpan<double> dx, ReadOnlySpan<double> dydx) =>
        Array.ConvertAll(dx.ToArray(), AxeTraceModule.arcLength(dydx.ToArray()).Invoke);

    /// <summary>A polynomial in position, with its terms in the order 1, x, y, x², xy, y², x³, …</summary>
    public static double FieldDependent(double x, double y, ReadOnlySpan<double> coefficients) =>
        AxeTraceModule.fieldDependent(x, y, coefficients.ToArray());

    /// <summary>The numbers of a keyword, or null if the file lacks it.</summary>
    public double[]? GetNumbers(string keyword) => keywords.Reals(keyword);

    /// <summary>For each order, the highest power in its DYDX or DLDP.</summary>
    public IReadOnlyDictionary<string, int> CountBeamOrders() =>
        Inner.Orders.ToDictionary(
            order => order.Name,
            order => AxeTraceModule.degree(((Geometry.Axe)order.Geometry).Item)
        );
}
