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
        Math.Min(
            Environment.ProcessorCount,
            Variables
                .Select(name =>
                    int.TryParse(Calibration.Variable(name), CultureInfo.InvariantCulture, out var count) ? count : 0
                )
                .FirstOrDefault(count => count > 0, int.MaxValue)
        );
}
