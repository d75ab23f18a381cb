using System.Globalization;
using System.Numerics;
using YamlDotNet.Core;
using YamlDotNet.RepresentationModel;

namespace Grizli.Functional.Formats.Tables.Astropy;

/// <summary>The YAML in which astropy describes a table, at the top of ECSV and inside Parquet.</summary>
internal sealed record AstropyHeader(
    List<ColumnEntry> Columns,
    Dictionary<string, object> Metadata,
    string? Delimiter,
    bool HasMaskColumns
)
{
    /// <summary>The key under which astropy says which columns make up one.</summary>
    public const string Serialized = "__serialized_columns__";

    public const string MaskSuffix = ".mask";

    /// <summary>Our key, in a column's own metadata, for a subtype that astropy would refuse.</summary>
    public const string FixedSubtype = "fixed_subtype";

    /// <summary>Numpy's names for types. The first of a type is the one that is written.</summary>
    public static readonly (string Name, Type Type)[] Types =
    [
        ("bool", typeof(bool)),
        ("string", typeof(string)),
        ("float32", typeof(float)),
        ("float64", typeof(double)),
        ("complex128", typeof(Complex)),
        ("int8", typeof(sbyte)),
        ("int16", typeof(short)),
        ("int32", typeof(int)),
        ("int64", typeof(long)),
        ("uint8", typeof(byte)),
        ("uint16", typeof(ushort)),
        ("uint32", typeof(uint)),
        ("uint64", typeof(ulong)),
        ("float16", typeof(float)),
        ("float128", typeof(double)),
        ("complex64", typeof(Complex)),
        ("complex256", typeof(Complex)),
        ("float", typeof(double)),
        ("int", typeof(long)),
    ];

    public static AstropyHeader Parse(string path, string yaml)
    {
        var stream = new YamlStream();
        try
        {
            stream.Load(new BoundedYaml(path, yaml));
        }
        catch (Exception error) when (BoundedYaml.IsRefusal(error))
        {
            var place = error is YamlException bad ? $"line {bad.Start.Line}: " : "";
            throw new InputException(path, $"{place}its header is not valid YAML ({error.Message})", error);
        }

        var root = stream.Documents.FirstOrDefault()?.RootNode;
        if (Child(root, "datatype") is not YamlSequenceNode columns)
        {
            throw new InputException(path, "its header has no list of columns under 'datatype'");
        }

        // Aliases can repeat a long text, so the nodes visited are limited to a multiple of the YAML's length.
        var (metadata, budget) = (new Dictionary<string, object>(), 20L * yaml.Length);
        void Gather(string key, YamlNode node)
        {
            if (--budget < 0)
            {
                throw new InputException(path, "its metadata is repeated too often");
            }

            if (node is YamlScalarNode scalar)
            {
                metadata[key] = Typed(scalar);
            }
            else if (node is YamlSequenceNode list && list.All(item => item is YamlScalarNode))
            {
                metadata[key] = string.Join('\n', list.Select(item => ((YamlScalarNode)item).Value));
            }
            else
            {
                Entries(node).ForEach(entry => Gather($"{key}.{entry.Key}", entry.Value));
            }
        }

        var meta = Child(root, "meta");
        Entries(meta).FindAll(entry => entry.Key != Serialized).ForEach(entry => Gather(entry.Key, entry.Value));
        return new AstropyHeader(
            [
                .. columns.Select(node => new ColumnEntry(
                    Text(node, "name") ?? "",
                    Text(node, "datatype"),
                    Text(Child(node, "meta"), FixedSubtype) ?? Text(node, "subtype"),
                    Text(node, "unit"),
                    Text(node, "description")
                )),
            ],
            metadata,
            Text(root, "delimiter"),
            Child(meta, Serialized) is not null
        );
    }

    /// <summary>Folds each of astropy's <c>name.mask</c> columns into the column that it masks.</summary>
    public List<Column> Unfold(List<Column> columns)
    {
        foreach (var column in HasMaskColumns ? columns.ToArray() : [])
        {
            if (
                columns.Find(other => other.Name == column.Name + MaskSuffix) is { Data: bool[] mask } masks
                && mask.Length == column.Data.Length
            )
            {
                columns[columns.IndexOf(column)] = new Column(
                    column.Name,
                    column.Data,
                    mask,
                    [.. column.CellShape],
                    column.Starts
                )
                {
                    Unit = column.Unit,
                    Description = column.Description,
                };
                columns.Remove(masks);
            }
        }

        return columns;
    }

    /// <summary>
    /// The entries of a mapping, an ordered mapping (a list of single pairs), or a list keyed by index.
    /// </summary>
    private static List<(string Key, YamlNode Value)> Entries(YamlNode? node) =>
        node switch
        {
            YamlMappingNode map => [.. map.Select(pair => ((pair.Key as YamlScalarNode)?.Value ?? "", pair.Value))],
            YamlSequenceNode list when !list.Tag.IsEmpty && list.Tag.Value.EndsWith("omap", StringComparison.Ordinal) =>
                [.. list.OfType<YamlMappingNode>().SelectMany(Entries)],
            YamlSequenceNode list => [.. list.Select((item, i) => ($"{i + 1}", item))],
            _ => [],
        };

    private static YamlNode? Child(YamlNode? node, string key) => Entries(node).Find(entry => entry.Key == key).Value;

    private static string? Text(YamlNode? node, string key) => (Child(node, key) as YamlScalarNode)?.Value;

    private static object Typed(YamlScalarNode scalar) =>
        (scalar.Value ?? "") switch
        {
            var text when scalar.Style != ScalarStyle.Plain => text,
            var text when bool.TryParse(text, out var truth) => truth,
            var text when long.TryParse(text, CultureInfo.InvariantCulture, out var whole) => whole,
            ".nan" => double.NaN,
            ".inf" => double.PositiveInfinity,
            "-.inf" => double.NegativeInfinity,
            var text
                when text.Contains('.')
                    && double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var real) => real,
            var text => text,
        };
}
