namespace Grizli.Functional.Tests.Surveys;

public class ProgressBarTests
{
    /// <summary>Runs a command with its standard error on a terminal, and prints what the terminal got.</summary>
    private const string OnTerminal = """
        import contextlib, os, subprocess, sys
        screen, terminal = os.openpty()
        settings = {**os.environ, "TERM": "xterm"}
        with open(sys.argv[1], "w") as output:
            tool = subprocess.Popen(sys.argv[2:], stdout=output, stderr=terminal, env=settings)
        os.close(terminal)
        with contextlib.suppress(OSError):
            while chunk := os.read(screen, 4096):
                sys.stdout.buffer.write(chunk)
        sys.exit(tool.wait())
        """;

    private const string HideCursor = "\e[?25l";
    private const string ShowCursor = "\e[?25h";
    private const string EraseLine = "\e[2K";

    [FactWith(Needs.Astropy | Needs.Shell)]
    public void Fit_OnATerminal_ShowsABar_AndErasesIt()
    {
        using var survey = new SmallSurvey(2);
        var tool = Path.Combine(AppContext.BaseDirectory, "grizli.dll");
        string[] command = ["dotnet", tool, "fit", survey.Beams, "--out", survey.Products, "--no-figures", "--json"];

        var screen = Outside.Python(OnTerminal, [survey["output.txt"], .. command]);

        int Last(string text) => screen.LastIndexOf(text, StringComparison.Ordinal);
        Assert.Contains("1 of 2", screen);
        Assert.InRange(Last(EraseLine), Last("2 of 2"), Last("2 fitted"));
        Assert.InRange(
            Last(HideCursor),
            -1,
            screen[..Last("2 of 2")].LastIndexOf(ShowCursor, StringComparison.Ordinal)
        );
        Assert.Equal(2, File.ReadLines(survey["output.txt"]).Count(line => line is ['{', .., '}']));
    }
}
