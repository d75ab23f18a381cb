using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional.Formats.Catalogues;

/// <summary>p(z) on a grid, for each object or for all: a row for each redshift, or a row of arrays.</summary>
internal sealed partial class PriorCurves
{
    private readonly Column redshift,
        density;
    private readonly double[] redshifts,
        densities;

    /// <summary>Whether <see cref="redshifts"/> is one grid for every row.</summary>
    private readonly bool isShared;

    /// <param name="path">The table's file.</param>
    /// <param name="table">The table.</param>
    /// <param name="rows">Finds an object's rows.</param>
    /// <param name="grid">The redshifts of every row's array, if the file has them apart from the table.</param>
    public PriorCurves(string path, Table table, ObjectRows rows, double[]? grid)
    {
        var p = Density(table);
        isShared = grid is not null && p is { IsScalar: false };
        var z = isShared
            ? Column.Of("ZGRID", grid!, cellShape: [grid!.Length])
            : ObjectRows.Named(table, "z", "zgrid", "redshift");
        var others = new Queue<Column>(table.Columns.Except([.. rows.Keys, z, p]).OfType<Column>());
        if (
            (z is null || p is null)
            && others.Count
                != (z ?? p) switch
                {
                    null => 2,
                    _ => 1,
                }
        )
        {
            throw new InputException(
                path,
                $"a prior needs the columns z and pz, or z_phot with percentiles or an error, but there are {string.Join(", ", table.Columns.Take(30).Select(column => column.Name))}"
            );
        }

        (redshift, density) = (z ?? others.Dequeue(), p ?? others.Dequeue());
        if (p is null && density.Name.Contains("err", StringComparison.OrdinalIgnoreCase))
        {
            throw new InputException(
                path,
                $"a prior is p(z) on a grid of redshifts, not a redshift with its error {density.Name}"
            );
        }

        var guessed = new[] { redshift, density }.Where(column => column != z && column != p);
        if (guessed.FirstOrDefault(column => OtherQuantity().IsMatch(column.Name)) is { } other)
        {
            throw new InputException(
                path,
                $"a prior needs the columns z and pz, and {other.Name} is neither; a chi2 gives exp(-chi2 / 2)"
            );
        }

        (redshifts, densities) = (CurveTable.Finite(redshift), WithoutFailures(density));
        if (Array.FindIndex(densities, value => value < 0) is >= 0 and var negative)
        {
            throw density.Fault(
                (int)((long)negative * density.RowCount / densities.Length),
                "a probability cannot be negative"
            );
        }

        if (redshifts.Length < 2)
        {
            throw new InputException(path, "a prior needs at least two redshifts");
        }

        if (rows.Unidentified([redshift, density], rows.Keys.Length > 0 ? null : Repeat(table)) is { } refusal)
        {
            throw new InputException(path, refusal);
        }
    }

    /// <summary>The column of p(z), if its name says so.</summary>
    public static Column? Density(Table table) =>
        ObjectRows.Named(table, "pz", "p", "pdf", "prior", "prob", "probability", "density");

    /// <summary>The prior in an object's rows. Null if they hold an array with no probability anywhere.</summary>
    public Prior? Of(int[] own)
    {
        double[] Gather(Column column, double[] values) =>
            [.. own.Select(column.Cell).SelectMany(cell => values.AsSpan(cell.Start, cell.Count).ToArray())];
        var pz = Gather(density, densities);
        return !density.IsScalar && Array.TrueForAll(pz, value => value == 0)
            ? null
            : PriorModule.create(isShared ? redshifts : Gather(redshift, redshifts), pz);
    }

    /// <summary>A column's values, with zeros for the array of a failed fit, which is all NaN, -1 or -99.</summary>
    private static double[] WithoutFailures(Column column)
    {
        if (column.IsScalar)
        {
            return CurveTable.Finite(column);
        }

        var values = column.ToDoubles();
        foreach (var row in Enumerable.Range(0, column.RowCount))
        {
            var (start, count) = column.Cell(row);
            var cell = new ArraySegment<double>(values, start, count);
            if (cell.All(value => double.IsNaN(value) || value == -1 || FluxUnitModule.isMissing(value)))
            {
                Array.Clear(values, start, count);
            }
            else if (!cell.All(double.IsFinite))
            {
                throw column.Fault(row, "is missing or not finite");
            }
        }

        return values;
    }

    /// <summary>
    /// Matches names of columns that are neither redshift nor probability density: χ², a logarithm, a CDF and so on.
    /// </summary>
    [GeneratedRegex(
        "chi|χ|^-?(ln|log)|nll|risk|cdf|cumul|sigma|mag|flux|qual|flag",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex OtherQuantity();

    /// <summary>
    /// Evidence that the rows hold several p(z) curves; null if there is none. One curve may repeat a redshift at a
    /// step.
    /// </summary>
    private string? Repeat(Table table)
    {
        if (!redshift.IsScalar)
        {
            return table.RowCount > 1 ? "it has several rows of arrays" : null;
        }

        if (
            table.Columns.FirstOrDefault(column => column.Data is string[] texts && texts.Distinct().Skip(1).Any()) is
            { } names
        )
        {
            return $"its column {names.Name} has several values";
        }

        var isSorted =
            redshifts.SequenceEqual(redshifts.Order()) || redshifts.SequenceEqual(redshifts.OrderDescending());
        var isStep = isSorted && table.Columns.Count == 2;
        return redshifts.Distinct().Count() < redshifts.Length && !isStep ? "a redshift has several rows" : null;
    }
}
