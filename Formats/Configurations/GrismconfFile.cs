using System.Globalization;
using System.Text.RegularExpressions;
using Grizli.Functional.Core;

namespace Grizli.Functional.Formats.Configurations;

/// <summary>A configuration in GRISMCONF's format: DISPX, DISPY and DISPL for each BEAM.</summary>
internal static partial class GrismconfFile
{
    public static (ObservingMode Mode, ParametricOrder[] Orders) Read(KeywordFile file)
    {
        var names = file
            .Keywords.Where(key => key.StartsWith("BEAM_", StringComparison.OrdinalIgnoreCase))
            .Select(key => key[5..])
            .ToArray();
        if (names.Length == 0)
        {
            throw new InputException(file.Path, "it has DISPX, as GRISMCONF files do, but no order such as BEAM_+1");
        }

        var orders = Array.ConvertAll(names, name =>
            (
                Number: NumberOf(name)
                    ?? throw file.Fault($"BEAM_{name}", "is no order: those are named like +1, 0 and -1"),
                Polynomials: new Parametric(
                    file.Series($"DISPX_{name}_", least: 1),
                    file.Series($"DISPY_{name}_", least: 1),
                    file.Series($"DISPL_{name}_", least: 2)
                ),
                (string?)$"SENSITIVITY_{name}"
            )
        );
        if (orders.DistinctBy(order => order.Number).Count() < orders.Length)
        {
            throw new InputException(file.Path, "it has one order under two names");
        }

        var first = orders.OrderBy(order => order.Number != 1).First();
        var mode = ModeOf(file, first.Polynomials);
        var frame = file.Reals("NAXIS") switch
        {
            null => mode.Frame ?? WindowModule.ofSize(2048, 2048),
            [>= 1 and < 1e5 and var columns, >= 1 and < 1e5 and var rows] => WindowModule.ofSize(
                (int)rows,
                (int)columns
            ),
            _ => throw file.Fault("NAXIS", "needs the detector's width and height"),
        };
        return (mode, ParametricOrder.Of(mode, frame, file.Real("FWCPOS_REF"), ParametricOrder.Undeviated, orders));
    }

    /// <summary>The order number for a BEAM name. Early files use aXe's letters.</summary>
    private static int? NumberOf(string name) =>
        int.TryParse(name, CultureInfo.InvariantCulture, out var number) && number is > -100 and < 100
            ? number
            : Enumerable
                .Range(-5, 11)
                .Cast<int?>()
                .FirstOrDefault(order =>
                    ParametricTraceModule.letter(order!.Value).Equals(name, StringComparison.OrdinalIgnoreCase)
                );

    /// <summary>
    /// Infers the observing mode, for which the format has no keyword, from the file's name and the files that it
    /// names. The first order's direction then decides the JWST grism, so that a renamed file is still rotated
    /// correctly.
    /// </summary>
    private static ObservingMode ModeOf(KeywordFile file, Parametric first)
    {
        var names =
            $"{Path.GetFileName(file.Path)} {file.Text("POM")} {file.Text("SENSITIVITY_+1") ?? file.Text("SENSITIVITY_A")}".ToUpperInvariant();
        var (x, y) = (first.DispX.ElementAtOrDefault(1)?[0] ?? 0, first.DispY.ElementAtOrDefault(1)?[0] ?? 0);
        var isVertical = Math.Abs(y) > Math.Abs(x);
        var mode =
            names.Contains("NIRCAM", StringComparison.Ordinal)
                ? ObservingMode.Parse(
                    "NIRCAM",
                    $"GRISM{(isVertical ? 'C' : 'R')} {FirstBand(names)}",
                    isVertical ? ModuleName().Match(names).Groups[1].Value
                        : x < 0 ? "B"
                        : "A"
                )
            : names.Contains("NIRISS", StringComparison.Ordinal)
            || names.Contains("GR150", StringComparison.Ordinal)
            || file.Text("FWCPOS_REF") is not null
                ? ObservingMode.Parse("NIRISS", $"GR150{(isVertical ? 'R' : 'C')} {FirstBand(names)}")
            : ObservingMode.Parse("", names, chip: names.Contains("CCD2", StringComparison.Ordinal) ? 2 : 1);
        if (isVertical && mode.QuarterTurns % 2 == 0)
        {
            throw new InputException(
                file.Path,
                "it disperses along the columns, but names neither NIRISS nor NIRCam, so the turn of its frame is not known"
            );
        }

        return mode;
    }

    private static string? FirstBand(string names) =>
        names.Split(' ').Select(name => Instruments.Elements.Parse(name).Band).FirstOrDefault(band => band is not null);

    [GeneratedRegex(@"(?:MOD|\.[RC]\.)([AB])")]
    private static partial Regex ModuleName();
}
