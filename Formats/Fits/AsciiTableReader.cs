using System.Globalization;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Fits;

/// <summary>Turns the rows of an ASCII table (FITS 4.0, section 7.2) into columns. Blank cells are masked.</summary>
internal static class AsciiTableReader
{
    public static Column[] Read(DataUnit unit)
    {
        var bytes = new byte[unit.Holdable(unit.Length, "bytes")];
        unit.Source.Read(unit.Offset, bytes);
        return
        [
            .. Enumerable.Range(1, (int)unit.Header.Size("TFIELDS")).Select(number => ReadColumn(unit, bytes, number)),
        ];
    }

    private static Column ReadColumn(DataUnit unit, byte[] bytes, int number)
    {
        var header = unit.Header;
        var rowWidth = (int)header.Size("NAXIS1");
        var start = (int)header.Size($"TBCOL{number}", most: rowWidth) - 1;
        var form = header.Label($"TFORM{number}")?.ToUpperInvariant() ?? "";
        if (
            form is not ['A' or 'I' or 'F' or 'E' or 'D', _, ..]
            || !int.TryParse(form[1..].Split('.')[0], NumberStyles.None, CultureInfo.InvariantCulture, out var width)
            || start < 0
            || width > rowWidth - start
        )
        {
            throw unit.Fault($"TFORM{number} = '{form}' at TBCOL{number} = {start + 1} is not a column within the row");
        }

        var cells = new string[header.Size("NAXIS2")];
        for (var row = 0; row < cells.Length; row++)
        {
            cells[row] = TextFile.DecodeNarrow(bytes.AsSpan((row * rowWidth) + start, width)).TrimEnd(' ', '\0');
        }

        var blank = header.Label($"TNULL{number}");
        var mask = Array.ConvertAll(cells, cell => cell.Trim() is var text && (text == "" || text == blank));
        if (form[0] == 'A')
        {
            return new Column("", cells, mask);
        }

        Array stored = form[0] == 'I' ? new long[cells.Length] : new double[cells.Length];
        for (var row = 0; row < cells.Length; row++)
        {
            var parsed =
                mask[row]
                || (
                    stored is long[] wholes
                        ? long.TryParse(cells[row], CultureInfo.InvariantCulture, out wholes[row])
                        : Numbers.TryParse(cells[row], out ((double[])stored)[row])
                );
            if (!parsed)
            {
                throw unit.Fault(
                    $"row {row + 1} of column {number}: '{cells[row].Trim()}' is not a number of format {form}"
                );
            }
        }

        return new Column(
            "",
            new Scaling(header.GetDouble($"TSCAL{number}") ?? 1, header.GetDouble($"TZERO{number}") ?? 0, null).Apply(
                stored
            ),
            mask
        );
    }
}
