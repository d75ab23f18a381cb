using System.Buffers;
using System.Collections;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;
using System.Text;
using static Grizli.Functional.Formats.Fits.CardParser;

namespace Grizli.Functional.Formats.Fits;

/// <summary>
/// An immutable, ordered list of cards. Keywords match in any case, and the first of a repeated keyword counts. A header
/// is kept as its lines, and a card is parsed when it is asked for.
/// </summary>
[SuppressMessage("Naming", "CA1710", Justification = "The standard's own name.")]
public sealed class FitsHeader : IReadOnlyList<FitsCard>
{
    /// <summary>Sets the bit that makes a letter lower case, in each of eight bytes.</summary>
    private const ulong AnyCase = 0x2020202020202020;

    /// <summary>
    /// Headers with more lines than this are indexed. A beams file's header has cards for every beam, and every beam
    /// consults it.
    /// </summary>
    private const int MostLinesSearched = 1024;

    /// <summary>A header of more lines than this is indexed too, once it has been searched so many times.</summary>
    private const int MostSearches = 128;

    private readonly byte[] lines;
    private int searches;
    private int[]? starts;
    private Dictionary<string, int>? index;

    /// <summary>A header of some cards.</summary>
    /// <remarks>
    /// Long text is continued, and long keywords become <c>HIERARCH</c>. FITS has no NaN or infinity, so these become
    /// undefined; a character outside printable ASCII becomes <c>\u00E9</c>; a comment is cut at the end of its line.
    /// </remarks>
    /// <exception cref="ArgumentException">A card has a keyword or a type of value that FITS does not allow.</exception>
    public FitsHeader(IEnumerable<FitsCard> cards)
        : this(cards is FitsHeader header ? header.lines : CardFormatter.Format(cards), "a FITS header") { }

    internal FitsHeader(byte[] lines, string path) => (this.lines, Path) = (lines, path);

    /// <summary>No cards.</summary>
    public static FitsHeader Empty { get; } = new([], "a FITS header");

    /// <summary>The number of cards.</summary>
    public int Count => Starts.Length;

    /// <summary>The file that messages name.</summary>
    internal string Path { get; }

    /// <summary>The header's bytes, without the END line.</summary>
    internal ReadOnlySpan<byte> Lines => lines;

    private int[] Starts => starts ??= FindStarts();

    /// <summary>A card by its index.</summary>
    public FitsCard this[int index] => Parse(lines.AsSpan(Starts[index]), out _);

    /// <summary>Whether there is a card of this keyword, with or without a value.</summary>
    public bool Contains(string key) => Locate(key) >= 0;

    /// <summary>The card of a keyword, or null.</summary>
    public FitsCard? Find(string key) => Locate(key) is var start and >= 0 ? Parse(lines.AsSpan(start), out _) : null;

    /// <summary>A text value; null if it is absent, undefined or empty.</summary>
    /// <exception cref="InputException">The value is not text.</exception>
    public string? GetString(string key) =>
        Value(key) switch
        {
            null => null,
            string text => text,
            var other => throw WrongType(key, other, "text"),
        };

    /// <summary>A real or whole number; null if it is absent, undefined or empty.</summary>
    /// <exception cref="InputException">The value is not a number.</exception>
    public double? GetDouble(string key) =>
        Value(key) switch
        {
            null => null,
            double real => real,
            long whole => whole,
            ulong whole => whole,
            var other => throw WrongType(key, other, "a number"),
        };

    /// <summary>A whole number, also if written as <c>3.0</c>; null if it is absent, undefined or empty.</summary>
    /// <exception cref="InputException">The value is not a whole number.</exception>
    public long? GetInteger(string key) =>
        Value(key) switch
        {
            null => null,
            long whole => whole,
            double real when double.IsInteger(real) && Math.Abs(real) < long.MaxValue => (long)real,
            var other => throw WrongType(key, other, "a whole number"),
        };

    /// <summary>A Boolean; null if it is absent, undefined or empty.</summary>
    /// <exception cref="InputException">The value is not T or F.</exception>
    public bool? GetBoolean(string key) =>
        Value(key) switch
        {
            null => null,
            bool truth => truth,
            var other => throw WrongType(key, other, "T or F"),
        };

    /// <summary>
    /// A header with this card in the place of the old one, whose comment stays unless another is given, or else at the
    /// end. <c>COMMENT</c> and <c>HISTORY</c> are always added.
    /// </summary>
    public FitsHeader With(string key, object? value, string? comment = null)
    {
        var (start, length) = (IsCommentary(CardFormatter.Normal(key)) ? -1 : Locate(key), 0);
        var old = start < 0 ? null : Parse(lines.AsSpan(start), out length);
        var card = CardFormatter.Format([new FitsCard(key, value, comment ?? old?.Comment)]);
        start = old is null ? lines.Length : start;
        return new FitsHeader([.. lines.AsSpan(0, start), .. card, .. lines.AsSpan(start + length)], Path);
    }

