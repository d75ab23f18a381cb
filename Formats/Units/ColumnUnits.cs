using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Tables.Text;

namespace Grizli.Functional.Formats.Units;

/// <summary>Units of flux and of wavelength, as a table's columns state them.</summary>
internal static partial class ColumnUnits
{
    /// <summary>Parses a unit of flux density or AB magnitude. Null for any other unit.</summary>
    public static FluxUnit? Flux(string? text)
    {
        if (text is not null && AbMagnitude().IsMatch(text))
        {
            return FluxUnit.AbMagnitude;
        }

        var unit = PhysicalUnit.Parse(text);
        return unit?.In("Jy") is { } janskys ? FluxUnit.NewJanskys(janskys)
            : unit?.In("erg/s/cm2/A") is { } flam ? FluxUnit.NewPerAngstrom(flam)
            : null;
    }

    /// <summary>The size of a unit of length, in Å. Null for any other unit.</summary>
    public static double? Angstroms(string? text) => PhysicalUnit.Parse(text)?.In("Angstrom");

    /// <summary>A column's own unit, or else the one in brackets after its name. Null if it states none.</summary>
    public static string? Stated(Column column) =>
        (column.Unit ?? UnitText.Split(column.Name.TrimEnd())?.Note) is var text && PhysicalUnit.IsBlank(text)
            ? null
            : text;

    /// <summary>
    /// A column's name without the unit that ends it: wave for <c>wave_um</c> and for <c>wave [um]</c>.
    /// </summary>
    public static string Stem(string name)
    {
        var gap = name.LastIndexOf('_');
        var last = name[(gap + 1)..];
        var endsInUnit = gap > 0 && (Flux(last) is not null || Angstroms(last) is not null);
        return UnitText.Split(name)?.Stem ?? (endsInUnit ? name[..gap] : name);
    }

    /// <summary>The last word of a text that is a unit of flux, such as the nJy of <c>flux_nJy</c>.</summary>
    public static string? FluxIn(string text) => Words(text).LastOrDefault(word => Flux(word) is not null);

    /// <summary>A text without the words that are units of flux.</summary>
    public static string WithoutFlux(string text) =>
        Word().Replace(text, word => Flux(word.Value) is null ? word.Value : "");

    /// <summary>The size in Å of the last length unit in a text, such as the um of <c>wave_um</c>.</summary>
    public static double? AngstromsIn(string text) =>
        Words(text).Select(Angstroms).LastOrDefault(size => size is not null);

    private static IEnumerable<string> Words(string text) => Word().Matches(text).Select(word => word.Value);

    [GeneratedRegex(@"[\p{L}0-9]+")]
    private static partial Regex Word();

    [GeneratedRegex(
        @"^\s*(ab|(ab[ _-]*)?mag(nitude)?s?|mag(nitude)?s?[ _(]*ab\)?)\s*$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex AbMagnitude();
}
