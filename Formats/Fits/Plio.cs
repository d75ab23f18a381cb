namespace Grizli.Functional.Formats.Fits;

/// <summary>
/// Decodes PLIO_1, IRAF's run-length code for masks (FITS 4.0, section 10.4.3). After a header, each 16-bit word is an
/// instruction in its top four bits and an operand in the other twelve. An instruction emits pixels or
/// changes the current value.
/// </summary>
internal static class Plio
{
    /// <summary>The most pixels in one byte: a word of two bytes emits up to 4095.</summary>
    public const int GreatestRatio = 2048;

    private const int OperandBits = 12;

    private enum Instruction
    {
        Zeros,
        SetValue,
        Increase,
        Decrease,
        Values,
        ZerosThenValue,
        IncreaseAndEmit,
        DecreaseAndEmit,
    }

    /// <summary>The pixels of a tile. Those after the last instruction are 0.</summary>
    /// <exception cref="InvalidDataException">
    /// The words are cut short, or emit more than <paramref name="count"/> pixels.
    /// </exception>
    public static int[] Decode(short[] words, int count)
    {
        var instructions = Instructions(words);
        var pixels = new int[count];
        var (filled, value) = (0, 1);
        void Emit(int pixel, int length)
        {
            if (length < 0 || length > count - filled)
            {
                throw new InvalidDataException();
            }

            pixels.AsSpan(filled, length).Fill(pixel);
            filled += length;
        }

        for (var i = 0; i < instructions.Length; i++)
        {
            var operand = instructions[i] & ((1 << OperandBits) - 1);
            switch ((Instruction)(instructions[i] >> OperandBits))
            {
                case Instruction.Zeros:
                    Emit(0, operand);
                    break;
                case Instruction.SetValue when i + 1 < instructions.Length:
                    value = (instructions[++i] << OperandBits) + operand;
                    break;
                case Instruction.Increase:
                    value += operand;
                    break;
                case Instruction.Decrease:
                    value -= operand;
                    break;
                case Instruction.Values:
                    Emit(value, operand);
                    break;
                case Instruction.ZerosThenValue:
                    Emit(0, operand - 1);
                    Emit(value, 1);
                    break;
                case Instruction.IncreaseAndEmit:
                    Emit(value += operand, 1);
                    break;
                case Instruction.DecreaseAndEmit:
                    Emit(value -= operand, 1);
                    break;
                default:
                    throw new InvalidDataException();
            }
        }

        return pixels;
    }

    /// <summary>
    /// The words after the header. The old header has three words and ends in the list's length. The newer one
    /// gives its own length, then a negative version, then the list's length in two parts of 15 bits.
    /// </summary>
    private static ReadOnlySpan<short> Instructions(short[] words)
    {
        var (start, end) = words switch
        {
            [_, _, > 0 and var length, ..] => (3, (int)length),
            [_, var header, _, var low, var high, ..] => (header, (high << 15) + low),
            _ => throw new InvalidDataException(),
        };
        if (start < 3 || end < start || end > words.Length)
        {
            throw new InvalidDataException();
        }

        return words.AsSpan(start..end);
    }
}
