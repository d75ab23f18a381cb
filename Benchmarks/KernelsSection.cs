using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Grizli.Functional.Core;

namespace Grizli.Functional.Benchmarks;

/// <summary>
/// The kernels on the first beam of object 161, against the rate at which this processor can multiply and add at all. Only the
/// arithmetic that a result needs counts, and none that fills out a vector.
/// </summary>
internal sealed class KernelsSection : Section
{
    private const int Rounds = 20_000;

    public override string Name => "kernels";

    public override void Run(Bench bench)
    {
        var calibration = new Calibration(Bench.CalibrationFolder);
        var observations = MultiBeam.Load(RealBeams.Path, calibration).Data.Observations;
        var (beam, set) = (observations[0], Formats.Load.DefaultTemplates(calibration).Item1);
        var (band, binning, width, bins) = (Band(beam), GramAssemblerModule.binningOf(beam), set.Width, beam.Bins);
        double[] f = new double[(bins + 3) * width],
            product = new double[f.Length],
            gram = new double[width * width],
            flat = [.. Enumerable.Repeat(1.0, bins)];
        var (spread, window) = beam.Response.Dispersion.Value;
        double[] scratch = new double[beam.Response.ScratchLength],
            pixels = new double[beam.Data.Values.Length],
            spectrum = new double[bins];
        var lit =
            (double)spread.Layers.Sum(layer => layer.Gains.Length)
            * spread.Stamp.Box.Columns
            * Math.Min(spread.Stamp.Box.Rows, window.Rows);

        double Peak() => Rate(Rounds * 16.0 * Vector512<double>.Count, MultiplyAndAdd);
        void Measure(string what, double multiplications, Action kernel)
        {
            var (rate, peak) = (Rate(multiplications, kernel), Peak());
            Report(what, $"{rate / 1e9:F1} GFLOP/s, {rate / peak:P0} of {peak / 1e9:F0}");
        }

        // An edge takes two steps of Horner's rule and a difference.
        Measure("Rebinning the templates", 3.0 * bins * set.Families[0].Spectra.Length, () =>
            TemplateSetModule.rebin(set, 1.742, [], binning, f)
        );
        Measure("The banded product, U F", Banded(band) * width, () =>
            BandedModule.multiplyUpper(band, width, f, product)
        );
        Measure("The Gram matrix, F' (U F)", (double)bins * width * width, () =>
            Kernels.addGram(bins, width, f, product, gram)
        );
        Measure("Dispersing, D f", lit, () => DispersionOperatorModule.add(spread, window, flat, scratch, pixels));
        Measure("Its adjoint", lit, () => DispersionOperatorModule.project(spread, window, pixels, scratch, spectrum));

        var redshifts = MultiBeam.Load(RealBeams.Path, calibration).FitRedshift().Redshifts.Length;
        var needed = redshifts * observations.Sum(one => (Banded(Band(one)) + (one.Bins * (width + 6.0))) * width);
        Report("A whole scan's products, at the limit", $"{2e3 * needed / Peak():F1} ms");
    }

    private static HalfBand Band(Observation beam) => ((NormalForm.Band)beam.Normal).Item;

    private static double Banded(HalfBand band) =>
        Enumerable.Range(0, band.Rows).Sum(k => Math.Min(band.HalfWidth + 1.0, band.Rows - k));

    /// <summary>Operations a second, in the best of many batches of 10 ms, which also let the runtime compile its final code.</summary>
    private static double Rate(double multiplications, Action kernel) =>
        Enumerable
            .Range(0, 60)
            .Max(_ =>
            {
                var (clock, calls) = (Stopwatch.StartNew(), 0);
                for (; clock.ElapsedMilliseconds < 10; calls += 8)
                {
                    for (var i = 0; i < 8; i++)
                    {
                        kernel();
                    }
                }

                return 2 * multiplications * calls / clock.Elapsed.TotalSeconds;
            });

    /// <summary>Sixteen operations a round, in eight chains that do not wait for one another, and touch no memory.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void MultiplyAndAdd()
    {
        var (x, y) = (Vector512.Create(Environment.ProcessorCount * 1e-4), Vector512.Create(0.5));
        var (a, b, c, d, e, f, g, h) = (x, x * 2, x * 3, x * 4, x * 5, x * 6, x * 7, x * 8);
        for (var round = 0; round < 2 * Rounds; round++)
        {
            a = Vector512.MultiplyAddEstimate(x, y, a);
            b = Vector512.MultiplyAddEstimate(x, y, b);
            c = Vector512.MultiplyAddEstimate(x, y, c);
            d = Vector512.MultiplyAddEstimate(x, y, d);
            e = Vector512.MultiplyAddEstimate(x, y, e);
            f = Vector512.MultiplyAddEstimate(x, y, f);
            g = Vector512.MultiplyAddEstimate(x, y, g);
            h = Vector512.MultiplyAddEstimate(x, y, h);
        }

        GC.KeepAlive(Vector512.Sum(a + b + c + d + e + f + g + h));
    }
}
