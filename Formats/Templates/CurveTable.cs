using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Units;

namespace Grizli.Functional.Formats.Templates;

/// <summary>A curve against wavelength from a table: a template, a sensitivity or a filter.</summary>
internal static class CurveTable
{
    private static readonly string[] WavelengthNames = ["wave", "wavelength", "lambda", "lam", "wl"];

    public static Spectrum Read(string path, Table table, params string[] valueNames)
    {
        var (wave, values) = Columns(path, table, valueNames);
        return Interop.WithFileErrors(path, () => SpectrumModule.create(wave, Finite(values)));
    }

    /// <summary>
    /// The wavelengths in Å, and the column of values: by their names where those are known, and otherwise the first
    /// two.
    /// </summary>
    public static (double[] Wave, Column Values) Columns(string path, Table table, string[] valueNames)
    {
        if (table.Columns.Count < 2)
        {
            throw new InputException(
                path,
                $"a wavelength and a {valueNames[0]} need two columns, but there are {table.Columns.Count}"
            );
        }

        Column? Named(string[] names) =>
            names.Select(table.Find).FirstOrDefault(column => column is not null)
            ?? table.Columns.FirstOrDefault(column =>
                names.Contains(ColumnUnits.Stem(column.Name), StringComparer.OrdinalIgnoreCase)
            );
        var values = Named(valueNames);
        var wave = Named(WavelengthNames) ?? table.Columns.First(column => column != values);
        var factor = AngstromsPer(path, wave);
        values ??= table.Columns.First(column => column != wave);
        return (Array.ConvertAll(Finite(wave), value => value * factor), values);
    }

    public static double[] Finite(Column column)
    {
        var values = column.ToDoubles();
        for (var i = 0; i < values.Length; i++)
        {
            if (!double.IsFinite(values[i]))
            {
                throw column.Fault(i * column.RowCount / values.Length, "is missing or not finite");
            }
        }

        return values;
    }

    private static double AngstromsPer(string path, Column wave) =>
        PhysicalUnit.IsBlank(wave.Unit)
            ? ColumnUnits.AngstromsIn(wave.Name) ?? 1
            : ColumnUnits.Angstroms(wave.Unit)
                ?? throw new InputException(
                    path,
                    $"'{wave.Unit}' is not a unit of wavelength that is known: use Angstrom, nm or um"
                );
}
