namespace Grizli.Functional.Cli;

/// <summary>The exit codes of every command.</summary>
internal static class Exit
{
    public const int Done = 0;

    /// <summary>An input could not be used, or an output could not be written.</summary>
    public const int Failed = 1;

    public const int WrongCall = 2;

    /// <summary>Exit codes after Ctrl-C and SIGTERM: 128 plus the signal number, as in shells.</summary>
    public const int Interrupted = 130,
        Terminated = 143;
}
