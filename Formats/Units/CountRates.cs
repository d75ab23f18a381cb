using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Units;

/// <summary>From the BUNIT of an exposure or a beam to count rates.</summary>
internal static partial class CountRates
{
    /// <summary>The parsed BUNIT; null if it is absent or not understood.</summary>
    public static PhysicalUnit? UnitOf(FitsHeader header) => PhysicalUnit.Parse(header.Label("BUNIT"));

    /// <summary>Whether the pixels hold the electrons or counts of the whole exposure.</summary>
    public static bool AreTotals(FitsHeader header) => Total(UnitOf(header)) is not null;

    /// <summary>Whether BUNIT speaks of a flux, even in a form that is not understood, such as Jy/beam.</summary>
    public static bool AreFluxes(FitsHeader header) => FluxWord().IsMatch(header.Label("BUNIT") ?? "");

    /// <summary>The divisor that converts pixels to count rates; 1 for a unit that cannot be converted.</summary>
    /// <exception cref="ArgumentException">The header lacks the card that its unit needs.</exception>
    public static double PerRate(FitsHeader header, double seconds)
    {
        var unit = UnitOf(header);
        double Positive(double? value, string key)
        {
            if (value is not (> 0 and var positive))
            {
                throw new ArgumentException(
                    $"its pixels are in {header.Label("BUNIT")}, but there is no positive {key} to give count rates"
                );
            }

            return positive;
        }

        return Total(unit) is { } total ? Positive(seconds, "EXPTIME") / total
            : unit?.In("MJy/sr") is { } brightness ? Positive(header.GetDouble("PHOTMJSR"), "PHOTMJSR") / brightness
            : 1 / (Rate(unit) ?? 1);
    }

    /// <summary>An exposure's header, once its pixels are divided by <see cref="PerRate"/>.</summary>
    public static FitsHeader AsRates(FitsHeader header)
    {
        var unit = UnitOf(header);
        if (unit?.In("MJy/sr") is not null)
        {
            return ImageZeroPoint.WithPhotmjsr(header).With("BUNIT", "DN/s");
        }

        var isConverted = Total(unit) is not null || Rate(unit) is not (null or 1);
        return isConverted ? header.With("BUNIT", ObservingMode.FromHeaders(header).Telescope.RateUnit) : header;
    }

    /// <summary>
    /// Refuses a spectrum's pixels that <see cref="PerRate"/> leaves as fluxes: a sensitivity gives count rates.
    /// </summary>
    public static void RequireNoFluxes(FitsHeader header)
    {
        if (AreFluxes(header) && UnitOf(header)?.In("MJy/sr") is null)
        {
            throw new ArgumentException($"SCI is in {header.Label("BUNIT")}, which does not give its count rates");
        }
    }

    /// <summary>Warnings about what had to be assumed of the units of SCI and ERR.</summary>
    public static IEnumerable<Warning> Doubts(FitsHeader science, FitsHeader error, string name)
    {
        var (stated, ofError, unit) = (science.Label("BUNIT"), error.Label("BUNIT"), UnitOf(science));
        if (PhysicalUnit.IsBlank(stated))
        {
            yield break;
        }

        if ((Total(unit) ?? Rate(unit)) is null && !AreFluxes(science))
        {
            yield return WarningModule.unknownUnit(
                $"{name}: BUNIT '{stated}' is not understood, so its pixels are taken as count rates"
            );
        }
        else if (unit?.In("count") is not null && !ObservingMode.FromHeaders(science).Telescope.CountsInDn)
        {
            yield return WarningModule.unknownUnit(
                $"{name}: its pixels are in {stated}, which are taken as electrons with no gain"
            );
        }

        if (
            unit is not null
            && UnitOf(error) is { } other
            && other.In(stated!) != 1
            && (Rate(other), Rate(unit)) != (1, 1)
        )
        {
            yield return WarningModule.unknownUnit(
                $"{name}: the BUNIT of ERR is {ofError}, but it is taken to be in the {stated} of SCI"
            );
        }
    }

    /// <summary>The size of a unit in electrons or counts per second. Null if it is not a rate.</summary>
    public static double? Rate(PhysicalUnit? unit) => unit?.In("electron/s") ?? unit?.In("count/s");

    private static double? Total(PhysicalUnit? unit) => unit?.In("electron") ?? unit?.In("count");

    [GeneratedRegex(@"jy|jansk|erg|flam|mag|mgy|\bW\b", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex FluxWord();
}
