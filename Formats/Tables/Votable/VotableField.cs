using System.Buffers.Binary;
using System.Globalization;
using System.Numerics;
using System.Text;
using System.Xml.Linq;

namespace Grizli.Functional.Formats.Tables.Votable;

/// <summary>One FIELD of a VOTable, which gathers its cells from text or from bytes.</summary>
internal sealed class VotableField
{
    private readonly XElement element;
    private readonly PaddingBudget allowance;
    private readonly string dataType;
    private readonly ColumnBuilder builder;

    // Primitives in a cell, or in each step of its last axis if that varies.
    private readonly int count;
    private readonly bool varies;

    // The letters in each text of an array of texts, or 0 if a cell is one text.
    private readonly int textLength;

    public VotableField(XElement element, PaddingBudget allowance)
    {
        (this.element, this.allowance) = (element, allowance);
        dataType = (string?)element.Attribute("datatype") ?? "char";
        var type = dataType switch
        {
            "boolean" or "bit" => typeof(bool),
            "unsignedByte" => typeof(byte),
            "short" => typeof(short),
            "int" => typeof(int),
            "long" => typeof(long),
            "float" => typeof(float),
            "double" => typeof(double),
            "floatComplex" or "doubleComplex" => typeof(Complex),
            "char" or "unicodeChar" => typeof(string),
            _ => throw new FormatException($"column {Name} has the unknown datatype '{dataType}'"),
        };
        var size = ((string?)element.Attribute("arraysize") ?? "").Trim();
        varies = size.EndsWith('*');
        var axes = size.Split('x', StringSplitOptions.RemoveEmptyEntries)
            .SkipLast(varies ? 1 : 0)
            .Select(axis => int.TryParse(axis, CultureInfo.InvariantCulture, out var length) ? length : -1)
            .ToArray();
        if (
            axes.Any(length => length < 0)
            || axes.Aggregate(1.0, (product, length) => product * length) > Limits.CellValues
        )
        {
            throw new FormatException($"column {Name} has the impossible arraysize '{size}'");
        }

        count = axes.Aggregate(1, (product, length) => product * length);
        var isText = type == typeof(string);
        textLength = isText && axes.Length > (varies ? 0 : 1) ? axes[0] : 0;
        int[]? shape =
            isText && textLength == 0 ? []
            : varies || count == 0 ? null
            : axes is [1] ? []
            : [.. axes.Skip(isText ? 1 : 0).Reverse()];
        builder = new ColumnBuilder(type, shape, allowance);
        if (!isText && (string?)Child("VALUES")?.Attribute("null") is { } blank)
        {
            builder.Blank = builder.Parse(blank);
        }
    }

    public string Name => (string?)element.Attribute("name") ?? (string?)element.Attribute("ID") ?? "";

    /// <summary>Bytes in a primitive, bits aside.</summary>
    private int Width =>
        dataType switch
        {
            "char" => 1,
            "unicodeChar" => 2,
            "floatComplex" => 8,
            _ => builder.Type.Size(),
        };

    public Column Build() =>
        builder.Build(Name, (string?)element.Attribute("unit"), Child("DESCRIPTION")?.Value.Trim());

    public void Add(string cell)
    {
        if (builder.Type == typeof(string))
        {
            AddTexts(textLength == 0 ? cell.Trim() : cell);
        }
        else if (dataType == "bit")
        {
            cell.Where(letter => !char.IsWhiteSpace(letter)).ToList().ForEach(bit => builder.Add(builder.Parse([bit])));
        }
        else if (builder.Type == typeof(Complex))
        {
            foreach (var parts in Words(cell).Chunk(2))
            {
                builder.Add(
                    parts is [var real, var imaginary]
                    && Numbers.TryParse(real, out var x)
                    && Numbers.TryParse(imaginary, out var y)
                        ? new Complex(x, y)
                        : throw new FormatException($"'{cell}' is not pairs of numbers")
                );
            }
        }
        else
        {
            Array.ForEach(Words(cell), word => builder.Add(builder.Parse(word)));
        }

        builder.EndCell();
    }

    /// <summary>Reads a cell off the front of a stream's bytes.</summary>
    public void Add(ref ReadOnlySpan<byte> stream, bool isNull)
    {
        var values = varies ? (long)count * BinaryPrimitives.ReadUInt32BigEndian(Take(ref stream, 4)) : count;
        var bytes = Take(ref stream, dataType == "bit" ? (values + 7) / 8 : values * Width);
        if (builder.Type == typeof(string) && !isNull)
        {
            AddTexts(dataType == "char" ? TextFile.DecodeNarrow(bytes) : Encoding.BigEndianUnicode.GetString(bytes));
        }

        for (var i = 0; builder.Type != typeof(string) && !isNull && i < values; i++)
        {
            // A lone bit belongs at the top of its byte, but astropy puts it lower down.
            builder.Add(
                dataType == "bit"
                    ? (bytes[i / 8] & (values == 1 && !varies ? 0xFF : 0x80 >> (i % 8))) != 0
                    : Primitive(bytes[(i * Width)..])
            );
        }

        builder.EndCell();
    }

    public static ReadOnlySpan<byte> Take(scoped ref ReadOnlySpan<byte> stream, long length)
    {
        if (length > stream.Length)
        {
            throw new FormatException("the binary stream ends in the middle of a row");
        }

        var taken = stream[..(int)length];
        stream = stream[(int)length..];
        return taken;
    }

    private static string[] Words(string cell) =>
        cell.Split([' ', '\t', '\n', '\r'], StringSplitOptions.RemoveEmptyEntries);

    private XElement? Child(string name) => element.Elements().FirstOrDefault(child => child.Name.LocalName == name);

    private void AddTexts(string letters)
    {
        static string Ended(string text) => text.Split('\0')[0].TrimEnd();
        if (textLength == 0)
        {
            builder.Add(Ended(letters));
            return;
        }

        allowance.Spend(varies ? 0 : Math.Max(0, count - letters.Length));
        foreach (var text in letters.PadRight(varies ? 0 : count).Chunk(textLength))
        {
            builder.Add(Ended(new string(text)));
        }
    }

    private object? Primitive(ReadOnlySpan<byte> bytes) =>
        dataType switch
        {
            "boolean" => (char)bytes[0] switch
            {
                'T' or 't' or '1' => true,
                'F' or 'f' or '0' => false,
                _ => null,
            },
            "unsignedByte" => bytes[0],
            "short" => BinaryPrimitives.ReadInt16BigEndian(bytes),
            "int" => BinaryPrimitives.ReadInt32BigEndian(bytes),
            "long" => BinaryPrimitives.ReadInt64BigEndian(bytes),
            "float" => BinaryPrimitives.ReadSingleBigEndian(bytes),
            "double" => BinaryPrimitives.ReadDoubleBigEndian(bytes),
            "floatComplex" => new Complex(
                BinaryPrimitives.ReadSingleBigEndian(bytes),
                BinaryPrimitives.ReadSingleBigEndian(bytes[4..])
            ),
            _ => new Complex(
                BinaryPrimitives.ReadDoubleBigEndian(bytes),
                BinaryPrimitives.ReadDoubleBigEndian(bytes[8..])
            ),
        };
}
