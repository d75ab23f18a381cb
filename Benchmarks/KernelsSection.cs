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
        var (band, width, bins) = (Band(beam), set.DenseWidth, beam.Bins);
        var continua = set.DenseFamilies.Sum(family => family.Spectra.Length);
        var binned = new BinnedTemplates(
            [.. NormalEquationsModule.inputs(true, observations).Select(input => input.Binning)],
            set
        );
        double[] f = binned.Dense,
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

        double Peak() =>
            Vector512.IsHardwareAccelerated
                ? Rate(Rounds * 12.0 * Vector512<double>.Count, MultiplyAndAdd512)
                : Rate(Rounds * 12.0 * Vector256<double>.Count, MultiplyAndAdd256);
        void Measure(string what, double multiplications, Action kernel)
        {
            var (rate, peak) = (Rate(multiplications, kernel), Peak());
            Report(what, $"{rate / 1e9:F1} GFLOP/s, {rate / peak:P0} of {peak / 1e9:F0}");
        }

        Report("Vectors", Vector512.IsHardwareAccelerated ? "512 bits" : "256 bits or fewer");

        // An edge takes two steps of Horner's rule and a difference. The redshift moves, as the cache feels in a scan.
        var step = 0;
        Measure("Rebinning the continua of all beams", 3.0 * continua * observations.Sum(one => one.Bins), () =>
        {
            binned.MoveTo(0.05 + (0.01 * (step++ % 300)));
            for (var index = 0; index < observations.Length; index++)
            {
                binned.RebinNext(index);
            }
        });
        Measure("The banded product, U F", Banded(band) * continua, () =>
            BandedModule.multiplyUpper(band, (0, bins - 1), width, (f, binned.Start(0)), product)
        );
        Measure("The Gram matrix, F' (U F)", (double)bins * continua * continua, () =>
            Kernels.addGram(bins, width, f, product, gram)
        );
        Measure("Dispersing, D f", lit, () => DispersionOperatorModule.add(spread, window, flat, scratch, pixels));
        Measure("Its adjoint", lit, () => DispersionOperatorModule.project(spread, window, pixels, scratch, spectrum));

        var redshifts = MultiBeam.Load(RealBeams.Path, calibration).FitRedshift().Redshifts.Length;
        var needed =
            redshifts * observations.Sum(one => (Banded(Band(one)) + (one.Bins * (continua + 2.0))) * continua);
        Report("A whole scan's products, at the limit", $"{2e3 * needed / Peak():F1} ms");

        if (Vector512.IsHardwareAccelerated)
        {
            var narrow = bench.Run(Environment.ProcessPath!, [Name], new() { ["DOTNET_EnableAVX512"] = "0" });
            Console.Write(narrow.Output[narrow.Output.IndexOf("Vectors", StringComparison.Ordinal)..]);
        }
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

    /// <summary>Twelve operations a round, in chains that do not wait for one another, and touch no memory.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void MultiplyAndAdd512()
    {
        var x = Vector512.Create(Environment.ProcessorCount * 1e-4);
        var (a, b, c, d, e, f) = (x, x * 2, x * 3, x * 4, x * 5, x * 6);
        var (g, h, i, j, k, l) = (-a, -b, -c, -d, -e, -f);
        for (var round = 0; round < Rounds; round++)
        {
            a = Vector512.MultiplyAddEstimate(x, x, a);
            b = Vector512.MultiplyAddEstimate(x, x, b);
            c = Vector512.MultiplyAddEstimate(x, x, c);
            d = Vector512.MultiplyAddEstimate(x, x, d);
            e = Vector512.MultiplyAddEstimate(x, x, e);
            f = Vector512.MultiplyAddEstimate(x, x, f);
            g = Vector512.MultiplyAddEstimate(x, x, g);
            h = Vector512.MultiplyAddEstimate(x, x, h);
            i = Vector512.MultiplyAddEstimate(x, x, i);
            j = Vector512.MultiplyAddEstimate(x, x, j);
            k = Vector512.MultiplyAddEstimate(x, x, k);
            l = Vector512.MultiplyAddEstimate(x, x, l);
        }

        GC.KeepAlive(Vector512.Sum(a + b + c + d + e + f + g + h + i + j + k + l));
    }

    /// <summary>The same in 256 bits. Twelve split vectors of 512 would not fit in the registers.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void MultiplyAndAdd256()
    {
        var x = Vector256.Create(Environment.ProcessorCount * 1e-4);
        var (a, b, c, d, e, f) = (x, x * 2, x * 3, x * 4, x * 5, x * 6);
        var (g, h, i, j, k, l) = (-a, -b, -c, -d, -e, -f);
        for (var round = 0; round < Rounds; round++)
        {
            a = Vector256.MultiplyAddEstimate(x, x, a);
            b = Vector256.MultiplyAddEstimate(x, x, b);
            c = Vector256.MultiplyAddEstimate(x, x, c);
            d = Vector256.MultiplyAddEstimate(x, x, d);
            e = Vector256.MultiplyAddEstimate(x, x, e);
            f = Vector256.MultiplyAddEstimate(x, x, f);
            g = Vector256.MultiplyAddEstimate(x, x, g);
            h = Vector256.MultiplyAddEstimate(x, x, h);
            i = Vector256.MultiplyAddEstimate(x, x, i);
            j = Vector256.MultiplyAddEstimate(x, x, j);
            k = Vector256.MultiplyAddEstimate(x, x, k);
            l = Vector256.MultiplyAddEstimate(x, x, l);
        }

        GC.KeepAlive(Vector256.Sum(a + b + c + d + e + f + g + h + i + j + k + l));
    }
}
