using System.Runtime.InteropServices;

namespace Grizli.Functional.Cli;

/// <summary>Turns Ctrl-C and SIGTERM into a request to stop. A second Ctrl-C ends the process at once.</summary>
internal sealed class StopSignals : IDisposable
{
    private readonly CancellationTokenSource source = new();
    private readonly PosixSignalRegistration[] registrations;

    public StopSignals() =>
        registrations = [On(PosixSignal.SIGINT, Exit.Interrupted), On(PosixSignal.SIGTERM, Exit.Terminated)];

    public CancellationToken Token => source.Token;

    /// <summary>The exit code for the signal received; null until one arrives.</summary>
    public int? ExitCode { get; private set; }

    public void Dispose()
    {
        Array.ForEach(registrations, registration => registration.Dispose());
        source.Dispose();
    }

    private PosixSignalRegistration On(PosixSignal signal, int exit) =>
        PosixSignalRegistration.Create(signal, context =>
        {
            context.Cancel = ExitCode is null || signal == PosixSignal.SIGTERM;
            ExitCode ??= exit;
            source.Cancel();
        });
}