    /// <summary>A header with no card of this keyword.</summary>
    public FitsHeader Without(string key)
    {
        var name = CardFormatter.Normal(key);
        return Keep(keyword => !keyword.Equals(name, StringComparison.OrdinalIgnoreCase));
    }

    /// <summary>The cards in order.</summary>
    public IEnumerator<FitsCard> GetEnumerator()
    {
        for (var start = 0; start < lines.Length; )
        {
            var card = Parse(lines.AsSpan(start), out var length);
            start += length;
            yield return card;
        }
    }

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <summary>The lines as the file has them.</summary>
    public override string ToString() =>
        string.Join('\n', lines.Chunk(Line).Select(line => Encoding.Latin1.GetString(line).TrimEnd()));

    /// <summary>A header with only the cards whose keywords pass a test. Their lines are copied unchanged.</summary>
    internal FitsHeader Keep(Func<string, bool> passes)
    {
        var (kept, filled) = (ArrayPool<byte>.Shared.Rent(lines.Length), 0);
        for (int start = 0, length; start < lines.Length; start += length)
        {
            length = Length(lines.AsSpan(start));
            if (passes(Keyword(lines.AsSpan(start))))
            {
                lines.AsSpan(start, length).CopyTo(kept.AsSpan(filled));
                filled += length;
            }
        }

        var header = filled == lines.Length ? this : new FitsHeader(kept[..filled], Path);
        ArrayPool<byte>.Shared.Return(kept);
        return header;
    }

    internal FitsHeader After(IEnumerable<FitsCard> first) => Joined(new FitsHeader(first).lines, lines);

    internal FitsHeader Before(IEnumerable<FitsCard> last) => Joined(lines, new FitsHeader(last).lines);

    /// <summary>A size or count that the structure of the file rests on.</summary>
    internal long Size(string key, long? fallback = null, long most = long.MaxValue) =>
        (GetInteger(key) ?? fallback) switch
        {
            null => throw new InputException(Path, $"a header lacks {key}"),
            var size when size < 0 || size > most => throw new InputException(
                Path,
                $"{key} = {size} is out of range (0 to {most})"
            ),
            var size => size.Value,
        };

    /// <summary>Whether a keyword is T. A file may use the same name for something else.</summary>
    internal bool Flags(string key) => Value(key) is true;

    /// <summary>Any value as text, for names that some writers give as numbers.</summary>
    internal string? Label(string key) =>
        Value(key) is { } value ? (value as string ?? FormattableString.Invariant($"{value}")).Trim() : null;

    /// <summary>A name or a path that we stored, with its escaped characters restored.</summary>
    internal string? Name(string key) => Label(key) is { } text ? CardFormatter.Unescaped(text) : null;

    private FitsHeader Joined(byte[] first, byte[] second)
    {
        var both = GC.AllocateUninitializedArray<byte>(first.Length + second.Length);
        first.CopyTo(both, 0);
        second.CopyTo(both, first.Length);
        return new(both, Path);
    }

    private object? Value(string key) =>
        Locate(key) is var start and >= 0 && ValueOf(lines.AsSpan(start)) is { } value and not "" ? value : null;

    private InputException WrongType(string key, object value, string wanted) =>
        new(
            Path,
            FormattableString.Invariant(
                $"{key} must be {wanted}, but is {(value is string ? $"the text '{value}'" : value)}"
            )
        );

    private int Locate(string key)
    {
        var name = CardFormatter.Normal(key);
        if (
            lines.Length > MostLinesSearched * Line
            || (lines.Length > MostSearches * Line && ++searches > MostSearches)
        )
        {
            return (index ??= BuildIndex()).GetValueOrDefault(name, -1);
        }

        Span<byte> padded = stackalloc byte[8];
        padded.Fill((byte)' ');
        var wanted =
            CardFormatter.IsStandard(name) && Encoding.ASCII.TryGetBytes(name, padded, out _) ? Word(padded) : 0;
        var hierarch = Word("HIERARCH"u8);
        var words = MemoryMarshal.Cast<byte, ulong>(lines.AsSpan());
        for (var place = 0; place < words.Length; place += Line / sizeof(ulong))
        {
            var word = words[place] | AnyCase;
            if (
                word == wanted
                || (
                    word == hierarch
                    && Keyword(lines.AsSpan(place * sizeof(ulong), Line))
                        .Equals(name, StringComparison.OrdinalIgnoreCase)
                )
            )
            {
                return place * sizeof(ulong);
            }
        }

        return -1;
    }

    private static ulong Word(ReadOnlySpan<byte> line) => BitConverter.ToUInt64(line) | AnyCase;

    private Dictionary<string, int> BuildIndex()
    {
        var found = new Dictionary<string, int>(lines.Length / Line, StringComparer.OrdinalIgnoreCase);
        for (var start = 0; start < lines.Length; start += Line)
        {
            found.TryAdd(Keyword(lines.AsSpan(start)), start);
        }

        return found;
    }

    private int[] FindStarts()
    {
        var found = new List<int>(lines.Length / Line);
        for (var start = 0; start < lines.Length; start += Length(lines.AsSpan(start)))
        {
            found.Add(start);
        }

        return [.. found];
    }
}
