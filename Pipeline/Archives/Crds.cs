using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline.Web;

namespace Grizli.Functional.Pipeline.Archives;

/// <summary>
/// The reference file of one type that CRDS chose for an exposure under a context. The name is empty if there is none.
/// </summary>
internal sealed record CrdsChoice(string Exposure, string Type, string File, string Context)
{
    /// <summary>Whether the file is a grism exposure's, but was chosen as for a direct image.</summary>
    public bool IsForImaging { get; init; }

    public static CrdsChoice[] Read(string path)
    {
        if (!System.IO.File.Exists(path))
        {
            return [];
        }

        var table = TableFile.Read(path);
        return Interop.WithFileErrors(path, CrdsChoice[] () =>
            [
                .. Enumerable
                    .Range(0, table.RowCount)
                    .Select(row => new CrdsChoice(
                        table["exposure"].Text(row),
                        table["type"].Text(row),
                        table["file"].Text(row),
                        table["context"].Text(row)
                    )
                    {
                        IsForImaging = table.Find("chosen_for")?.Text(row) == "imaging",
                    }),
            ]
        );
    }

    public static void Write(string path, IReadOnlyList<CrdsChoice> choices)
    {
        Column Of(string name, Func<CrdsChoice, string> cell) => Column.Of(name, [.. choices.Select(cell)]);
        TableFile.Write(
            path,
            new([
                Of("exposure", c => c.Exposure),
                Of("type", c => c.Type),
                Of("file", c => c.File),
                Of("context", c => c.Context),
                Of("chosen_for", c => c.IsForImaging ? "imaging" : "exposure"),
            ]),
            new() { Overwrite = true }
        );
    }
}

/// <summary>Asks CRDS which reference files suit a JWST exposure. A <c>rate</c> file names only those that were used to make it.</summary>
internal sealed class Crds(WebSession web)
{
    public const string Background = "bkg";

    private const string Flat = "flat";

    private const string OldBackground = "wfssbkg";

    private static readonly (string Keyword, string Parameter)[] Selectors =
    [
        ("INSTRUME", "INSTRUMENT.NAME"),
        ("DETECTOR", "INSTRUMENT.DETECTOR"),
        ("FILTER", "INSTRUMENT.FILTER"),
        ("PUPIL", "INSTRUMENT.PUPIL"),
        ("MODULE", "INSTRUMENT.MODULE"),
        ("CHANNEL", "INSTRUMENT.CHANNEL"),
        ("EXP_TYPE", "EXPOSURE.TYPE"),
        ("READPATT", "EXPOSURE.READPATT"),
        ("SUBARRAY", "SUBARRAY.NAME"),
        ("DATE-OBS", "OBSERVATION.DATE"),
        ("TIME-OBS", "OBSERVATION.TIME"),
    ];

    private readonly Uri address = web.Options.At(Service.JwstCrds, "json/");

    private string Context => field ??= web.Options.CrdsContext ?? Call("get_default_context", "jwst").ToString();

    /// <summary>Whether a type of file is chosen for an exposure as if its grism were out of the beam.</summary>
    public static bool IsForImaging(FitsHeader primary, string type) =>
        type == Flat && ObservingMode.FromHeaders(primary) is { Grism: not null, Spec.GrismFlatType: not null };

    public CrdsChoice[] Choose(string exposure, FitsHeader primary, IReadOnlyList<string> types)
    {
        var found = Best(primary, [.. types.Where(type => type != Background && !IsForImaging(primary, type))]);
        if (types.Contains(Background))
        {
            found[Background] = Sky(primary, Background) ?? Sky(primary, OldBackground) ?? "";
        }

        if (types.Contains(Flat) && IsForImaging(primary, Flat))
        {
            var spec = ObservingMode.FromHeaders(primary).Spec;
            var direct = primary.With(spec.GrismKeyword, "CLEAR").With("EXP_TYPE", spec.GrismFlatType);
            found[Flat] = Best(direct, [Flat]).GetValueOrDefault(Flat, "");
        }

        return
        [
            .. types.Select(type => new CrdsChoice(exposure, type, found.GetValueOrDefault(type, ""), Context)
            {
                IsForImaging = IsForImaging(primary, type),
            }),
        ];
    }

    /// <summary>
    /// The sky background file, or null. CRDS renamed this type, and a context may reject the name it does not know.
    /// </summary>
    private string? Sky(FitsHeader primary, string type)
    {
        try
        {
            return Best(primary, [type]).GetValueOrDefault(type);
        }
        catch (ServiceException error) when (error.InnerException is InvalidDataException)
        {
            return null;
        }
    }

    private Dictionary<string, string> Best(FitsHeader primary, string[] types)
    {
        if (types.Length == 0)
        {
            return [];
        }

        var header = new JsonObject(
            Selectors.Select(pair =>
                KeyValuePair.Create($"META.{pair.Parameter}", (JsonNode?)(primary.Label(pair.Keyword) ?? "N/A"))
            )
        );
        var result = Call(
            "get_best_references",
            Context,
            header,
            new JsonArray([.. types.Select(type => JsonValue.Create(type))])
        );
        return types
            .Select(type =>
                (Type: type, File: (result.Member(type) ?? result.Member(type.ToUpperInvariant()))?.ToString() ?? "N/A")
            )
            .Where(pair => pair.File != "N/A" && !pair.File.StartsWith("NOT FOUND", StringComparison.Ordinal))
            .ToDictionary();
    }

    private JsonElement Call(string method, params JsonNode[] parameters)
    {
        var request = new JsonObject
        {
            ["jsonrpc"] = "1.0",
            ["id"] = "1",
            ["method"] = method,
            ["params"] = new JsonArray(parameters),
        }.ToJsonString();
        var reply = web.AskJson(address, () => new StringContent(request, Encoding.UTF8, "application/json"));
        if (reply.Member("error") is { } error && web.Quote((error.Member("message") ?? error).ToString()) is var words)
        {
            throw new ServiceException(address, $"CRDS answers: {words}", new InvalidDataException(words));
        }

        return reply.Member("result") ?? throw new ServiceException(address, "the reply has no result");
    }
}
