using System.Diagnostics;

namespace Grizli.Functional.Cli;

/// <summary>How far a batch has come, on standard error: a bar on a terminal, and a line now and then in a log.</summary>
internal sealed class BatchProgress(int total, TextWriter writer, bool isTerminal, Func<double> seconds)
{
    private readonly ProgressBar? bar = isTerminal ? new(writer) : null;
    private int done;
    private int worked;
    private double last;

    public static BatchProgress Start(int total)
    {
        var clock = Stopwatch.StartNew();
        return new(total, Console.Error, !Console.IsErrorRedirected, () => clock.Elapsed.TotalSeconds);
    }

    public static string Duration(double seconds) =>
        seconds < 100 ? $"{seconds:F0} s"
        : seconds < 6000 ? $"{seconds / 60:F0} min"
        : $"{seconds / 3600:F1} h";

    /// <summary>Counts a finished object. Skipped objects are left out of the estimate of the time remaining.</summary>
    public void Advance(bool wasSkipped)
    {
        (done, worked) = (done + 1, worked + (wasSkipped ? 0 : 1));
        var now = seconds();
        var isDue = bar is null ? now - last >= 30 : now - last >= 0.1 || !bar.IsShown;
        if (!isDue)
        {
            return;
        }

        last = now;
        var text = $"{done} of {total}";
        if (worked > 0)
        {
            text += $", {worked / now:F1} a second, about {Duration((total - done) * now / worked)} left";
        }

        if (bar is null)
        {
            writer.WriteLine(text);
        }
        else
        {
            bar.Show((double)done / total, text);
        }
    }

    /// <summary>Erases the progress bar, so that other text can be printed.</summary>
    public void Clear() => bar?.Clear();
}
