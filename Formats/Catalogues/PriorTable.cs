using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Templates;

namespace Grizli.Functional.Formats.Catalogues;

/// <summary>p(z) for each object or for all: a row for each redshift, or a row of two arrays.</summary>
internal sealed class PriorTable
{
    private readonly string path;
    private readonly ObjectRows rows;
    private readonly Column redshift, density;
    private readonly double[] redshifts, densities;

    public PriorTable(string path, Action<string>? notice = null)
    {
        var table = TableFile.Read(path, new() { Notice = notice });
        (this.path, rows) = (path, new(table));
        var z = ObjectRows.Named(table, "z", "zgrid", "redshift");
        var p = ObjectRows.Named(table, "pz", "p", "pdf", "prior", "prob", "probability", "density");
        var others = new Queue<Column>(table.Columns.Except([.. rows.Keys, z, p]).OfType<Column>());
        if ((z is null || p is null) && others.Count != (z ?? p) switch { null => 2, _ => 1 })
        {
            throw new InputException(path, $"a prior needs the columns z and pz, but there are {string.Join(", ", table.Columns.Select(column => column.Name))}");
        }

        (redshift, density) = (z ?? others.Dequeue(), p ?? others.Dequeue());
        if (p is null && density.Name.Contains("err", StringComparison.OrdinalIgnoreCase))
        {
            throw new InputException(path, $"a prior is p(z) on a grid of redshifts, not a redshift with its error {density.Name}");
        }

        (redshifts, densities) = (CurveTable.Finite(redshift), CurveTable.Finite(density));
        if (Array.FindIndex(densities, value => value < 0) is >= 0 and var negative)
        {
            throw density.Fault((int)((long)negative * density.RowCount / densities.Length), "a probability cannot be negative");
        }

        if (redshifts.Length < 2)
        {
            throw new InputException(path, "a prior needs at least two redshifts");
        }
    }

    /// <summary>Null if the object has no row.</summary>
    public Prior? Of(Target target)
    {
        var own = rows.Of(target);
        double[] Gather(Column column, double[] values) => [.. own.Select(column.Cell).SelectMany(cell => values.AsSpan(cell.Start, cell.Count).ToArray())];
        return own.Length == 0 ? null : Interop.Blaming(path, () => PriorModule.create(Gather(redshift, redshifts), Gather(density, densities)));
    }
}
