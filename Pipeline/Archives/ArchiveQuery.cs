namespace Grizli.Functional.Pipeline;

/// <summary>Which other observations join a field that they overlap.</summary>
public enum Overlaps
{
    /// <summary>
    /// Observations of the programmes that the query matched, which brings in a grism's direct images.
    /// </summary>
    SameProgramme,

    /// <summary>Observations of any programme.</summary>
    All,

    /// <summary>No other observations.</summary>
    None,
}

/// <summary>A circle on the sky.</summary>
/// <param name="Ra">Right ascension of the centre, in degrees.</param>
/// <param name="Dec">Declination of the centre, in degrees.</param>
/// <param name="Radius">Radius, in arcminutes.</param>
public readonly record struct SkyCone(double Ra, double Dec, double Radius)
{
    internal void Validate()
    {
        if (!(Ra is >= 0 and <= 360 && Dec is >= -90 and <= 90))
        {
            throw new ArgumentException(
                FormattableString.Invariant(
                    $"({Ra}, {Dec}) is no position: RA is from 0 to 360 degrees, and Dec from -90 to 90"
                )
            );
        }

        if (Radius is not (> 0 and <= 600))
        {
            throw new ArgumentException(
                FormattableString.Invariant($"a radius must be over 0, and at most 600 arcmin, not {Radius}")
            );
        }
    }

    /// <summary>The centre and the radius, all in degrees, with commas between.</summary>
    internal string InDegrees =>
        FormattableString.Invariant($"{Ra:0.0#######}, {Dec:0.0#######}, {Radius / 60:0.0#########}");
}

/// <summary>
/// A query for the Hubble and JWST science observations that meet all its conditions. It needs a programme, a position
/// or a target.
/// </summary>
public sealed record ArchiveQuery
{
    /// <summary>Programme numbers; an observation may match any of them.</summary>
    public IReadOnlyList<int> Programmes { get; init; } = [];

    /// <summary>A circle on the sky that an observation must overlap.</summary>
    public SkyCone? Position { get; init; }

    /// <summary>Cameras to match. By default, every Hubble and JWST camera that has a grism.</summary>
    public IReadOnlyList<CameraKind> Instruments { get; init; } = [];

    /// <summary>Filters or grisms; an observation may match any of them.</summary>
    public IReadOnlyList<string> Filters { get; init; } = [];

    /// <summary>Target names, as the proposal gives them; an observation may match any of them.</summary>
    public IReadOnlyList<string> Targets { get; init; } = [];

    /// <summary>Footprints closer than this many arcminutes count as overlapping.</summary>
    public double Gap { get; init; } = 0.01;

    /// <summary>Which other observations join a field.</summary>
    public Overlaps Overlaps { get; init; }

    /// <summary>
    /// Cameras of the overlapping observations that join a field. By default, <see cref="Instruments"/>.
    /// </summary>
    public IReadOnlyList<CameraKind> OverlapInstruments { get; init; } = [];

    /// <summary>Filters of the overlapping observations that join a field. By default, any.</summary>
    public IReadOnlyList<string> OverlapFilters { get; init; } = [];

    /// <summary>The Galactic E(B−V) of every field. By default, the dust service is asked for each.</summary>
    public double? Ebv { get; init; }

    internal void Validate()
    {
        if (Programmes.Count + Targets.Count == 0 && Position is null)
        {
            throw new ArgumentException("a query needs a programme, a position or a target");
        }

        Position?.Validate();
        Core.Check.notNegative("the gap between footprints", Gap);
        Core.Check.notNegative("E(B-V)", Ebv ?? 0);
        _ = Archives.Mast.InstrumentNames([.. Instruments, .. OverlapInstruments]);
    }
}
