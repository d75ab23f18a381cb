using System.Text.Json;
using System.Text.Json.Serialization;
using Grizli.Functional.Core;
using Grizli.Functional.Figures.Drawing;
using Grizli.Functional.Figures.Spectra;

namespace Grizli.Functional.Figures.Report;

/// <summary>What the page knows of one object, from its products: a row of the table, and all that is drawn when it is opened.</summary>
internal sealed class ObjectRecord
{
    private const byte NoData = 255;

    // The serializer escapes every <, so its text is safe inside a script element.
    private static readonly JsonSerializerOptions Format = new() { Converters = { new ShortNumbers() } };

    private readonly FullProduct full;
    private readonly BinnedSpectra? spectra;
    private readonly StackedSpectra? stacks;

    /// <param name="path">A <c>full</c> file. The <c>1D</c> and <c>stack</c> files beside it are read if they are there.</param>
    /// <param name="notice">Receives a message for each of those files that cannot be read.</param>
    public ObjectRecord(string path, Action<string> notice)
    {
        T? Beside<T>(string kind, Func<string, T> load)
            where T : class
        {
            var stem = path[..path.LastIndexOf(".full.fits", StringComparison.Ordinal)];
            try
            {
                return Array.Find([$"{stem}.{kind}.fits", $"{stem}.{kind}.fits.gz"], File.Exists) is { } found
                    ? load(found)
                    : null;
            }
            catch (IOException error)
            {
                notice(error.Message);
                return null;
            }
        }

        (full, spectra, stacks) = (
            FullProduct.Load(path),
            Beside("1D", BinnedSpectra.Load),
            Beside("stack", StackedSpectra.Load)
        );
    }

    private LineLabels.Mark[] Marks =>
        LineLabels.Of(full.Lines, full.Redshift, name =>
            full.Maps?.FirstOrDefault(map => map.Name == name)?.RestWavelength ?? double.NaN
        );

    public static string Serialize(object value) => JsonSerializer.Serialize(value, Format);

    /// <summary>
    /// The object's row in the page's table. The id and the position are text, since the page's numbers are rounded.
    /// </summary>
    public (string Root, object Row) Summary(Func<long, (double Ra, double Dec)?, double?> magnitudeOf)
    {
        double Keyword(string key) => full.ScanHeader.GetDouble(key) ?? double.NaN;
        var deepest = spectra
            ?.Where(band => !band.Flat.IsEmpty)
            .MaxBy(band => band.Flat.ToArray().Where(double.IsFinite).Sum());
        var best = Marks.FirstOrDefault(mark => mark.IsDetected).Name;
        return (
            full.Root,
            new
            {
                root = full.Root,
                id = FormattableString.Invariant($"{full.Id}"),
                ra = FormattableString.Invariant($"{full.Position?.Ra:F7}"),
                dec = FormattableString.Invariant($"{full.Position?.Dec:F7}"),
                mag = magnitudeOf(full.Id, full.Position)
                    ?? (deepest is null ? double.NaN : Brightness.magnitude(deepest.Inner)),
                z = full.Redshift,
                low = Keyword("Z16"),
                high = Keyword("Z84"),
                chi2 = Keyword("CHIMIN") / Keyword("DOF"),
                p = full.Candidates.Count > 0 ? full.Candidates[0].Probability : double.NaN,
                line = best is null ? "" : LabelText.Line(best),
                sn = best is null ? double.NaN : full.Lines[best].Flux / full.Lines[best].Error,
                warnings = full.Warnings.Select(warning => warning.Name).Distinct().ToArray(),
            }
        );
    }

