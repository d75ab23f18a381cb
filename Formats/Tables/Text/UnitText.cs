using Grizli.Functional.Formats.Units;

namespace Grizli.Functional.Formats.Tables.Text;

/// <summary>Units as people type them into a header: in a row of their own, or in brackets after a name.</summary>
internal static class UnitText
{
    public static bool IsFamiliar(string text) =>
        text.Contains('/')
        || text.ToLowerInvariant()
            is "deg"
                or "degree"
                or "degrees"
                or "°"
                or "rad"
                or "hour"
                or "hours"
                or "h:m:s"
                or "d:m:s"
                or "hms"
                or "dms"
                or "arcsec"
                or "arcmin"
                or "mas"
                or "mag"
                or "pix"
                or "pixel"
                or "pixels"
                or "angstrom"
                or "angstroms"
                or "aa"
                or "å"
                or "m"
                or "nm"
                or "um"
                or "µm"
                or "μm"
                or "micron"
                or "microns"
        || PhysicalUnit.Parse(text)?.In("Jy") is not null;

    /// <summary>The two parts of <c>RA (deg)</c> or <c>flux [uJy]</c>, or null.</summary>
    public static (string Stem, string Note)? Split(string name) =>
        name is [.., ')' or ']'] && name.IndexOf(name[^1] == ')' ? '(' : '[') is var open and > 0
            ? (name[..open].TrimEnd(), name[(open + 1)..^1].Trim())
            : null;

    /// <summary>The unit in brackets after a column's name; null for a remark such as <c>RA (J2000)</c>.</summary>
    public static string? OfName(string name) => Split(name) is var (_, note) && IsFamiliar(note) ? note : null;
}
