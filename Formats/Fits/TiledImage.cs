namespace Grizli.Functional.Formats.Fits;

/// <summary>An image that is stored as a table with a compressed tile in each row (FITS 4.0, section 10).</summary>
internal sealed class TiledImage
{
    private readonly DataUnit unit;
    private readonly int[] shape;
    private readonly int[] tile;
    private readonly int[] grid;
    private readonly TileDecoder decoder;

    public TiledImage(DataUnit unit)
    {
        this.unit = unit;
        shape = StructuralCards.Shape(unit.Header, "ZNAXIS");
        tile =
        [
            .. shape.Select(
                (length, axis) =>
                    (int)
                        Math.Max(
                            1,
                            unit.Header.Size(
                                $"ZTILE{shape.Length - axis}",
                                axis == shape.Length - 1 ? length : 1,
                                int.MaxValue
                            )
                        )
            ),
        ];
        grid = [.. shape.Zip(tile, (length, step) => (int)(((long)length + step - 1) / step))];
        var rows = unit.Header.Size("NAXIS2");

        // Neither gzip nor Rice, at its usual block sizes, packs more pixels into a byte than deflate packs bytes.
        var ratio = unit.Header.Label("ZCMPTYPE") == "PLIO_1" ? Plio.GreatestRatio : Gzip.GreatestRatio;
        if (StructuralCards.Count(grid) != rows || StructuralCards.Count(shape) > (Int128)unit.Length * ratio)
        {
            throw unit.Fault(
                $"the header claims {StructuralCards.Count(shape)} pixels in {StructuralCards.Count(grid)} tiles, but there are {unit.Length} bytes in {rows}"
            );
        }

        decoder = new TileDecoder(unit);
    }

    public static bool Describes(string keyword) =>
        keyword
            is "ZIMAGE"
                or "ZTABLE"
                or "ZCMPTYPE"
                or "ZBITPIX"
                or "ZNAXIS"
                or "ZMASKCMP"
                or "ZQUANTIZ"
                or "ZDITHER0"
                or "ZSIMPLE"
                or "ZTENSION"
                or "ZEXTEND"
                or "ZBLOCKED"
                or "ZPCOUNT"
                or "ZGCOUNT"
                or "ZHECKSUM"
                or "ZDATASUM"
                or "ZBLANK"
        || StructuralCards.Stem(keyword) is "ZNAXIS" or "ZTILE" or "ZNAME" or "ZVAL";

    /// <summary>The header that the image would have if it were not compressed.</summary>
    public static FitsHeader ImageHeader(FitsHeader stored)
    {
        var whole = StructuralCards.StoredType(stored, "ZBITPIX").IsInteger();
        var header = stored
            .Keep(keyword =>
                !StructuralCards.Frames(keyword)
                && !StructuralCards.DescribesTable(keyword)
                && !Describes(keyword)
                && keyword is not ("ZSCALE" or "ZZERO")
            )
            .After(
                StructuralCards.Opening(
                    "IMAGE",
                    stored.GetInteger("ZBITPIX")!.Value,
                    StructuralCards.Shape(stored, "ZNAXIS")
                )
            );
        return whole && !header.Contains("BLANK") && stored.GetInteger("ZBLANK") is { } blank
            ? header.With("BLANK", blank)
            : header;
    }

    /// <summary>The stored values in a box, from only the tiles that it touches. Slowest axis first.</summary>
    public Array Read(int[] corner, int[] size)
    {
        var box = Array.CreateInstance(decoder.PixelType, (int)StructuralCards.Count(size));
        if (box.Length == 0)
        {
            return box;
        }

        int[] end = [.. corner.Zip(size, (start, length) => start + length)];
        foreach (
            var place in Walk(
                [.. corner.Zip(tile, (start, step) => start / step)],
                [.. end.Zip(tile, (stop, step) => ((stop - 1) / step) + 1)]
            )
        )
        {
            int[] origin = [.. place.Zip(tile, (index, step) => index * step)];
            int[] extent = [.. origin.Select((start, axis) => Math.Min(tile[axis], shape[axis] - start))];
            var pixels = decoder.Decode(
                Index(place, new int[grid.Length], grid),
                unit.Holdable(StructuralCards.Count(extent), "pixels")
            );
            int[] from = [.. origin.Zip(corner, Math.Max)];
            int[] to = [.. origin.Select((start, axis) => Math.Min(start + extent[axis], end[axis]))];
            foreach (var run in Walk(from, [.. to[..^1], from[^1] + 1]))
            {
                Array.Copy(pixels, Index(run, origin, extent), box, Index(run, corner, size), to[^1] - from[^1]);
            }
        }

        return box;
    }

    /// <summary>Every point of a box that is not empty, in one array that is reused.</summary>
    private static IEnumerable<int[]> Walk(int[] from, int[] to)
    {
        var point = (int[])from.Clone();
        for (var axis = 0; axis >= 0; )
        {
            yield return point;
            for (axis = point.Length - 1; axis >= 0 && ++point[axis] == to[axis]; axis--)
            {
                point[axis] = from[axis];
            }
        }
    }

    private static int Index(int[] point, int[] corner, int[] size)
    {
        var index = 0;
        for (var axis = 0; axis < point.Length; axis++)
        {
            index = (index * size[axis]) + point[axis] - corner[axis];
        }

        return index;
    }
}
