using System.Diagnostics;
using System.Text.Json.Nodes;
using Grizli.Functional.Tests.Cli;

namespace Grizli.Functional.Tests.Surveys;

/// <summary>A folder of simulated galaxies, each object 1 of a field of its own, under a name that a shell could mistake.</summary>
public sealed class SmallSurvey : IDisposable
{
    private readonly Scratch scratch = new();

    public SmallSurvey(int count)
    {
        for (var i = 0; i < count; i++)
        {
            Make(i);
        }
    }

    public string Beams => this["beams"];

    public string Products => this["fits"];

    public string this[string name] => scratch[$"it's \"$HOME\" `id`;/{name}"];

    public static void Until(Func<bool> condition, Func<string> complaint)
    {
        for (var clock = Stopwatch.StartNew(); !condition(); Thread.Sleep(250))
        {
            if (clock.Elapsed > TimeSpan.FromMinutes(3))
            {
                Assert.Fail(complaint());
            }
        }
    }

    public static (int Done, int Failed, int Waiting) Status(
        string folder,
        IReadOnlyDictionary<string, string?>? environment = null
    )
    {
        var status = JsonNode.Parse(
            Outside.Grizli(environment ?? new Dictionary<string, string?>(), "status", folder, "--json").Output
        )!;
        return ((int)status["done"]!, (int)status["failed"]!, (int)status["waiting"]!);
    }

    public string Input(int i) => this[$"beams/deep_{i:00}_00001.beams.fits"];

    public string Product(int i, string kind) => this[$"fits/deep_{i:00}_00001.{kind}.fits"];

    public void Make(int i) => Ideal.Galaxy(1 + (i % 3)).Save(Input(i), overwrite: true);

    public FitCall Fit(params string[] options) => FitCall.Run([Beams, "--out", Products, "--no-figures", .. options]);

    public void Dispose() => scratch.Dispose();
}
