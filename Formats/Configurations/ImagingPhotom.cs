using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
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
    public static (double Janskys, double Photflam, double Pivot) Read(string path, ObservingMode mode)
    {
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
            .Where(row => ObservingMode.Parse(mode.Instrument, $"{filters[row]} {pupils[row]}", mode.Detector) == mode)
            .OrderBy(row => subarrays?[row].Trim() is not (null or "FULL"))
            .FirstOrDefault(-1);
        if (row < 0 || Pivot(mode) is not { } pivot)
        {
            throw new InputException(path, $"it has no row for {mode}");
        }

        var area = file[0].Header.GetDouble("PIXAR_SR")
            ?? throw new InputException(path, "PIXAR_SR, the area of a pixel, is missing");
        var janskys = 1e6 * Named("photmjsr").ToDoubles()[row] * area;
        if (janskys > 0)
        {
            return (janskys, FluxUnitModule.toFlam(FluxUnit.NewJanskys(1), pivot, janskys, 0).Item1, pivot);
        }

        throw new InputException(path, $"its photmjsr for {mode} is not positive");
    }
}
