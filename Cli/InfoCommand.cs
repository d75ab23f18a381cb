using System.CommandLine;
using System.Text.Json;
using System.Text.Json.Nodes;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Roman;
using static Grizli.Functional.Cli.JsonNumber;

namespace Grizli.Functional.Cli;

/// <summary><c>grizli info</c>: what a FITS file holds, from its headers alone.</summary>
internal sealed class InfoCommand : Command
{
    public InfoCommand()
        : base("info", "List the extensions of a FITS file or of Roman's ASDF image, and the beams of a beams file.")
    {
        var path = new Argument<string>("FILE")
        {
            Description = "A FITS file, which may be a beams file, or an ASDF image of Roman.",
        };
        var json = new Option<bool>("--json") { Description = "Print one line of JSON." };
        CommonOptions.RefuseOptions(path);
        Add(path);
        Add(json);
        SetAction(parsed =>
        {
            using var file = FitsFile.Open(parsed.GetRequiredValue(path));
            var facts = Describe(file);
            Console.WriteLine(
                parsed.GetValue(json) ? facts.ToJsonString() : string.Join(Environment.NewLine, Lines(facts))
            );
            return Exit.Done;
        });
    }

    private static JsonObject Describe(FitsFile file)
    {
        var primary = file[0].Header;
        var facts = new JsonObject { ["file"] = file.Path };
        if (BeamHdus.IsBeamsFile(file))
        {
            var beams = BeamHdus.Split(file);
            facts["id"] = beams[0].Integer("ID");
            facts["ra"] = Finite(primary.GetDouble("RA"));
            facts["dec"] = Finite(primary.GetDouble("DEC"));
            facts["beams"] = new JsonArray([.. beams.Select(Describe)]);
        }
        else if (RomanCards.IsFromAsdf(primary) && file.Find("SCI") is { } science)
        {
            facts["mode"] = ObservingMode.FromHeaders(primary).ToString();
            facts["unit"] = science.Header.Label("BUNIT");
        }

        facts["extensions"] = new JsonArray([.. file.Select(Describe)]);
        return facts;
    }

    private static JsonObject Describe(BeamHdus beam, int index) =>
        new()
        {
            ["beam"] = index + 1,
            ["exposure"] = beam.ExposureName,
            ["grism"] = beam.Mode().Grism ?? beam.Mode().Band,
            ["order"] = beam.OrderName,
            ["shape"] = Shape(beam.Science),
            ["seconds"] = Finite(beam.Seconds),
        };

    private static JsonObject Describe(Hdu hdu, int index) =>
        new()
        {
            ["index"] = index,
            ["name"] = hdu.Name,
            ["version"] = hdu.Version,
            ["kind"] = hdu.Kind.ToString().ToLowerInvariant(),
            ["shape"] = Shape(hdu),
            ["columns"] =
                hdu.Kind == HduKind.Table
                    ? new JsonArray([
                        .. Enumerable
                            .Range(1, hdu.Shape[1])
                            .Select(number => hdu.Header.Label($"TTYPE{number}") ?? $"col{number}"),
                    ])
                    : null,
        };

    private static JsonArray Shape(Hdu hdu) => new([.. hdu.Shape]);

    private static IEnumerable<string> Lines(JsonObject facts) =>
        facts["beams"] is JsonArray beams
            ?
            [
                $"object {Cell(facts["id"])} at RA {Cell(facts["ra"])}, Dec {Cell(facts["dec"])}",
                "",
                .. Aligned(beams),
                "",
                .. Aligned(facts["extensions"]!.AsArray()),
            ]
        : facts["mode"] is { } mode
            ? [$"{Cell(mode)}, in {Cell(facts["unit"])}", "", .. Aligned(facts["extensions"]!.AsArray())]
        : Aligned(facts["extensions"]!.AsArray());

    /// <summary>Formats JSON objects that share their keys as a table, with the keys as headings.</summary>
    private static IEnumerable<string> Aligned(JsonArray objects)
    {
        string[] keys = [.. objects[0]!.AsObject().Select(fact => fact.Key)];
        string[][] rows = [keys, .. objects.Select(row => Array.ConvertAll(keys, key => Cell(row![key])))];
        int[] widths = [.. keys.Select((_, i) => i == keys.Length - 1 ? 0 : rows.Max(row => row[i].Length))];
        return rows.Select(row => string.Join("  ", row.Select((cell, i) => cell.PadRight(widths[i]))));
    }

    /// <summary>
    /// Formats a table cell, making text printable so that a file cannot send control codes to the terminal.
    /// </summary>
    private static string Cell(JsonNode? node) =>
        node switch
        {
            null or JsonArray { Count: 0 } => "-",
            JsonArray list => string.Join(
                list[0]!.GetValueKind() == JsonValueKind.Number ? " x " : ", ",
                list.Select(Cell)
            ),
            _ => node.ToString() is { Length: > 0 } text ? CardFormatter.Printable(text) : "-",
        };
}
