using System.Text.RegularExpressions;

namespace Grizli.Functional.Tests;

/// <summary>The links of the README and the manual.</summary>
public partial class LinkTests
{
    [Fact]
    public void RelativeLinks_AndTheirAnchors_Resolve()
    {
        string[] pages =
        [
            Path.Combine(Repository.Root, "README.md"),
            .. Directory.GetFiles(Path.Combine(Repository.Root, "docs"), "*.md", SearchOption.AllDirectories),
        ];
        var broken = pages
            .SelectMany(page => Broken(page).Select(link => $"{Path.GetFileName(page)}: {link}"))
            .ToArray();
        Assert.True(broken.Length == 0, string.Join('\n', broken));
    }

    [Fact]
    public void BrokenLinks_AreFound()
    {
        using var folder = new Scratch();
        folder.Write("b.md", "## A field's `Prep`\n```sh\n# comment\n```\n");
        var page = folder.Write(
            "a.md",
            "# Top\n[1](b.md#a-fields-prep) [2](#top) [3](b.md#comment) ![4](c.png) [5](https://example.org) [6](#none)"
        );
        Assert.Equal(["b.md#comment", "c.png", "#none"], Broken(page));
    }

    private static IEnumerable<string> Broken(string page) =>
        Link()
            .Matches(Prose(page))
            .Select(link => link.Groups[1].Value)
            .Where(link =>
            {
                var parts = link.Split('#');
                var target = parts[0] == "" ? page : Path.Combine(Path.GetDirectoryName(page)!, parts[0]);
                return !Path.Exists(target) || (parts is [_, var anchor] && !Anchors(target).Contains(anchor));
            });

    /// <summary>As GitHub makes them.</summary>
    private static IEnumerable<string> Anchors(string page) =>
        Heading()
            .Matches(Prose(page))
            .Select(heading =>
                string.Concat(
                    heading
                        .Groups[1]
                        .Value.Trim()
                        .ToLowerInvariant()
                        .Replace(' ', '-')
                        .Where(letter => char.IsLetterOrDigit(letter) || letter is '-' or '_')
                )
            );

    private static string Prose(string page) => Fenced().Replace(File.ReadAllText(page), "");

    [GeneratedRegex(@"\]\((?!\w+:)([^)\s]+)\)")]
    private static partial Regex Link();

    [GeneratedRegex("^#+ (.+)$", RegexOptions.Multiline)]
    private static partial Regex Heading();

    [GeneratedRegex("```.*?```", RegexOptions.Singleline)]
    private static partial Regex Fenced();
}
