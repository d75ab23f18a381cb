using Grizli.Functional.Core;

namespace Grizli.Functional.Pipeline;

/// <summary>The names of emission lines, as people write them in a list.</summary>
internal static class LineNames
{
    public static bool IsKnown(string name) => LineChoice.tryFind(name) is not null;

    /// <summary>
    /// Splits line names at commas and semicolons, and at spaces unless they are within a name, as in "[N II]".
    /// </summary>
    public static string[] Split(IEnumerable<string> texts) =>
        [
            .. texts
                .SelectMany(text =>
                    text.Split([',', ';'], StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
                )
                .SelectMany(name => IsKnown(name) ? [name] : name.Split(' ', StringSplitOptions.RemoveEmptyEntries)),
        ];
}
