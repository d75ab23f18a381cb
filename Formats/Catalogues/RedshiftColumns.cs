using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Catalogues;

/// <summary>The columns of a catalogue of redshifts, in the spellings that people use.</summary>
internal static class RedshiftColumns
{
    /// <summary>
    /// A nearby star may have a small negative redshift. A value outside these is a mark, such as -1 or 99.
    /// </summary>
    private const double Least = -0.1,
        Most = 50;

    /// <summary>The column of redshifts that are known. A spectroscopic one comes before a plain z.</summary>
    public static Column Known(Table table, string? name) =>
        Require(
            table,
            name is null
                ? ["z_spec", "spec_z", "z_sp", "z_true", "true_z", "z_known", "redshift", "z", "z_best", "z_map"]
                : [name]
        );

    /// <summary>The column of redshifts that were fitted.</summary>
    public static Column Fitted(Table table) =>
        Require(table, ["redshift", "z_map", "z_grism", "z_max_grism", "z_best", "z_phot", "z_peak", "z"]);

    /// <summary>A column's redshifts, with NaN where it has none. All are NaN if there is no column.</summary>
    public static double[] Values(Table table, Column? column) =>
        Array.ConvertAll(Numbers(table, column), z => z is > Least and < Most ? z : double.NaN);

    /// <summary>A column's numbers. All are NaN if there is no column.</summary>
    public static double[] Numbers(Table table, Column? column)
    {
        if (column is { IsScalar: false, RowCount: > 0 })
        {
            throw column.Fault(0, $"one number is needed, not {column.TypeText}");
        }

        return column?.ToDoubles() ?? [.. Enumerable.Repeat(double.NaN, table.RowCount)];
    }

    /// <summary>A table's usual column of magnitudes, or null.</summary>
    public static Column? Magnitude(Table table) =>
        ObjectRows.Named(table, "mag", "mag_auto", "magnitude", "mag_ab", "jh_mag", "hmag");

    /// <summary>A column's magnitudes, with NaN for a mark such as 99 or -99.</summary>
    public static double[] Magnitudes(Table table, Column column) =>
        Array.ConvertAll(Numbers(table, column), mag => mag is > 0 and < 50 ? mag : double.NaN);

    /// <summary>
    /// The AB magnitudes of the fits' own continua, at the wavelength where most rows have a flux. Null if half have
    /// none.
    /// </summary>
    public static (double Wave, double[] Magnitudes)? ContinuumMagnitudes(Table fits)
    {
        (double Wave, double[] Magnitudes) At(double wave, int index) =>
            (
                wave,
                Array.ConvertAll(Numbers(fits, fits.Find($"splf{index + 1:00}")), flux =>
                    flux > 0 ? AbSystem.magnitude(wave, flux) : double.NaN
                )
            );
        var best = BaselineModule.quotedWavelengths.Select(At).MaxBy(one => one.Magnitudes.Count(double.IsFinite));
        return 2 * best.Magnitudes.Count(double.IsFinite) > fits.RowCount ? best : null;
    }

    private static Column Require(Table table, string[] names)
    {
        if (ObjectRows.Named(table, names) is not { } column)
        {
            var wanted = names is [var only] ? $"no column {only}" : $"no column such as {names[0]} or z";
            var cause = $"has {wanted}, only {string.Join(", ", table.Columns.Take(30).Select(other => other.Name))}";
            throw table.Columns is [{ Origin: { } origin }, ..]
                ? new InputException(origin.Path, cause)
                : new ArgumentException($"the table {cause}");
        }

        // A column named z may hold magnitudes in the z band.
        double[] positive = [.. Numbers(table, column).Where(z => z > 0 && z is not (99 or 999)).Order()];
        if (positive.Length > 0 && positive[positive.Length / 2] > 14)
        {
            throw column.Fault(0, "its values are too large for redshifts, and may be magnitudes or velocities");
        }

        return column;
    }
}
