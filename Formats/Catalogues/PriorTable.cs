using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional.Formats.Catalogues;

/// <summary>p(z) for each object or for all: a row for each redshift, or a row of two arrays.</summary>
internal sealed partial class PriorTable
{
    private readonly string path;
    private readonly ObjectRows rows;
    private readonly Column redshift,
        density;
    private readonly double[] redshifts,
        densities;

    public PriorTable(string path, Action<string>? notice = null)
    {
        var table = TableFile.Read(path, new() { Notice = notice });
        (this.path, rows) = (path, Interop.WithFileErrors(path, () => new ObjectRows(table)));
        var z = ObjectRows.Named(table, "z", "zgrid", "redshift");
        var p = ObjectRows.Named(table, "pz", "p", "pdf", "prior", "prob", "probability", "density");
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
                $"a prior needs the columns z and pz, but there are {string.Join(", ", table.Columns.Select(column => column.Name))}"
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

        (redshifts, densities) = (CurveTable.Finite(redshift), CurveTable.Finite(density));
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

    /// <summary>An object's redshift prior; null if the object has no row.</summary>
    /// <param name="target">The object.</param>
    /// <param name="doubt">Receives a warning if the table's ids and positions disagree about the object.</param>
    public Prior? Of(Target target, Action<string>? doubt = null)
    {
        var own = rows.Of(target, doubt);
        double[] Gather(Column column, double[] values) =>
            [.. own.Select(column.Cell).SelectMany(cell => values.AsSpan(cell.Start, cell.Count).ToArray())];
        return own.Length == 0
            ? null
            : Interop.WithFileErrors(path, () =>
                PriorModule.create(Gather(redshift, redshifts), Gather(density, densities))
            );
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
