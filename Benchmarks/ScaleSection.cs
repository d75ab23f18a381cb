using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Benchmarks;

/// <summary>Modelling and extraction of simulated WFC3/IR surveys that are large in three ways.</summary>
internal sealed class ScaleSection : Section
{
    private const int Few = 11;
    private const int Side = 20_000;

    private static readonly SimulatedVisit Visit = new() { DirectSeconds = 0 };
    private static readonly SimulationOptions Survey = new()
    {
        Camera = Camera.Wfc3Ir,
        Calibration = new(Bench.CalibrationFolder),
        Visits = [Visit],
    };

    public override string Name => "scale";

    public override void Run(Bench bench)
    {
        LargeMosaic(bench);
        LargeSource(bench);
        if (Setting("SCALE_EXPOSURES", 112) is var count and >= Few)
        {
            ManyExposures(bench, count);
        }
    }

    /// <summary>Pointings of four exposures, in rows of four that overlap a little.</summary>
    private static void ManyExposures(Bench bench, int count)
    {
        SimulatedVisit[] visits =
        [
            .. Enumerable.Range(0, (count + 3) / 4).Select(i => Visit with { Offset = (125 * (i % 4), 115 * (i / 4)) }),
        ];
        var files = FieldSimulator.Random(Survey with { Visits = visits }).Write(bench.Temporary("survey"));
        var (few, all) = (Chain(bench, files, Few), Chain(bench, files, count));
        Report($"{Few} exposures", few.ToString());
        Report($"{count} exposures", all.ToString(), "4000 MB");
        Report("Time for each exposure, many over few", $"{all.Seconds / count / (few.Seconds / Few):F2}", "1");
        var limited = Math.Min(count, Setting("SCALE_LIMITED", 16));
        Report(
            $"{limited} exposures with --max-memory 1G",
            Chain(bench, files, limited, "--max-memory", "1G").ToString(),
            "1000 MB"
        );
    }

    private static int Setting(string name, int usual) =>
        Environment.GetEnvironmentVariable(name) is { } text ? int.Parse(text, CultureInfo.InvariantCulture) : usual;

    private static void LargeMosaic(Bench bench)
    {
        var files = FieldSimulator.Random(Survey).Write(bench.Temporary("pointing"));
        Report("One pointing, from a mosaic of its own size", Chain(bench, files, 4).ToString());
        Array.ForEach([files.Mosaics[0], files.Segmentation], Enlarge);
        Report($"The same, from a mosaic of {Side} × {Side}", Chain(bench, files, 4).ToString(), "the same");
    }

    private static void LargeSource(Bench bench)
    {
        var neighbours = FieldSimulator.Random(Survey).Sources;
        var giant = new SimulatedSource(neighbours.Count + 1, 150, 2)
        {
            Magnitude = 13,
            Redshift = 0.02,
            HalfLightRadius = 6.5,
            SersicIndex = 1,
            AxisRatio = 0.8,
            Angle = 90,
        };
        var files = new FieldSimulator([.. neighbours, giant], Survey with { Centre = (150, 2) }).Write(
            bench.Temporary("giant")
        );
        using var map = FitsFile.Open(files.Segmentation);
        var columns = map[0]
            .ReadPixels<int>()
            .Index()
            .Where(pixel => pixel.Item == giant.Id)
            .Select(pixel => pixel.Index % map[0].Shape[1])
            .Distinct()
            .Count();
        var across = columns * Wcs.FromHeader(map[0].Header).PixelScale / Survey.Camera.PixelScale;
        Report($"One pointing, with a source {across:F0} pixels across", Chain(bench, files, 4).ToString());
    }

    private static Outcome Chain(Bench bench, SimulatedFiles files, int exposures, params string[] more)
    {
        var work = bench.Temporary("work");
        var (models, beams) = (Path.Combine(work, "models"), Path.Combine(work, "beams"));
        string[] shared = ["--calibration", Bench.CalibrationFolder, .. more];
        var model = bench.Grizli([
            "model",
            .. files.GrismExposures.Take(exposures),
            "--reference",
            files.Mosaics[0],
            "--segmentation",
            files.Segmentation,
            "--catalog",
            files.Catalog,
            "--root",
            "sim",
            "--out",
            models,
            "--json",
            .. shared,
        ]);
        var extract = bench.Grizli(["extract", models, "--mag-range", "12", "21.5", "--out", beams, .. shared]);
        var outcome = new Outcome(model, extract, Directory.GetFiles(beams, "*.beams.fits").Length);
        Directory.Delete(work, recursive: true);
        return outcome;
    }

    /// <summary>Puts an image of 32 bits in the middle of a vast one of zeros, which takes no room on a disk with sparse files.</summary>
    private static void Enlarge(string path)
    {
        const int Block = 2880;
        int[] bits;
        FitsHeader header;
        int rows,
            columns;
        using (var small = FitsFile.Open(path))
        {
            (header, rows, columns) = (small[0].Header, small[0].Shape[0], small[0].Shape[1]);
            bits =
                header.GetInteger("BITPIX") < 0
                    ? Array.ConvertAll(small[0].ReadPixels<float>(), BitConverter.SingleToInt32Bits)
                    : small[0].ReadPixels<int>();
        }

        header = header
            .With("NAXIS1", Side)
            .With("NAXIS2", Side)
            .With("CRPIX1", header.GetDouble("CRPIX1") + (Side / 2))
            .With("CRPIX2", header.GetDouble("CRPIX2") + (Side / 2));
        var cards = string.Concat(header.ToString().Split('\n').Append("END").Select(card => card.PadRight(80)));
        var start = (cards.Length + Block - 1) / Block * Block;
        BinaryPrimitives.ReverseEndianness(bits, bits);
        using var file = File.Create(path);
        file.Write(Encoding.ASCII.GetBytes(cards.PadRight(start)));
        file.SetLength(start + (((4L * Side * Side) + Block - 1) / Block * Block));
        for (var row = 0; row < rows; row++)
        {
            file.Position = start + (4L * (((row + (Side / 2)) * (long)Side) + (Side / 2)));
            file.Write(System.Runtime.InteropServices.MemoryMarshal.AsBytes(bits.AsSpan(row * columns, columns)));
        }
    }

    private sealed record Outcome(Timed Model, Timed Extract, int Objects)
    {
        public double Seconds => Model.Seconds + Extract.Seconds;

        public override string ToString() =>
            $"model {Model.Seconds:F1} s, {Model.PeakMegabytes:F0} MB, chi2 {(double)Model.Json[0]["chi2_per_pixel"]!.AsArray()[^1]!:F4}; "
            + $"{Objects} objects extracted in {Extract.Seconds:F1} s, {Extract.PeakMegabytes:F0} MB";
    }
}
