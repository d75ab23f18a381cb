using Spectre.Console;

namespace Grizli.Functional.Cli;

/// <summary>
/// A bar on the last line of a terminal. Only this class uses Spectre.Console, so a command that shows no bar does not
/// load it.
/// </summary>
internal sealed class ProgressBar(TextWriter terminal)
{
    private const int Width = 24;

    private readonly IAnsiConsole console = AnsiConsole.Create(
        new() { Out = new AnsiConsoleOutput(terminal), Interactive = InteractionSupport.Yes }
    );

    private Display? display;

    public bool IsShown => display is not null;

    public void Show(double fraction, string text)
    {
        display ??= new(console);
        display.Update(fraction, text);
    }

    /// <summary>Erases the progress bar, so that other text can be printed.</summary>
    public void Clear()
    {
        display?.End();
        display = null;
    }

    /// <summary>Spectre.Console shows a bar while a task runs, here until <see cref="End"/>.</summary>
    private sealed class Display
    {
        private readonly TaskCompletionSource ending = new();
        private readonly Task running;
        private ProgressContext? context;
        private ProgressTask? bar;

        public Display(IAnsiConsole console)
        {
            var progress = new Progress(console)
            {
                AutoClear = true,
                AutoRefresh = false,
                ExcludeVerticalPadding = true,
            };
            progress.Columns(new ProgressBarColumn { Width = Width }, new TaskDescriptionColumn());
            running = progress.StartAsync(started =>
            {
                context = started;
                return ending.Task;
            });

            // The display hides the cursor, which would stay hidden if Ctrl-C ended the process.
            console.Cursor.Show();
        }

        public void Update(double fraction, string text)
        {
            var description = Markup.Escape(text);
            bar ??= context!.AddTask(description, maxValue: 1);
            (bar.Value, bar.Description) = (fraction, description);
            context!.Refresh();
        }

        public void End()
        {
            ending.SetResult();
            running.GetAwaiter().GetResult();
        }
    }
}
