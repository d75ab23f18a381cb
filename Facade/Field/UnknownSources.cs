using System.Runtime.InteropServices;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Exposures;
using K4os.Compression.LZ4;

namespace Grizli.Functional;

/// <summary>Keeps the light of sources beyond the mosaic from being fitted as that of the sources within it.</summary>
internal static class UnknownSources
{
    /// <summary>Raises the errors of the pixels that hold such light, and records their share in the header.</summary>
    public static GrismFLT WithUnknownLightDownweighted(this GrismFLT exposure)
    {
        var known = exposure.WithFullModel(new() { MagLimit = double.PositiveInfinity }).Inner;
        var light = UnknownLight.find(known.Model.View, known.Direct.Value, known.Image.Value, known.Pixels.Value);

        // The light is dear to find and mostly zero, so it is kept, compressed, for when the cache has dropped the pixels.
        var packed = LZ4Pickler.Pickle(MemoryMarshal.AsBytes(light.Cells.AsSpan()));
        var changed = exposure.Inner.WithPixels(frame => UnknownLight.downweight(Unpacked(packed, frame), frame));
        return new(changed.WithHeader(ModelCards.WithUnknownShare(changed.Chip.Header, UnknownLight.share(light))));
    }

    private static Grid<float> Unpacked(byte[] packed, Frame frame)
    {
        var cells = new float[frame.Rates.Cells.Length];
        LZ4Pickler.Unpickle(packed, MemoryMarshal.AsBytes(cells.AsSpan()));
        return new(frame.Rates.Rows, frame.Rates.Columns, cells);
    }
}
