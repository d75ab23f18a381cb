using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Cli;

/// <summary>
/// Prints a run's events as plain lines. A terminal also gets a progress bar, which each line replaces.
/// </summary>
internal sealed class RunPrinter : IProgress<RunEvent>, IDisposable
{
    private ProgressBar? bar;

    public void Report(RunEvent value)
    {
        if (value.Kind != RunEventKind.Progress)
        {
            bar?.Clear();
            (value.Kind == RunEventKind.Note ? Console.Out : Console.Error).WriteLine(value);
        }
        else if (!Console.IsOutputRedirected)
        {
            bar ??= new(Console.Out);
            bar.Show(value.Fraction ?? 0, value.ToString());
        }
    }

    public void Dispose() => bar?.Clear();
}
