using System.CommandLine;
using System.Globalization;

namespace Grizli.Functional.Cli;

/// <summary>The arguments of an aXe step, whether given as options or as aXe's <c>name=value</c>.</summary>
internal sealed class AxeArguments
{
    private readonly ParseResult call;
    private readonly Dictionary<string, string> pairs = new(StringComparer.OrdinalIgnoreCase);
    private readonly Queue<string> plain = [];
    private readonly List<string> known = [];

    public AxeArguments(ParseResult call, IEnumerable<string> words)
    {
        this.call = call;
        foreach (var word in words)
        {
            if (
                word.Split('=', 2) is not [var name, var value]
                || name.Length == 0
                || !name.All(letter => char.IsAsciiLetter(letter) || letter == '_')
                || File.Exists(word)
            )
            {
                plain.Enqueue(word);
            }
            else if (!pairs.TryAdd(name, value.Trim('"', '\'')))
            {
                throw new ArgumentException($"{name} is given twice");
            }
        }
    }

    public static string[] Split(string? names) =>
        names?.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries) ?? [];

    public string Required(string name) =>
        Pair(name)
        ?? (
            plain.TryDequeue(out var word) ? word : throw new ArgumentException($"{name.ToUpperInvariant()} is missing")
        );

    public string? Text(Option<string> option, params string[] otherNames) =>
        (call.GetValue(option), Pair([NameOf(option), .. otherNames])) switch
        {
            (not null, not null) => throw new ArgumentException($"{option.Name} is given twice"),
            var (given, paired) => given ?? paired,
        };

    public double? Number(Option<string> option, params string[] otherNames)
    {
        if (Text(option, otherNames) is not { } text)
        {
            return null;
        }

        if (
            !double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var value)
            || !double.IsFinite(value)
        )
        {
            throw new ArgumentException($"{option.Name} needs a number such as 3.5, not '{text}'");
        }

        return value;
    }

    public bool Flag(Option<bool> option) =>
        (call.GetValue(option), Choice(NameOf(option))) switch
        {
            (true, false) => throw new ArgumentException(
                $"{option.Name} and {NameOf(option)}=no contradict each other"
            ),
            var (given, paired) => paired ?? given,
        };

    public bool? Choice(string name) =>
        Pair(name) is not { } text
            ? null
            : Truth(text) ?? throw new ArgumentException($"{name} must be yes or no, not '{text}'");

    /// <summary>Rejects any argument that has not been read.</summary>
    public void Finish()
    {
        if (pairs.Keys.FirstOrDefault() is { } name)
        {
            throw new ArgumentException($"there is no parameter '{name}'; there are {string.Join(", ", known)}");
        }

        if (plain.TryPeek(out var word))
        {
            throw new ArgumentException(
                $"'{word}' is one argument too many; {(Truth(word) is null ? "join configurations with commas" : "write a switch as --back alone, or as back=yes")}"
            );
        }
    }

    private static bool? Truth(string text) =>
        text.ToUpperInvariant() switch
        {
            "YES" or "Y" or "TRUE" => true,
            "NO" or "N" or "FALSE" => false,
            _ => null,
        };

    private static string NameOf(Option option) => option.Name[2..].Replace('-', '_');

    private string? Pair(params string[] names)
    {
        known.AddRange(names);
        string[] values = [.. names.Select(name => pairs.Remove(name, out var value) ? value : null).OfType<string>()];
        if (values.Length > 1)
        {
            throw new ArgumentException($"{string.Join(" and ", names)} are one parameter");
        }

        return values.FirstOrDefault();
    }
}
