using System.Globalization;

namespace Grizli.Functional.Formats.Configurations;

/// <summary>Lines of a keyword and its values, where <c>#</c> and <c>;</c> start comments and the last of a keyword wins.</summary>
internal sealed class KeywordFile
{
    private readonly OrderedDictionary<string, (int Line, string[] Values)> entries = new(
        StringComparer.OrdinalIgnoreCase
    );

    public KeywordFile(string path)
    {
        Path = path;
        var number = 0;
        foreach (var line in TextFile.ReadAllText(path).AsSpan().EnumerateLines())
        {
            number++;
            var comment = line.IndexOfAny('#', ';');
            var words = (comment < 0 ? line : line[..comment])
                .ToString()
                .Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);
            if (words.Length > 0)
            {
                entries[words[0]] = (number, words[1..]);
            }
        }
    }

    public string Path { get; }

    public IEnumerable<string> Keywords => entries.Keys;

    public string? Text(string keyword) =>
        entries.TryGetValue(keyword, out var entry) ? string.Join(' ', entry.Values) : null;

    public double[]? Reals(string keyword)
    {
        if (!entries.TryGetValue(keyword, out var entry))
        {
            return null;
        }

        if (entry.Values.Length == 0)
        {
            throw Fault(keyword, "has no value");
        }

        return Array.ConvertAll(entry.Values, word =>
            Numbers.TryParse(word, out var value) && double.IsFinite(value)
                ? value
                : throw Fault(keyword, $"has '{word}', which is not a finite number")
        );
    }

    public double? Real(string keyword) =>
        Reals(keyword) switch
        {
            null => null,
            [var value] => value,
            var values => throw Fault(keyword, $"has {values.Length} values where one is needed"),
        };

    /// <summary>The coefficients from power 0 up to the highest that the file has, each a polynomial in position.</summary>
    public double[][] Series(string prefix, int least)
    {
        string Key(int power) => prefix + power.ToString(CultureInfo.InvariantCulture);
        var count = Math.Max(
            least,
            Enumerable.Range(0, Limits.HighestPower + 1).LastOrDefault(power => Text(Key(power)) is not null) + 1
        );
        return
        [
            .. Enumerable
                .Range(0, count)
                .Select(power => FieldPolynomial(Key(power)) ?? throw Fault(Key(power), "is missing")),
        ];
    }

    public double[]? FieldPolynomial(string keyword) =>
        Reals(keyword) switch
        {
            { Length: var count } when !double.IsInteger(Math.Sqrt((8.0 * count) + 1)) => throw Fault(
                keyword,
                $"has {count} terms, but a polynomial in x and y has 1, 3, 6, 10, …"
            ),
            var terms => terms,
        };

    public InputException Fault(string keyword, string cause) =>
        new(
            Path,
            entries.TryGetValue(keyword, out var entry) ? $"line {entry.Line}: {keyword} {cause}" : $"{keyword} {cause}"
        );
}
