using System.Text.Json.Nodes;
using static Grizli.Functional.Cli.JsonNumber;

namespace Grizli.Functional.Cli;

/// <summary>A comparison with known redshifts, as JSON. What a catalogue cannot say is null.</summary>
internal static class ValidationJson
{
    public static string Line(RedshiftValidation validation)
    {
        var counts = validation.Counts;
        var head = new JsonObject
        {
            ["offset"] = validation.Offset is var (east, north)
                ? new JsonObject { ["east"] = east, ["north"] = north }
                : null,
            ["radius"] = validation.Match.Radius,
            ["tolerance"] = validation.Tolerance,
            ["known"] = counts.WithRedshift,
            ["matched"] = counts.Matched + validation.Match.Repeated,
            ["repeated"] = validation.Match.Repeated,
            ["unfitted"] = counts.Unfitted,
            ["outside_range"] = counts.OutsideRange,
            ["revised"] = validation.Revised,
        };
        var line = WithScore(head, validation.All);
        line["magnitude"] = validation.MagnitudeName;
        line["by_magnitude"] = List(validation.ByMagnitude, bin =>
            WithScore(new() { ["brightest"] = Finite(bin.Brightest), ["faintest"] = Finite(bin.Faintest) }, bin.Score)
        );
        return line.ToJsonString();
    }

    /// <summary>Adds a score's fields to an object, and returns it.</summary>
    public static JsonObject WithScore(JsonObject fields, RedshiftScore score)
    {
        fields["count"] = score.Count;
        fields["right"] = score.Right;
        fields["nmad"] = Finite(score.Nmad);
        fields["right_nmad"] = Finite(score.RightNmad);
        fields["right_bias"] = Finite(score.RightBias);
        fields["in68"] = score.In68.Count > 0 ? score.In68.Inside : null;
        fields["in95"] = score.In95.Count > 0 ? score.In95.Inside : null;
        fields["odds"] = score.Odds.Count > 0 ? Odds(score.Odds) : null;
        fields["odds_by_tenth"] = score.Odds.Count > 0 ? List(score.OddsByTenth, Odds) : null;
        fields["unwarned"] = score.Unwarned?.Count;
        fields["unwarned_wrong"] = score.Unwarned is null ? null : List(score.UnwarnedWrong, Fit);
        return fields;
    }

    private static JsonObject Odds((int Count, double Sum, int Right) odds) =>
        new()
        {
            ["count"] = odds.Count,
            ["sum"] = odds.Sum,
            ["right"] = odds.Right,
        };

    private static JsonObject Fit(CheckedFit fit) =>
        new()
        {
            ["id"] = fit.Id,
            ["mag"] = Finite(fit.Magnitude),
            ["redshift"] = fit.Fitted,
            ["z_known"] = fit.Known,
            ["odds"] = Finite(fit.Odds),
        };

    private static JsonArray List<T>(IEnumerable<T> items, Func<T, JsonNode> node) => new([.. items.Select(node)]);
}