    public string Detail()
    {
        var (chi2, widths) = (full.Chi2.ToArray(), full.EquivalentWidths);
        var least = chi2.Min();
        DrawnSpectrum[] bands =
        [
            .. (spectra ?? Enumerable.Empty<BinnedSpectrum>())
                .Where(band => !band.Flat.IsEmpty)
                .Select(band => DrawnSpectrum.Of(band, new() { ShowContamination = true }))
                .Where(band => band.Wave.Length > 0)
                .OrderBy(band => band.Wave[0]),
        ];
        var reach = SpectrumPanel.Reach(bands, 2);
        var unit = Math.Pow(10, reach.Exponent);
        return Serialize(
            new
            {
                grid = full.Redshifts.ToArray(),
                excess = Array.ConvertAll(chi2, value => Math.Round(value - least, 1)),
                pdf = Array.ConvertAll(full.Pdf.ToArray(), value => Math.Round(value, 4)),
                candidates = full.Candidates.Select(peak => new
                {
                    z = peak.Redshift,
                    excess = peak.DeltaChi2,
                    p = peak.Probability,
                }),
                warnings = full.Warnings.Select(warning => new { name = warning.Name, detail = warning.Detail }),
                unit = $"{LabelText.PowerOfTen(reach.Exponent)} erg s⁻¹ cm⁻² Å⁻¹",
                reach = new[] { reach.Low / unit, reach.High / unit },
                bands = bands
                    .Select(band => band.Over(unit))
                    .Select(band => new
                    {
                        name = band.Band,
                        wave = Round(band.Wave, 1),
                        flux = Round(band.Value),
                        error = Round(band.Error),
                        model = Round(band.Model),
                        continuum = Round(band.Continuum),
                        contamination = Round(band.Contamination),
                    }),
                lines = full
                    .Lines.Where(line =>
                        line.Value.Error > 0 && line.Value.Flux >= LineLabels.Detected * line.Value.Error
                    )
                    .OrderByDescending(line => line.Value.Flux / line.Value.Error)
                    .Select(line => new
                    {
                        name = LabelText.Line(line.Key),
                        flux = line.Value.Flux / 1e-17,
                        error = line.Value.Error / 1e-17,
                        width = widths[line.Key].Median,
                    }),
                stacks = Stacks(),
                maps = Maps(),
            }
        );
    }

    private static double[] Round(double[] values, int decimals = 2) =>
        Array.ConvertAll(values, value => Math.Round(value, decimals));

    // A byte for each pixel, from the bottom row up.
    private static object Picture(double[,] cells, Limits scale) =>
        new
        {
            rows = cells.GetLength(0),
            columns = cells.GetLength(1),
            bytes = cells
                .Cast<double>()
                .Select(value =>
                    double.IsNaN(value)
                        ? NoData
                        : (byte)Math.Round((NoData - 1) * Math.Clamp((value - scale.Low) / scale.Span, 0, 1))
                )
                .ToArray(),
        };

    private IEnumerable<object> Stacks()
    {
        foreach (
            var band in (stacks ?? Enumerable.Empty<StackedSpectrum>())
                .GroupBy(stack => stack.Band)
                .OrderBy(band => band.First().Wavelength[0])
        )
        {
            var (rows, half) = (StackRow.Of([.. band], new()), band.Max(StackRow.HalfHeight));
            var scale = rows[^1].Scale(half);
            foreach (var row in rows)
            {
                yield return new
                {
                    band = band.Key,
                    name = row.Name,
                    low = row.Edges.Low,
                    high = row.Edges.High,
                    picture = Picture(row.Cells(half), scale),
                };
            }
        }
    }

    private IEnumerable<object> Maps()
    {
        if (full.Maps is not { } maps)
        {
            return [];
        }

        var view = new MapView(maps, null);
        return view.Images(Marks, new())
            .Select(image => new
            {
                name = image.Heading,
                across = view.Extent.Span,
                picture = Picture(image.Cells, image.Scale),
            });
    }

    // Writes six significant digits, which are plenty to draw with, and null for NaN, which JSON lacks.
    private sealed class ShortNumbers : JsonConverter<double>
    {
        public override double Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            reader.GetDouble();

        public override void Write(Utf8JsonWriter writer, double value, JsonSerializerOptions options) =>
            writer.WriteRawValue(
                double.IsFinite(value) ? FormattableString.Invariant($"{value:G6}") : "null",
                skipInputValidation: true
            );
    }
}
