using System.Formats.Tar;
using System.IO.Compression;
using System.Text.Json.Nodes;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Archives;

/// <summary>What the services would send.</summary>
public static class Served
{
    public const string ErrorPage = "\n<!DOCTYPE html><html><body><h1>Down for maintenance</h1></body></html>";

    public static Reply Reddening { get; } =
        Reply.Text(
            "<results status=\"ok\"><result><statistics><refPixelValueSandF> 0.0072 (mag) </refPixelValueSandF></statistics></result></results>"
        );

    public static Reply Recorded(string name) =>
        new(200, File.ReadAllBytes(Repository.Shared($"data/services/{name}")));

    public static JsonNode Asked(Request request) => JsonNode.Parse(request.Field("request")!)!;

    /// <summary>The values of one condition of a query.</summary>
    public static string[] Condition(Request request, string name) =>
        [
            .. Asked(request)["params"]!["filters"]!
                .AsArray()
                .Where(filter => (string)filter!["paramName"]! == name)
                .SelectMany(filter => filter!["values"]!.AsArray().GetValues<string>()),
        ];

    public static Reply Rows(IEnumerable<JsonObject> rows, int page = 1, int pages = 1) =>
        Reply.Text(
            new JsonObject
            {
                ["status"] = "COMPLETE",
                ["msg"] = "",
                ["data"] = new JsonArray([.. rows.Select(row => row.DeepClone())]),
                ["paging"] = new JsonObject { ["page"] = page, ["pagesFiltered"] = pages },
            }.ToJsonString()
        );

    /// <summary>A square that is 2 arcmin tall.</summary>
    public static JsonObject Observation(
        int key,
        double ra,
        double dec,
        string filter = "G141",
        string programme = "11359",
        string instrument = "WFC3/IR"
    )
    {
        var (wide, tall) = (1 / 60.0 / Math.Cos(double.DegreesToRadians(dec)), 1 / 60.0);
        double west = (ra - wide + 360) % 360,
            east = (ra + wide) % 360;
        return new()
        {
            ["obsid"] = key,
            ["obs_id"] = $"ib6o{key:00000}",
            ["proposal_id"] = programme,
            ["proposal_pi"] = null,
            ["instrument_name"] = instrument,
            ["filters"] = filter,
            ["s_ra"] = ra,
            ["s_dec"] = dec,
            ["t_exptime"] = 1000,
            ["s_region"] = FormattableString.Invariant(
                $"POLYGON {west} {dec - tall} {east} {dec - tall} {east} {dec + tall} {west} {dec + tall}"
            ),
        };
    }

    public static JsonObject Product(string name, string kind = "FLT") =>
        new()
        {
            ["productFilename"] = name,
            ["dataURI"] = $"mast:HST/product/{name}",
            ["productSubGroupDescription"] = kind,
            ["size"] = null,
        };

    public static byte[] SmallFits(int seed = 0, params (string Key, object Value)[] cards)
    {
        using var scratch = new Scratch();
        var random = new Random(seed);
        var science = new FitsHeader([new("EXTNAME", "SCI"), new("CRVAL1", 53.07), new("CRVAL2", -27.71)]);
        FitsFile.Write(
            scratch["a.fits"],
            [
                Hdu.Primary(new(cards.Select(card => new FitsCard(card.Key, card.Value)))),
                Hdu.Image([.. Enumerable.Range(0, 10_000).Select(_ => random.NextSingle())], [100, 100], science),
            ]
        );
        return File.ReadAllBytes(scratch["a.fits"]);
    }

    public static TarEntry Entry(string name, byte[] bytes) =>
        new PaxTarEntry(TarEntryType.RegularFile, name) { DataStream = new MemoryStream(bytes) };

    public static byte[] Tar(params TarEntry[] entries)
    {
        using var bytes = new MemoryStream();
        using (var writer = new TarWriter(new GZipStream(bytes, CompressionLevel.Fastest)))
        {
            Array.ForEach(entries, writer.WriteEntry);
        }

        return bytes.ToArray();
    }

    /// <summary>Each field is a name, with its unit after a space, and each row has commas between its numbers.</summary>
    public static Reply Votable(string fields, string[] rows, string status = "OK") =>
        Reply.Text(
            "<?xml version=\"1.0\"?><VOTABLE><RESOURCE><INFO name=\"QUERY_STATUS\" value=\"OK\"/><TABLE>"
                + string.Concat(
                    fields
                        .Split(',')
                        .Select(field => field.Split(' '))
                        .Select(field =>
                            $"<FIELD name=\"{field[0]}\" datatype=\"double\" unit=\"{field.ElementAtOrDefault(1)}\"/>"
                        )
                )
                + $"<DATA><TABLEDATA>{string.Concat(rows.Select(row => $"<TR><TD>{row.Replace(",", "</TD><TD>", StringComparison.Ordinal)}</TD></TR>"))}</TABLEDATA></DATA></TABLE>"
                + $"<INFO name=\"QUERY_STATUS\" value=\"{status}\"/></RESOURCE></VOTABLE>"
        );

    /// <summary>All the files under a folder, hidden ones too.</summary>
    public static string[] Listing(string folder) =>
        [
            .. Directory
                .GetFiles(folder, "*", SearchOption.AllDirectories)
                .Select(path => Path.GetRelativePath(folder, path))
                .Order(StringComparer.Ordinal),
        ];
}
