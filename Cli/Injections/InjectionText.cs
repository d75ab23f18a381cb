using System.Text.Json.Nodes;
using Grizli.Functional.Pipeline.Injections;
using static System.FormattableString;
using static Grizli.Functional.Cli.JsonNumber;

namespace Grizli.Functional.Cli;

/// <summary>What <c>grizli inject</c> prints.</summary>
internal static class InjectionText
{
    private static readonly Dictionary<InjectionStatus, string> Meanings = new()
    {
        [InjectionStatus.Outside] = "lie off the mosaic, or far from every exposure",
        [InjectionStatus.Undetected] = "were not detected",
        [InjectionStatus.Blended] = "merged with a brighter real source",
        [InjectionStatus.Unselected] = "were measured outside the magnitudes that the field extracts",
        [InjectionStatus.NoSpectrum] = "have too little of their spectrum on any exposure",
        [InjectionStatus.Unfitted] = "could not be fitted",
        [InjectionStatus.Fitted] = "were fitted",
    };

    public static string Summary(InjectionResult result)
    {
        var sources = result.Sources;
        var rounds = Formats.Tables.TablePrinter.Counted(result.Rounds, "round");
        string[] lines =
        [
            "",
            Invariant($"Of {sources.Length} sources, injected in {rounds} on {result.Area:0.##} square arcminutes:"),
            .. sources
                .CountBy(source => source.Status)
                .OrderBy(status => status.Key)
                .Select(status => Invariant($"{status.Value, 7} {Meanings[status.Key]}")),
            .. OfFits(result.Score),
            .. Bins(result, CompletenessBins.Flux, "Brightest line, erg/s/cm2", "0.0e+0"),
            .. Bins(result, CompletenessBins.Wavelength, "Its wavelength, A", "0"),
            .. Bins(result, CompletenessBins.Size, "Half-light radius, arcsec", "0.000"),
            .. Bins(result, CompletenessBins.Magnitude, $"{result.Band} magnitude", "0.0"),
            "",
            .. result.Files.Select(file => $"Wrote {file}"),
        ];
        return string.Join('\n', lines);
    }

    public static JsonObject Json(InjectionResult result)
    {
        var bins = InjectionTables.Completeness(result.Bins);
        JsonNode Row(int row) =>
            new JsonObject(
                bins.Columns.Select(column =>
                    KeyValuePair.Create<string, JsonNode?>(
                        column.Name,
                        column[row] switch
                        {
                            double real => (JsonNode?)Finite(real),
                            int whole => (JsonNode)whole,
                            var text => (JsonNode?)text?.ToString(),
                        }
                    )
                )
            );
        return new()
        {
            ["root"] = result.Root,
            ["band"] = result.Band,
            ["area_arcmin2"] = result.Area,
            ["rounds"] = result.Rounds,
            ["injected"] = result.Sources.Length,
            ["status"] = new JsonObject(
                Enum.GetValues<InjectionStatus>()
                    .Select(status =>
                        KeyValuePair.Create<string, JsonNode?>(
                            InjectedSource.NameOf(status),
                            result.Sources.Count(source => source.Status == status)
                        )
                    )
            ),
            ["redshifts"] = ValidationJson.WithScore([], result.Score),
            ["completeness"] = new JsonArray([.. Enumerable.Range(0, bins.RowCount).Select(Row)]),
            ["errors"] = new JsonArray([.. result.Failures.Select(failure => (JsonNode)failure)]),
            ["files"] = new JsonArray([.. result.Files.Select(file => (JsonNode)file)]),
        };
    }

    private static IEnumerable<string> OfFits(RedshiftScore score) =>
        score.Count == 0
            ? []
            :
            [
                "",
                "Of those that were fitted:",
                .. ValidationText.Summary(score, InjectedSource.Tolerance),
                .. ValidationText.ByOdds(score),
            ];

    private static IEnumerable<string> Bins(InjectionResult result, string by, string heading, string format)
    {
        string Edge(double value) => value.ToString(format, System.Globalization.CultureInfo.InvariantCulture);
        string Row(CompletenessBin bin) =>
            Invariant($"{$"  {Edge(bin.Range.Low)} to {Edge(bin.Range.High)}", -26}{bin.Injected, 9}{bin.Detected, 10}")
            + Invariant($"{bin.Fitted, 8}{bin.Right, 7}{bin.Unwarned, 10}{bin.LineFound, 12}{bin.Share, 8:0.00}")
            + Invariant($" ({bin.Interval.Low:0.00} to {bin.Interval.High:0.00})");
        string[] rows = [.. result.Bins.Where(bin => bin.By == by && bin.Fluxes is null).Select(Row)];
        return rows.Length == 0
            ? []
            :
            [
                "",
                $"{heading, -26} injected  detected  fitted  right  unwarned  line found    completeness (68%)",
                .. rows,
            ];
    }
}
