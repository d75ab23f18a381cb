using YamlDotNet.Core;
using YamlDotNet.Core.Events;

namespace Grizli.Functional.Formats;

/// <summary>A YAML parser that limits nesting depth and alias expansion.</summary>
internal sealed class BoundedYaml(string path, string text) : IParser
{
    private readonly Parser parser = new(new StringReader(text));

    // How many nodes and levels each anchor stands for.
    private readonly Dictionary<AnchorName, (long Nodes, int Height)> anchors = [];
    private readonly Stack<(AnchorName Anchor, long Before, int Height)> open = [];
    private long nodes;

    public ParsingEvent? Current => parser.Current;

    /// <summary>Whether an exception is one that the YAML library throws for invalid text.</summary>
    public static bool IsRefusal(Exception error) =>
        error is YamlException or InvalidOperationException or ArgumentException;

    public bool MoveNext()
    {
        var more = parser.MoveNext();
        switch (parser.Current)
        {
            case AnchorAlias alias:
                var named = anchors.TryGetValue(alias.Value, out var known)
                    ? known
                    : throw Fault($"the alias *{alias.Value} names nothing that is complete before it");
                Count(named.Nodes, named.Height);
                Close(AnchorName.Empty, named.Nodes, named.Height);
                break;
            case Scalar scalar:
                Count(1, 1);
                Close(scalar.Anchor, 1, 1);
                break;
            case NodeEvent start:
                Count(1, 1);
                anchors.Remove(start.Anchor);
                open.Push((start.Anchor, nodes - 1, 1));
                break;
            case SequenceEnd or MappingEnd when open.TryPop(out var ended):
                Close(ended.Anchor, nodes - ended.Before, ended.Height);
                break;
        }

        return more;
    }

    private void Count(long more, int height)
    {
        nodes += more;
        if (nodes > Limits.YamlNodes || open.Count + height > Limits.Nesting)
        {
            throw Fault($"its YAML has more than {Limits.YamlNodes} nodes or {Limits.Nesting} levels");
        }
    }

    private void Close(AnchorName anchor, long size, int height)
    {
        if (!anchor.IsEmpty)
        {
            anchors[anchor] = (size, height);
        }

        if (open.TryPop(out var parent))
        {
            open.Push(parent with { Height = Math.Max(parent.Height, height + 1) });
        }
    }

    private InputException Fault(string cause) => new(path, $"line {parser.Current?.Start.Line}: {cause}");
}
