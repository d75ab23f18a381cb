using System.Globalization;

namespace Grizli.Functional.Pipeline;

/// <summary>The kinds of value that settings have.</summary>
internal static class ValueKinds
{
    /// <summary>The largest id: up to 2⁵³, a double holds every integer exactly.</summary>
    private const long LargestId = 1L << 53;

    public static ValueKind<bool> Switch { get; } = new(ValueShape.Switch, "", ParseSwitch);

    public static ValueKind<double> Number { get; } = new(ValueShape.Number, "X", ParseNumber);

    public static ValueKind<int> WholeNumber { get; } =
        new(ValueShape.WholeNumber, "N", given => (int)ParseWhole(given, int.MaxValue));

    public static ValueKind<long> Id { get; } = new(ValueShape.WholeNumber, "N", given => ParseWhole(given, LargestId));

    public static ValueKind<string> Text { get; } = new(ValueShape.Text, "NAME", given => given.Only());

    public static ValueKind<string> FilePath { get; } = new(ValueShape.Path, "FILE", ParsePath);

    public static ValueKind<string> TablePath { get; } = FilePath with { Placeholder = "TABLE" };

    public static ValueKind<string> FileOrFolder { get; } = FilePath with { Placeholder = "PATH" };

    public static ValueKind<(double, double)> Pair { get; } = new(ValueShape.Pair, "A B", ParsePair);

    public static ValueKind<IReadOnlyList<string>> LineList { get; } =
        new(ValueShape.List, "NAMES", given => LineNames.Split(given.Texts));

    /// <summary>A file, or one of some words in its place.</summary>
    public static ValueKind<string> FileOr(string[] words) =>
        FilePath with
        {
            Choices = words,
            Parse = given => words.Contains(given.Only()) ? given.Only() : ParsePath(given),
        };

    /// <summary>One of an enum's names, in any case.</summary>
    public static ValueKind<T> Choice<T>()
        where T : struct, Enum
    {
        string[] words = [.. Enum.GetNames<T>().Select(name => name.ToLowerInvariant())];
        T Parse(GivenValue given)
        {
            if (!words.Contains(given.Only(), StringComparer.OrdinalIgnoreCase))
            {
                throw given.Fault($"{given.Name} is one of {ValueKind.Yaml(words)}, not '{given.Only()}'");
            }

            return Enum.Parse<T>(given.Only(), ignoreCase: true);
        }

        return new(ValueShape.Choice, "NAME", Parse) { Choices = words };
    }

    public static ValueKind<IReadOnlyList<T>> ListOf<T>(ValueKind<T> item) =>
        new(ValueShape.List, "LIST", given => Array.ConvertAll(given.Texts, text => item.Parse(given.Item(text))));

    /// <summary>A list of an enum's names. Unknown names are ignored, since Python grizli may know more.</summary>
    public static ValueKind<IReadOnlyList<T>> KnownChoices<T>()
        where T : struct, Enum
    {
        var choice = Choice<T>();
        var list = ListOf(choice);
        IReadOnlyList<T> Parse(GivenValue given)
        {
            var isKnown = given.Texts.ToLookup(text => choice.Choices.Contains(text, StringComparer.OrdinalIgnoreCase));
            Array.ForEach([.. isKnown[false]], given.Ignore);
            return list.Parse(given with { Texts = [.. isKnown[true]] });
        }

        return list with
        {
            Choices = choice.Choices,
            Parse = Parse,
        };
    }

    private static bool ParseSwitch(GivenValue given)
    {
        var text = given.Only();
        return given.Source?.Flag ?? bool.Parse(text);
    }

    private static double? Finite(string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var number)
        && double.IsFinite(number)
            ? number
            : null;

    private static double ParseNumber(GivenValue given) =>
        Finite(given.Only()) ?? throw given.Fault($"{given.Name} needs a number such as 0.5, not '{given.Only()}'");

    private static long ParseWhole(GivenValue given, long largest)
    {
        if (Finite(given.Only()) is not { } number || !double.IsInteger(number) || Math.Abs(number) > largest)
        {
            throw given.Fault($"{given.Name} needs a whole number, not '{given.Only()}'");
        }

        return (long)number;
    }

    private static (double, double) ParsePair(GivenValue given)
    {
        if (given.Texts is not [var first, var second])
        {
            throw given.Fault($"{given.Name} takes two values, not {given.Texts.Length}");
        }

        return (ParseNumber(given.Item(first)), ParseNumber(given.Item(second)));
    }

    /// <summary>
    /// Parses a path. In a YAML file it is relative to that file's folder; otherwise it stays as typed.
    /// </summary>
    private static string ParsePath(GivenValue given)
    {
        if (given.Source is not { } source)
        {
            return given.Only();
        }

        var path = Path.GetFullPath(source.Resolve(given.Only()));
        if (!Path.Exists(path))
        {
            throw given.Fault($"{given.Name}: there is no {path}");
        }

        return path;
    }
}
