using YamlDotNet.Core;
using YamlDotNet.RepresentationModel;

namespace Grizli.Functional.Formats;

/// <summary>One key of a YAML file of parameters. Its faults name the file and the line.</summary>
internal sealed class Parameter(string path, YamlNode key, YamlNode value)
{
    /// <summary>The key as it is written.</summary>
    public string Key { get; } = key.ToString();

    /// <summary>Whether the key has no value, and so keeps its default.</summary>
    public bool IsNull =>
        value is YamlScalarNode { Style: ScalarStyle.Plain, Value: "" or "~" or "null" or "Null" or "NULL" or "None" };

    /// <summary>The key's value, or the values of its list, as written.</summary>
    public string[] Texts => [.. Flatten(value)];

    /// <summary>The keys nested under this one.</summary>
    public Parameter[] Section => ParameterFile.Keys(path, value);

    public bool Flag =>
        (Texts is [var only] ? only.ToUpperInvariant() : "") switch
        {
            "TRUE" or "YES" or "ON" => true,
            "FALSE" or "NO" or "OFF" => false,
            _ => throw Fault($"{Key} is true or false, not '{string.Join(' ', Texts)}'"),
        };

    /// <summary>Resolves a path relative to the parameter file's folder.</summary>
    public string Resolve(string relative) =>
        relative is ['~', '/', .. var rest]
            ? Path.Combine(Environment.GetFolderPath(Environment.SpecialFolder.UserProfile), rest)
            : Path.Combine(Path.GetDirectoryName(path) ?? "", relative);

    /// <summary>Finds the name that matches this key.</summary>
    /// <exception cref="InputException">No name matches. The message suggests the nearest.</exception>
    public string Among(IReadOnlyCollection<string> names) =>
        names.FirstOrDefault(name => ParameterFile.Plain(name) == ParameterFile.Plain(Key))
        ?? throw Fault(
            ParameterFile.Nearest(Key, names) is { } near
                ? $"there is no parameter '{Key}': did you mean '{near}'?"
                : $"there is no parameter '{Key}', only {string.Join(", ", names)}"
        );

    public InputException Fault(string cause) => new(path, $"line {key.Start.Line}: {cause}");

    /// <summary>
    /// Flattens a value to texts. Nested lists count too, as YAML reads the [N II] of <c>[Ha, [N II]]</c> as a list.
    /// </summary>
    private IEnumerable<string> Flatten(YamlNode node, int depth = 0) =>
        node switch
        {
            YamlScalarNode scalar => [scalar.Value ?? ""],
            YamlSequenceNode list when depth < 2 => list.SelectMany(item => Flatten(item, depth + 1)),
            _ => throw Fault($"{Key} takes a value or a list"),
        };
}

/// <summary>Reads YAML files of parameters. Case, and the choice of - or _, do not matter in a key.</summary>
internal static class ParameterFile
{
    public static Parameter[] Read(string path)
    {
        var yaml = new YamlStream();
        try
        {
            yaml.Load(new BoundedYaml(path, TextFile.ReadAllText(path)));
        }
        catch (Exception error) when (BoundedYaml.IsRefusal(error))
        {
            throw new InputException(
                path,
                $"{(error is YamlException { Start.Line: var line } ? $"line {line}: " : "")}this is not valid YAML: {error.Message}",
                error
            );
        }

        return [.. yaml.Documents.SelectMany(document => Keys(path, document.RootNode))];
    }

    public static Parameter[] Keys(string path, YamlNode node) =>
        node switch
        {
            YamlMappingNode map when map.All(pair => pair.Key is YamlScalarNode) =>
            [
                .. map.Select(pair => new Parameter(path, pair.Key, pair.Value)),
            ],
            YamlScalarNode { Value: null or "" } => [],
            _ => throw new InputException(
                path,
                $"line {node.Start.Line}: parameters are written as 'name: value', one on each line"
            ),
        };

    public static string Plain(string key) => string.Concat(key.Where(char.IsLetterOrDigit)).ToLowerInvariant();

    /// <summary>
    /// Suggests a name for a mistyped key: the nearest one that is within a few edits of the key, or contains it.
    /// </summary>
    public static string? Nearest(string key, IEnumerable<string> names) =>
        names
            .Select(name => (Name: name, Slips: Distance(Plain(key), Plain(name))))
            .Where(near =>
                near.Slips <= Math.Max(2, key.Length / 3)
                || (key.Length > 3 && Plain(near.Name).Contains(Plain(key), StringComparison.Ordinal))
            )
            .OrderBy(near => near.Slips)
            .FirstOrDefault()
            .Name;

    /// <summary>The Levenshtein edit distance.</summary>
    private static int Distance(string a, string b)
    {
        int[] row = [.. Enumerable.Range(0, b.Length + 1)];
        foreach (var letter in a)
        {
            var diagonal = row[0]++;
            for (var j = 1; j <= b.Length; j++)
            {
                (diagonal, row[j]) = (
                    row[j],
                    Math.Min(Math.Min(row[j], row[j - 1]) + 1, diagonal + (letter == b[j - 1] ? 0 : 1))
                );
            }
        }

        return row[^1];
    }
}
