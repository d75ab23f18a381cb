using System.CommandLine;
using System.Globalization;
using System.Text.Json.Nodes;
using Grizli.Functional.Pipeline;
using static Grizli.Functional.Cli.JsonNumber;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli extract</c></summary>
internal sealed class ExtractCommand : Command
{
    private const double UsualRadius = 2;

    private readonly FieldCommandOptions shared = new();
    private readonly Argument<string[]> models = new("MODELS")
    {
        Description = "A folder of saved models, or their files",
        Arity = ArgumentArity.OneOrMore,
    };
    private readonly Option<double[]> range = CommonOptions.Pair(
        "--mag-range",
        "A B",
        "Extract the sources between these magnitudes"
    );
    private readonly Option<string[]> ids = new("--ids") { Description = "Extract these sources", HelpName = "5,17" };
    private readonly Option<double[]> at = CommonOptions.Pair(
        "--at",
        "RA DEC",
        "Extract the source nearest to this position, in degrees"
    );
    private readonly Option<double?> radius = CommonOptions.Number(
        "--radius",
        "How many arcseconds from that position it may be",
        UsualRadius
    );
    private readonly Option<int?> size = new("--size")
    {
        Description = "Half of a thumbnail's side, in pixels [default: the segment's, and at least 26]",
        HelpName = "N",
    };
    private readonly Option<string> order = CommonOptions.Text(
        "--order",
        "NAME",
        "The spectral order, by its name in the configuration [default: A, the first]"
    );

    public ExtractCommand()
        : base("extract", "Write a beams file for each chosen source of a modelled field.")
    {
        CommonOptions.RefuseOptions(models);
        Add(models);
        Array.ForEach<Option>([range, ids, at, radius, size, order, .. shared.All], Add);
        SetAction(call => shared.Run(call, field => Run(call, field)));
    }

    public static long[] Numbers(string[] lists) =>
        [
            .. lists
                .SelectMany(list =>
                    list.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries)
                )
                .Select(id =>
                    long.TryParse(id, CultureInfo.InvariantCulture, out var number)
                        ? number
                        : throw new ArgumentException($"--ids needs whole numbers such as 5,17, not '{id}'")
                ),
        ];

    private static string Json(Extracted result) =>
        new JsonObject
        {
            ["id"] = result.Source.Id,
            ["ra"] = result.Source.Ra,
            ["dec"] = result.Source.Dec,
            ["mag"] = Finite(result.Source.Magnitude),
            ["beams"] = result.Beams,
            ["file"] = result.File,
            ["error"] = result.Error,
        }.ToJsonString();

    private int Run(ParseResult call, FieldOptions field)
    {
        var (named, magnitudes, position) = (Numbers(call.GetValue(ids) ?? []), call.GetPair(range), call.GetPair(at));
        if (named.Length == 0 && magnitudes is null && position is null)
        {
            throw new ArgumentException("choose the sources with --mag-range, --ids or --at");
        }

        if (magnitudes?.Item1 > magnitudes?.Item2)
        {
            throw new ArgumentException("--mag-range must go from bright to faint");
        }

        var group = ExtractStage.Open(call.GetRequiredValue(models), shared.Calibration(call), field);
        FieldCommandOptions.Warn(group.Warnings);
        List<string> errors = [];
        var wanted = named.ToHashSet();
        if (wanted.Except(group.Sources.Select(source => source.Id)).Order().ToArray() is [_, ..] absent)
        {
            errors.Add($"{absent.Length} of the ids have no segment near any exposure: {FieldWarnings.Listed(absent)}");
        }

        if (position is var (ra, dec) && (call.GetValue(radius) ?? UsualRadius) is var within)
        {
            if (group.FindSource(ra, dec, within) is { } nearest)
            {
                wanted.Add(nearest.Id);
                var distance = nearest.SeparationFrom(ra, dec);
                (shared.Json(call) ? Console.Error : Console.Out).WriteLine(
                    $"--at takes source {nearest.Id}, of magnitude {nearest.Magnitude:F1}, which lies {distance:F2} arcsec away."
                );
            }
            else
            {
                errors.Add($"no source lies within {within} arcsec of {ra}, {dec}");
            }
        }

        var stage = new ExtractStage(shared.Output(call))
        {
            Cutouts = new()
            {
                Size = call.GetValue(size),
                Order = call.GetValue(order)?.ToUpperInvariant() ?? new CutoutOptions().Order,
            },
            Overwrite = shared.Overwrite(call),
        };
        var chosen = group.Sources.Where(source =>
            wanted.Contains(source.Id)
            || (source.Magnitude >= magnitudes?.Item1 && source.Magnitude <= magnitudes?.Item2)
        );
        Extracted[] results = [.. stage.Run(group, chosen).OrderBy(result => result.Source.Id)];
        errors.AddRange(results.Select(result => result.Error).OfType<string>());
        Report(results, shared.Json(call), shared.Output(call));
        errors.ForEach(error => Console.Error.WriteLine($"grizli: {error}"));
        return errors.Count > 0 ? Exit.Failed : Exit.Done;
    }

    private static void Report(Extracted[] results, bool asJson, string folder)
    {
        if (
            results.Where(result => result is { File: null, Error: null }).Select(result => result.Source.Id).ToArray()
            is [_, ..] empty
        )
        {
            Console.Error.WriteLine($"grizli: warning: {FieldWarnings.NoBeams(empty)}");
        }

        Console.Out.Write(
            asJson
                ? string.Concat(results.Select(result => Json(result) + "\n"))
                : $"Wrote {results.Count(result => result.File is not null)} beams files, with {results.Sum(result => result.Beams)} beams, to {Path.GetFullPath(Path.Combine(folder, "."))}.\n"
        );
    }
}
