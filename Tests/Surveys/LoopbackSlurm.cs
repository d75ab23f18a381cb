using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;

namespace Grizli.Functional.Tests.Surveys;

/// <summary>A real Slurm of one node on loopback, with its own configuration, key, socket and ports.</summary>
public sealed class LoopbackSlurm : IDisposable
{
    private readonly Scratch folder = new();
    private readonly List<Process> daemons = [];
    private bool isUp;

    public LoopbackSlurm()
    {
        Environment = new Dictionary<string, string?>
        {
            ["SLURM_CONF"] = folder.Write("slurm.conf", Configuration()),
            ["GRIZLI"] = folder["no-calibration"],
        };
        try
        {
            File.WriteAllBytes(folder["key"], RandomNumberGenerator.GetBytes(128));
            Outside.Run("chmod", "600", folder["key"]);
            Start(
                "munged",
                "--foreground",
                "--force",
                $"--socket={folder["munge"]}",
                $"--key-file={folder["key"]}",
                $"--pid-file={folder["munge.pid"]}",
                $"--seed-file={folder["seed"]}"
            );
            Until(() => Path.Exists(folder["munge"]));
            Start("slurmctld", "-D");
            Start("slurmd", "-D", "-N", "localhost");
            Until(() => Run("sinfo", "--noheader", "--format=%T").Output.Trim() == "idle");
            isUp = true;
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public IReadOnlyDictionary<string, string?> Environment { get; }

    public bool IsIdle => Run("squeue", "--noheader") is { ExitCode: 0, Output: "" };

    public Outcome Run(string program, params string[] arguments) => Outside.Run(Environment, program, arguments);

    /// <summary>What the tool prints on both streams, in a folder that is still there when its jobs start.</summary>
    public string Submit(string home, params string[] arguments) =>
        Run(
            "sh",
            [
                "-c",
                "cd \"$0\" && exec dotnet \"$@\" 2>&1",
                home,
                Path.Combine(AppContext.BaseDirectory, "grizli.dll"),
                "submit",
                .. arguments,
            ]
        ).Output;

    public void Until(Func<bool> condition) =>
        SmallSurvey.Until(
            () =>
                daemons.Exists(daemon => daemon.HasExited)
                    ? throw new InvalidOperationException($"A daemon ended.\n{Logs()}")
                    : condition(),
            Logs
        );

    public void Drain() => Until(() => IsIdle);

    public void Dispose()
    {
        try
        {
            // A job outlives the daemons, so it must end first.
            if (isUp)
            {
                Run("scancel", "--partition=main");
                Drain();
            }
        }
        finally
        {
            foreach (var daemon in daemons)
            {
                daemon.Kill(entireProcessTree: true);
                daemon.WaitForExit();
                daemon.Dispose();
            }

            folder.Dispose();
        }
    }

    private string Logs() =>
        string.Join('\n', Directory.GetFiles(folder.Root, "*.log").SelectMany(log => File.ReadLines(log).TakeLast(25)));

    private void Start(string program, params string[] arguments) =>
        daemons.Add(
            Process.Start(
                new ProcessStartInfo(
                    "sh",
                    [
                        "-c",
                        "exec \"$@\" > \"$0\" 2>&1",
                        folder[$"{program}.log"],
                        Outside.Daemon(program)!,
                        .. arguments,
                    ]
                )
                {
                    WorkingDirectory = folder.Root,
                    Environment = { ["SLURM_CONF"] = Environment["SLURM_CONF"] },
                }
            )!
        );

    private string Configuration()
    {
        using TcpListener controller = new(IPAddress.Loopback, 0),
            node = new(IPAddress.Loopback, 0);
        controller.Start();
        node.Start();
        return FormattableString.Invariant(
            $"""
            ClusterName=test
            SlurmctldHost=localhost(127.0.0.1)
            SlurmctldPort={((IPEndPoint)controller.LocalEndpoint).Port}
            SlurmdPort={((IPEndPoint)node.LocalEndpoint).Port}
            CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
            SlurmUser={System.Environment.UserName}
            SlurmdUser={System.Environment.UserName}
            AuthInfo=socket={folder["munge"]}
            StateSaveLocation={Directory.CreateDirectory(folder["state"]).FullName}
            SlurmdSpoolDir={Directory.CreateDirectory(folder["spool"]).FullName}
            SlurmctldPidFile={folder["controller.pid"]}
            SlurmdPidFile={folder["node.pid"]}
            ProctrackType=proctrack/linuxproc
            TaskPlugin=task/none
            MpiDefault=none
            MailProg=/bin/true
            SelectType=select/cons_tres
            SelectTypeParameters=CR_CPU
            SchedulerParameters=batch_sched_delay=0,sched_interval=1
            SlurmdParameters=config_overrides
            ReturnToService=2
            KillWait=2
            MessageTimeout=30
            BatchStartTimeout=120
            NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
            PartitionName=main Nodes=localhost Default=YES

            """
        );
    }
}
