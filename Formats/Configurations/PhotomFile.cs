using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Formats.Units;

namespace Grizli.Functional.Formats.Configurations;

/// <summary>A CRDS photom table of a slitless mode: for each filter, pupil and order, the flux density that gives 1 DN/s.</summary>
internal sealed class PhotomFile(string path, FitsHeader primary, FitsHeader header, Table table)
{
    public string FilePath => path;

    /// <summary>
    /// Reads a slitless photom table; null for any other file, such as a plain curve or the imaging table.
    /// </summary>
    public static PhotomFile? Read(string path, Calibration calibration) =>
        calibration.Once("photom " + Path.GetFullPath(path), () =>
        {
            if (!Path.GetFileName(path).Contains(".fits", StringComparison.OrdinalIgnoreCase))
            {
                return null;
            }

            using var file = FitsFile.Open(path);
            return
                file.Find("PHOTOM") is { } hdu && hdu.ReadTable() is var table && table.Find("relresponse") is not null
                ? new PhotomFile(path, file[0].Header, hdu.Header, table)
                : null;
        });

    /// <summary>
    /// The photom table that CRDS chose, or else the highest-numbered one in the folders, that covers a mode.
    /// </summary>
    public static PhotomFile? Find(IEnumerable<string> folders, ObservingMode mode, Calibration calibration) =>
        folders
            .Where(Directory.Exists)
            .SelectMany(folder =>
                Directory.GetFiles(folder, $"jwst_{mode.Instrument.ToLowerInvariant()}_photom_*.fits")
            )
            .OrderByDescending(Path.GetFileName, StringComparer.Ordinal)
            .Prepend(calibration.ChosenPhotom)
            .OfType<string>()
            .Select(path => Read(path, calibration))
            .FirstOrDefault(photom => photom?.Rows(mode).Any() == true);

    public Spectrum Curve(ObservingMode mode, ParametricTrace trace)
    {
        var (orders, scales) = (Column("order").ToDoubles(), Column("photmjsr").ToDoubles());
        var row = Rows(mode).FirstOrDefault(row => orders[row] == trace.Diffraction, -1);
        if (row < 0)
        {
            throw new InputException(path, $"it has no row for order {trace.Diffraction} of {mode}");
        }

        double[] Cell(string name)
        {
            var (start, count) = Column(name).Cell(row);
            return
            [
                .. Column(name)
                    .ToDoubles()
                    .Skip(start)
                    .Take(Math.Min(count, (int)(table.Find("nelem")?.ToDoubles()[row] ?? count))),
            ];
        }

        // Older tables are per pixel and newer ones per Å. NIRCam's first per-Å tables show that only by their values.
        var unit = header.Label("PHOTUNIT") ?? Column("photmjsr").Unit ?? "";
        var bandwidth = ColumnUnits.AngstromsIn(unit)
            ?? (
                unit == "" && mode.Spec.PhotomMayBePerAngstrom && scales.Max() > 1e6
                    ? 1
                    : ParametricTraceModule.dispersion(trace)
            );
        var area = primary.GetDouble("PIXAR_SR")
            ?? throw new InputException(path, "PIXAR_SR, the area of a pixel, is missing");
        return Interop.WithFileErrors(path, () =>
            Sensitivity.ofPhotom(scales[row] * area, bandwidth, Cell("wavelength"), Cell("relresponse"))
        );
    }

    private Column Column(string name) =>
        table.Find(name) ?? throw new InputException(path, $"its PHOTOM table has no column '{name}'");

    private IEnumerable<int> Rows(ObservingMode mode)
    {
        var (filters, pupils) = (Column("filter").ToStrings(), Column("pupil").ToStrings());
        var (instrument, detector) = (
            primary.Label("INSTRUME") ?? mode.Instrument,
            primary.Label("DETECTOR") ?? mode.Detector
        );
        return Enumerable
            .Range(0, table.RowCount)
            .Where(row => ObservingMode.Parse(instrument, $"{filters[row]} {pupils[row]}", detector) == mode);
    }
}
