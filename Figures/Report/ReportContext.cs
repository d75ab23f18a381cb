using System.Collections.Concurrent;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Catalogues;

namespace Grizli.Functional.Figures.Report;

/// <summary>What the page takes from outside an object's products: its magnitude, and its beams.</summary>
internal sealed class ReportContext
{
    private readonly ReportOptions options;
    private readonly ObjectRows? rows;
    private readonly double[] magnitudes = [];
    private readonly ConcurrentDictionary<string, Calibration> calibrations = [];

    public ReportContext(ReportOptions options)
    {
        this.options = options;
        if (options.Catalog is not { } catalog)
        {
            return;
        }

        (rows, var column) = (new ObjectRows(catalog), ObjectRows.Named(catalog, "mag", "mag_auto"));
        if (rows.Keys.Length == 0 || column is null)
        {
            throw new ArgumentException("the catalogue needs ids or positions, and a column mag or MAG_AUTO");
        }

        magnitudes = column.ToDoubles();
    }

    /// <summary>The magnitude in the catalogue that was given, or else in the field's own; null if that lacks the object.</summary>
    public double? MagnitudeOf(FitView fit)
    {
        var magnitude =
            rows is null ? options.FieldMagnitudes?.Invoke(new(fit.Id, fit.Position))
            : rows.Of(fit.Id, fit.Position) is [var row] ? magnitudes[row]
            : null;
        return magnitude is > -90 and < 90 ? magnitude : null;
    }

    /// <param name="fit">The object.</param>
    /// <param name="stem">What the names of its files begin with.</param>
    /// <param name="path">The file that it was read from.</param>
    public ObjectParts PartsOf(FitView fit, string stem, string path)
    {
        if (fit.IsPacked)
        {
            return new([], $"Not packed: --ids {fit.Id} makes them");
        }

        var files = ReportInputs.Beside(path, "beams") is { } beside ? [beside] : options.BeamsOf?.Invoke(stem) ?? [];
        var calibration = calibrations.GetOrAdd(fit.CalibrationFolder ?? "", folder =>
            Directory.Exists(folder) ? new(folder) : Calibration.FromEnvironment()
        );
        return ObjectParts.Of(files, new ObjectIdentity(fit.Id, fit.Position), calibration);
    }
}
