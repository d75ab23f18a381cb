using System.Collections;
using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Products;

namespace Grizli.Functional;

/// <summary>One emission line on the sky, in 1e-17 erg/s/cm² per pixel. A pixel without weight holds zeros.</summary>
public sealed class LineMap
{
    private readonly LineImages inner;

    internal LineMap(LineImages inner) => this.inner = inner;

    /// <summary>The line's name, such as "OIII".</summary>
    public string Name => inner.Line;

    /// <summary>The rest wavelength in vacuum Å; for a blend, that of its strongest component.</summary>
    public double RestWavelength => inner.RestWave;

    /// <summary>The observed wavelength in vacuum Å; for a blend, that of its strongest component.</summary>
    public double Wavelength => inner.Wave;

    /// <summary>The data less contamination, backgrounds, the continuum and the other lines.</summary>
    public Image<float> Line => new(inner.Emission);

    /// <summary>The continuum that was taken out.</summary>
    public Image<float> Continuum => new(inner.Continuum);

    /// <summary>The neighbours' light that was taken out, as a count rate.</summary>
    public Image<float> Contamination => new(inner.Contamination);

    /// <summary>The inverse variance of <see cref="Line"/>, lessened where it is contaminated.</summary>
    public Image<float> Weight => new(inner.Weight);

    /// <summary>The name and the wavelength.</summary>
    public override string ToString() => FormattableString.Invariant($"{Name} at {Wavelength:F0} Å");
}

/// <summary>The direct image in one band, on the grid of the line maps.</summary>
/// <param name="Band">The band's name, such as "F140W".</param>
/// <param name="Science">The image: a count rate, if the band's calibration is known.</param>
/// <param name="Weight">The weight, proportional to the number of thumbnail pixels in each map pixel.</param>
public sealed record DirectThumbnail(string Band, Image<float> Science, Image<float> Weight);

/// <summary>An object's line maps, with its direct images, segments and PSFs on the same grid.</summary>
public sealed class LineMaps : IReadOnlyList<LineMap>
{
    private readonly LineMap[] lines;

    internal LineMaps(MapExtensions inner) =>
        (Inner, lines) = (inner, Array.ConvertAll(inner.Maps.Lines, line => new LineMap(line)));

    /// <summary>The WCS of the maps' grid.</summary>
    public Wcs Wcs => new(Inner.Maps.Wcs);

    /// <summary>The redshift at which the lines were placed.</summary>
    public double Redshift => Inner.Maps.Redshift;

    /// <summary>The direct images, one for each band.</summary>
    public IReadOnlyList<DirectThumbnail> Direct =>
        Array.ConvertAll(Inner.Maps.Direct, image => new DirectThumbnail(
            image.Band,
            new(image.Image),
            new(image.Weight)
        ));

    /// <summary>The segment id in each pixel, or 0.</summary>
    public Image<long>? Segmentation => Inner.Maps.Segments is { } ids ? new(ids.Value) : null;

    /// <summary>The PSF of a star at the centre of the grid, by the name of its band.</summary>
    public IReadOnlyDictionary<string, Image<float>> Psfs =>
        Inner.Psfs.DistinctBy(psf => psf.Band).ToDictionary(psf => psf.Band, psf => new Image<float>(psf.Image));

    /// <summary>The number of lines.</summary>
    public int Count => lines.Length;

    internal MapExtensions Inner { get; }

    /// <summary>The map at an index, in the order of the templates.</summary>
    public LineMap this[int index] => lines[index];

    /// <summary>The map of a line, by a name such as "OIII".</summary>
    public LineMap this[string name] =>
        Array.Find(lines, line => line.Name == name) ?? throw new KeyNotFoundException($"there is no {name} in {this}");

    /// <inheritdoc/>
    public IEnumerator<LineMap> GetEnumerator() => lines.AsEnumerable().GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <summary>The names of the lines.</summary>
    public override string ToString() =>
        $"the maps of {(Count == 0 ? "no lines" : string.Join(", ", lines.Select(line => line.Name)))}";
}

public sealed partial class MultiBeam
{
    /// <summary>Maps of the lines of a fit of these data, from the fitted beams that have a WCS.</summary>
    /// <exception cref="ArgumentException">No beam has a WCS, or the fit is of other data.</exception>
    public LineMaps DrizzleFitLines(TemplateFit fit, MapOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(fit);
        options = (options ?? new()) with
        {
            PixelScale = options?.PixelScale ?? InstrumentDefaultsModule.ofTarget(Target).MapScale,
        };
        var maps = LineMapping.create(WorkModule.serial, options.Rules, options.IncludeSegmentation, fit.Inner, Data);
        var drops = new DrizzleRules(options.Kernel.ToCore(), options.Pixfrac, AreaScaling.Nominal);
        var psfs = options.IncludePsfs
            ? PsfExtensions.Hdus(Calibration, drops, maps.Wcs, Array.ConvertAll(Data.Beams, masked => masked.Beam))
            : [];
        return new(new(maps, MapExtensions.PsfsOf(psfs)));
    }

    /// <summary>The beams' segments on a grid. A pixel takes the first id that touches it: the object's own, then the lowest.</summary>
    /// <param name="wcs">The grid.</param>
    /// <param name="id">The only segment to draw. By default, all.</param>
    /// <param name="kernel">How a beam's pixel is spread.</param>
    /// <param name="pixfrac">The factor by which a beam's pixel shrinks.</param>
    public Image<long> DrizzleSegmentation(
        Wcs wcs,
        long? id = null,
        DrizzleKernel kernel = DrizzleKernel.Square,
        double pixfrac = 1
    )
    {
        ArgumentNullException.ThrowIfNull(wcs);
        return new(Maps.segments(kernel.ToCore(), pixfrac, id.ToOption(), wcs.Core, Target.BeamsValue));
    }
}
