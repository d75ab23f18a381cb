using System.Text.RegularExpressions;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;

namespace Grizli.Functional.Formats.Asdf;

/// <summary>Reads the YAML of an ASDF file. Tags never cause objects to be instantiated.</summary>
internal sealed partial class AsdfTree(AsdfFile file, string yaml)
{
    private readonly BoundedYaml parser = new(file.Path, yaml);
    private readonly Dictionary<AnchorName, AsdfNode> anchors = [];

    public AsdfNode Read()
    {
        try
        {
            parser.Consume<StreamStart>();
            parser.Consume<DocumentStart>();
            return ReadNode();
        }
        catch (Exception error) when (BoundedYaml.IsRefusal(error))
        {
            var place = error is YamlException bad ? FormattableString.Invariant($"line {bad.Start.Line}: ") : "";
            throw new InputException(file.Path, $"{place}its tree is not valid YAML ({error.Message})", error);
        }
    }

    [GeneratedRegex(@"^(tag:stsci\.edu:(asdf/)?|!)|-[0-9.]+$")]
    private static partial Regex PrefixAndVersion();

    private AsdfNode ReadNode()
    {
        if (parser.TryConsume<AnchorAlias>(out var alias))
        {
            return anchors[alias.Value];
        }

        var start = parser.Consume<NodeEvent>();
        var tag = start.Tag.IsEmpty ? "" : PrefixAndVersion().Replace(start.Tag.Value, "");
        List<AsdfNode> children = [];
        while (start is not Scalar && !parser.TryConsume<SequenceEnd>(out _) && !parser.TryConsume<MappingEnd>(out _))
        {
            children.Add(ReadNode());
        }

        var node = new AsdfNode(file, tag, start.Start.Line)
        {
            Text = (start as Scalar)?.Value,
            List = start is SequenceStart ? children : null,
            Map =
                start is MappingStart
                    ? children
                        .Chunk(2)
                        .DistinctBy(pair => pair[0].Text)
                        .ToDictionary(pair => pair[0].Text ?? "\0", pair => pair[1])
                    : null,
        };
        if (!start.Anchor.IsEmpty)
        {
            anchors[start.Anchor] = node;
        }

        return node;
    }
}
