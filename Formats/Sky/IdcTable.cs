using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;
using static System.FormattableString;

namespace Grizli.Functional.Formats.Sky;

/// <summary>Hubble's table of distortion polynomials, with a row for each chip and filter.</summary>
internal static class IdcTable
{
    /// <summary>The WCS of each chip, from the plain ones of the archive's headers.</summary>
    public static Wcs[] Apply(string path, FitsHeader primary, FitsHeader[] sciences, Wcs[] plain)
    {
        using var file = FitsFile.Open(path);
        var table = (
            file.FirstOrDefault(hdu => hdu.Kind == HduKind.Table)
            ?? throw new InputException(path, "not an IDCTAB: it has no table")
        ).ReadTable();
        var order = (int)file[0].Header.Size("NORDER", 4, 9);
        var roll = primary.GetDouble("PA_V3")
            ?? throw new InputException(primary.Path, "it has no PA_V3, which the distortion needs");
        var rows = Array.ConvertAll(sciences, science => Row(path, table, order, primary, science));

        // The pointing of both ACS/WFC and WFC3/UVIS is that of chip 2.
        var anchor = Math.Max(0, Array.FindIndex(sciences, science => science.GetInteger("CCDCHIP") == 2));
        return Interop.WithFileErrors(path, () =>
            rows.Select(
                    (row, c) =>
                        Idc.wcs(
                            roll,
                            sciences[c].GetDouble("VAFACTOR") ?? 1,
                            rows[anchor],
                            plain[anchor],
                            row,
                            plain[c]
                        )
                )
                .ToArray()
        );
    }

    private static IdcRow Row(string path, Table table, int order, FitsHeader primary, FitsHeader science)
    {
        static string Plain(string? text) =>
            text?.Trim().ToUpperInvariant() is { } name && !name.StartsWith("CLEAR", StringComparison.Ordinal)
                ? name
                : "";
        var chip = science.GetInteger("CCDCHIP") ?? 1;
        string[] wheels = table.Find("FILTER") is null ? ["FILTER1", "FILTER2"] : ["FILTER"];
        bool Says(string column, int row, string? value) =>
            table.Find(column) is not { } found || Plain(found.Text(row)) == Plain(value);
        var row = Enumerable
            .Range(0, table.RowCount)
            .FirstOrDefault(
                row =>
                    Says("DIRECTION", row, "FORWARD")
                    && Says("DETCHIP", row, Invariant($"{chip}"))
                    && wheels.All(wheel => Says(wheel, row, primary.Label(wheel))),
                -1
            );
        if (row < 0)
        {
            throw new InputException(
                path,
                Invariant($"it has no row for chip {chip} and {string.Join(' ', wheels.Select(primary.Label))}")
            );
        }

        double Number(string name) =>
            (table.Find(name) ?? throw new InputException(path, $"not an IDCTAB: it has no column {name}")).ToDoubles()[
                row
            ];

        // CXij multiplies x^j y^(i − j).
        Grid<double> Polynomial(char axis) =>
            new(
                order + 1,
                order + 1,
                [
                    .. Enumerable
                        .Range(0, (order + 1) * (order + 1))
                        .Select(cell =>
                            Math.DivRem(cell, order + 1) is var (p, q) && p + q >= 1 && p + q <= order
                                ? Number(Invariant($"C{axis}{p + q}{p}"))
                                : 0
                        ),
                ]
            );
        var reference = new PixelPoint(
            Number("XREF") - 1 + (science.GetDouble("LTV1") ?? 0),
            Number("YREF") - 1 + (science.GetDouble("LTV2") ?? 0)
        );

        // The tables of a camera whose axes are half turned, as ACS/WFC's are, may have no THETA.
        var theta = ObservingMode.FromHeaders(primary, science).Spec.IsIdcHalfTurned
            ? 180 + (table.Find("THETA") is null ? 0 : Number("THETA"))
            : Number("THETA");
        return new(reference, Number("V2REF"), Number("V3REF"), theta, Polynomial('X'), Polynomial('Y'));
    }
}
