using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Templates;

/// <summary>A curve against wavelength from a table: a template, a sensitivity or a filter.</summary>
internal static class CurveTable
{
    private static readonly string[] WavelengthNames = ["wave", "wavelength", "lambda", "lam", "wl"];

    /// <summary>By the columns' names where they are known, and otherwise from the first two.</summary>
    public static Spectrum Read(string path, Table table, params string[] valueNames)
    {
        if (table.Columns.Count < 2)
        {
            throw new InputException(path, $"a wavelength and a {valueNames[0]} need two columns, but there are {table.Columns.Count}");
        }

        Column? Named(string[] names) => names.Select(table.Find).FirstOrDefault(column => column is not null);
        var values = Named(valueNames);
        var wave = Named(WavelengthNames) ?? table.Columns.First(column => column != values);
        values ??= table.Columns.First(column => column != wave);
        var angstroms = Finite(wave);
        if (AngstromsPer(path, wave.Unit) is var factor and not 1)
        {
            angstroms = Array.ConvertAll(angstroms, value => value * factor);
        }

        return Interop.Blaming(path, () => SpectrumModule.create(angstroms, Finite(values)));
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

    private static double AngstromsPer(string path, string? unit) => unit?.Trim().ToLowerInvariant().TrimEnd('s') switch
    {
        null or "a" or "aa" or "ang" or "angstrom" or "å" or "0.1 nm" or "0.1nm" => 1,
        "nm" or "nanometer" or "nanometre" => 10,
        "um" or "µm" or "μm" or "micron" or "micrometer" or "micrometre" => 1e4,
        "m" => 1e10,
        _ => throw new InputException(path, $"'{unit}' is not a unit of wavelength that is known: use Angstrom, nm or um"),
    };
}
