using Grizli.Functional.Figures.Drawing;
using ScottPlot;

namespace Grizli.Functional.Figures.Spectra;

/// <summary>Every band's spectrum on one pair of axes, with the fit and the names of its lines.</summary>
internal sealed class SpectrumPanel
{
    private readonly SpectrumFigureOptions options;
    private readonly TemplateFit? fit;
    private readonly DrawnSpectrum[] bands;
    private readonly DrawnSpectrum[] beams;
    private readonly int exponent;

    /// <param name="bands">The spectra.</param>
    /// <param name="beams">The spectra of single beams, to draw behind the bands'.</param>
    /// <param name="fit">The fit that gives the lines and the redshift.</param>
    /// <param name="options">The figure's options.</param>
    public SpectrumPanel(
        IEnumerable<DrawnSpectrum> bands,
        IEnumerable<DrawnSpectrum> beams,
        TemplateFit? fit,
        SpectrumFigureOptions options
    )
    {
        if (options.RestFrame && fit is null)
        {
            throw new ArgumentException("rest wavelengths need a fit");
        }

        DrawnSpectrum[] shown = [.. bands.Where(band => band.Wave.Length > 0).OrderBy(band => band.Wave[0])];
        var reach = Reach(shown, options.LimitPercentile);
        exponent = options.Units is SpectrumUnits.Flambda or SpectrumUnits.CountRate ? reach.Exponent : 0;
        (this.options, this.fit) = (options, fit);
        (this.bands, this.beams) = (
            Array.ConvertAll(shown, band => band.Over(Unit)),
            [.. beams.Select(beam => beam.Over(Unit))]
        );
        Axis = new(
            shown.Length > 0 ? Limits.Of(shown.SelectMany(band => band.Wave)).Padded(0.015, 0.015) : new(1e4, 2e4),
            options.LogWavelength,
            options.RestFrame ? fit?.Redshift : null,
            options.MinorTicks
        );
    }

    public WaveAxis Axis { get; }

    /// <summary>Whether the bins are so few that their points can be large.</summary>
    private bool IsCoarse => bands.All(band => band.Wave.Length < 30);

    private double Unit => Math.Pow(10, exponent);

    private string Label =>
        options.Units switch
        {
            SpectrumUnits.Flambda => $"Flux density ({LabelText.PowerOfTen(exponent)} erg s⁻¹ cm⁻² Å⁻¹)",
            SpectrumUnits.Nanojansky => "Flux density (nJy)",
            SpectrumUnits.Millijansky => "Flux density (mJy)",
            SpectrumUnits.CountRate => $"Count rate ({LabelText.PowerOfTen(exponent)} s⁻¹)",
            SpectrumUnits.OverContinuum => "Data / continuum",
            _ => "Residual (σ)",
        };

    /// <summary>Draws the panel, with a strip of residuals under it if there is a model and enough room.</summary>
    public void Draw(Sheet sheet, Area box, IEnumerable<LineLabels.Mark> lines)
    {
        var hasStrip = box.Height > 250 && bands.Any(band => band.Model.Length > 0);
        var strip = hasStrip ? Math.Round(0.17 * box.Height) : 0;
        var main = box with { Height = box.Height - (hasStrip ? strip + 6 : 0) };
        var headroom = ((2 * LineLabels.RowHeight) + 8) / main.Height;
        var panel = sheet.Add(
            main,
            Axis.Limits,
            Reach(options.ScaleOnBeams ? [.. bands, .. beams] : bands, options.LimitPercentile)
                .Padded(0.04, 1.04 * headroom / Math.Max(0.3, 1 - headroom))
        );
        panel.TicksBelow(Axis.Ticks(box.Width, hasText: !hasStrip)).TicksLeft();
        panel.Level(options.Units == SpectrumUnits.OverContinuum ? 1 : 0, PlotColours.Faint);
        foreach (var (line, foot) in LineLabels.Write(sheet, panel, Axis, lines, main.Top + 4, rows: 2))
        {
            var height = panel.Y.High - (panel.Y.Span * (foot - main.Top) / main.Height);
            panel.Curve(
                [Axis.At(line.Wave), Axis.At(line.Wave)],
                [panel.Y.Low, height],
                PlotColours.Faint,
                1,
                LinePattern.DenselyDashed
            );
        }

        DrawData(panel);
        DrawModels(panel);
        sheet.Beside(panel, Label);
        sheet.Key(Key(), box.Right, box.Top - 3);
        sheet.Below(
            hasStrip ? DrawResiduals(sheet, box with { Top = box.Bottom - strip, Height = strip }) : panel,
            Axis.Label
        );
        if (bands.Length == 0)
        {
            sheet.Write(
                "No data",
                main.Left + (main.Width / 2),
                main.Top + (main.Height / 2),
                Alignment.MiddleCenter,
                PlotColours.Grey
            );
        }
    }

