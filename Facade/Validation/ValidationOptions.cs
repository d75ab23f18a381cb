namespace Grizli.Functional;

/// <summary>How a catalogue's redshifts are compared with known ones.</summary>
public sealed record ValidationOptions
{
    /// <summary>A redshift is right if it is within this, times 1 + z, of the known one.</summary>
    public double Tolerance { get; init; } = 0.01;

    /// <summary>Which rows of the known table count. By default, all.</summary>
    public Func<TableRow, bool>? Where { get; init; }

    /// <summary>
    /// The known table's column of redshifts. By default, one such as <c>z_spec</c>, <c>redshift</c> or <c>z</c>.
    /// </summary>
    public string? RedshiftColumn { get; init; }

    /// <summary>
    /// A column of magnitudes in either table. By default, one such as <c>mag</c>, or else the fits' continua.
    /// </summary>
    public string? MagnitudeColumn { get; init; }

    /// <summary>The magnitudes between the bins. By default, every whole magnitude.</summary>
    public IReadOnlyList<double>? MagnitudeEdges { get; init; }

    /// <summary>
    /// Where the known positions lie from the catalogue's, in arcseconds. By default, it is found from them.
    /// </summary>
    public (double East, double North)? Offset { get; init; }

    /// <summary>
    /// The greatest separation once the offset is removed, in arcseconds. By default 0.5 to 1, by the scatter.
    /// </summary>
    public double? Radius { get; init; }

    /// <summary>The redshifts that were scanned. By default, each row's <c>zrmin</c> and <c>zrmax</c>.</summary>
    public (double Low, double High)? Range { get; init; }
}
