namespace Grizli.Functional.Formats.Configurations;

/// <summary>Lines of a keyword and its values, where <c>#</c> and <c>;</c> start comments and the last of a keyword wins.</summary>
internal sealed class KeywordFile
{
    private readonly OrderedDictionary<string, (int Line, string[] Values)> entries = new(StringComparer.OrdinalIgnoreCase);

    public KeywordFile(string path)
    {
        Path = path;
        var number = 0;
        foreach (var line in TextFile.ReadAllText(path).AsSpan().EnumerateLines())
        {
            number++;
            var comment = line.IndexOfAny('#', ';');
            var words = (comment < 0 ? line : line[..comment]).ToString().Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);
            if (words.Length > 0)
            {
                entries[words[0]] = (number, words[1..]);
            }
        }
    }

    public string Path { get; }

    public IEnumerable<string> Keywords => entries.Keys;

    public string? Text(string keyword) => entries.TryGetValue(keyword, out var entry) ? string.Join(' ', entry.Values) : null;

    public double[]? Reals(string keyword) => !entries.TryGetValue(keyword, out var entry) ? null
        : entry.Values.Length == 0 ? throw Fault(keyword, "has no value")
        : Array.ConvertAll(entry.Values, word => Numbers.TryParse(word, out var value) && double.IsFinite(value)
            ? value
            : throw Fault(keyword, $"has '{word}', which is not a finite number"));

    public double? Real(string keyword) => Reals(keyword) switch
    {
        null => null,
        [var value] => value,
        var values => throw Fault(keyword, $"has {values.Length} values where one is needed"),
    };

    public InputException Fault(string keyword, string cause) =>
        new(Path, entries.TryGetValue(keyword, out var entry) ? $"line {entry.Line}: {keyword} {cause}" : $"{keyword} {cause}");
}
