using System.Diagnostics;
using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Benchmarks;

/// <summary>Each step from eight exposures to beams files, against Python grizli's seconds of CPU.</summary>
internal sealed class FieldSection : Section
{
    public override string Name => "field";

    public override void Run(Bench bench)
    {
        _ = Steps(bench, 1);
        var (one, two) = (Steps(bench, 1), Steps(bench, 2));
        var (timed, origin) = bench.Peer(
            "peer_field.py",
            Bench.Shared("data/simfield"),
            "simfield",
            [.. one.Select(step => step.Key)]
        );
        Report(
            "Python grizli's steps, CPU",
            $"{string.Join(", ", timed.Select(seconds => $"{seconds:G3}"))} s, {origin}"
        );
        foreach (var (alone, paired, peer) in one.Zip(two, timed))
        {
            Report(
                $"{alone.Key}, CPU on one thread",
                $"{alone.Cpu:G3} s, 1/{peer / alone.Cpu:F0}; two threads are {alone.Clock / paired.Clock:F2} times as fast",
                $"1/{alone.Target}; 1.7"
            );
        }
    }

    private static List<Step> Steps(Bench bench, int threads)
    {
        static string Data(string name) => Bench.Shared("data/simfield/" + name);
        List<Step> steps = [];
        T Time<T>(string key, int target, Func<T> work, Func<T, int>? count = null)
        {
            var (clock, result) = (Stopwatch.StartNew(), default(T)!);
            var cpu = CpuSeconds(() => result = work());
            steps.Add(new(key, target, cpu / (count?.Invoke(result) ?? 1), clock.Elapsed.TotalSeconds));
            return result;
        }

        static GroupFLT Rendered(GroupFLT group)
        {
            _ = group.ComputeChi2PerPixel();
            return group;
        }

        var options = new FieldOptions
        {
            References = [Data("simfield-f140w_drz_sci.fits.gz")],
            Segmentation = Data("simfield-ir_seg.fits.gz"),
            Catalog = Data("simfield-ir.cat.fits"),
            Threads = threads,
        };
        var loaded = Time("load_and_blot", 4, () =>
            GroupFLT.Load(
                Directory.GetFiles(Data(""), "*_flt.fits.gz").Order(StringComparer.Ordinal),
                new(Bench.CalibrationFolder),
                options
            )
        );
        var first = Time("first_model", 50, () => Rendered(loaded.WithFullModel()));
        var refined = Time("refine_3_passes", 100, () => Rendered(first.RefineList()));
        var stage = new ExtractStage(bench.Temporary("beams"));
        Time(
            "extract_per_object",
            20,
            () =>
                stage
                    .Run(refined, refined.Sources.Where(source => source.Magnitude < 23.5))
                    .Count(result => result.File is not null),
            files => files
        );
        return steps;
    }

    private sealed record Step(string Key, int Target, double Cpu, double Clock);
}
