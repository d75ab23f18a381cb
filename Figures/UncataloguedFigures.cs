using Grizli.Functional.Core;
using Grizli.Functional.Figures.Drawing;
using ScottPlot;

namespace Grizli.Functional.Figures;

/// <summary>Figures of forced extractions and of blind searches.</summary>
public static class UncataloguedFigures
{
    private const int Left = 70,
        Top = 62;

    /// <summary>A forced source's continuum, and the flux of a line at each wavelength with its upper limit.</summary>
    public static Figure Draw(this ForcedSpectrum source)
    {
        ArgumentNullException.ThrowIfNull(source);
        var all = source.Inner.Bands.SelectMany(band => band.Points).ToArray();
        var x = Limits.Of(all.Select(point => point.Wave / 1e4)).Padded(0.02, 0.02);
        return new((860, 560), sheet =>
        {
            var (ra, dec) = source.Beams.Target.Position.Value;
            var host = source.HostId is { } id ? FormattableString.Invariant($", on source {id}") : "";
            sheet.Title(FormattableString.Invariant($"Forced source {source.Beams.Id} at {ra:F6}, {dec:F6}{host}"));
            Panel Curves(Area box, Func<ForcedPoint, FluxReading> of, double unit, string label)
            {
                var values = all.Select(point => of(point).Measured / unit).Where(double.IsFinite).DefaultIfEmpty();
                var noise = Limits.Percentile(all.Select(point => of(point).Error / unit), 50);
                var strongest = all.Select(of).MaxBy(flux => flux.SignalToNoise).Measured / unit;
                var top = Math.Max(Limits.Percentile(values, 90), strongest);
                var panel = sheet
                    .Add(box, x, new(-4 * noise, Math.Max(8 * noise, 1.25 * top)))
                    .TicksLeft()
                    .TicksBelow();
                panel.Level(0, PlotColours.Grey);
                foreach (var band in source.Inner.Bands)
                {
                    double[] Values(Func<FluxReading, double> value) =>
                        Array.ConvertAll(band.Points, point => value(of(point)) / unit);
                    var wave = Array.ConvertAll(band.Points, point => point.Wave / 1e4);
                    var (low, high) = (Values(f => f.Measured - f.Error), Values(f => f.Measured + f.Error));
                    panel.Band(wave, low, high, PlotColours.Blue.WithAlpha(0.2));
                    panel.Curve(wave, Values(flux => flux.Measured), PlotColours.Blue);
                }

                sheet.Beside(panel, label);
                return panel;
            }

            if (Array.Exists(all, point => point.Continuum.Precision > 0))
            {
                Curves(new(Left, Top, 760, 170), point => point.Continuum, 1e-19, "Continuum, 10⁻¹⁹ erg/s/cm²/Å");
            }
            else
            {
                sheet.Write("A running median took the continuum out.", Left, Top + 80, Alignment.UpperLeft);
            }

            var lines = Curves(new(Left, Top + 215, 760, 230), point => point.Line, 1e-17, "Line, 10⁻¹⁷ erg/s/cm²");
            foreach (var band in source.Inner.Bands)
            {
                lines.Curve(
                    Array.ConvertAll(band.Points, point => point.Wave / 1e4),
                    Array.ConvertAll(band.Points, point =>
                        ForcedLimits.upper(ForcedSpectrum.LimitSigmas, point.Line) / 1e-17
                    ),
                    PlotColours.Vermilion,
                    1
                );
            }

            sheet.Key(
                [("Measured, ± 1 σ", PlotColours.Blue), ("3 σ upper limit", PlotColours.Vermilion)],
                Left + 760,
                Top - 4
            );
            sheet.Below(lines, "Wavelength (µm)");
        });
    }

