using System.CommandLine;
using System.Globalization;
using System.Text.Json.Nodes;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Uncatalogued;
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
        Arity = ArgumentArity.ZeroOrMore,
    };
    private readonly Option<double[]> range = CommonOptions.Pair(
        "--mag-range",
        "A B",
        "Extract the sources between these magnitudes"
    );
    private readonly Option<string[]> ids = new("--ids") { Description = "Extract these sources", HelpName = "5,17" };
    private readonly Option<string[]> at = new("--at")
    {
        Description =
            "A position, in degrees or sexagesimal, or a table of positions: extract the nearest source, or the shape that is given",
        HelpName = "RA DEC | TABLE",
        Arity = new(1, 2),
        AllowMultipleArgumentsPerToken = true,
    };
    private readonly ForcedFlags shape = new();
    private readonly Option<bool> noFigures = CommonOptions.Flag(
        "--no-figures",
        "Draw no figure of a forced source's limits"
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
        : base("extract", "Write a beams file for each chosen source or position of a modelled field.")
    {
        CommonOptions.RefuseOptions(models);
        Add(models);
        Array.ForEach<Option>([range, ids, at, radius, .. shape.All, size, order, noFigures, .. shared.All], Add);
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

    /// <summary>The paths of the models, the positions of <c>--at</c>, and their table if they come from one.</summary>
    private (string[] Models, GivenPosition[]? Positions, string? Table) Inputs(ParseResult call)
    {
        var (paths, words) = (call.GetValue(models) ?? [], call.GetValue(at) ?? []);

        // The parser takes the models for a declination in --at TABLE MODELS.
        var table = words is [_] || (words is [var first, _] && File.Exists(first)) ? words[0] : null;
        paths = table is null ? paths : [.. words.Skip(1), .. paths];
        if (paths is [])
        {
            throw new ArgumentException("the models are missing: name a folder of saved models, or their files");
        }

        if (table is not null && !File.Exists(table))
        {
            throw new ArgumentException($"--at needs RA and DEC, or a table of positions; there is no file '{table}'");
        }

        var positions =
            table is not null ? GivenPosition.Read(table, Console.Error.WriteLine)
            : words is [var ra, var dec] ? [GivenPosition.Parse(ra, dec)]
            : null;
        return (paths, positions, table);
    }

    private int Run(ParseResult call, FieldOptions field)
    {
        var (named, magnitudes, forced) = (Numbers(call.GetValue(ids) ?? []), call.GetPair(range), shape.Read(call));
        var (paths, positions, table) = Inputs(call);
        if (forced is not null && (positions is null || call.GetValue(radius) is not null))
        {
            throw new ArgumentException("a source of a given shape needs --at, and takes no --radius");
        }

        if (named.Length == 0 && magnitudes is null && positions is null)
        {
            throw new ArgumentException("choose the sources with --mag-range, --ids or --at");
        }

        if (magnitudes?.Item1 > magnitudes?.Item2)
        {
            throw new ArgumentException("--mag-range must go from bright to faint");
        }

        var group = ExtractStage.Open(paths, shared.Calibration(call), field);
        FieldCommandOptions.Warn(group.Warnings);
        List<string> errors = [];
        var wanted = named.ToHashSet();
        if (wanted.Except(group.Sources.Select(source => source.Id)).Order().ToArray() is [_, ..] absent)
        {
            errors.Add($"{absent.Length} of the ids have no segment near any exposure: {FieldWarnings.Listed(absent)}");
        }

        // A search's line that lies at no owner's position is a source that the catalogue lacks.
        var isForced = (positions ?? []).ToLookup(position =>
            forced is not null || (position.IsLine && !position.IsAtOwner(group))
        );
        wanted.UnionWith(isForced[false].Select(position => Nearest(call, group, position, errors)).OfType<long>());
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
        if (forced is null || results.Length > 0)
        {
            Report(results, shared.Json(call), shared.Output(call));
        }

        if (isForced[true].Any())
        {
            ForcedStage forcing = new(shared.Output(call), (forced ?? new()) with { Cutouts = stage.Cutouts })
            {
                Overwrite = stage.Overwrite,
                Figures = !call.GetValue(noFigures),
                TablePath = table,
            };
            var (found, summary) = forcing.Run(group, [.. isForced[true]]);
            errors.AddRange(ForcedText.Report(found, summary, shared.Json(call), shared.Output(call)));
        }

        errors.ForEach(error => Console.Error.WriteLine($"grizli: {error}"));
        return errors.Count > 0 ? Exit.Failed : Exit.Done;
    }

    /// <summary>The id of the catalogued source at a position. If there is none, an error is added.</summary>
    private long? Nearest(ParseResult call, GroupFLT group, GivenPosition position, List<string> errors)
    {
        var within = call.GetValue(radius) ?? UsualRadius;
        if (group.FindSource(position.Ra, position.Dec, within) is not { } nearest)
        {
            errors.Add($"no source lies within {within} arcsec of {position}");
            return null;
        }

        if (!position.IsLine)
        {
            var (distance, row) = (
                nearest.SeparationFrom(position.Ra, position.Dec),
                position.Row is null ? "" : $" for row {position.Row}"
            );
            (shared.Json(call) ? Console.Error : Console.Out).WriteLine(
                $"--at takes source {nearest.Id}{row}, of magnitude {nearest.Magnitude:F1}, which lies {distance:F2} arcsec away."
            );
        }

        return nearest.Id;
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
