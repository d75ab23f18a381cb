using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Cli;

/// <summary>Prints a run's news as plain lines. A terminal also gets a bar, which each line replaces.</summary>
internal sealed class RunPrinter : IProgress<RunEvent>, IDisposable
{
    private const int Width = 30;

    private bool hasBar;

    public void Report(RunEvent value)
    {
        Dispose();
        if (value.Kind != RunEventKind.Progress)
        {
            (value.Kind == RunEventKind.Note ? Console.Out : Console.Error).WriteLine(value);
        }
        else if (!Console.IsOutputRedirected)
        {
            Console.Write($"[{new string('#', (int)(Width * value.Fraction ?? 0)), -Width}] {value}");
            hasBar = true;
        }
    }

    public void Dispose()
    {
        Console.Write(hasBar ? "\r\e[K" : "");
        hasBar = false;
    }
}
