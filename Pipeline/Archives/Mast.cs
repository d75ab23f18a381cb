using System.Diagnostics;
using System.Globalization;
using System.Net;
using System.Text.Json;
using System.Text.Json.Nodes;
using Grizli.Functional.Formats.Instruments;
using Grizli.Functional.Pipeline.Web;

namespace Grizli.Functional.Pipeline.Archives;

/// <summary>A file that MAST holds. Its name is the server's, and has not been checked.</summary>
internal sealed record Product(string Name, string Uri, string Kind, long? Size);

/// <summary>MAST's lists of observations and of their files.</summary>
internal sealed class Mast(WebSession web)
{
    private const int PageSize = 5000;

    /// <summary>The most rows that a query may return. MAST resets the connection near 500,000.</summary>
    private const int MostRows = 400_000;

    /// <summary>
    /// MAST advises five of JWST's slitless observations to a request for products, as fifteen can give 30,000 rows.
    /// </summary>
    private const int JwstAtOnce = 5;

    /// <summary>How many observations go into a request for products, at first and after each failure.</summary>
    private static readonly int[] ProductsAtOnce = [500, 25, JwstAtOnce, 1];

    private readonly Uri address = web.Options.At(Service.Mast, "api/v0/invoke");

    /// <summary>MAST's names for the given cameras or, if none is given, for all that can be queried.</summary>
    public static string[] InstrumentNames(IReadOnlyList<CameraKind> cameras)
    {
        if (cameras.Count == 0)
        {
            return [.. InstrumentTable.All.SelectMany(spec => spec.MastNames)];
        }

        List<string> names = [];
        foreach (var camera in cameras.Distinct())
        {
            if (InstrumentTable.Of(camera)?.MastNames is not [_, ..] own)
            {
                throw new ArgumentException($"only the cameras of Hubble and JWST can be queried, not {camera}");
            }

            names.AddRange(own);
        }

        return [.. names];
    }

    /// <summary>The observations that match a query, without duplicates, sorted by name.</summary>
    public ArchiveRow[] Observations(ArchiveQuery query)
    {
        (string Name, IEnumerable<string> Values)[] conditions =
        [
            ("obs_collection", ["HST", "JWST"]),
            ("project", ["HST", "JWST"]), // not the mosaics that later projects made of the same exposures
            ("intentType", ["science"]),
            ("instrument_name", InstrumentNames(query.Instruments)),
            ("proposal_id", query.Programmes.Select(number => number.ToString(CultureInfo.InvariantCulture))),
            ("filters", query.Filters.Select(name => name.Trim().ToUpperInvariant())),
            ("target_name", query.Targets),
        ];
        var parameters = new JsonObject
        {
            ["columns"] = "*",
            ["filters"] = new JsonArray([.. conditions.Where(condition => condition.Values.Any()).Select(Filter)]),
        };
        if (query.Position is { } cone)
        {
            parameters["position"] = cone.InDegrees;
        }

        return
        [
            .. Rows(query.Position is null ? "Mast.Caom.Filtered" : "Mast.Caom.Filtered.Position", parameters, row =>
                    ArchiveRow.FromMast(name => Cell(row, name))
                )
                .DistinctBy(row => row.Key)
                .OrderBy(row => row["obs_id"], StringComparer.Ordinal)
                .ThenBy(row => row.Key, StringComparer.Ordinal),
        ];
    }

    /// <summary>
    /// The calibrated exposures of some observations: <c>rate</c>, <c>flc</c>, or <c>flt</c> where there is no
    /// <c>flc</c>.
    /// </summary>
    /// <param name="hubble">The <c>obsid</c> of each of Hubble's observations.</param>
    /// <param name="jwst">The same for JWST's.</param>
    public Product[] Exposures(IEnumerable<string> hubble, IEnumerable<string>? jwst = null)
    {
        // A name that starts with hst_ is another project's copy, with an astrometry of its own.
        Product[] all =
        [
            .. Products([.. hubble.Distinct()], ProductsAtOnce[0])
                .Concat(Products([.. jwst?.Distinct() ?? []], JwstAtOnce))
                .Where(product =>
                    product.Kind is "FLT" or "FLC" or "RATE"
                    && !product.Name.StartsWith("hst_", StringComparison.Ordinal)
                )
                .DistinctBy(product => product.Name),
        ];
        var corrected = all.Where(product => product.Kind == "FLC")
            .Select(product => product.Name.Replace("_flc.", "_flt.", StringComparison.Ordinal))
            .ToHashSet();
        return
        [
            .. all.Where(product => product.Kind != "FLT" || !corrected.Contains(product.Name))
                .OrderBy(product => product.Name, StringComparer.Ordinal),
        ];
    }

