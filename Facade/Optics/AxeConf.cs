using Grizli.Functional.Core;
using Grizli.Functional.Formats.Configurations;

namespace Grizli.Functional;

public sealed partial class AxeConf
{
    private readonly AxeFile file;

    private AxeConf(AxeFile file)
        : base(file.Configuration) => this.file = file;

    /// <summary>Every keyword with its values, as the file has them.</summary>
    public IReadOnlyDictionary<string, string> Keywords =>
        field ??= file.Keywords.Keywords.ToDictionary(key => key, key => file.Keywords.Text(key)!, StringComparer.OrdinalIgnoreCase);

    /// <summary>Those of <see cref="GrismConf.KnownCorrections"/> that were made.</summary>
    public IReadOnlyList<string> Corrections => file.Applied.AsReadOnly();

    /// <summary>The length of the trace y = Σ dydx[i] xⁱ from 0 to each dx, for a polynomial of any degree.</summary>
    public static double[] EvaluateDp(ReadOnlySpan<double> dx, ReadOnlySpan<double> dydx) =>
        Array.ConvertAll(dx.ToArray(), AxeTraceModule.arcLength(dydx.ToArray()).Invoke);

    /// <summary>A polynomial in position, with its terms in the order 1, x, y, x², xy, y², x³, …</summary>
    public static double FieldDependent(double x, double y, ReadOnlySpan<double> coefficients) =>
        AxeTraceModule.fieldDependent(x, y, coefficients.ToArray());

    /// <summary>The numbers of a keyword, or null if the file lacks it.</summary>
    public double[]? GetNumbers(string keyword) => file.Keywords.Reals(keyword);

    /// <summary>For each order, the highest power in its DYDX or DLDP.</summary>
    public IReadOnlyDictionary<string, int> CountBeamOrders() =>
        Inner.Orders.ToDictionary(order => order.Name, order => AxeTraceModule.degree(((Geometry.Axe)order.Geometry).Item));
}
