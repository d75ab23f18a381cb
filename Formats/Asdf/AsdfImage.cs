using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Asdf;

/// <summary>An image of an ASDF file, whose pixels are read when asked for.</summary>
/// <param name="Shape">Its rows and columns.</param>
/// <param name="Type">The type of its pixels.</param>
/// <param name="Read">Gives a new array of so many pixels, from an index on.</param>
internal sealed record AsdfImage(int[] Shape, Type Type, Func<long, int, Array> Read)
{
    /// <param name="node">An array, or a quantity that holds one.</param>
    /// <param name="like">An image whose shape it must have.</param>
    public static AsdfImage Of(AsdfNode node, AsdfImage? like = null)
    {
        var image = (node.Find("value") ?? node).InBlock() is { } array
            ? new AsdfImage(array.Shape, array.ElementType, array.Read)
            : WrittenOut(node);
        if (image.Shape is not [<= Limits.ImageSide, <= Limits.ImageSide])
        {
            throw node.Fault($"an image of two axes is needed, with at most {Limits.ImageSide} pixels on a side");
        }

        if (like is not null && !image.Shape.SequenceEqual(like.Shape))
        {
            throw node.Fault($"an array has {image} pixels, but the image has {like}");
        }

        return image;
    }

    public static AsdfImage Zeros(int[] shape) => new(shape, typeof(short), (_, count) => new short[count]);

    public Hdu ToHdu(FitsHeader header) => Hdu.Image(Type, Shape, header, Read);

    public override string ToString() => string.Join(" × ", Shape);

    private static AsdfImage WrittenOut(AsdfNode node)
    {
        var (shape, values) = node.ReadArray();
        return new(shape, typeof(double), (first, count) => values.AsSpan((int)first, count).ToArray());
    }
}
