using System.Text.Json;
using System.Text.Json.Serialization;
using Grizli.Functional.Core;
using Grizli.Functional.Figures.Drawing;
using Grizli.Functional.Figures.Spectra;

namespace Grizli.Functional.Figures.Report;

/// <summary>What the page knows of one object: a row of the table, and all that is drawn when it is opened.</summary>
internal sealed class ObjectRecord(FitView fit)
{
    private const byte NoData = 255;

    // The serializer escapes every <, so its text is safe inside a script element.
    private static readonly JsonSerializerOptions Format = new() { Converters = { new ShortNumbers() } };

    private LineLabels.Mark[] Marks =>
        LineLabels.Of(fit.Lines, fit.Redshift, name =>
            fit.Maps?.FirstOrDefault(map => map.Name == name)?.RestWavelength ?? double.NaN
        );

    public static string Serialize(object value) => JsonSerializer.Serialize(value, Format);

    /// <summary>
    /// The object's row in the page's table. The id and the position are text, since the page's numbers are rounded.
    /// </summary>
    public (string Root, object Row) Summary(Func<long, (double Ra, double Dec)?, double?> magnitudeOf)
    {
        var deepest = fit
            .Spectra.Where(band => !band.Flat.IsEmpty)
            .MaxBy(band => band.Flat.ToArray().Where(double.IsFinite).Sum());
        var best = Marks.FirstOrDefault(mark => mark.IsDetected).Name;
        return (
            fit.Root,
            new
            {
                root = fit.Root,
                id = FormattableString.Invariant($"{fit.Id}"),
                ra = FormattableString.Invariant($"{fit.Position?.Ra:F7}"),
                dec = FormattableString.Invariant($"{fit.Position?.Dec:F7}"),
                mag = magnitudeOf(fit.Id, fit.Position)
                    ?? (deepest is null ? double.NaN : Brightness.magnitude(deepest.Inner)),
                z = fit.Redshift,
                low = fit.Figure("Z16"),
                high = fit.Figure("Z84"),
                chi2 = fit.Figure("CHIMIN") / fit.Figure("DOF"),
                p = fit.Candidates.Count > 0 ? fit.Candidates[0].Probability : double.NaN,
                line = best is null ? "" : LabelText.Line(best),
                sn = best is null ? double.NaN : fit.Lines[best].Flux / fit.Lines[best].Error,
                warnings = fit.Warnings.Select(warning => warning.Name).Distinct().ToArray(),
            }
        );
    }

    public string Detail()
    {
        var chi2 = fit.Chi2;
        var least = chi2.Min();
        DrawnSpectrum[] bands =
        [
            .. fit
                .Spectra.Where(band => !band.Flat.IsEmpty)
                .Select(band => DrawnSpectrum.Of(band, new() { ShowContamination = true }))
                .Where(band => band.Wave.Length > 0)
                .OrderBy(band => band.Wave[0]),
        ];
        var reach = SpectrumPanel.Reach(bands, 2);
        var unit = Math.Pow(10, reach.Exponent);
        return Serialize(
            new
            {
                grid = fit.Grid,
                excess = Array.ConvertAll(chi2, value => Math.Round(value - least, 1)),
                pdf = Array.ConvertAll(fit.Pdf, value => Math.Round(value, 4)),
                candidates = fit.Candidates.Select(peak => new
                {
                    z = peak.Redshift,
                    excess = peak.DeltaChi2,
                    p = peak.Probability,
                }),
                warnings = fit.Warnings.Select(warning => new { name = warning.Name, detail = warning.Detail }),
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
                lines = fit
                    .Lines.Where(line =>
                        line.Value.Error > 0 && line.Value.Flux >= LineLabels.Detected * line.Value.Error
                    )
                    .OrderByDescending(line => line.Value.Flux / line.Value.Error)
                    .Select(line => new
                    {
                        name = LabelText.Line(line.Key),
                        flux = line.Value.Flux / 1e-17,
                        error = line.Value.Error / 1e-17,
                        width = fit.Widths[line.Key],
                    }),
                stacks = fit.Strips.Select(strip => new
                {
                    band = strip.Band,
                    name = strip.Name,
                    low = strip.Edges.Low,
                    high = strip.Edges.High,
                    picture = Picture(strip.Cells, strip.Scale),
                }),
                maps = Maps(),
                packed = fit.IsPacked,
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
            bytes = Array.ConvertAll(cells.Flat(), value =>
                double.IsNaN(value)
                    ? NoData
                    : (byte)Math.Round((NoData - 1) * Math.Clamp((value - scale.Low) / scale.Span, 0, 1))
            ),
        };

    private IEnumerable<object> Maps()
    {
        if (fit.Maps is not { } maps)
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

        public override void Write(Utf8JsonWriter writer, double value, JsonSerializerOptions options)
        {
            Span<byte> text = stackalloc byte[16];
            value.TryFormat(text, out var length, "G6", System.Globalization.CultureInfo.InvariantCulture);
            writer.WriteRawValue(double.IsFinite(value) ? text[..length] : "null"u8, skipInputValidation: true);
        }
    }
}
