using System.Text.RegularExpressions;

namespace Grizli.Functional.Tests.Install;

/// <summary>A fenced block of a page, and the heading that it is under.</summary>
internal sealed record Block(string Heading, string Language, string Text)
{
    public string[] Lines => Text.Split('\n', StringSplitOptions.RemoveEmptyEntries);
}

/// <summary>A page of the manual, whose commands are run as they are printed.</summary>
internal sealed partial class Page(string path)
{
    public string Text { get; } = File.ReadAllText(Path.Combine(Repository.Root, path));

    public IEnumerable<Block> Blocks
    {
        get
        {
            var heading = "";
            foreach (Match part in HeadingOrBlock().Matches(Text))
            {
                if (part.Groups["heading"].Success)
                {
                    heading = part.Groups["heading"].Value;
                }
                else
                {
                    yield return new(heading, part.Groups["language"].Value, part.Groups["text"].Value);
                }
            }
        }
    }

    /// <summary>The first commands under a heading.</summary>
    public Block Commands(string heading) => Blocks.First(block => block.Heading == heading && block.Language == "sh");

    /// <summary>Whether the output has these lines in this order. A line of dots stands for any.</summary>
    public static bool Shows(string output, IEnumerable<string> lines)
    {
        var rest = output.Split('\n').AsEnumerable();
        foreach (var line in lines.Where(line => line != "..."))
        {
            string[] found = [.. rest.SkipWhile(printed => !Agree(line, printed))];
            if (found is [])
            {
                return false;
            }

            rest = found[1..];
        }

        return true;
    }

    // A page may round, and another processor may round the other way: a decimal is held to its last digit, give or take one.
    private static bool Agree(string shown, string printed) =>
        Words(shown).SequenceEqual(Words(printed))
        && Fraction()
            .Matches(shown)
            .Zip(Fraction().Matches(printed))
            .All(pair =>
                Math.Abs(RealData.Number(pair.First.Value) - RealData.Number(pair.Second.Value))
                < 1.5 * Math.Pow(10, -pair.First.Groups[1].Length)
            );

    private static string[] Words(string line) =>
        Fraction().Replace(line, "#").Split(' ', StringSplitOptions.RemoveEmptyEntries);

    [GeneratedRegex(@"\d+\.(\d+)")]
    private static partial Regex Fraction();

    [GeneratedRegex(
        @"^#+ (?<heading>[^\n]+)|^```(?<language>\w*)\n(?<text>.*?)^```",
        RegexOptions.Multiline | RegexOptions.Singleline
    )]
    private static partial Regex HeadingOrBlock();
}
