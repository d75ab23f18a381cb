using System.Text.Json.Nodes;

namespace Grizli.Functional.Tests.Cli;

/// <summary>One run of <c>grizli fit --json</c>.</summary>
public sealed record FitCall(int ExitCode, JsonObject[] Lines, string Error)
{
    public JsonObject Only => Assert.Single(Lines);

    public string[] Warnings => [.. Only["warnings"]!.AsArray().Select(name => (string)name!)];

    /// <summary>With the real calibration, and without products.</summary>
    public static FitCall Quick(params string[] arguments) =>
        Run([.. arguments, "--calibration", RealData.Calibration.Root, "--redshift-only"]);

    public static FitCall Run(params string[] arguments) => Parse(Outside.Grizli(["fit", .. arguments, "--json"]));

    public static FitCall Parse(Outcome outcome) =>
        new(
            outcome.ExitCode,
            [
                .. outcome
                    .Output.Split('\n', StringSplitOptions.RemoveEmptyEntries)
                    .Select(line => JsonNode.Parse(line)!.AsObject()),
            ],
            outcome.Error
        );

    /// <summary>The lines without their times, which differ from run to run.</summary>
    public string[] Results() =>
        [
            .. Lines.Select(line =>
                string.Join(' ', line.Where(pair => pair.Key != "seconds").Select(pair => pair.Value?.ToJsonString()))
            ),
        ];
}
