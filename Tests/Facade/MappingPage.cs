using System.Text.RegularExpressions;

namespace Grizli.Functional.Tests.Facade;

/// <summary>Some of Python grizli's parameters or results, and what stands for them here.</summary>
internal sealed record MappedNames(string[] Python, string[] Here);

/// <summary>A member of Python grizli, or several alike. One that is left out has nothing in <paramref name="Here"/>.</summary>
internal sealed record MemberRow(
    string Section,
    string[] Python,
    string[] Here,
    MappedNames[] Parameters,
    string[] LeftOut
)
{
    public IEnumerable<string> Named => Parameters.SelectMany(names => names.Python).Concat(LeftOut);

    public IEnumerable<string> NeedingReasons => Here.Length == 0 ? LeftOut.Concat(Python) : LeftOut;
}

/// <summary>Why some names are left out: of some members, or of any if <paramref name="Of"/> is empty.</summary>
internal sealed record ReasonRow(string[] Names, string[] Of)
{
    public bool Explains(MemberRow row, string name) =>
        Names.Contains(name) && (Of.Length == 0 || Of.Intersect(row.Python).Any());
}

/// <summary>The tables of <c>docs/coming-from-grizli.md</c>. A row in no known form is a <see cref="FormatException"/>.</summary>
internal sealed partial class MappingPage
{
    private const string MemberHead = "| Python | Here | Parameters and results | Left out |",
        ReasonHead = "| Names | Of | Why |",
        KeyHead = "| Keys | Why |";

    public MappingPage(string text)
    {
        Text = text;
        var (section, head) = ("", (string?)null);
        foreach (var line in text.Split('\n').Select(line => line.Trim()))
        {
            section = line.StartsWith("## ", StringComparison.Ordinal) ? line[3..] : section;
            head = line.Contains('|', StringComparison.Ordinal) ? head ?? line : null;
            if (head is null || line is MemberHead or ReasonHead or KeyHead || line.Trim('|', '-') == "")
            {
                continue;
            }

            switch (head, line.Split('|', StringSplitOptions.TrimEntries))
            {
                case (MemberHead, ["", [_, ..] python, [_, ..] here, var parameters, var leftOut, ""]):
                    Members.Add(
                        new(
                            section,
                            Names(python),
                            here == "left out" ? [] : Names(here),
                            parameters == "" ? [] : [.. parameters.Split("; ").Select(Pair)],
                            Names(leftOut)
                        )
                    );
                    break;
                case (ReasonHead, ["", [_, ..] names, var of, [_, ..], ""]):
                    Reasons.Add(new(Names(names), Names(of)));
                    break;
                case (KeyHead, ["", [_, ..] keys, [_, ..], ""]):
                    IdleKeys.AddRange(Quoted(keys));
                    break;
                default:
                    throw new FormatException($"a row in no known form: {line}");
            }
        }
    }

    public static MappingPage Published =>
        new(File.ReadAllText(Path.Combine(Repository.Root, "docs", "coming-from-grizli.md")));

    public string Text { get; }

    public List<MemberRow> Members { get; } = [];

    public List<ReasonRow> Reasons { get; } = [];

    /// <summary>Those of a parameter file that are said to have no effect.</summary>
    public List<string> IdleKeys { get; } = [];

    public static IEnumerable<string> Quoted(string text) =>
        Code().Matches(text).Select(match => match.Groups[1].Value);

    private static string[] Names(string cell) =>
        Quoted(cell).ToArray() is var names && cell == string.Join(", ", names.Select(name => $"`{name}`"))
            ? names
            : throw new FormatException($"not a list of names: {cell}");

    private static MappedNames Pair(string text) =>
        text.Split(" → ") is [[_, ..] python, [_, ..] here]
            ? new(Names(python), Names(here))
            : throw new FormatException($"not names, an arrow and names: {text}");

    [GeneratedRegex("`([^`]+)`")]
    private static partial Regex Code();
}
