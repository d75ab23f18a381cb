using BenchmarkDotNet.Attributes;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using Grizli.Functional.Core;

namespace Grizli.Functional.Benchmarks;

/// <summary>Where the time of a fit goes, by BenchmarkDotNet.</summary>
internal sealed class StagesSection : Section
{
    public override string Name => "stages";

    public override void Run(Bench bench) =>
        BenchmarkRunner.Run<FitStages>(
            DefaultConfig
                .Instance.AddJob(Job.ShortRun.WithToolchain(InProcessEmitToolchain.Instance))
                .WithArtifactsPath(bench.Temporary("stages"))
        );
}

/// <summary>The stages of fitting object 161 on one thread.</summary>
[MemoryDiagnoser]
public class FitStages
{
    private readonly Calibration calibration = new(Bench.CalibrationFolder);
    private readonly MultiBeam beams;

    public FitStages() => beams = Read();

    [Benchmark]
    public MultiBeam Read() => MultiBeam.Load(RealBeams.Path, calibration);

    [Benchmark]
    public object MasksAndNormalForms() => DatasetModule.create(WorkModule.serial, Mask.defaults, beams.Target);

    [Benchmark(Baseline = true)]
    public RedshiftFit ScanAndLines() => beams.FitRedshift(new() { Threads = 1 });

    [Benchmark]
    public TemplateFit Lines() => beams.TemplateAtZ(1.7418);
}
