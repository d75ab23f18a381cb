using System.Collections;
using System.Globalization;
using System.Runtime.CompilerServices;

namespace Grizli.Functional.Pipeline;

/// <summary>What a flag takes on the command line.</summary>
internal enum ValueShape
{
    Switch,
    Number,
    WholeNumber,
    Choice,
    Text,
    Path,
    Pair,
    List,
}

/// <summary>A kind of value that settings have. <see cref="ValueKinds"/> has them all.</summary>
/// <param name="Shape">What a flag of this kind takes.</param>
/// <param name="Placeholder">What stands for the value in a flag's help.</param>
internal abstract record ValueKind(ValueShape Shape, string Placeholder)
{
    /// <summary>The allowed values of a choice, or the words that may stand in place of a path.</summary>
    public string[] Choices { get; init; } = [];

    public bool HasItems => Shape is ValueShape.Pair or ValueShape.List;

    /// <summary>Whether the text of a value of this kind names a file or a folder.</summary>
    public bool IsPath(string text) => Shape == ValueShape.Path && !Choices.Contains(text);

    /// <summary>A value as text: one string, or one for each item of a list or pair. Empty for null.</summary>
    public static string[] Texts(object? value) =>
        value switch
        {
            null => [],
            bool or Enum => [value.ToString()!.ToLowerInvariant()],
            string text => [text],
            ITuple pair => [.. Texts(pair[0]), .. Texts(pair[1])],
            IEnumerable list => [.. list.Cast<object>().SelectMany(Texts)],
            _ => [Convert.ToString(value, CultureInfo.InvariantCulture)!],
        };

    /// <summary>A value as YAML has it. Stored fingerprints depend on this form.</summary>
    public static string Yaml(object? value) =>
        value switch
        {
            null => "null",
            ITuple or (IEnumerable and not string) => $"[{string.Join(", ", Texts(value))}]",
            _ => Texts(value)[0],
        };
}

/// <summary>A kind of value, with its parser.</summary>
internal sealed record ValueKind<T>(ValueShape Shape, string Placeholder, Func<GivenValue, T> Parse)
    : ValueKind(Shape, Placeholder)
{
    /// <summary>Extends this kind with a word that stands for one of its values.</summary>
    public ValueKind<T> Or(string word, T value) =>
        this with
        {
            Parse = given =>
                given.Texts is [var only] && only.Equals(word, StringComparison.OrdinalIgnoreCase)
                    ? value
                    : Parse(given),
        };
}
