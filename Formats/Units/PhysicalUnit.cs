using System.Globalization;

namespace Grizli.Functional.Formats.Units;

/// <summary>
/// A unit as a factor and the powers of some base units. Every BUNIT and unit of flux or wavelength is read as one.
/// </summary>
internal sealed class PhysicalUnit
{
    /// <summary>The base units. Hz is separate from s, so that a density per frequency can be recognised.</summary>
    private static readonly string[] Bases = ["erg", "s", "angstrom", "hz", "arcsec", "electron", "count", "photon"];

    private readonly double factor;
    private readonly int[] powers;

    private PhysicalUnit(double factor, int[] powers) => (this.factor, this.powers) = (factor, powers);

    /// <summary>
    /// Parses a unit as FITS, astropy, VO tables and people write it. Null for a text that is not understood.
    /// </summary>
    public static PhysicalUnit? Parse(string? text) =>
        text is not null && UnitParser.Parse(text) is { factor: > 0 and < double.PositiveInfinity } unit ? unit : null;

    /// <summary>Whether a text is one of the ways to state no unit.</summary>
    public static bool IsBlank(string? text) =>
        text?.Trim(' ', '-', '[', ']').ToLowerInvariant() is null or "" or "none" or "n/a" or "unitless" or "unknown";

    public static PhysicalUnit Number(double factor) => new(factor, new int[Bases.Length]);

    /// <summary>The base unit with a lower-case name, or null.</summary>
    public static PhysicalUnit? Base(string name) =>
        Bases.Contains(name) ? new(1, Array.ConvertAll(Bases, other => other == name ? 1 : 0)) : null;

    /// <summary>The size of this unit in another: 1e-9 for nJy in "Jy". Null if their dimensions differ.</summary>
    public double? In(string unit)
    {
        var other = Parse(unit) ?? throw new ArgumentException($"'{unit}' is not a unit");
        if (!powers.SequenceEqual(other.powers))
        {
            return null;
        }

        // Products of powers of ten are off in their last digits, and a nanometre must be exactly 10 Å.
        return double.Parse(
            (factor / other.factor).ToString("G14", CultureInfo.InvariantCulture),
            CultureInfo.InvariantCulture
        );
    }

    /// <summary>This unit times a power of another.</summary>
    public PhysicalUnit Times(PhysicalUnit other, int power = 1) =>
        new(
            factor * Math.Pow(other.factor, power),
            [.. powers.Zip(other.powers, (own, theirs) => own + (power * theirs))]
        );
}
