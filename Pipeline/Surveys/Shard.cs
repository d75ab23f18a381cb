using System.Globalization;

namespace Grizli.Functional.Pipeline.Surveys;

/// <summary>One of some equal parts of a batch, numbered from 1.</summary>
internal sealed record Shard(int Number, int Count)
{
    public static Shard Parse(string text)
    {
        if (
            text.Split('/')
                .Select(part => int.TryParse(part, CultureInfo.InvariantCulture, out var value) ? value : 0)
                .ToArray()
                is [>= 1 and var number, var count]
            && number <= count
        )
        {
            return new(number, count);
        }

        throw new ArgumentException($"--shard takes K/N with K from 1 to N, such as 3/10, not '{text}'");
    }

    /// <summary>
    /// The shard of each item. Items are dealt out in name order, so the input order does not matter.
    /// </summary>
    public static int[] Deal(IEnumerable<string> names, int count)
    {
        int[] order =
        [
            .. names.Index().OrderBy(named => named.Item, StringComparer.Ordinal).Select(named => named.Index),
        ];
        var shards = new int[order.Length];
        for (var rank = 0; rank < order.Length; rank++)
        {
            shards[order[rank]] = (rank % count) + 1;
        }

        return shards;
    }

    /// <summary>The shard as <c>--shard</c> takes it.</summary>
    public override string ToString() => FormattableString.Invariant($"{Number}/{Count}");

    public BatchItem[] Of(BatchItem[] items) =>
        Deal(items.Select(item => item.Name), Count) is var shards
            ? [.. items.Where((_, i) => shards[i] == Number)]
            : [];
}
