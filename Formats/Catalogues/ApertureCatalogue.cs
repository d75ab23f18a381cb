using System.Globalization;
using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Instruments;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Catalogues;

/// <summary>
/// A field's <c>ROOT_phot.fits</c>, ours or Python grizli's, which has each band's flux in circles. The colours come
/// from one circle, and the level from the Kron flux of the detection image.
/// </summary>
internal static partial class ApertureCatalogue
{
    /// <summary>The diameter, in arcsec, of the circle for colours: most of a star's light, and little sky.</summary>
    private const double Diameter = 0.7;

    /// <summary>
    /// The total fluxes of each band, beside the ids and positions. Null for a table of another kind.
    /// </summary>
    public static Table? Totals(Table table)
    {
        var found = table.Columns.Select(column => BandFlux().Match(column.Name)).Where(name => name.Success).ToList();
        var hasTotals = table.Columns.Any(column => column.Name.Contains("_etot_", StringComparison.OrdinalIgnoreCase));
        if (found.Count == 0 || hasTotals || table.Find("flux_auto") is not { } kron)
        {
            return null;
        }

        var circle = found
            .Select(name => name.Groups["circle"].Value)
            .MinBy(number => Math.Abs((Fact(table, $"ASEC_{number}") ?? double.MaxValue) - Diameter));
        var (krons, detected) = (kron.ToDoubles(), table[$"flux_aper_{circle}"].ToDoubles());
        var area = Math.PI / 4 * Math.Pow(Fact(table, $"APER_{circle}") ?? double.NaN, 2);
        double[] Optional(string name) => RedshiftColumns.Numbers(table, table.Find(name));
        var masked = Optional($"mask_aper_{circle}");

        Column[] Band(string label)
        {
            var (corrections, bandMasked) = (Optional($"{label}_tot_corr"), Optional($"{label}_mask_aper_{circle}"));
            double Factor(int row) =>
                SourcePhotometry.circleToTotal(
                    krons[row],
                    detected[row],
                    double.IsNaN(corrections[row]) ? 1 : corrections[row],
                    (bandMasked[row] - masked[row]) / area
                );
            Column Total(string kind)
            {
                var inCircle = table[$"{label}_{kind}_aper_{circle}"];
                var totals = inCircle
                    .ToDoubles()
                    .Select((value, row) => FluxUnitModule.isMissing(value) ? double.NaN : value * Factor(row));
                return new($"{FilterOf(label)}_{kind}", totals.ToArray())
                {
                    Unit = inCircle.Unit,
                    Origin = inCircle.Origin,
                };
            }

            return [Total("flux"), Total("fluxerr")];
        }

        return new([
            .. new ObjectRows(table).Keys,
            .. found.Select(name => name.Groups["band"].Value).Distinct().SelectMany(Band),
        ]);
    }

    private static double? Fact(Table table, string key) =>
        table.Metadata.GetValueOrDefault(key) is IConvertible value and not string
            ? value.ToDouble(CultureInfo.InvariantCulture)
            : null;

    /// <summary>
    /// A band's name among the filters. The last letter of a label such as f150wn or f606wu names a camera.
    /// </summary>
    private static string FilterOf(string label) =>
        Suffixed().Match(label.ToLowerInvariant()) is { Success: true } parts
        && Array.Find(InstrumentTable.All, spec => spec.MosaicSuffix.Split('-')[0] == parts.Groups["camera"].Value)
            is { } camera
            ? $"{FilterFiles.Words(camera.Name)[^1]}_{parts.Groups["filter"].Value}"
            : label;

    [GeneratedRegex(@"^(?<band>.+)_flux_aper_(?<circle>\d+)$", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex BandFlux();

    [GeneratedRegex(@"^(?<filter>f\d+(w2?|m|n|lp|x))(?<camera>[a-z])$")]
    private static partial Regex Suffixed();
}
