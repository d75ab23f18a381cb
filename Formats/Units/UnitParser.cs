using System.Globalization;
using System.Text.RegularExpressions;

namespace Grizli.Functional.Formats.Units;

/// <summary>
/// The grammar of units: numbers, names and brackets, each with an optional power. They are multiplied, and a slash or
/// "per" divides by the one that follows it, as in <c>erg/s/cm2/A</c>.
/// </summary>
internal sealed partial class UnitParser
{
    private const int LongestText = 200;

    /// <summary>Typographic characters, and at the same places their plain forms.</summary>
    private const string Typeset = "µμ\u00c5\u212bå−⁻¹²³·×[]{}";
    private const string Plain = "uuAAA--123**()()";

    private readonly string text;
    private int place;

    private UnitParser(string text) => this.text = text;

    /// <summary>Parses a unit; null for a text that is not understood.</summary>
    public static PhysicalUnit? Parse(string text)
    {
        if (text.Length > LongestText)
        {
            return null;
        }

        var plain = string.Concat(
            text.Select(letter => Typeset.IndexOf(letter) is >= 0 and var at ? Plain[at] : letter)
        );
        var parser = new UnitParser(SplitName().Replace(plain, ""));
        var unit = parser.Product();
        return parser.place == parser.text.Length ? unit : null;
    }

    /// <summary>Reads up to the end of the text, or to a closing bracket.</summary>
    private PhysicalUnit? Product()
    {
        PhysicalUnit? product = null;
        for (Take(Separator()); place < text.Length && text[place] != ')'; Take(Separator()))
        {
            var divides = Take(Slash()).Success;
            if (Term() is not { } term)
            {
                return null;
            }

            product = (product ?? PhysicalUnit.Number(1)).Times(term, divides ? -1 : 1);
        }

        return product;
    }

    private PhysicalUnit? Term()
    {
        if (Take(Number()) is { Success: true } digits)
        {
            var number = Raised(PhysicalUnit.Number(double.Parse(digits.ValueSpan, CultureInfo.InvariantCulture)));

            // A name that touches its number belongs to it, as in "/0.1nm".
            var isJoined = !Separator().IsMatch(text, place) && Name().IsMatch(text, place);
            return isJoined ? Term()?.Times(number) : number;
        }

        if (Take(Name()) is { Success: true } name)
        {
            var unit = UnitNames.Find(name.Value.TrimEnd('-'), isPerSteradian: Steradian().IsMatch(text));
            return unit is null ? null : Raised(unit);
        }

        return Take('(') && Product() is { } inner && Take(')') ? Raised(inner) : null;
    }

    private PhysicalUnit Raised(PhysicalUnit unit) =>
        Take(Power()) is { Success: true } power
            ? PhysicalUnit
                .Number(1)
                .Times(unit, int.Parse(power.Groups["power"].ValueSpan, CultureInfo.InvariantCulture))
            : unit;

    private Match Take(Regex token)
    {
        var match = token.Match(text, place);
        place += match.Length;
        return match;
    }

    private bool Take(char bracket)
    {
        var isThere = place < text.Length && text[place] == bracket;
        place += isThere ? 1 : 0;
        return isThere;
    }

    /// <summary>The gap in <c>micro Jy</c>, <c>u Jy</c> and <c>f_lambda</c>, and TeX's marks.</summary>
    [GeneratedRegex(
        @"(?<=nano|micro|milli|mega)[ _-]+|(?<=\b(mu|[mun]))[ _]+(?=jy)|(?<=\bf)_(?=lam)|[$\\]",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex SplitName();

    [GeneratedRegex(@"\G([\s*._]|x(?=[\s0-9]))+")]
    private static partial Regex Separator();

    [GeneratedRegex(@"\G(/|per(?=[\s_]))[\s_]*", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Slash();

    [GeneratedRegex(@"\G[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?")]
    private static partial Regex Number();

    /// <summary>Matches a unit's name. The minus of <c>e-</c> is part of the name, not an exponent.</summary>
    [GeneratedRegex(@"\G([eE]-(?![0-9])|[A-Za-z]+)")]
    private static partial Regex Name();

    [GeneratedRegex(@"\G(\s*(\*\*|\^)\s*)?(\((?<power>[+-]?[0-9]{1,3})\)|(?<power>[+-]?[0-9]{1,3}))")]
    private static partial Regex Power();

    [GeneratedRegex("sr|ster", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Steradian();
}
