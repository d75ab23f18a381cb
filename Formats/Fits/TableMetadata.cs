using System.Globalization;
using System.Numerics;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Formats.Fits;

/// <summary>A table's metadata as cards, and back. Comments and history are text with a line for each card.</summary>
internal static class TableMetadata
{
    public static Dictionary<string, object> From(FitsHeader header)
    {
        var metadata = new Dictionary<string, object>();
        foreach (
            var cards in header
                .Keep(keyword => keyword != "" && !StructuralCards.Describes(keyword))
                .GroupBy(card => card.Keyword)
        )
        {
            var value = CardParser.IsCommentary(cards.Key)
                ? string.Join('\n', cards.Select(card => card.Value))
                : cards.First().Value;
            if (value is not null)
            {
                metadata[cards.Key == "COMMENT" ? Table.Comments : cards.Key] = value;
            }
        }

        return metadata;
    }

    /// <summary>
    /// Adds a table's metadata to a header. An entry that cannot be a card of its own becomes a comment.
    /// </summary>
    public static FitsHeader AddTo(FitsHeader header, Table table)
    {
        var cards = new List<FitsCard>();
        var taken = new HashSet<string>(StringComparer.OrdinalIgnoreCase);
        foreach (var (key, value) in table.Metadata)
        {
            var keyword = key == Table.Comments ? "COMMENT" : CardFormatter.Normal(key);
            var text = Convert.ToString(value, CultureInfo.InvariantCulture);
            var plain = value is bool or Complex || (value is not Enum && value.GetType().IsNumber());
            var fits = CardFormatter.CanName(keyword) && keyword.Length + (plain ? text!.Length : 0) < 64;
            if (!fits || StructuralCards.Describes(keyword) || TiledImage.Describes(keyword) || !taken.Add(keyword))
            {
                cards.Add(new FitsCard("COMMENT", $"{key} = {text}"));
            }
            else if (!header.Contains(keyword))
            {
                cards.Add(new FitsCard(keyword, plain ? value : text));
            }
        }

        return header.Before(cards);
    }
}
