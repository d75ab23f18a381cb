using System.Globalization;

namespace Grizli.Functional.Pipeline.Surveys;

/// <summary>What a batch system gave this process.</summary>
internal static class Allocation
{
    /// <summary>Those of Slurm, PBS, Torque, Grid Engine and LSF. The first that is set counts.</summary>
    private static readonly string[] Variables =
    [
        "SLURM_CPUS_PER_TASK",
        "SLURM_CPUS_ON_NODE",
        "NCPUS",
        "PBS_NUM_PPN",
        "NSLOTS",
        "LSB_DJOB_NUMPROC",
    ];

    /// <summary>The runtime's count heeds affinity and cgroups, but not every cluster enforces what it allots.</summary>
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
