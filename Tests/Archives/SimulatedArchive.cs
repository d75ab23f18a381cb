using System.Text.Json.Nodes;
using Grizli.Functional.Formats.Fits;
using static Grizli.Functional.Tests.Archives.Served;

namespace Grizli.Functional.Tests.Archives;

/// <summary>Answers as MAST and CRDS would, if they held some simulated JWST exposures and their reference files.</summary>
internal sealed class SimulatedArchive(IReadOnlyList<SimulatedFiles> simulations)
{
    public const string Programme = "99999";

    /// <summary>Each exposure is an observation, whose key is its index here.</summary>
    private readonly string[] exposures =
    [
        .. simulations.SelectMany(files => files.GrismExposures.Concat(files.DirectExposures)),
    ];

    private readonly string[] references = [.. simulations.SelectMany(files => files.References)];

    public Reply Answer(Request request) =>
        request.Path.Split('/')[1..] switch
        {
            ["mast", .., "invoke"] when (string)Asked(request)["service"]! == "Mast.Caom.Products" => Rows(
                Asked(request)["params"]!["obsid"]!.ToString().Split(',').Select(ProductOf)
            ),
            ["mast", .., "invoke"] => Rows(exposures.Select(ObservationOf)),
            ["mast", .., "file"] => FileNamed(exposures, request.Field("uri")!.Split('/')[^1]),
            ["jwst-crds", "json", ..] => Choose(JsonNode.Parse(request.Body)!),
            ["jwst-crds", .., var name] => FileNamed(references, name),
            ["tap", "sync"] => Votable("ra,dec", []),
            _ => Reply.NotFound,
        };

    private static Reply FileNamed(string[] paths, string name) =>
        Array.Find(paths, path => Path.GetFileName(path) == name) is { } found
            ? new(200, File.ReadAllBytes(found))
            : Reply.NotFound;

    private static JsonObject ObservationOf(string path, int key)
    {
        using var file = FitsFile.Open(path);
        var (primary, science) = (file[0].Header, file[1].Header);
        var isGrism = primary.GetString("EXP_TYPE")!.EndsWith("WFSS", StringComparison.Ordinal);
        var instrument = primary.GetString("INSTRUME");
        return Observation(
            key,
            science.GetDouble("CRVAL1")!.Value,
            science.GetDouble("CRVAL2")!.Value,
            $"{primary.GetString("FILTER")};{primary.GetString("PUPIL")}",
            Programme,
            $"{instrument}/{(!isGrism ? "IMAGE" : instrument == "NIRISS" ? "WFSS" : "GRISM")}"
        );
    }

    private JsonObject ProductOf(string key) =>
        Product(Path.GetFileName(exposures[int.Parse(key, System.Globalization.CultureInfo.InvariantCulture)]), "RATE");

    /// <summary>Chooses by the detector and the wheels. Only a flat or a background depends on the grism.</summary>
    private Reply Choose(JsonNode call)
    {
        if (call["method"]!.ToString() == "get_default_context")
        {
            return Reply.Text("""{"result": "jwst_9999.pmap"}""");
        }

        string Card(string name) => call["params"]![1]![$"META.INSTRUMENT.{name}"]!.ToString();
        var mode = ObservingMode.Parse(Card("NAME"), $"{Card("FILTER")} {Card("PUPIL")}", Card("DETECTOR"));
        string Best(string type)
        {
            var grism = type is "flat" or "bkg" ? mode.Grism : null;
            var ending = $"-{mode.Detector}-{mode.Band}-{grism ?? "clear"}.";
            return references
                .Select(path => Path.GetFileName(path))
                .FirstOrDefault(name =>
                    name.Contains($"_{type}_", StringComparison.Ordinal)
                    && name.Contains(ending, StringComparison.OrdinalIgnoreCase)
                )
                ?? "NOT FOUND n/a";
        }

        var types = call["params"]![2]!.AsArray().GetValues<string>();
        var result = new JsonObject(types.Select(type => KeyValuePair.Create(type, (JsonNode?)Best(type))));
        return Reply.Text(new JsonObject { ["result"] = result }.ToJsonString());
    }
}
