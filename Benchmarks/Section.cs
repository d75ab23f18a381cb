namespace Grizli.Functional.Benchmarks;

/// <summary>One group of measurements. Each subclass is found by itself, and is chosen by its name.</summary>
internal abstract class Section
{
    public abstract string Name { get; }

    /// <summary>Whether it reads the real data beside the checkout.</summary>
    public virtual bool NeedsShared => true;

    public abstract void Run(Bench bench);

    protected static void Report(string what, string figure, string target = "") =>
        Console.WriteLine($"{what, -58} {figure}{(target == "" ? "" : $"   (target: {target})")}");

    protected static double Median(IEnumerable<double> values)
    {
        double[] sorted = [.. values.Order()];
        return sorted[sorted.Length / 2];
    }

    /// <summary>The seconds of CPU that some work takes, on all threads of this process.</summary>
    protected static double CpuSeconds(Action work)
    {
        var before = Environment.CpuUsage.TotalTime;
        work();
        return (Environment.CpuUsage.TotalTime - before).TotalSeconds;
    }
}
