using System.Globalization;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;
using YamlDotNet.RepresentationModel;

namespace Grizli.Functional.Formats.Tables.Astropy;

/// <summary>Writes what <see cref="AstropyHeader"/> reads.</summary>
internal static class AstropyHeaderWriter
{
    /// <param name="table">The columns as they are stored.</param>
    /// <param name="folded">The names of the columns whose mask is stored as a separate column.</param>
    public static string[] Lines(Table table, IReadOnlyList<string> folded)
    {
        var meta = new YamlMappingNode();
        foreach (var (key, value) in table.Metadata)
        {
            meta.Add(
                Quoted(key),
                key == Table.Comments && value is string text
                    ? new YamlSequenceNode(text.Split('\n').Select(Quoted))
                    : Scalar(value)
            );
        }

        if (folded.Count > 0)
        {
            meta.Add(
                AstropyHeader.Serialized,
                new YamlMappingNode(
                    folded.Select(name => KeyValuePair.Create<YamlNode, YamlNode>(Quoted(name), Folded(name)))
                )
            );
        }

        var root = new YamlMappingNode { { "datatype", new YamlSequenceNode(table.Columns.Select(Entry)) } };
        if (meta.Children.Count > 0)
        {
            root.Add("meta", meta);
        }

        using var yaml = new StringWriter { NewLine = "\n" };
        new YamlStream(new YamlDocument(root)).Save(
            new TagKeeper(new Emitter(yaml, 2, int.MaxValue)),
            assignAnchors: false
        );
        return
        [
            .. yaml.ToString().Split(['\r', '\n'], StringSplitOptions.RemoveEmptyEntries).Where(line => line != "..."),
        ];
    }

    private static YamlMappingNode Entry(Column column)
    {
        var type = Array.Find(AstropyHeader.Types, known => known.Type == column.ElementType).Name;
        var subtype = column.IsScalar
            ? null
            : $"{type}[{(column.IsVariableLength ? "null" : string.Join(',', column.CellShape))}]";
        var entry = new YamlMappingNode { Style = MappingStyle.Flow };

        // With no rows, astropy refuses a fixed shape but reads a list. The true shape goes where it does not look.
        var hidden = column is { RowCount: 0, CellShape.Count: > 0 } ? subtype : null;
        (string, string?)[] facts =
        [
            ("name", column.Name),
            ("unit", column.Unit),
            ("datatype", subtype is null ? type : "string"),
            ("subtype", hidden is null ? subtype : $"{type}[null]"),
            ("description", column.Description),
        ];
        foreach (var (key, value) in facts.Where(fact => fact.Item2 is not null))
        {
            entry.Add(key, Quoted(value!));
        }

        if (hidden is not null)
        {
            entry.Add("meta", new YamlMappingNode { { AstropyHeader.FixedSubtype, Quoted(hidden) } });
        }

        return entry;
    }

    private static YamlMappingNode Folded(string name)
    {
        static YamlMappingNode Stored(string name) =>
            new(new YamlScalarNode("name"), Quoted(name)) { Tag = "!astropy.table.SerializedColumn" };
        return new()
        {
            { "__class__", "astropy.table.column.MaskedColumn" },
            { "data", Stored(name) },
            { "mask", Stored(name + AstropyHeader.MaskSuffix) },
        };
    }

    private static YamlScalarNode Quoted(string text) => new(text) { Style = ScalarStyle.DoubleQuoted };

    private static YamlScalarNode Scalar(object value) =>
        value switch
        {
            bool truth => new(truth ? "true" : "false"),
            double or float => new(
                Numbers
                    .Format(Convert.ToDouble(value, CultureInfo.InvariantCulture))
                    .Replace("nan", ".nan")
                    .Replace("inf", ".inf")
            ),
            not Enum when value.GetType().IsInteger() => new(Convert.ToString(value, CultureInfo.InvariantCulture)),
            _ => Quoted(Convert.ToString(value, CultureInfo.InvariantCulture) ?? ""),
        };

    /// <summary>
    /// Writes YAML tags explicitly. The library's nodes mark every tag implicit, and so leave it out.
    /// </summary>
    private sealed class TagKeeper(IEmitter inner) : IEmitter
    {
        public void Emit(ParsingEvent @event) =>
            inner.Emit(
                @event is MappingStart { Tag.IsEmpty: false } start
                    ? new MappingStart(start.Anchor, start.Tag, false, start.Style)
                    : @event
            );
    }
}
