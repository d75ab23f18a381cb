using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>The sources used to align a direct visit, at their positions before the fine alignment.</summary>
internal static class VisitCatalogue
{
    public static string Name(Visit visit) => $"{visit.Name}.cat.fits";

    public static void Write(Visit visit, AlignmentSource[] marks, StepLog log)
    {
        Column Of(string name, Func<AlignmentSource, double> value, string unit) =>
            Column.Of(name, marks.Select(value).ToArray(), unit);
        log.Fits(
            Name(visit),
            [
                Hdu.Primary(FitsHeader.Empty),
                Hdu.FromTable(
                    new Table([
                        Of("ra", mark => mark.Sky.Ra, "deg"),
                        Of("dec", mark => mark.Sky.Dec, "deg"),
                        Of("position_error", mark => mark.Error, "arcsec"),
                        Of("mag", mark => mark.Magnitude, "mag"),
                        Of("mag_error", mark => mark.MagnitudeError, "mag"),
                    ])
                ),
            ]
        );
    }

    /// <summary>Reads a visit's sources; null if the visit has not been preprocessed.</summary>
    public static AlignmentSource[]? Read(Visit visit, StepLog log) =>
        log.Seek(Path.Combine(log.Folder, Name(visit))) is { } path
            ? Interop.WithFileErrors(path, () => Marks(TableFile.Read(path), "position_error"))
            : null;

    public static AlignmentSource[] Of(ReferenceStars stars, Visit visit, bool byDate = true) =>
        Marks((byDate && visit.First.Start > 0 ? stars.At(visit.First.Start) : stars).Table, "ra_error");

    /// <summary>
    /// The sources within magnitude limits: brightest, faintest and, optionally, the largest error. With no zero point,
    /// magnitudes are ignored.
    /// </summary>
    public static AlignmentSource[] Within(AlignmentSource[] marks, IReadOnlyList<double> limits)
    {
        if (limits.Count is not (2 or 3))
        {
            throw new ArgumentException(
                $"magnitude limits are the brightest, the faintest and perhaps the largest error, not {limits.Count} numbers"
            );
        }

        return Array.FindAll(marks, mark =>
            !(
                mark.Magnitude < limits[0]
                || mark.Magnitude > limits[1]
                || (limits.Count == 3 && mark.MagnitudeError > limits[2])
            )
        );
    }

    private static AlignmentSource[] Marks(Table table, string error)
    {
        double[] Values(string name) =>
            table.Find(name)?.ToDoubles() ?? [.. Enumerable.Repeat(double.NaN, table.RowCount)];
        double[] ra = Values("ra"),
            dec = Values("dec"),
            errors = Values(error),
            mag = Values("mag"),
            magErrors = Values("mag_error");
        return
        [
            .. Enumerable
                .Range(0, table.RowCount)
                .Select(row => new AlignmentSource(new(ra[row], dec[row]), errors[row], mag[row], magErrors[row])),
        ];
    }
}
