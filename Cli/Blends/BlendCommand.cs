using System.CommandLine;
using System.Text.Json.Nodes;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats.Templates;
using static System.FormattableString;
using static Grizli.Functional.Cli.JsonNumber;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli blend</c></summary>
internal sealed class BlendCommand : Command
{
    /// <summary>The text lists the lines of at least this signal to noise.</summary>
    private const double Listed = 3;

    private readonly Option<string> redshifts = CommonOptions.Text(
        "--redshifts",
        "1.35,1.85",
        "A redshift for each component, in place of the scan"
    );
    private readonly Option<string[]> ratios = new("--ratio")
    {
        Description = "A ratio of two lines. Give it once for each [default: the usual ones that can be measured]",
        HelpName = "OIII/Hb",
    };
    private readonly Option<double?> shapeError = CommonOptions.Number(
        "--shape-error",
        "How far a line's shape may differ from its component's picture, as a share of its flux",
        new BlendFitOptions().LineShapeError
    );
    private readonly Option<bool> json = CommonOptions.Flag("--json", "Print one line of JSON, and nothing else");
    private readonly BlendInputs options;

    public BlendCommand()
        : base(
            "blend",
            "Fit several components at once: sources that overlap, a point source and its host, or regions."
        )
    {
        options = new(
            this,
            [redshifts, ratios, shapeError, json],
            "--method",
            "--z-range",
            "--z",
            "--dz",
            "--fwhm",
            "--lines",
            "--templates",
            "--line-templates"
        );
        SetAction(Run);
    }

    private static (string, string) RatioOf(string text) =>
        text.Split('/') is [var above, var below]
            ? BlendFit.Named((above, below))
            : throw new ArgumentException($"--ratio needs two lines such as OIII/Hb, not '{text}'");

    private static IEnumerable<string> Text(BlendFit fit, (string Above, string Below)[] pairs)
    {
        yield return Invariant(
            $"Object {fit.Blend.Target.Id}: chi2 {fit.Chi2:F1} for {fit.DegreesOfFreedom} degrees of freedom"
        );
        foreach (var one in fit.Components)
        {
            yield return Invariant($"{one} (68%: {one.Interval68.Low:F4} to {one.Interval68.High:F4})");
            foreach (var (name, line) in one.Lines.Where(line => line.Value.Flux >= Listed * line.Value.Error))
            {
                yield return $"  {name, -12} {line}";
            }

            foreach (var (above, below) in pairs)
            {
                if (one.GetRatio(above, below) is var (value, error))
                {
                    yield return Invariant($"  {above + "/" + below, -12} {value:F2} ± {error:F2}");
                }
            }

            foreach (var warning in one.Warnings)
            {
                yield return $"  warning: {warning}";
            }
        }

        foreach (var warning in fit.Warnings)
        {
            yield return $"warning: {warning}";
        }

        if (fit.Components.Count > 1)
        {
            yield return "These errors are the noise's. In simulations, those of bright components were 2 to 3 times too small.";
        }
    }

    private static JsonObject Json(BlendFit fit, (string Above, string Below)[] pairs, string[] files)
    {
        static JsonArray Names(IEnumerable<FitWarning> warnings) =>
            [.. warnings.Select(warning => (JsonNode)warning.Name)];
        static KeyValuePair<string, JsonNode?> Measured(string name, string kind, double? value, double? error) =>
            new(name, new JsonObject { [kind] = Finite(value), ["err"] = Finite(error) });
        JsonObject Of(ComponentFit one) =>
            new()
            {
                ["name"] = one.Component.Name,
                ["ra"] = Finite(one.Component.Position?.Ra),
                ["dec"] = Finite(one.Component.Position?.Dec),
                ["redshift"] = one.Redshift,
                ["z16"] = Finite(one.Interval68.Low),
                ["z84"] = Finite(one.Interval68.High),
                ["lines"] = new JsonObject(
                    one.Lines.Select(line => Measured(line.Key, "flux", line.Value.Flux, line.Value.Error))
                ),
                ["ratios"] = new JsonObject(
                    from pair in pairs
                    let ratio = one.GetRatio(pair.Above, pair.Below)
                    select Measured($"{pair.Above}/{pair.Below}", "value", ratio?.Value, ratio?.Error)
                ),
                ["warnings"] = Names(one.Warnings),
            };
        return new()
        {
            ["id"] = fit.Blend.Target.Id,
            ["chi2"] = Finite(fit.Chi2),
            ["dof"] = fit.DegreesOfFreedom,
            ["components"] = new JsonArray([.. fit.Components.Select(Of)]),
            ["warnings"] = Names(fit.Warnings),
            ["products"] = new JsonArray([.. files.Select(file => (JsonNode)file)]),
        };
    }

    private int Run(ParseResult call)
    {
        var job = options.Job(call);
        var settings = new BlendFitOptions
        {
            Scan = job.Redshift,
            Redshifts = BlendInputs.ListOf(call, redshifts),
            LineShapeError = call.GetValue(shapeError) ?? new BlendFitOptions().LineShapeError,
        };
        var asked = call.GetValue(ratios) is [_, ..] texts ? Array.ConvertAll(texts, RatioOf) : null;
        var templates = TemplateChoice.From(job.Calibration, job.TemplatePath, job.LineTemplatePath);
        var blend = options.Open(call, job, (_, _) => 0);
        var fit = blend.Fit(settings, new FitContext { Templates = templates });
        var (pairs, files) = (fit.Measured(asked), options.Write(call, blend, "blend", fit.ToHdus(asked), fit.Draw));
        Console.WriteLine(
            call.GetValue(json)
                ? Json(fit, pairs, files).ToJsonString()
                : string.Join('\n', Text(fit, pairs).Append($"Wrote {string.Join(" and ", files)}"))
        );
        return Exit.Done;
    }
}
