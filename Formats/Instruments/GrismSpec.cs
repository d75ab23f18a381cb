using Grizli.Functional.Core;

namespace Grizli.Functional.Formats.Instruments;

/// <summary>One of an instrument's grisms or prisms. No two instruments share a grism's name.</summary>
/// <param name="Name">The grism's name, in its usual spelling.</param>
internal sealed record GrismSpec(string Name)
{
    /// <summary>Spellings that are read as <see cref="Name"/>.</summary>
    public string[] Spellings { get; init; } = [];

    /// <summary>Another grism of the list that is the same element. Both names are kept as they are read.</summary>
    public string? SameAs { get; init; }

    /// <summary>Whether the name is a common noun, which does not tell the instrument.</summary>
    public bool HasGenericName { get; init; }

    /// <summary>
    /// The mosaic filters that suit this grism's model, best first. If empty, the crossed filter is used.
    /// </summary>
    public string[] ReferenceBands { get; init; } = [];

    /// <summary>
    /// The filters of the direct visits to align this grism with, best first. The crossed filter comes after them.
    /// </summary>
    public string[] DirectVisitBands { get; init; } = [];

    /// <summary>
    /// The filters whose effective PSFs bracket the grism's wavelengths. If empty, it has no point-source model.
    /// </summary>
    public string[] PsfBands { get; init; } = [];

    /// <summary>
    /// The imaging flat that replaces an exposure's PFLTFILE: its folder, such as iref, and its name.
    /// </summary>
    public (string Folder, string Name)? GreyFlat { get; init; }

    /// <summary>Whether an exposure's PFLTFILE is taken to be 1 when it is 'N/A' or not at hand.</summary>
    public bool IsOwnFlatOptional { get; init; }

    /// <summary>
    /// The grism's sky components under <c>CONF/</c>, zodiacal light first, for exposures that have the grey flat.
    /// </summary>
    public string[] SkyComponents { get; init; } = [];

    /// <summary>
    /// The name of the master sky image under <c>CONF/</c>, from a chip's CCDCHIP and its one-based index in the file.
    /// </summary>
    public Func<long, int, string> SkyImage { get; init; } = (_, _) => $"{Name}.sky.fits";

    /// <summary>Whether <see cref="SkyImage"/> is made for exposures that already have the grey flat.</summary>
    public bool IsSkyImageFlattened { get; init; }

    /// <summary>Fit defaults that override the instrument's.</summary>
    public InstrumentDefaults? FitDefaults { get; init; }
}