    /// <summary>A search's lines on the sky and in flux, and their numbers beside those of the negated data.</summary>
    public static Figure Draw(this BlindLines search)
    {
        ArgumentNullException.ThrowIfNull(search);
        var placed = Array.FindAll(search.Found, line => line.Place is not null);
        (string Name, Color Colour, BlindLine[] Lines)[] kinds =
        [
            ("With an owner", PlotColours.Blue, Array.FindAll(placed, line => line.Owner is not null)),
            ("With none", PlotColours.Vermilion, Array.FindAll(placed, line => line.Owner is null)),
        ];
        void Scatter(Panel panel, Converter<BlindLine, double> x, Converter<BlindLine, double> y)
        {
            foreach (var (_, colour, lines) in kinds.Where(kind => kind.Lines.Length > 0))
            {
                panel.Dots(Array.ConvertAll(lines, x), Array.ConvertAll(lines, y), colour, 4);
            }
        }

        return new((1230, 440), sheet =>
        {
            var purity = placed.Length > 0 ? FormattableString.Invariant($", of purity {search.Purity:F2}") : "";
            sheet.Title(FormattableString.Invariant($"{search.Root}: {search.Found.Length} lines{purity}"));
            sheet.Key(kinds.Select(kind => (kind.Name, kind.Colour)), Left + 320, Top - 4);
            SkyPositions places = new(
                [.. placed.Select(line => line.Place.Value.Ra)],
                [.. placed.Select(line => line.Place.Value.Dec)]
            );
            var (ra, dec) = placed.Length > 0 ? SkyMatch.centre(places) : (0, 0);
            var offsets = placed
                .Zip(SkyMatch.onTangentPlane(ra, dec, places))
                .ToDictionary(pair => (object)pair.First, pair => pair.Second, ReferenceEqualityComparer.Instance);
            var half =
                1.08 * offsets.Values.Select(at => Math.Max(Math.Abs(at.Real), Math.Abs(at.Imaginary))).Append(5).Max();
            var sky = sheet.Add(new(Left, Top, 320, 320), new(-half, half), new(-half, half)).TicksLeft().TicksBelow();
            Scatter(sky, line => -offsets[line].Real, line => offsets[line].Imaginary);
            sheet.Below(sky, FormattableString.Invariant($"Arcsec west of {ra:F4}°"));
            sheet.Beside(sky, FormattableString.Invariant($"Arcsec north of {dec:F4}°"));

            var fluxes = sheet
                .Add(
                    new(Left + 400, Top, 320, 320),
                    Limits.Of(placed.Select(line => line.Wave / 1e4)).Padded(0.05, 0.05),
                    Limits.Of(placed.Select(line => Math.Log10(line.Flux))).Padded(0.05, 0.05)
                )
                .TicksLeft()
                .TicksBelow();
            Scatter(fluxes, line => line.Wave / 1e4, line => Math.Log10(line.Flux));
            sheet.Below(fluxes, "Wavelength (µm)");
            sheet.Beside(fluxes, "log flux (erg/s/cm²)");
            Counts(sheet, new(Left + 800, Top, 320, 320), search);
        });
    }

    /// <summary>The numbers of lines above each signal to noise, in the data and in the negated data.</summary>
    private static void Counts(Sheet sheet, Area box, BlindLines search)
    {
        var least = search.Found.Concat(search.Negated).Select(line => line.Height).DefaultIfEmpty(5).Min();
        double[] levels = [.. Enumerable.Range(0, 101).Select(step => least * (1 + (step / 50.0)))];
        var most = Math.Max(search.Found.Length, search.Negated.Length);
        var panel = sheet
            .Add(box, Limits.Of(levels), new Limits(0, Math.Max(1, most)).Padded(0.02, 0.05))
            .TicksLeft()
            .TicksBelow();
        (string Name, Color Colour, BlindLine[] Lines)[] signs =
        [
            ("Data", PlotColours.Ink, search.Found),
            ("Negated data", PlotColours.Of(3), search.Negated),
        ];
        foreach (var (_, colour, lines) in signs)
        {
            panel.Curve(
                levels,
                [.. levels.Select(level => (double)lines.Count(line => line.Height >= level))],
                colour,
                1.8
            );
        }

        sheet.Key(signs.Select(sign => (sign.Name, sign.Colour)), box.Right, box.Top - 4);
        sheet.Below(panel, "Signal to noise");
        sheet.Beside(panel, "Lines above it");
    }
}
