using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional;

/// <summary>How a field is searched for emission lines. The defaults are those of <c>grizli search</c>.</summary>
public sealed record LineSearchOptions
{
    /// <summary>The least signal to noise of a line at a catalogued source's centre. Any other needs 1 more.</summary>
    public double Threshold { get; init; } = BlindSearch.defaults.Threshold;

    /// <summary>The FWHM of the lines, in km/s.</summary>
    public double LineFwhm { get; init; } = BlindSearch.defaults.LineFwhm;

    /// <summary>The FWHM of the PSF's core, in arcseconds. By default, the camera's.</summary>
    public double? PsfFwhm { get; init; }

    /// <summary>Whether to list the lines that neither a second direction nor an owner places. They have no position.</summary>
    public bool IncludeUnplaced { get; init; }
}

/// <summary>The emission lines that a blind search found.</summary>
public sealed class BlindLines
{
    private readonly string[] exposures;

    internal BlindLines(GroupFLT group, LineSearchOptions options, SearchResult inner)
    {
        BlindLine[] Listed(BlindLine[] lines) =>
            Array.FindAll(lines, line => options.IncludeUnplaced || line.Place is not null);
        (Inner, Root, Found, Negated) = (inner, group.GroupName, Listed(inner.Found), Listed(inner.Negated));
        exposures = Array.ConvertAll(group.Members, member => member.Chip.Identity.Name);
    }

    /// <summary>
    /// A row for each line, the most significant first: <c>ra</c>, <c>dec</c>, <c>wavelength</c>, <c>flux</c>, <c>err</c>,
    /// <c>sn</c>, the owner's <c>id</c> if there is one, <c>purity</c>, and more.
    /// </summary>
    public Table Lines => field ??= ToTable();

    /// <summary>The expected share of the lines that are not noise; NaN if there are none.</summary>
    public double Purity => Found.Length > 0 ? Found.Average(line => line.Purity) : double.NaN;

    internal SearchResult Inner { get; }

    internal string Root { get; }

    internal int Owned => Found.Count(line => line.Owner is not null);

    internal int Crossed => Found.Count(line => line.IsCrossed);

    /// <summary>The number of lines that have no position, whether or not they are listed.</summary>
    internal int Unplaced => Inner.Found.Count(line => line.Place is null);

    /// <summary>For each stack of exposures, its noise over the one that their errors imply.</summary>
    internal double[] NoiseRatios => Inner.NoiseRatios;

    /// <summary>The lines of the table.</summary>
    internal BlindLine[] Found { get; }

    /// <summary>The lines of the same kinds in the negated data.</summary>
    internal BlindLine[] Negated { get; }

    /// <summary>Whether a table has the columns by which a search's is known.</summary>
    internal static bool IsTableOfLines(Table table) =>
        Array.TrueForAll(["wavelength", "sn", "id", "purity", "owners"], name => table.Find(name) is not null);

    private Table ToTable()
    {
        Column Of<T>(string name, Converter<BlindLine, T> value, string description, string? unit = null) =>
            Column.Of(name, Array.ConvertAll(Found, value), unit, description: description);
        Column OfOwners(string name, Func<PossibleOwner, FormattableString> text, string description) =>
            Of(
                name,
                line =>
                    string.Join(';', line.Owners.Select(owner => text(owner).ToString(CultureInfo.InvariantCulture))),
                description
            );
        return new([
            Of("ra", line => line.Place?.Value.Ra ?? double.NaN, "Right ascension of the source", "deg"),
            Of("dec", line => line.Place?.Value.Dec ?? double.NaN, "Declination of the source", "deg"),
            Of("wavelength", line => line.Wave, "Observed, in vacuum", "Angstrom"),
            Of("flux", line => line.Flux, "Flux of the line", "erg / (s cm2)"),
            Of("err", line => line.FluxError, "Its error, from the measured noise", "erg / (s cm2)"),
            Of("sn", line => line.Height, "Signal to noise over all exposures"),
            Column.Of(
                "id",
                Array.ConvertAll(Found, line => line.Owner?.Value ?? 0),
                mask: Array.ConvertAll(Found, line => line.Owner is null),
                description: "The catalogued source that owns the line"
            ),
            Of("purity", line => line.Purity, "Probability that the line is not noise"),
            Of("crossed", line => line.IsCrossed, "A second direction of dispersion shows it"),
            OfOwners("owners", owner => $"{owner.OwnerId}", "The sources that could own it"),
            OfOwners("owner_wavelengths", owner => $"{owner.OwnerWave:F0}", "Its wavelength if each does"),
            OfOwners("owner_odds", owner => $"{owner.Probability:F2}", "The probability that each does"),
            Of("maybe_zeroth", line => line.MayBeZeroth, "An unseen source could put a zeroth order here"),
            Of("exposure", line => exposures[line.Exposure], "The exposure of x and y"),
            Of("x", line => line.Spot.X, "Column of the line, from 0, as the model turns the frame", "pix"),
            Of("y", line => line.Spot.Y, "Row of the line, from 0", "pix"),
        ]);
    }
}

public sealed partial class GroupFLT
{
    /// <summary>
    /// Searches the residuals of all exposures for emission lines, with the lines of the catalogued sources restored.
    /// </summary>
    /// <exception cref="ArgumentException">An option is out of range, or no band has two exposures.</exception>
    public BlindLines SearchLines(LineSearchOptions? options = null, CancellationToken cancellation = default)
    {
        options ??= new();
        var found = BlindSearch.run(
            new(Options.Threads, cancellation, null),
            new(options.Threshold, options.LineFwhm),
            Array.ConvertAll(Members, member => member.Model),
            [.. Members],
            Array.ConvertAll(Members, member => Camera.PsfFwhmOf(member.Chip.Identity, options.PsfFwhm))
        );
        return new(this, options, found);
    }
}
