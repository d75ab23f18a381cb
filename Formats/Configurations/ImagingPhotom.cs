using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Instruments;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Configurations;

/// <summary>A CRDS photom table, as it calibrates a direct image.</summary>
internal static class ImagingPhotom
{
    /// <summary>The pivot wavelength from the filter's name, as JWST's files have none: 35600 Å for F356W.</summary>
    public static double? Pivot(ObservingMode mode) =>
        mode.Band is { Length: >= 4 } band
        && int.TryParse(band.AsSpan(1, 3), CultureInfo.InvariantCulture, out var hundreds)
            ? 100.0 * hundreds
            : null;

    /// <summary>The flux density of 1 DN/s, in Jy and in f_λ, and the pivot wavelength.</summary>
    /// <param name="path">The table.</param>
    /// <param name="primary">The exposure's primary header, whose two wheels choose the row.</param>
    /// <param name="steradians">The area of a pixel. By default, the table's own PIXAR_SR.</param>
    public static (double Janskys, double Photflam, double Pivot) Read(
        string path,
        FitsHeader primary,
        double? steradians
    )
    {
        var (mode, setting) = (ObservingMode.FromHeaders(primary), Elements.Setting(Elements.Wheels(primary)));
        using var file = FitsFile.Open(path);
        var table = (
            file.Find("PHOTOM") ?? throw new InputException(path, "not a photom file: it has no PHOTOM table")
        ).ReadTable();
        Column Named(string name) =>
            table.Find(name) ?? throw new InputException(path, $"its PHOTOM table has no column '{name}'");
        var (filters, pupils, subarrays) = (
            Named("filter").ToStrings(),
            Named("pupil").ToStrings(),
            table.Find("subarray")?.ToStrings()
        );
        var row = Enumerable
            .Range(0, table.RowCount)
            .Where(row => Elements.Setting($"{filters[row]} {pupils[row]}") == setting)
            .OrderBy(row => subarrays?[row].Trim() is not (null or "FULL"))
            .FirstOrDefault(-1);
        if (row < 0 || Pivot(mode) is not { } pivot)
        {
            throw new InputException(path, $"it has no row for {mode}, with {Elements.Wheels(primary)} in the wheels");
        }

        var area = steradians
            ?? file[0].Header.GetDouble("PIXAR_SR")
            ?? throw new InputException(path, "PIXAR_SR, the area of a pixel, is missing");
        var janskys = 1e6 * Named("photmjsr").ToDoubles()[row] * area;
        if (janskys > 0)
        {
            return (janskys, FluxUnitModule.toFlam(FluxUnit.NewJanskys(1), pivot, janskys, 0).Item1, pivot);
        }

        throw new InputException(path, $"its photmjsr for {mode} is not positive");
    }
}
