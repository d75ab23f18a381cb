using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Figures.Report;

/// <summary>The lines of a blind search, as the inspection page takes them.</summary>
internal static class FoundLines
{
    public static object[] Rows(Table? table)
    {
        if (table is null)
        {
            return [];
        }

        if (!BlindLines.IsTableOfLines(table))
        {
            throw new ArgumentException(
                "the lines need the columns of grizli search, such as wavelength, sn and purity"
            );
        }

        var (places, owners) = (Positions.Read(table, null), table["owners"].ToStrings());
        var values = Array.ConvertAll(["wavelength", "flux", "sn", "purity"], name => table[name].ToDoubles());
        return
        [
            .. owners.Select(
                (text, row) =>
                    new
                    {
                        ra = FormattableString.Invariant($"{places.Ra[row]:F6}"),
                        dec = FormattableString.Invariant($"{places.Dec[row]:F6}"),
                        wavelength = values[0][row],
                        flux = values[1][row] * 1e17,
                        sn = values[2][row],
                        purity = values[3][row],
                        owners = text,
                    }
            ),
        ];
    }
}
