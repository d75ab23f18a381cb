using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Units;

namespace Grizli.Functional;

public sealed partial class BeamCutout
{
    /// <summary>The WCS of the thumbnail. Null if the beam came with no WCS that can be used.</summary>
    public Wcs? DirectWcs => Inner.Sky is { } sky ? new(sky.Value.DirectWcs) : null;

    /// <summary>Where the source is, in degrees; null without a WCS.</summary>
    public (double Ra, double Dec)? SkyPosition =>
        BeamModule.skyPosition(Inner).ToNullable() is { } sky ? (sky.Ra, sky.Dec) : null;

    /// <summary>
    /// The position angle in which the wavelength grows, in degrees east of north; null without a WCS.
    /// </summary>
    /// <param name="local">Whether to follow this source's own trace. By default the angle is the same for a whole exposure.</param>
    public double? GetDispersionAngle(bool local = false) =>
        (local ? BeamModule.localDispersionAngle(Inner) : BeamModule.dispersionAngle(Inner)).ToNullable();

    /// <summary>The position angle of the dispersion, rounded as <see cref="GrismFLT.GetDispersionPA"/> is.</summary>
    /// <param name="decimals">The places to round to, or null for none.</param>
    /// <param name="local">As in <see cref="GetDispersionAngle"/>.</param>
    public double? GetDispersionPA(int? decimals = 0, bool local = false) =>
        GetDispersionAngle(local) is { } angle ? (decimals is { } places ? Math.Round(angle, places) : angle) : null;

    /// <summary>
    /// The celestial WCS of the beam's pixels at one wavelength, so that a line there falls on the source.
    /// </summary>
    /// <exception cref="ArgumentException">The beam has no WCS.</exception>
    public Wcs GetWavelengthWcs(double wavelength) => new(BeamWcs.atWavelength(wavelength, Inner));

    /// <summary>The cards of a linear WCS that gives each pixel's wavelength, and its rows above the trace.</summary>
    /// <param name="key">A letter from A to Z, to write the cards as an alternate WCS.</param>
    public FitsHeader Get2DWcs(char? key = null)
    {
        if (key is not (null or (>= 'A' and <= 'Z')))
        {
            throw new ArgumentException($"the key of a WCS is a letter from A to Z, not '{key}'");
        }

        return new(SpectralCards.Linear(BeamWcs.linear(Inner.Disperser), $"{key}"));
    }

    /// <summary>
    /// The cards of <see cref="Get2DWcs"/>, with the curvature of the trace and of the dispersion as SIP terms.
    /// </summary>
    public FitsHeader GetFull2DWcs() => new(SpectralCards.Curved(BeamWcs.curved(Inner.Disperser)));
}

/// <summary>How a mosaic becomes the thumbnails of some beams.</summary>
public sealed record DirectImageOptions
{
    /// <summary>The index of the image's HDU, from 0. By default, the first with two dimensions.</summary>
    public int? Extension { get; init; }

    /// <summary>How the mosaic is sampled.</summary>
    public Interpolation Interpolation { get; init; } = Interpolation.Poly5;

    /// <summary>Finds the level to subtract from the thumbnails' pixels outside every segment. By default their median; null for none.</summary>
    public Func<double[], double>? Background { get; init; } = Recut.median;
}

public sealed partial class MultiBeam
{
    /// <summary>
    /// The same data, with thumbnails from another image. Its filter and its zero point are taken too.
    /// </summary>
    /// <exception cref="InputException">The file has no image with a WCS, or it does not cover the object.</exception>
    public MultiBeam WithDirectImage(string path, DirectImageOptions? options = null)
    {
        options ??= new();
        var background = options.Background is { } measure ? Interop.Function(measure) : null;
        var (wcs, pixels, header) = MosaicCutout.Read<float>(path, options.Extension, Target);
        List<Warning> remarks = [];
        var facts = ImageZeroPoint.Describe(header, path, remarks);
        var warned = remarks.Aggregate(Target, (target, remark) => TargetModule.withRemark(remark, target));
        return Rebuild(
            Recut.direct(options.Interpolation.ToCore(), background.ToOption(), facts, wcs, pixels, warned),
            Options
        );
    }

    /// <summary>The same data, with segments from another image, in which the object has the same id.</summary>
    /// <param name="path">The file.</param>
    /// <param name="extension">The index of the image's HDU, from 0. By default, the first with two dimensions.</param>
    /// <exception cref="InputException">The file has no image with a WCS, or it lacks the object's segment.</exception>
    public MultiBeam WithSegmentation(string path, int? extension = null)
    {
        var (wcs, ids, _) = MosaicCutout.Read<long>(path, extension, Target);
        return Rebuild(Interop.WithFileErrors(path, () => Recut.segments(wcs, ids, Target)), Options);
    }
}
