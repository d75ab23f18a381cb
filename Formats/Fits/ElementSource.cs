namespace Grizli.Functional.Formats.Fits;

/// <summary>Pixels that a function gives run by run, as FITS would store them.</summary>
/// <param name="path">Their file.</param>
/// <param name="type">The type of the function's arrays.</param>
/// <param name="pixels">How many there are.</param>
/// <param name="read">Gives a new array of so many pixels, from an index on.</param>
internal sealed class ElementSource(string path, Type type, long pixels, Func<long, int, Array> read) : ByteSource(path)
{
    /// <summary>Pixels that are read at a time: few enough to stay out of the heap of large objects.</summary>
    private const int Run = 8192;

    public override long Available(long offset, long count) => Math.Clamp((pixels * type.Size()) - offset, 0, count);

    public override void Read(long offset, Span<byte> target)
    {
        var size = type.Size();
        while (!target.IsEmpty)
        {
            var (first, skipped) = Math.DivRem(offset, size);
            var wanted = (int)Math.Min(Run, (skipped + target.Length + size - 1) / size);
            var bytes = Scaling.Store(read(first, wanted)).Stored.Bytes();
            Arrays.SwapBigEndianInPlace(bytes, size);
            var count = Math.Min(bytes.Length - (int)skipped, target.Length);
            bytes.Slice((int)skipped, count).CopyTo(target);
            target = target[count..];
            offset += count;
        }
    }

    public override void Dispose() { }
}
