using System.Text.RegularExpressions;

namespace Grizli.Functional.Formats.Axe;

/// <summary>A line of aXe's input image list.</summary>
/// <param name="Line">The line number, from 1.</param>
/// <param name="Grism">The grism image.</param>
/// <param name="Rest">The other words, which only the extraction reads.</param>
internal sealed record ImageLine(int Line, string Grism, string[] Rest);

/// <summary>Lines of <c>grism_image catalogue[,catalogue] [direct_image] [dmag]</c>.</summary>
internal static partial class ImageList
{
    public static ImageLine[] Read(string path)
    {
        List<ImageLine> lines = [];
        var number = 0;
        foreach (var line in TextFile.ReadAllText(path).AsSpan().EnumerateLines())
        {
            number++;
            var words = Word()
                .Matches(line.ToString())
                .Where(match => !match.Groups["comment"].Success)
                .Select(match => match.Value.Replace("\"", "", StringComparison.Ordinal));
            if (words.ToArray() is [var grism, .. var rest])
            {
                lines.Add(new(number, grism, rest));
            }
        }

        if (lines.Count == 0)
        {
            throw new InputException(path, "it lists no image");
        }

        return [.. lines];
    }

    /// <summary>The object lists of the chips, the direct image and the shift of the magnitude limits.</summary>
    public static (string[] Catalogues, string? Direct, double LimitShift) Details(string path, ImageLine line)
    {
        static double? Shift(string word) =>
            Numbers.TryParse(word, out var value) && double.IsFinite(value) ? value : null;
        var extras = line.Rest.Skip(1).ToLookup(word => Shift(word) is not null);
        if (line.Rest.Length == 0 || extras.Any(kind => kind.Count() > 1))
        {
            throw new InputException(
                path,
                $"line {line.Line}: expected 'grism_image object_list[,object_list] [direct_image] [dmag]'"
            );
        }

        return (
            line.Rest[0].Split(',', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries),
            extras[false].FirstOrDefault(),
            extras[true].Select(Shift).FirstOrDefault() ?? 0
        );
    }

    /// <summary>
    /// Matches a word or a comment. A word includes spaces in quotes or around a comma. # and ; start a comment unless
    /// they are inside a word.
    /// </summary>
    [GeneratedRegex(
        @"(?<comment>[#;].*)|(?:""[^""]*""|\s*,(?:\s+(?![\s#;]))?|[^\s#;]|[#;](?=\S))+",
        RegexOptions.CultureInvariant
    )]
    private static partial Regex Word();
}
