using System.Numerics;

namespace Grizli.Functional.Formats.Fits;

/// <summary>
/// Decodes RICE_1. After the first pixel come blocks of differences, folded so that 0, −1, 1, −2 are 0, 1, 2, 3. Each
/// block starts with a code: all are zero, all are verbatim, or each is its high part in unary and then k low bits.
/// </summary>
internal static class Rice
{
    /// <summary>Decodes a tile. One-byte pixels are unsigned, and wider ones signed.</summary>
    /// <exception cref="InvalidDataException">The bytes end before the pixels do.</exception>
    public static int[] Decode(byte[] packed, int count, int blockSize, int bytesPerPixel)
    {
        var (codeBits, verbatim) = bytesPerPixel switch
        {
            1 => (3, 7),
            2 => (4, 15),
            _ => (5, 26),
        };
        var width = 8 * bytesPerPixel;
        var bits = new BitReader(packed);
        var pixels = new int[count];
        var value = bits.Read(width);
        for (var i = 0; i < count; )
        {
            var code = (int)bits.Read(codeBits);
            for (var end = i + Math.Min(blockSize, count - i); i < end; i++)
            {
                var folded =
                    code == 0 ? 0
                    : code == verbatim ? bits.Read(width)
                    : (bits.ReadUnary() << (code - 1)) | bits.Read(code - 1);
                value += (folded & 1) == 0 ? folded >> 1 : ~(folded >> 1);
                pixels[i] = bytesPerPixel switch
                {
                    1 => (byte)value,
                    2 => (short)value,
                    _ => (int)value,
                };
            }
        }

        return pixels;
    }

    /// <summary>Keeps the unread bits at the top of a word.</summary>
    private struct BitReader(byte[] bytes)
    {
        private ulong word;
        private int held;
        private int next;

        public uint Read(int count)
        {
            Need(count);
            var value = count == 0 ? 0 : (uint)(word >> (64 - count));
            word <<= count;
            held -= count;
            return value;
        }

        /// <summary>Reads a unary number: the count of 0 bits before the next 1 bit.</summary>
        public uint ReadUnary()
        {
            var zeros = 0;
            while (word == 0)
            {
                (zeros, held) = (zeros + held, 0);
                Need(1);
            }

            var leading = BitOperations.LeadingZeroCount(word);
            word = word << leading << 1;
            held -= leading + 1;
            return (uint)(zeros + leading);
        }

        private void Need(int count)
        {
            if (held >= count)
            {
                return;
            }

            for (; held <= 56 && next < bytes.Length; held += 8)
            {
                word |= (ulong)bytes[next++] << (56 - held);
            }

            if (held < count)
            {
                throw new InvalidDataException("The Rice stream ends early.");
            }
        }
    }
}
