using System.Text.RegularExpressions;

namespace Grizli.Functional.Tests.Facade;

/// <summary>A member of Python grizli with one of its parameters, or with none. The section is that of the manual's page.</summary>
internal sealed record PythonName(string Section, string Member, string? Parameter = null);

/// <summary>The names in saved pages of Python grizli's and aXe's documentation: classes, a notebook, and a task's help.</summary>
internal static partial class PythonReference
{
    public static IEnumerable<PythonName> Read(string path)
    {
        var text = File.ReadAllText(path);
        return ClassLine().Match(text) is { Success: true } found ? OfClass(found.Groups[1].Value, text)
            : TaskLine().Match(text) is { Success: true } task ? OfTask(task, text)
            : OfNotebook(text);
    }

    private static IEnumerable<PythonName> OfClass(string name, string text)
    {
        // Saving glued each documented name to its type. A page that has dashes broke those lines up too, but has a twin that did not.
        var (member, part, hasTerms) = (name, "", !text.Contains("\n- Parameters", StringComparison.Ordinal));
        foreach (var line in text.Split('\n').Select(line => line.TrimEnd()))
        {
            if (Signature().Match(line) is { Success: true } signature)
            {
                (member, part) = (signature.Groups["name"].Value, "");
                yield return new(name, member);
                foreach (
                    var parameter in Arguments(signature.Groups["list"].Value)
                        .Select(argument => argument.Split('=')[0].Trim('*'))
                        .Except(["self"])
                )
                {
                    yield return new(name, member, parameter);
                }
            }
            else if (Heading().Match(line) is { Success: true } heading)
            {
                part = heading.Groups[1].Value;
            }
            else if (part == "Methods Summary" && Summary().Match(line) is { Success: true } summary)
            {
                yield return new(name, summary.Groups[1].Value);
            }
            else if (part == "Attributes Summary" && Word().IsMatch(line))
            {
                yield return new(name, line);
            }
            else if (hasTerms && part is "Attributes" or "Parameters" && Term().Match(line) is { Success: true } term)
            {
                foreach (var word in term.Groups[1].Value.Split(", ").Except(["self", "returns"]))
                {
                    yield return part == "Attributes" ? new(name, word) : new(name, member, word);
                }
            }
        }
    }

    private static IEnumerable<PythonName> OfTask(Match usage, string text)
    {
        var task = usage.Groups[1].Value;
        var parameters = usage
            .Groups[2]
            .Value.Split(' ')
            .Concat(TaskOption().Matches(text).Select(option => option.Groups[1].Value));
        return parameters
            .Select(parameter => new PythonName("aXe's tasks", task, parameter))
            .Prepend(new("aXe's tasks", task));
    }

    private static IEnumerable<PythonName> OfNotebook(string text) =>
        Call()
            .Matches(text)
            .SelectMany(call =>
                Arguments(call.Groups["list"].Value)
                    .Select(argument => Keyword().Match(argument))
                    .Where(keyword => keyword.Success)
                    .Select(string? (keyword) => keyword.Groups[1].Value)
                    .Prepend(null)
                    .Select(parameter => new PythonName("The pipeline", call.Groups["name"].Value, parameter))
            );

    /// <summary>Splits at the commas that no bracket holds.</summary>
    private static string[] Arguments(string list)
    {
        var depth = 0;
        var marked = string.Concat(
            list.Select(letter =>
                (
                    depth += letter switch
                    {
                        '(' or '[' or '{' => 1,
                        ')' or ']' or '}' => -1,
                        _ => 0,
                    }
                ) == 0
                && letter == ','
                    ? '\0'
                    : letter
            )
        );
        return marked.Split('\0', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
    }

    [GeneratedRegex(@"class grizli\.\w+\.(\w+)")]
    private static partial Regex ClassLine();

    [GeneratedRegex(@"^(- )?(class grizli\.\w+\.|static |classmethod )?(?<name>\w+)(\((?<list>.*)\))?\[source\]")]
    private static partial Regex Signature();

    [GeneratedRegex("^(Parameters|Returns|Notes|Examples|(Attributes|Methods)( Summary| Documentation)?):?$")]
    private static partial Regex Heading();

    [GeneratedRegex(@"^(?!TBD)(\w+)(\(|$)")]
    private static partial Regex Summary();

    [GeneratedRegex(@"^\w+$")]
    private static partial Regex Word();

    [GeneratedRegex(
        @"^(?:grp\.)?(\w+?(?:, \w+?)*?)(?: : |(?:2-tuple|(?:nd)?array|slice|float|int|str|dict|list|bool|None|ImageData|GrismDisperser|WCS|Header|HDUList|G?Table|AxesSubplot)"
            + @"(?=$|,|.like| or | with | shape | \(| >=))"
    )]
    private static partial Regex Term();

    [GeneratedRegex(@"^\s*(\w+) (inlist [\w ]+?)\s*$", RegexOptions.Multiline)]
    private static partial Regex TaskLine();

    [GeneratedRegex(@"^\s*\((\w+) = ", RegexOptions.Multiline)]
    private static partial Regex TaskOption();

    [GeneratedRegex(
        @"\b(?<name>(auto_script|prep|fitting|query|overlaps|utils)\.(?!py\b|GTable|DEFAULT_EXTRA)\w+)(\((?<list>(?:[^()]|(?<open>\()|(?<-open>\)))*?)(?(open)(?!))\))?"
    )]
    private static partial Regex Call();

    [GeneratedRegex(@"^(?:#\s*)?(\w+) ?=")]
    private static partial Regex Keyword();
}
