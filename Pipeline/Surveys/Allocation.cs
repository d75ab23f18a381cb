using System.Globalization;

namespace Grizli.Functional.Pipeline.Surveys;

/// <summary>The resources that a batch scheduler gave this process.</summary>
internal static class Allocation
{
    /// <summary>
    /// The core-count variables of Slurm, PBS, Torque, Grid Engine and LSF. The first that is set is used.
    /// </summary>
    private static readonly string[] Variables =
    [
        "SLURM_CPUS_PER_TASK",
        "SLURM_CPUS_ON_NODE",
        "NCPUS",
        "PBS_NUM_PPN",
        "NSLOTS",
        "LSB_DJOB_NUMPROC",
    ];

    /// <summary>
    /// The number of cores to use. The runtime's count respects affinity and cgroups, but not every cluster enforces
    /// its allocation, so the scheduler's count caps it.
    /// </summary>
    public static int Cores =>
        (int)
            Math.Min(
                Environment.ProcessorCount,
                Variables.Select(name => Count(Calibration.Variable(name))).FirstOrDefault(count => count > 0)
                    ?? long.MaxValue
            );

    /// <summary>The bytes that a command without a limit plans for: half of the job's, if that is more than the default.</summary>
    public static long AmpleMemory => Math.Max(new FieldOptions().MaxMemory, Memory(Calibration.Variable) / 2);

    /// <summary>The bytes that the job may have. Slurm's allocation caps the runtime's figure, as for the cores.</summary>
    /// <param name="variable">Looks up a variable of the environment.</param>
    public static long Memory(Func<string, string?> variable)
    {
        var mebibytes = Count(variable("SLURM_MEM_PER_NODE")) ?? Count(variable("SLURM_MEM_PER_CPU")) * Cores;
        return Math.Min(GC.GetGCMemoryInfo().TotalAvailableMemoryBytes, (mebibytes << 20) ?? long.MaxValue);
    }

    private static long? Count(string? text) =>
        int.TryParse(text, CultureInfo.InvariantCulture, out var count) && count > 0 ? count : null;
}