    public Uri AddressOf(Product product) =>
        web.Options.At(Service.Mast, $"api/v0.1/Download/file?uri={Uri.EscapeDataString(product.Uri)}");

    private static JsonNode Filter((string Name, IEnumerable<string> Values) condition)
    {
        var filter = new JsonObject
        {
            ["paramName"] = condition.Name,
            ["values"] = new JsonArray([.. condition.Values.Select(value => JsonValue.Create(value))]),
        };
        if (condition.Name == "filters")
        {
            filter["separator"] = ";"; // JWST's are pairs, such as GR150R;F150W
        }

        return filter;
    }

    private static string Cell(JsonElement row, string name) => row.Member(name)?.ToString() ?? "";

    private static Product ReadProduct(JsonElement row) =>
        new(
            Cell(row, "productFilename"),
            Cell(row, "dataURI"),
            Cell(row, "productSubGroupDescription").ToUpperInvariant(),
            long.TryParse(Cell(row, "size"), CultureInfo.InvariantCulture, out var size) && size > 0 ? size : null
        );

    /// <summary>
    /// Whether a request may have failed for its size: MAST was reached, and did not refuse the user.
    /// </summary>
    private bool MaySucceedSmaller(ServiceException error) =>
        !web.Options.IsOffline
        && !error.IsUnreachable
        && error.Status
            is not (
                HttpStatusCode.Unauthorized
                or HttpStatusCode.Forbidden
                or HttpStatusCode.NotFound
                or HttpStatusCode.TooManyRequests
            );

    /// <summary>
    /// All products of some observations. After a request has failed, it and the rest are made smaller.
    /// </summary>
    private IEnumerable<Product> Products(string[] keys, int atOnce)
    {
        for (var done = 0; done < keys.Length; )
        {
            var count = Math.Min(atOnce, keys.Length - done);
            List<Product> products = [];
            try
            {
                products = Rows(
                    "Mast.Caom.Products",
                    new() { ["obsid"] = string.Join(',', keys, done, count) },
                    ReadProduct
                );
                done += count;
            }
            catch (ServiceException error) when (count > 1 && MaySucceedSmaller(error))
            {
                atOnce = Array.Find(ProductsAtOnce, fewer => fewer < count);
                web.Tell(
                    $"the products of {count} observations were not listed ({error.Cause}); asking for {atOnce} at a time"
                );
            }

            foreach (var product in products)
            {
                yield return product;
            }
        }
    }

    private List<T> Rows<T>(string service, JsonObject parameters, Func<JsonElement, T> read)
    {
        var request = new JsonObject
        {
            ["service"] = service,
            ["params"] = parameters,
            ["format"] = "json",
            ["pagesize"] = PageSize,
        };
        List<T> rows = [];
        for (var page = 1; ; page++)
        {
            request["page"] = page;
            var reply = Complete(request.ToJsonString());
            long? Paging(string name) =>
                long.TryParse(
                    reply.Member("paging")?.Member(name)?.ToString(),
                    CultureInfo.InvariantCulture,
                    out var value
                )
                    ? value
                    : null;
            if (reply.Member("data") is not { ValueKind: JsonValueKind.Array } array)
            {
                throw new ServiceException(address, "the reply has no rows of data");
            }

            var data = array;
            rows.AddRange(data.EnumerateArray().Select(read));
            var fault =
                Math.Max(Paging("rowsFiltered") ?? 0, rows.Count) > MostRows
                    ? "the query has over 400,000 rows; narrow it"
                : page > 1 && Paging("page") != page ? $"page {page} was asked for, but another came"
                : page > 1 && data.GetArrayLength() == 0 ? $"page {page} is empty"
                : null;
            if (fault is not null)
            {
                throw new ServiceException(address, fault);
            }

            if (!(page < Paging("pagesFiltered")))
            {
                return rows;
            }
        }
    }

    /// <summary>A query that is still running is sent again, unchanged, until it ends.</summary>
    private JsonElement Complete(string request)
    {
        for (var clock = Stopwatch.StartNew(); clock.Elapsed < web.Options.Timeout; web.Wait(web.Options.RetryDelay))
        {
            var reply = web.AskJson(address, WebSession.Form(("request", request)));
            switch (Cell(reply, "status"))
            {
                case "COMPLETE":
                    return reply;
                case not "EXECUTING" and var status:
                    throw new ServiceException(
                        address,
                        $"MAST answers {(status == "" ? "with no status" : web.Quote(status))}: {web.Quote(Cell(reply, "msg"))}"
                    );
            }
        }

        throw new ServiceException(
            address,
            FormattableString.Invariant($"the query is still executing after {web.Options.Timeout.TotalSeconds:0.##} s")
        );
    }
}
