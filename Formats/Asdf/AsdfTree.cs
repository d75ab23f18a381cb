using System.Text.RegularExpressions;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;

namespace Grizli.Functional.Formats.Asdf;

/// <summary>Reads the YAML of an ASDF file. No tag makes an object, and aliases cannot make the tree deep, vast or endless.</summary>
internal sealed partial class AsdfTree(AsdfFile file, string yaml)
{
    private const int MostLevels = 200;
    private const int MostNodes = 1_000_000;

    private readonly Parser parser = new(new StringReader(yaml));
    private readonly Dictionary<AnchorName, AsdfNode> anchors = [];
    private long nodes;

    public AsdfNode Read()
    {
        try
        {
            parser.Consume<StreamStart>();
            parser.Consume<DocumentStart>();
            return ReadNode(1);
        }
        catch (Exception error) when (error is YamlException or InvalidOperationException or ArgumentException)
        {
            var place = error is YamlException bad ? FormattableString.Invariant($"line {bad.Start.Line}: ") : "";
            throw new InputException(file.Path, $"{place}its tree is not valid YAML ({error.Message})", error);
        }
    }

    [GeneratedRegex(@"^(tag:stsci\.edu:asdf/|!)|-[0-9.]+$")]
    private static partial Regex PrefixAndVersion();

    private AsdfNode ReadNode(int level)
    {
        if (parser.TryConsume<AnchorAlias>(out var alias))
        {
            var named = anchors.GetValueOrDefault(alias.Value) ?? throw new InputException(file.Path, $"the alias *{alias.Value} names nothing that is complete before it");
            Count(named.Weight, level + named.Height - 1);
            return named;
        }

        Count(1, level);
        var start = parser.Consume<NodeEvent>();
        var tag = start.Tag.IsEmpty ? "" : PrefixAndVersion().Replace(start.Tag.Value, "");
        var before = nodes;
        List<AsdfNode> children = [];
        while (start is not Scalar && !parser.TryConsume<SequenceEnd>(out _) && !parser.TryConsume<MappingEnd>(out _))
        {
            children.Add(ReadNode(level + 1));
        }

        var node = new AsdfNode(file, tag, start.Start.Line)
        {
            Text = (start as Scalar)?.Value,
            List = start is SequenceStart ? children : null,
            Map = start is MappingStart ? children.Chunk(2).DistinctBy(pair => pair[0].Text).ToDictionary(pair => pair[0].Text ?? "\0", pair => pair[1]) : null,
            Weight = 1 + nodes - before,
            Height = 1 + children.Select(child => child.Height).DefaultIfEmpty().Max(),
        };
        if (!start.Anchor.IsEmpty)
        {
            anchors[start.Anchor] = node;
        }

        return node;
    }

    private void Count(long more, int level)
    {
        nodes += more;
        if (nodes > MostNodes || level > MostLevels)
        {
            throw new InputException(file.Path, $"its tree has more than {MostNodes} nodes or {MostLevels} levels, which no reference file has");
        }
    }
}