    /// <summary>
    /// The vertical limits, which hold the low-noise bins, any strong line and the model; and zero, unless that would
    /// flatten a bright source.
    /// </summary>
    public static Limits Reach(DrawnSpectrum[] spectra, double percent)
    {
        var quiet = spectra
            .SelectMany(band => band.Quiet.Select(k => (Value: band.Value[k], Error: band.Error[k])))
            .ToArray();
        IEnumerable<double> Peaks(DrawnSpectrum band, IEnumerable<int> bins) =>
            bins.Where(k => band.Value[k] > 5 * band.Error[k]).Select(k => band.Value[k] + band.Error[k]);
        IEnumerable<double> Models(DrawnSpectrum band, IEnumerable<int> bins) =>
            bins.Where(k => k < band.Model.Length).Select(k => band.Model[k]);
        IEnumerable<int> Inner(DrawnSpectrum band) => band.Quiet.Where(k => k > 0 && k < band.Wave.Length - 1);
        var trusted = Limits.Of([
            Limits.Percentile(quiet.Select(bin => bin.Value - bin.Error), percent),
            Limits.Percentile(quiet.Select(bin => bin.Value + bin.Error), 100 - percent),
            .. spectra.SelectMany(band => Models(band, Inner(band)).Concat(Peaks(band, Inner(band)))),
        ]);

        // A bin at a band's noisy end may hold anything, so it can at most double the height.
        var most = trusted.High + Math.Max(trusted.Span, Math.Abs(trusted.High));
        var ends = spectra.SelectMany(band =>
            Models(band, band.Quiet).Concat(Peaks(band, Enumerable.Range(0, band.Wave.Length)))
        );
        var data = Limits.Of([trusted.Low, trusted.High, .. ends.Select(value => Math.Min(value, most))]);
        return data.Low > data.Span ? data.Padded(0.25, 0) : Limits.Of([0, data.Low, data.High]);
    }

    private Color ColourOf(string band) => PlotColours.Of(Math.Max(0, Array.FindIndex(bands, one => one.Band == band)));

    private IEnumerable<(string, Color)> Key() =>
        bands
            .Select(band => (band.Band, ColourOf(band.Band)))
            .Concat(
                new (string Text, Color Colour, Func<DrawnSpectrum, double[]> Curve)[]
                {
                    ("— model", PlotColours.Ink, band => band.Model),
                    ("- - continuum", PlotColours.Grey, band => band.Continuum),
                    ("··· contamination", PlotColours.Grey, band => band.Contamination),
                    ("— other model", PlotColours.Of(3), band => band.Other),
                }
                    .Where(entry => bands.Any(band => entry.Curve(band).Length > 0))
                    .Select(entry => (entry.Text, entry.Colour))
            );

    private void DrawData(Panel panel)
    {
        foreach (var beam in beams)
        {
            panel.Dots(Axis.At(beam.Wave), beam.Value, ColourOf(beam.Band).WithAlpha(0.18), 2.5);
        }

        foreach (var band in bands)
        {
            var (x, colour) = (Axis.At(band.Wave), ColourOf(band.Band));
            if (options.Fill)
            {
                panel.Band(
                    x,
                    [.. band.Value.Zip(band.Error, (value, error) => value - error)],
                    [.. band.Value.Zip(band.Error, (value, error) => value + error)],
                    colour.WithAlpha(0.3)
                );
                panel.Curve(x, band.Value, colour, 1);
            }
            else
            {
                var quiet = band.Quiet;
                foreach (
                    var (bins, strength) in new[]
                    {
                        (quiet, 1.0),
                        ([.. Enumerable.Range(0, x.Length).Except(quiet)], 0.4),
                    }
                )
                {
                    double[] Pick(double[] values) => Array.ConvertAll(bins, k => values[k]);
                    panel.Bars(
                        Pick(x),
                        Pick(band.Value),
                        Pick(band.Error),
                        colour.WithAlpha(strength * (IsCoarse ? 0.9 : 0.45))
                    );
                    panel.Dots(Pick(x), Pick(band.Value), colour.WithAlpha(strength), IsCoarse ? 7 : 3.5);
                }
            }
        }
    }

    private void DrawModels(Panel panel)
    {
        if (options.ShowTemplates && fit is not null && double.IsFinite(DrawnSpectrum.FromFlambda(options.Units, 1)))
        {
            foreach (var part in Core.TemplateFitModule.continua(fit.Inner))
            {
                var points = part.WavelengthValue.Zip(part.FluxValue).Where(point => Axis.Shows(point.First)).ToArray();
                panel.Curve(
                    [.. points.Select(point => Axis.At(point.First))],
                    [
                        .. points.Select(point =>
                            point.Second * DrawnSpectrum.FromFlambda(options.Units, point.First) / Unit
                        ),
                    ],
                    PlotColours.Of(2),
                    0.8
                );
            }
        }

        foreach (var band in bands)
        {
            void Curve(double[] values, Color colour, double width, LinePattern? pattern = null) =>
                panel.Curve(Axis.At(band.Wave[..values.Length]), values, colour, width, pattern);
            Curve(band.Contamination, PlotColours.Grey, 1.3, LinePattern.Dotted);
            Curve(band.Other, PlotColours.Of(3), 1.3);
            Curve(band.Continuum, PlotColours.Grey, 1, LinePattern.DenselyDashed);
            Curve(band.Model, PlotColours.Ink, 1.4);
        }
    }

    private Panel DrawResiduals(Sheet sheet, Area box)
    {
        var residuals = Array.ConvertAll(bands, band =>
            band.Model.Select((model, k) => (band.Value[k] - model) / band.Error[k]).ToArray()
        );
        var tick = Math.Max(
            3,
            Math.Ceiling(Limits.Percentile(residuals.SelectMany(band => band.Select(Math.Abs)), 98))
        );
        var panel = sheet
            .Add(box, Axis.Limits, new(-1.5 * tick, 1.5 * tick))
            .TicksBelow(Axis.Ticks(box.Width))
            .TicksLeft([(-tick, LabelText.Number(-tick)), (0, "0"), (tick, LabelText.Number(tick))]);
        panel.Band([panel.X.Low, panel.X.High], [-1, -1], [1, 1], PlotColours.Faint.WithAlpha(0.5));
        foreach (var (band, values) in bands.Zip(residuals))
        {
            panel.Dots(Axis.At(band.Wave[..values.Length]), values, ColourOf(band.Band), IsCoarse ? 5 : 2.8);
        }

        sheet.Beside(panel, "Resid. (σ)");
        return panel;
    }
}
