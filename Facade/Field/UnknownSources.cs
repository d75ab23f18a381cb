using Grizli.Functional.Core;
using Grizli.Functional.Formats.Exposures;

namespace Grizli.Functional;

/// <summary>Keeps the light of sources beyond the mosaic from being fitted as that of the sources within it.</summary>
internal static class UnknownSources
{
    /// <summary>Raises the errors of the pixels that hold such light, and records their share in the header.</summary>
    public static GrismFLT WithUnknownLightDownweighted(this GrismFLT exposure)
    {
        var known = exposure.WithFullModel(new() { MagLimit = double.PositiveInfinity }).Inner;
        var share = 0.0;
        var changed = exposure.Inner.WithPixels(frame =>
        {
            var light = UnknownLight.find(known.Model.View, known.Direct.Value, known.Image.Value, frame);
            share = UnknownLight.share(light);
            return UnknownLight.downweight(light, frame);
        });
        return new(changed.WithHeader(ModelCards.WithUnknownShare(changed.Chip.Header, share)));
    }
}
