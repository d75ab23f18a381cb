using Grizli.Functional.Core;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Catalogues;

/// <summary>
/// A file of priors on the redshift: p(z) on a grid, photometric redshifts with their intervals, or EAZY's χ².
/// </summary>
internal sealed class PriorTable
{
    private readonly string path;
    private readonly ObjectRows rows;
    private readonly Func<int[], Prior?> priorOf;

    /// <param name="path">The file.</param>
    /// <param name="notice">Receives notes on what was guessed.</param>
    /// <param name="fields">The objects that will be asked for, from which the offset of the positions is found.</param>
    public PriorTable(string path, Action<string>? notice = null, Lazy<ObjectIdentity[][]>? fields = null)
    {
        void Tell(string text) => notice?.Invoke($"{path}: {text}");
        var grid = EazyGrid.Read(path, notice);
        var table = grid?.Objects ?? TableFile.Read(path, new() { Notice = notice });
        (this.path, rows) = (path, Interop.WithFileErrors(path, () => new ObjectRows(table, fields, Tell)));
        var density = PriorCurves.Density(table);
        if (grid is { Chi2: not null })
        {
            priorOf = OneRow(table, grid.Of, Tell);
        }
        else if (density is not { IsScalar: false } && PhotoZColumns.Find(table) is { } photoZ && !IsCurve(table))
        {
            Tell($"the priors come from {string.Join(", ", photoZ.Used.Select(column => column.Name))}");
            priorOf = OneRow(table, photoZ.Of, Tell);
        }
        else if (density is null && PhotoZColumns.Bare(table) is { } bare)
        {
            throw new InputException(path, $"{bare.Name} needs percentiles such as z160 and z840, or an error z_err");
        }
        else
        {
            priorOf = new PriorCurves(path, table, rows, grid?.Redshifts).Of;
        }
    }

    /// <summary>An object's redshift prior; null if the object has no row, or one that marks a failed fit.</summary>
    /// <param name="target">The object.</param>
    /// <param name="doubt">Receives a warning if the rows may be another source's.</param>
    public Prior? Of(Target target, Action<string>? doubt = null) =>
        rows.Of(target, doubt) is [_, ..] own ? Interop.WithFileErrors(path, () => priorOf(own)) : null;

    /// <summary>Whether a table has the columns z and pz, beside which an error is that of p(z).</summary>
    private static bool IsCurve(Table table) =>
        PriorCurves.Density(table) is not null && PhotoZColumns.Bare(table) is null;

    /// <summary>The prior of an object's rows, in a table that has one row for each object.</summary>
    private Func<int[], Prior?> OneRow(Table table, Func<int, Prior?> ofRow, Action<string> notice)
    {
        if (table.RowCount == 0)
        {
            throw new InputException(path, "the table has no rows");
        }

        if (rows.Unidentified([], table.RowCount > 1 ? "it has several rows" : null) is { } refusal)
        {
            throw new InputException(path, refusal);
        }

        if (rows.TrustsIds)
        {
            notice("it has no positions, so its ids must be the objects' own, and not another catalogue's");
        }

        return own =>
            own is [var only]
                ? ofRow(only)
                : throw rows.Keys[0]
                    .Fault(own[1], "a second row for one object: each needs an id or a position of its own");
    }
}
