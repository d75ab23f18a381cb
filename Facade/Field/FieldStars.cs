using Grizli.Functional.Core;
using Grizli.Functional.Formats;

namespace Grizli.Functional;

public sealed partial class GrismFLT
{
    /// <summary>
    /// Puts the effective PSF of the direct image's band in place of some sources' images, in <see cref="Direct"/> and so in
    /// every model, beam and saved file. A segment keeps its light, and the wings add theirs on the empty pixels around it.
    /// </summary>
    /// <param name="ids">The stars' ids. Stars outside the padded frame are skipped.</param>
    /// <param name="options">
    /// A <see cref="PsfOptions.Position"/> is in the pixels of the thumbnail of <see cref="GetDisperser"/>.
    /// </param>
    /// <exception cref="ArgumentException">The exposure has no PSF model, and is not of WFC3/IR.</exception>
    /// <exception cref="InputException">The calibration lacks a file of PSFs.</exception>
    public GrismFLT WithEffectivePsf(IEnumerable<long> ids, PsfOptions? options = null)
    {
        options ??= new();
        PsfOptions.RequireKnownCamera(Inner.Chip.Identity, Inner.Model.View.Grism);
        var ladder = options.Ladder(
            Inner.Calibration ?? Calibration.FromEnvironment(),
            DirectBand,
            Inner.Model.View.Grism
        );
        FrameStars.StarImage[] stars =
        [
            .. ids.Distinct()
                .Select(id => FrameStars.fitStar(options.Rules, ladder, Inner.Model, Inner, id)?.Value)
                .OfType<FrameStars.StarImage>(),
        ];
        return stars.Length == 0 ? this : new(Inner.WithStars(options.WithinSegment, stars));
    }
}

public sealed partial class GroupFLT
{
    /// <summary>
    /// Replaces these stars' images by the effective PSF in every exposure: see
    /// <see cref="GrismFLT.WithEffectivePsf"/>.
    /// </summary>
    public GroupFLT WithEffectivePsf(IEnumerable<long> ids, PsfOptions? options = null)
    {
        long[] stars = [.. ids];
        return WithExposures(exposure => exposure.WithEffectivePsf(stars, options));
    }
}
