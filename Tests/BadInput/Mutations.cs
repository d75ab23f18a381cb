using System.Text;
using System.Text.RegularExpressions;

namespace Grizli.Functional.Tests.BadInput;

/// <summary>Ways to damage a file, each drawn from a seeded generator.</summary>
internal static partial class Mutations
{
    private const int Card = 80;

    private static readonly string[] Numbers =
    [
        "0",
        "1",
        "2",
        "3",
        "-1",
        "8",
        "-64",
        "999",
        "65536",
        "999999",
        "16777216",
        "2147483647",
        "-2147483648",
        "4294967296",
        "9223372036854775807",
        "99999999999999999999",
        "0.5",
        "1e-320",
        "1e308",
        "-1e308",
        "1e999",
        "NaN",
        "",
    ];

    private static readonly string[] Marks =
    [
        "\"",
        "'",
        "\n",
        "\r",
        "\t",
        " ",
        ",",
        ";",
        "#",
        "[",
        "]",
        "{",
        "}",
        ": ",
        "- ",
        "? ",
        "&a ",
        "*a",
        "!",
        "<",
        ">",
        "&",
        "*",
        "\\",
        "%",
        "|",
        "null",
        "é",
        "\ufeff",
        "---\n",
        "<?x y?>",
    ];

    private static readonly string[] Values =
    [
        "T",
        "F",
        "''",
        "'",
        "'x'",
        "'0A'",
        "'PJ'",
        "'QD'",
        "'9X'",
        "'2C'",
        "'(0)'",
        "'(1,1)'",
        "'TABLE'",
        "'BINTABLE'",
        "'IMAGE'",
        "(1, 2)",
    ];

    /// <summary>Damage that knows no format.</summary>
    public static byte[] OfBytes(byte[] file, Random random)
    {
        if (file.Length < 8)
        {
            return file;
        }

        // Filling is most of a small FITS or tar file, and the least telling part.
        var at = Enumerable
            .Range(0, 20)
            .Select(_ => random.Next(file.Length - 4))
            .FirstOrDefault(place => file[place] is not (0 or (byte)' '));
        var end = Math.Min(file.Length, at + 1 + random.Next(40));
        return random.Next(10) switch
        {
            0 => file[..at],
            1 => [.. file[..at], .. file[end..]],
            2 => [.. file[..end], .. file[at..]],
            3 =>
            [
                .. file[..at],
                .. random.Pick<byte[]>([
                    [0, 0, 0, 0],
                    [255, 255, 255, 255],
                    [127, 255, 255, 255],
                    [255, 255, 255, 127],
                    [128, 0, 0, 0],
                ]),
                .. file[(at + 4)..],
            ],
            < 7 => [.. file[..at], (byte)(file[at] ^ (1 << random.Next(8))), .. file[(at + 1)..]],
            _ => [.. file[..at], (byte)random.Next(256), .. file[(at + 1)..]],
        };
    }

    /// <summary>Changes a number, a word, a mark or a line.</summary>
    public static byte[] OfText(byte[] file, Random random)
    {
        var text = Encoding.Latin1.GetString(file);
        byte[] Replace(Regex part, Func<string, string> change) =>
            part.Matches(text) is { Count: > 0 } all && all[random.Next(all.Count)] is var one
                ? Encoding.Latin1.GetBytes(text[..one.Index] + change(one.Value) + text[(one.Index + one.Length)..])
                : file;
        return random.Next(10) switch
        {
            < 4 => Replace(Number(), _ => random.Pick(Numbers)),
            4 => Replace(Word(), word => random.Pick(Word().Matches(text)).Value),
            5 => Replace(Word(), _ => random.Pick(Marks)),
            6 => Replace(Word(), word =>
                string.Concat(
                    Enumerable.Repeat(
                        Encoding.Latin1.GetString(Encoding.UTF8.GetBytes(random.Pick(Marks))),
                        random.Pick([1, 1, 2, 300])
                    )
                ) + word
            ),
            7 => Replace(Line(), line => random.Pick(["", line + line])),
            _ => OfBytes(file, random),
        };
    }

    /// <summary>Changes a card and leaves the blocks whole, so that the damage gets past the first checks.</summary>
    public static byte[] OfFits(byte[] file, Random random)
    {
        int[] cards =
        [
            .. Enumerable.Range(0, file.Length / Card).Select(i => i * Card).Where(at => file[at + 8] == '='),
        ];
        if (cards.Length == 0 || random.Next(4) == 0)
        {
            return OfBytes(file, random);
        }

        var (at, other) = (random.Pick(cards), Encoding.Latin1.GetString(file, random.Pick(cards), Card));
        var key = Encoding.Latin1.GetString(file, at, 10);
        var card = random.Next(10) switch
        {
            0 => "",
            1 => other,
            2 => key + other[10..],
            < 5 => key + random.Pick(Values),
            _ => key + random.Pick(Numbers).ToUpperInvariant(),
        };
        return [.. file[..at], .. Encoding.Latin1.GetBytes(card.PadRight(Card)), .. file[(at + Card)..]];
    }

    private static T Pick<T>(this Random random, IReadOnlyList<T> items) => items[random.Next(items.Count)];

    [GeneratedRegex(@"-?[0-9][0-9.]*")]
    private static partial Regex Number();

    [GeneratedRegex(@"\w+|[^\w\s]")]
    private static partial Regex Word();

    [GeneratedRegex(@".*\n")]
    private static partial Regex Line();
}
