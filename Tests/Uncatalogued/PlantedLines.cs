using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Uncatalogued;

/// <summary>An emitter of one line. Half have a continuum that the direct images show, and half have next to none.</summary>
internal sealed record PlantedLine(SimulatedSource Source, double Wave, double Flux);

/// <summary>How a search's table compares with the truth.</summary>
/// <param name="Strong">The planted lines above 7 σ, of which each of two directions has at least a quarter of χ².</param>
/// <param name="Found">Those of them that the table has, within 0.15 arcsec and two pixels of wavelength.</param>
/// <param name="Rows">The table's rows.</param>
/// <param name="Real">The rows at which a source within 0.5 arcsec has a line.</param>
/// <param name="FluxRatios">The fluxes of the found lines over their true ones, ascending.</param>
internal sealed record SearchScore(int Strong, int Found, int Rows, int Real, double[] FluxRatios);

/// <summary>A random scene, with emitters planted in its middle.</summary>
internal sealed class PlantedLines
{
    private readonly SimulationOptions options;
    private readonly double pixel;

    /// <param name="options">The visits, which are two.</param>
    /// <param name="count">The number of emitters.</param>
    /// <param name="reach">The arcseconds from the centre, on each axis, within which they lie.</param>
    /// <param name="band">Their least and greatest wavelength, and the Å in a pixel.</param>
    /// <param name="faintest">The least flux. The greatest is six times that.</param>
    public PlantedLines(
        SimulationOptions options,
        int count,
        double reach,
        (double Low, double High, double Pixel) band,
        double faintest
    )
    {
        (this.options, pixel) = (options with { Centre = (150, 2) }, band.Pixel);
        var random = new Random(options.Seed);
        double Between(double low, double high) => low + ((high - low) * random.NextDouble());
        PlantedLine Plant(int index)
        {
            var (wave, flux) = (Between(band.Low, band.High), faintest * Math.Pow(6, random.NextDouble()));
            var continuum = AbSystem.flux(wave, index % 2 == 0 ? 28.5 : Between(23, 25));
            SimulatedSource source = new(
                50_000 + index,
                150 + (Between(-reach, reach) / 3600),
                2 + (Between(-reach, reach) / 3600)
            )
            {
                Redshift = 0,
                Spectrum = OneLine(wave, flux, continuum),
                HalfLightRadius = Between(0.03, 0.25),
            };
            return new(source, wave, flux);
        }

        Lines = [.. Enumerable.Range(0, count).Select(Plant)];
        var scene = FieldSimulator
            .Random(this.options)
            .Sources.Select(source => new SimulatedSource(source.Id, source.Ra, source.Dec)
            {
                IsStar = source.IsStar,
                Magnitude = source.Magnitude,
            });
        Simulator = new([.. scene, .. Lines.Select(line => line.Source)], this.options);
    }

    public PlantedLine[] Lines { get; }

    public FieldSimulator Simulator { get; }

    /// <summary>A level continuum, and a Gaussian line with a FWHM of 200 km/s.</summary>
    public static Spectrum OneLine(double wave, double flux, double continuum)
    {
        var sigma = wave * 200 / 3e5 / 2.355;
        double[] waves = [1000, .. Enumerable.Range(-20, 41).Select(step => wave + (step * sigma / 4)), 1e5];
        return new(
            waves,
            Array.ConvertAll(waves, at =>
                continuum + (flux * MathNet.Numerics.Distributions.Normal.PDF(wave, sigma, at))
            )
        );
    }

    /// <summary>Scores a search. The field's catalogue shows the error of pointing, which is taken out.</summary>
    /// <param name="found">The search's table.</param>
    /// <param name="field">The field.</param>
    /// <param name="raw">The folder of the exposures as they were simulated.</param>
    public SearchScore Score(Table found, GroupFLT field, string raw)
    {
        var offsets = field
            .Sources.Select(seen =>
                (seen, truth: Simulator.Sources.MinBy(truth => seen.SeparationFrom(truth.Ra, truth.Dec))!)
            )
            .ToArray();
        var east = offsets.Select(pair => pair.seen.Ra - pair.truth.Ra).Order().ElementAt(offsets.Length / 2);
        var north = offsets.Select(pair => pair.seen.Dec - pair.truth.Dec).Order().ElementAt(offsets.Length / 2);
        var (ra, dec) = (found["ra"].ToDoubles(), found["dec"].ToDoubles());
        var (wave, flux) = (found["wavelength"].ToDoubles(), found["flux"].ToDoubles());
        double Distance(int row, SimulatedSource source) =>
            SkyPointModule.separation(new(ra[row] - east, dec[row] - north), new(source.Ra, source.Dec));
        var rows = Enumerable.Range(0, found.RowCount).ToArray();
        var strong = Strong([.. field.Members.Select(member => Path.Combine(raw, member.Chip.Identity.Name))]);
        double[] ratios =
        [
            .. strong
                .SelectMany(line =>
                    rows.Where(row => Distance(row, line.Source) < 0.15 && Math.Abs(wave[row] - line.Wave) < 2 * pixel)
                        .Take(1)
                        .Select(row => flux[row] / line.Flux)
                )
                .Order(),
        ];
        var real = rows.Count(row =>
            Simulator.Sources.Any(source =>
                Distance(row, source) < 0.5 && LineFlux(source.Id, wave[row]) > 0.2 * flux[row]
            )
        );
        return new(strong.Length, ratios.Length, rows.Length, real, ratios);
    }

    /// <summary>The flux that a source has within three pixels of a wavelength, above the median around it.</summary>
    private double LineFlux(long id, double wave)
    {
        double[] edges = [.. Enumerable.Range(-15, 31).Select(step => wave + (step * pixel))];
        var bins = SpectrumModule.integrals(edges, Simulator.GetSpectrum(id).Inner);
        return bins[12..18].Sum() - (6 * bins.Order().ElementAt(15));
    }

    /// <summary>A line's signal to noise is that of a perfect filter: its true image over the errors of the raw exposures.</summary>
    private PlantedLine[] Strong(string[] exposures)
    {
        FieldSimulator Of(Func<PlantedLine, double> flux) =>
            new(
                Lines.Select(line =>
                    line.Source with
                    {
                        Spectrum = OneLine(line.Wave, flux(line), AbSystem.flux(line.Wave, 26.5)),
                    }
                ),
                options
            );
        var (lit, dark) = (Of(line => line.Flux), Of(_ => 0));
        var chi2 = new double[Lines.Length, 2];
        foreach (var (frame, path) in exposures.Index())
        {
            using var file = FitsFile.Open(path);
            var errors = file.Find("ERR")!.ReadPixels<float>();
            var (with, without) = (new float[errors.Length], new float[errors.Length]);
            foreach (var (index, line) in Lines.Index())
            {
                Array.Clear(with);
                Array.Clear(without);
                lit.Disperse(line.Source.Id, frame, with);
                dark.Disperse(line.Source.Id, frame, without);
                for (var cell = 0; cell < errors.Length; cell++)
                {
                    if (with[cell] != 0 && errors[cell] > 0)
                    {
                        chi2[index, 2 * frame / exposures.Length] += Math.Pow(
                            (with[cell] - without[cell]) / errors[cell],
                            2
                        );
                    }
                }
            }
        }

        return
        [
            .. Lines.Where(
                (_, i) => chi2[i, 0] + chi2[i, 1] is > 49 and var both && Math.Min(chi2[i, 0], chi2[i, 1]) > both / 4
            ),
        ];
    }
}
