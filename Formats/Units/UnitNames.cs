using Grizli.Functional.Core;

namespace Grizli.Functional.Formats.Units;

/// <summary>The names of units and their prefixes. Case matters only between M and m.</summary>
internal static class UnitNames
{
    private static readonly (string Name, double Factor)[] Prefixes =
    [
        ("atto", 1e-18),
        ("femto", 1e-15),
        ("pico", 1e-12),
        ("nano", 1e-9),
        ("micro", 1e-6),
        ("milli", 1e-3),
        ("centi", 1e-2),
        ("kilo", 1e3),
        ("mega", 1e6),
        ("giga", 1e9),
        ("a", 1e-18),
        ("f", 1e-15),
        ("p", 1e-12),
        ("n", 1e-9),
        ("u", 1e-6),
        ("mu", 1e-6),
        ("m", 1e-3),
        ("c", 1e-2),
        ("k", 1e3),
        ("g", 1e9),
    ];

    /// <summary>The unit that a word names, or null.</summary>
    /// <param name="word">Such as nJy or ELECTRONS.</param>
    /// <param name="isPerSteradian">
    /// Settles MJY and mjy, whose case says nothing: mega in a surface brightness, else milli.
    /// </param>
    public static PhysicalUnit? Find(string word, bool isPerSteradian)
    {
        var name = word.ToLowerInvariant();
        if ((Unprefixed(name) ?? Prefixable(name)) is { } whole)
        {
            return whole;
        }

        var isOneCase = word.All(char.IsUpper) || word.All(char.IsLower);
        var isMega = isOneCase ? isPerSteradian && name == "mjy" : word[0] == 'M';
        foreach (var (prefix, factor) in Prefixes)
        {
            if (name.StartsWith(prefix, StringComparison.Ordinal) && Prefixable(name[prefix.Length..]) is { } unit)
            {
                return unit.Times(PhysicalUnit.Number(prefix == "m" && isMega ? 1e6 : factor));
            }
        }

        return null;
    }

    private static PhysicalUnit? Prefixable(string name) =>
        name switch
        {
            "jy" or "jansky" or "janskys" or "janskies" => Defined(1e-23, "erg/s/cm2/Hz"),
            "mgy" or "maggy" or "maggie" or "maggies" => Defined(AbSystem.zeroInJanskys, "Jy"),
            "m" or "meter" or "meters" or "metre" or "metres" => Defined(1e10, "angstrom"),
            "w" or "watt" or "watts" => Defined(1e7, "erg/s"),
            _ => null,
        };

    private static PhysicalUnit? Unprefixed(string name) =>
        name switch
        {
            "e" or "el" or "elec" or "electrons" => PhysicalUnit.Base("electron"),
            "ct" or "cts" or "counts" or "dn" or "adu" or "adus" => PhysicalUnit.Base("count"),
            "eps" => Defined(1, "electron/s"),
            "cps" => Defined(1, "count/s"),
            "ph" or "photons" => PhysicalUnit.Base("photon"),
            "sec" or "secs" or "second" or "seconds" => PhysicalUnit.Base("s"),
            "min" or "minute" => Defined(60, "s"),
            "ks" => Defined(1e3, "s"),
            "h" or "hr" or "hour" => Defined(3600, "s"),
            "hertz" => PhysicalUnit.Base("hz"),
            "a" or "aa" or "ang" or "angs" or "angstroms" => PhysicalUnit.Base("angstrom"),
            "micron" or "microns" => Defined(1e4, "angstrom"),
            "ergs" => PhysicalUnit.Base("erg"),
            "lsun" or "sollum" => Defined(3.828e33, "erg/s"), // IAU 2015 Resolution B3
            "flam" or "flambda" => Defined(1, "erg/s/cm2/A"),
            "photlam" => Defined(1, "photon/s/cm2/A"),
            "sr" or "ster" or "steradian" => Defined(Math.Pow(3600 * 180 / Math.PI, 2), "arcsec2"),
            "pix" or "pixel" or "pixels" or "px" => PhysicalUnit.Number(1),
            _ => PhysicalUnit.Base(name),
        };

    private static PhysicalUnit? Defined(double factor, string unit) =>
        PhysicalUnit.Parse(unit)?.Times(PhysicalUnit.Number(factor));
}
