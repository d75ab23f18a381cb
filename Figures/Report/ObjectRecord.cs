using System.Text.Json;
using System.Text.Json.Serialization;
using Grizli.Functional.Core;
using Grizli.Functional.Figures.Drawing;
using Grizli.Functional.Figures.Spectra;
using Grizli.Functional.Formats.Products;

namespace Grizli.Functional.Figures.Report;

/// <summary>What the page knows of one object: a row of the table, and all that is drawn when it is opened.</summary>
internal sealed class ObjectRecord(FitView fit)
{
    private const byte NoData = 255;

    /// <summary>
    /// A picture's bytes go as asinh(value / Soft) from Faintest to Brightest, in units of the top of its scale. That leaves
    /// room for the page's contrast control. <c>charts.js</c> has the same numbers.
    /// </summary>
    private const double Soft = 0.15,
        Faintest = -4,
        Brightest = 64;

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
    /// <param name="magnitude">The catalogue's magnitude, if there is one.</param>
    public object Summary(double? magnitude)
    {
        var deepest = fit
            .Spectra.Where(band => !band.Flat.IsEmpty)
            .MaxBy(band => band.Flat.ToArray().Where(double.IsFinite).Sum());
        string[] detected = [.. Marks.Where(mark => mark.IsDetected).Select(mark => mark.Name)];
        var best = detected.FirstOrDefault();

        // Release 0.2.0 gave a revised fit the probability within its own narrow scan.
        var hasProbability =
            fit.Candidates.Count > 0
            && (fit.Revision is null || fit.Warnings.Any(warning => warning.Name == WarningModule.setByHand("").Name));
        return new
        {
            root = fit.Root,
            id = FormattableString.Invariant($"{fit.Id}"),
            ra = FormattableString.Invariant($"{fit.Position?.Ra:F7}"),
            dec = FormattableString.Invariant($"{fit.Position?.Dec:F7}"),
            mag = magnitude ?? (deepest is null ? double.NaN : Brightness.magnitude(deepest.Inner)),
            listed = magnitude is not null,
            z = fit.Redshift,
            revised = fit.Revision,
            range = fit.Grid.Length > 1 && fit.Revision is null ? new[] { fit.Grid[0], fit.Grid[^1] } : null,
            low = fit.Figure("Z16"),
            high = fit.Figure("Z84"),
            chi2 = fit.Figure("CHIMIN") / fit.Figure("DOF"),
            p = hasProbability ? fit.Candidates[0].Probability : double.NaN,
            odds = fit.Figure(ScanTable.Odds),
            classes = Array.ConvertAll(ScanTable.ClassKeys, key => fit.Figure(key)) is [not double.NaN, ..] shares
                ? shares
                : null,
            line = best is null ? "" : LabelText.Line(best),
            lines = detected,
            sn = best is null ? double.NaN : fit.Lines[best].Flux / fit.Lines[best].Error,
            warnings = fit.Warnings.Select(warning => warning.Name).Distinct().ToArray(),
        };
    }

    public string Detail(ObjectParts parts)
    {
        var chi2 = fit.Chi2;
        var least = chi2.DefaultIfEmpty().Min();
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
                stacks = fit.Strips.Select(Drawn),
                parts = parts.Parts.Where(part => !part.Spectrum.Flat.IsEmpty).Select(part => Drawn(part, unit)),
                partsNote = parts.Note,
                photometry = fit.Colours.Points.Select(point => new
                {
                    name = point.Filter,
                    wave = point.Wave,
                    flux = Microjansky(point.Wave, point.Flux),
                    error = Microjansky(point.Wave, point.Error),
                }),
                template = fit.Colours.Model.Select(point => new[] { point.Wave, Microjansky(point.Wave, point.Flux) }),
                maps = Maps(),
                direct = Direct().FirstOrDefault(),
                packed = fit.IsPacked,
            }
        );
    }

    private static double[] Round(double[] values, int decimals = 2) =>
        Array.ConvertAll(values, value => Math.Round(value, decimals));

    private static double Microjansky(double wave, double flambda) =>
        1e-3 * flambda * DrawnSpectrum.FromFlambda(SpectrumUnits.Nanojansky, wave);

    private static object Drawn(Strip strip) =>
        new
        {
            band = strip.Band,
            name = strip.Name,
            low = strip.Edges.Low,
            high = strip.Edges.High,
            picture = Picture(strip.Cells, strip.Scale),
        };

    private static object Drawn(Part part, double unit)
    {
        var spectrum = DrawnSpectrum.Of(part.Spectrum, new()).Over(unit);
        return new
        {
            band = spectrum.Band,
            name = part.Name,
            wave = Round(spectrum.Wave, 0),
            flux = Round(spectrum.Value),
            error = Round(spectrum.Error),
            strip = part.Strip is null ? null : Drawn(part.Strip),
        };
    }

    // A byte for each pixel, from the bottom row up.
    private static object Picture(double[,] cells, Limits scale)
    {
        var (first, last) = (Math.Asinh(Faintest / Soft), Math.Asinh(Brightest / Soft));
        double Level(double value) => (Math.Asinh(value / scale.High / Soft) - first) / (last - first);
        return new
        {
            rows = cells.GetLength(0),
            columns = cells.GetLength(1),
            floor = scale.Low / scale.High,
            bytes = Array.ConvertAll(cells.Flat(), value =>
                double.IsNaN(value) ? NoData : (byte)Math.Round((NoData - 1) * Math.Clamp(Level(value), 0, 1))
            ),
        };
    }

    /// <summary>The whole direct image, with the outline of each segment in arcsec from its middle.</summary>
    private IEnumerable<object> Direct()
    {
        if (fit.Maps is not { } maps)
        {
            return [];
        }

        var view = new MapView(maps, maps.Wcs.PixelScale * maps.Wcs.Rows);
        return view.Images([], new())
            .Select(image => new
            {
                name = image.Heading,
                across = view.Extent.Span,
                north = view.AngleOf(0, 1),
                picture = Picture(
                    image.Cells,
                    Pictures.Scale(Pictures.Noise(image.Cells.Flat()), image.Scale.High / 2)
                ),
                segments = view.Segments.Select(segment => new
                {
                    id = FormattableString.Invariant($"{segment.Id}"),
                    edges = segment
                        .Outline.Where(point => double.IsFinite(point.X + point.Y))
                        .SelectMany(point => Round([point.X, point.Y])),
                }),
            });
    }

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
