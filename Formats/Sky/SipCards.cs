using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Sky;

/// <summary>The A and B polynomials of a header. AP and BP only approximate their inverse, and are not used.</summary>
internal static class SipCards
{
    /// <summary>The highest SIP order accepted, far above any instrument's.</summary>
    private const int HighestOrder = 20;

    public static bool AreIn(FitsHeader header) => header.Contains("A_ORDER") || header.Contains("B_ORDER");

    public static Sip Read(FitsHeader header)
    {
        if (!AreIn(header))
        {
            return Sip.Zero;
        }

        var (a, b) = ((int)header.Size("A_ORDER", most: HighestOrder), (int)header.Size("B_ORDER", most: HighestOrder));
        var size = Math.Max(a, b) + 1;
        Grid<double> Polynomial(char name, int order)
        {
            var cells = new double[size * size];
            foreach (var (p, q) in Powers(order))
            {
                cells[(p * size) + q] = header.GetDouble($"{name}_{p}_{q}") ?? 0;
            }

            return new Grid<double>(size, size, cells);
        }

        return new Sip(Polynomial('A', a), Polynomial('B', b));
    }

    public static IEnumerable<FitsCard> Write(Sip sip) =>
        sip.Order < 0 ? [] : [.. Cards('A', sip.A, sip.Order), .. Cards('B', sip.B, sip.Order)];

    // astropy ignores polynomials that declare an order below 2.
    private static IEnumerable<FitsCard> Cards(char name, Grid<double> terms, int order) =>
        Powers(order)
            .Where(power => terms[power.P, power.Q] != 0)
            .Select(power => new FitsCard($"{name}_{power.P}_{power.Q}", terms[power.P, power.Q]))
            .Prepend(new FitsCard($"{name}_ORDER", Math.Max(order, 2)));

    private static IEnumerable<(int P, int Q)> Powers(int order)
    {
        for (var p = 0; p <= order; p++)
        {
            for (var q = 0; p + q <= order; q++)
            {
                yield return (p, q);
            }
        }
    }
}
