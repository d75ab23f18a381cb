using System.Text.RegularExpressions;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Tables.Text;
using Grizli.Functional.Formats.Units;

namespace Grizli.Functional.Formats.Catalogues;

/// <summary>What a column's name says: <c>e_f140w</c>, <c>F140W_flux_err</c> and <c>f140w_etot</c> are errors in F140W.</summary>
/// <param name="Column">The column.</param>
/// <param name="Band">The rest of the column's name; empty for a name such as <c>flux</c>.</param>
/// <param name="IsError">Whether the column holds errors.</param>
/// <param name="IsFlux">Whether the name says flux, which rules out magnitudes.</param>
/// <param name="Unit">The column's unit, or else the one in its name.</param>
internal sealed partial record FluxColumn(Column Column, string Band, bool IsError, bool IsFlux, string? Unit)
{
    public static FluxColumn Parse(Column column)
    {
        var name = Joined()
            .Replace(EazyError().Replace(UnitText.Split(column.Name.TrimEnd())?.Stem ?? column.Name, "e F$1"), " $0 ");
        var words = FilterFiles.Words(ColumnUnits.WithoutFlux(name));
        var band = words.Where(word => !Marker().IsMatch(word));
        var unit = ColumnUnits.Stated(column) ?? ColumnUnits.FluxIn(name);
        var isError = words.Any(word => Marker().Match(word).Groups["error"].Success);
        return new(
            column,
            string.Join(' ', band),
            isError,
            words.Any(word => Marker().Match(word).Groups["flux"].Success),
            unit
        );
    }

    /// <summary>
    /// Whether the unit is the bare word flam, with no scale factor. An error column such as <c>eflam</c> then takes
    /// the scale of its flux column.
    /// </summary>
    public bool IsPlainFlam => Unit?.ToLowerInvariant() is "flam" or "flambda";

    /// <summary>E205 is the error of F205, which is filter 205 of EAZY's list.</summary>
    [GeneratedRegex(@"^[Ee](\d+)$")]
    private static partial Regex EazyError();

    /// <summary>Matches the words that run together in names such as umag, modelMagErr and eflux.</summary>
    [GeneratedRegex(
        "f_?lambda|flam|f_?nu|flux|magnitude|mag(?!g)|tot(al)?|err(or)?",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex Joined();

    [GeneratedRegex(
        "^((?<error>e|err|error|unc|uncertainty|sig|sigma)|(?<flux>f|flux|fnu|nu|lambda|tot|total)|model|cmodel|psf|value|density)$"
    )]
    private static partial Regex Marker();
}
