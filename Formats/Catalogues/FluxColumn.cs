using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Catalogues;

/// <summary>What a column's name says: <c>e_f140w</c>, <c>F140W_flux_err</c> and <c>f140w_etot</c> are errors in F140W.</summary>
/// <param name="Column">The column.</param>
/// <param name="Band">The rest of its name, which is empty for such as <c>flux</c>.</param>
/// <param name="IsError">Whether it holds errors.</param>
/// <param name="IsFlux">Whether it is called a flux, and so is no magnitude.</param>
/// <param name="Unit">Its own unit, or else the one in its name.</param>
internal sealed partial record FluxColumn(Column Column, string Band, bool IsError, bool IsFlux, string? Unit)
{
    public static FluxColumn Parse(Column column)
    {
        var bracket = Bracket().Match(column.Name);
        var name = EazyError().Replace(column.Name[..(bracket.Success ? bracket.Index : ^0)], "e F$1");
        var words = FilterFiles.Words(Joined().Replace(name, " $0 "));
        var band = words.Where(word => !Marker().IsMatch(word) && Known(word) is null);
        var unit = column.Unit ?? (bracket.Success ? bracket.Groups[1].Value : words.LastOrDefault(word => Known(word) is not null));
        var isError = words.Any(word => Marker().Match(word).Groups["error"].Success);
        return new(column, string.Join(' ', band), isError, words.Any(word => Marker().Match(word).Groups["flux"].Success), unit);
    }

    /// <summary>Null for a unit that is not one of a flux.</summary>
    public static FluxUnit? Known(string unit) => NotUnit().Replace(unit.ToLowerInvariant().Replace("micro", "u", StringComparison.Ordinal), "") switch
    {
        "jy" or "jansky" => FluxUnit.NewJanskys(1),
        "mjy" => FluxUnit.NewJanskys(1e-3),
        "ujy" or "µjy" or "μjy" or "mujy" or "ujansky" => FluxUnit.NewJanskys(1e-6),
        "njy" or "nanojansky" => FluxUnit.NewJanskys(1e-9),
        "maggy" or "maggies" => FluxUnit.NewJanskys(FluxUnitModule.Maggie),
        "nmgy" or "nanomaggy" or "nanomaggies" => FluxUnit.NewJanskys(1e-9 * FluxUnitModule.Maggie),
        "mag" or "magnitude" or "ab" or "abmag" or "magab" => FluxUnit.AbMagnitude,
        "flam" or "flambda" => FluxUnit.NewPerAngstrom(1),
        _ when Cgs().Match(unit.Trim()) is { Success: true } cgs && Numbers.TryParse(cgs.Groups[1].Success ? "1e" + cgs.Groups[1].Value : "1", out var factor) =>
            unit.Contains("Hz", StringComparison.OrdinalIgnoreCase) ? FluxUnit.NewJanskys(1e23 * factor)
            : Angstrom().IsMatch(unit) ? FluxUnit.NewPerAngstrom(factor)
            : null,
        _ => null,
    };

    [GeneratedRegex(@"[\[(](.+)[\])]\s*$")]
    private static partial Regex Bracket();

    /// <summary>E205 is the error of F205, which is filter 205 of EAZY's list.</summary>
    [GeneratedRegex(@"^[Ee](\d+)$")]
    private static partial Regex EazyError();

    /// <summary>The words that run together in umag, modelMagErr and eflux.</summary>
    [GeneratedRegex("f_?lambda|flam|f_?nu|flux|magnitude|mag(?!g)|tot(al)?|err(or)?", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Joined();

    [GeneratedRegex("^((?<error>e|err|error|unc|uncertainty|sig|sigma)|(?<flux>f|flux|fnu|nu|lambda|tot|total)|model|cmodel|psf|value|density)$")]
    private static partial Regex Marker();

    [GeneratedRegex(@"[\s_()]")]
    private static partial Regex NotUnit();

    [GeneratedRegex(@"^(?:(?:1(?:\.0*)?e|10(?:\*\*|\^))\(?([+-]?\d+)\)?[ *]*)?(?:(?:Angstrom|cm|Hz|s)-\d )*erg", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Cgs();

    [GeneratedRegex(@"\b(AA?|Å|ang|angstroms?)\b", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Angstrom();
}
