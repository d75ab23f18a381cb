using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Beams;

namespace Grizli.Functional;

/// <summary>One light profile of a <see cref="Blend"/>.</summary>
/// <param name="Name">A source's id, or a name such as "point", "host", "source1" or "bin3".</param>
/// <param name="Position">The centroid of its light, in degrees; null without a WCS.</param>
public readonly record struct BlendComponent(string Name, (double Ra, double Dec)? Position);

/// <summary>
/// Several light profiles on the same pixels, each with a spectrum of its own: sources that overlap, a point source and
/// its host, or the regions of a galaxy. Photometry takes no part in its fits.
/// </summary>
public sealed partial class Blend
{
    private readonly LightProfile[] profiles;

    private Blend(LightProfile[] profiles, Calibration calibration, BeamOptions options) =>
        (this.profiles, Calibration, Options, Wanted) = (profiles, calibration, options, profiles.Length);

    /// <summary>The components, and after them any neighbours.</summary>
    public IReadOnlyList<BlendComponent> Components =>
        field ??= [
            .. profiles.Select(profile => new BlendComponent(
                profile.ProfileName,
                LightProfileModule.position(profile).ToNullable() is { } sky ? (sky.Ra, sky.Dec) : null
            )),
        ];

    /// <summary>The object after which the products are named.</summary>
    internal Target Target => profiles[0].Parent;

    internal Calibration Calibration { get; }

    internal BeamOptions Options { get; }

    /// <summary>The number of components that are not merely neighbours.</summary>
    internal int Wanted { get; private init; }

    internal Core.Blend Pixels => field ??= BlendModule.create(Options.Rules, profiles);

    /// <summary>The object whose redshift the components share; null if each has its own.</summary>
    private MultiBeam? Whole { get; init; }

    /// <summary>An object as the only component.</summary>
    public static Blend Of(MultiBeam source) => PartsOf(source, whole => [whole]);

    /// <summary>Sources of a modelled field, each with its own redshift. Those whose segments touch are deblended.</summary>
    /// <param name="field">The field.</param>
    /// <param name="ids">The sources.</param>
    /// <param name="neighbours">
    /// The most other sources to add, of those whose spectra overlap theirs. The rest stay in the contamination.
    /// </param>
    /// <param name="options">How the beams are masked.</param>
    /// <exception cref="ArgumentException">An id comes twice, or no exposure shows enough of a source.</exception>
    public static Blend OfSources(
        GroupFLT field,
        IEnumerable<long> ids,
        int neighbours = 0,
        BeamOptions? options = null
    )
    {
        ArgumentNullException.ThrowIfNull(field);
        Check.notNegative("the number of neighbours", neighbours);
        long[] wanted = [.. ids];
        if (wanted.Length == 0 || wanted.Distinct().Count() < wanted.Length)
        {
            throw new ArgumentException($"a blend needs one or more different ids, not [{string.Join(", ", wanted)}]");
        }

        options ??= new();
        var shots = Array.ConvertAll(field.Members, member => Tuple.Create(member.Model, (IPlanes)member));
        var others = neighbours > 0 ? FieldProfiles.overlapping(Cutout.defaults, options.Rules, shots, wanted) : [];
        var profiles = FieldProfiles.profiles(
            new Work(field.Options.Threads, default, null),
            Cutout.defaults,
            Interop.Function<Target, Target>(options.Prepare),
            options.GroupName ?? field.GroupName,
            shots,
            [.. wanted, .. others.Take(neighbours)]
        );
        if (wanted.Except(profiles.Select(profile => profile.Parent.Id)).ToArray() is [var missing, ..])
        {
            throw new ArgumentException($"no exposure of {field.GroupName} shows enough of source {missing}");
        }

        return new(profiles, field.Calibration, options) { Wanted = wanted.Length };
    }

    /// <summary>Galaxies that share a segment, each with its own redshift.</summary>
    /// <param name="source">The segment's beams.</param>
    /// <param name="positions">Where the galaxies are, in degrees, to within about a pixel.</param>
    /// <exception cref="ArgumentException">The direct image shows no galaxy of its own at one of the positions.</exception>
    public static Blend OfGalaxies(MultiBeam source, IEnumerable<(double Ra, double Dec)> positions) =>
        PartsOf(
            source,
            whole => Deblend.galaxies([.. positions.Select(at => new SkyPoint(at.Ra, at.Dec))], whole),
            false
        );

    /// <summary>The same, with a galaxy for each region of a map: see <see cref="OfRegions"/>.</summary>
    public static Blend OfGalaxies(MultiBeam source, string map) =>
        PartsOf(source, whole => Deblend.soften(RegionsOf(whole, map), whole), false);

    /// <summary>A point source and its host, at one redshift.</summary>
    /// <param name="source">The beams of both.</param>
    /// <param name="position">Where the point source is, in degrees. By default, near the brightest pixel.</param>
    /// <param name="psf">A FITS file with the PSF of the direct image. By default, the calibration's PSF model, or WFC3/IR's effective PSF.</param>
    public static Blend OfPointAndHost(
        MultiBeam source,
        (double Ra, double Dec)? position = null,
        string? psf = null
    ) => PartsOf(source, whole =>
        {
            var at = position is var (ra, dec) ? new(ra, dec) : LightProfileModule.peak(whole);
            return psf is null
                ? WithEffectivePsf(whole, at, source.Calibration)
                : Deblend.pointAndHost(PsfImage.Read(psf), at, whole);
        });

    /// <summary>The regions of a galaxy, at one redshift.</summary>
    /// <param name="source">The galaxy.</param>
    /// <param name="map">
    /// A FITS image with a WCS, whose positive whole numbers label the regions. Light outside them is one more.
    /// </param>
    public static Blend OfRegions(MultiBeam source, string map) => PartsOf(source, whole => RegionsOf(whole, map));

    /// <summary>Rings around a galaxy's position, between radii in arcseconds, at one redshift. The last has no outer edge.</summary>
    public static Blend OfRings(MultiBeam source, IEnumerable<double> radii) =>
        PartsOf(source, whole => Regions.rings([.. radii], whole));

    /// <summary>Voronoi bins of a galaxy that hold about equal light, at one redshift.</summary>
    public static Blend OfVoronoiBins(MultiBeam source, int count) =>
        PartsOf(source, whole => Regions.voronoi(count, whole));

    /// <summary>A labelled thumbnail for each component, at one redshift: Python grizli's <c>thumb_labels</c>.</summary>
    /// <param name="source">The object.</param>
    /// <param name="images">For each label, a mosaic of that component's light, as <see cref="MultiBeam.WithDirectImage"/> takes it.</param>
    /// <param name="options">How the mosaics become thumbnails.</param>
    public static Blend OfImages(
        MultiBeam source,
        IEnumerable<(string Label, string Path)> images,
        DirectImageOptions? options = null
    )
    {
        LightProfile Of((string Label, string Path) image) =>
            Interop.WithFileErrors(image.Path, () =>
                LightProfileModule.labelled(image.Label, source.WithDirectImage(image.Path, options).Target)
            );
        return PartsOf(source, _ => [.. images.Select(Of)]);
    }

    /// <summary>The object and the names of the components.</summary>
    public override string ToString() =>
        $"object {Target.Id}: {string.Join(", ", profiles.Select(profile => profile.ProfileName))}";

    private static Blend PartsOf(MultiBeam source, Func<LightProfile, LightProfile[]> split, bool shareRedshift = true)
    {
        ArgumentNullException.ThrowIfNull(source);
        var parts = split(LightProfileModule.labelled($"{source.Id}", source.Target));
        if (parts.Length == 0 || parts.DistinctBy(part => part.ProfileName).Count() < parts.Length)
        {
            throw new ArgumentException("a blend needs one or more components, with different names");
        }

        return new(parts, source.Calibration, source.Options) { Whole = shareRedshift ? source : null };
    }

    private static LightProfile[] RegionsOf(LightProfile whole, string map)
    {
        var (wcs, labels, _) = MosaicCutout.Read<double>(map, null, whole.Parent);
        return Interop.WithFileErrors(map, () => Regions.ofMap(wcs, labels, whole));
    }

    private static LightProfile[] WithEffectivePsf(LightProfile whole, SkyPoint at, Calibration calibration)
    {
        static bool HasNone(Beam beam) =>
            beam.Exposure.PsfBands.Length == 0 && beam.Disperser.Configuration.Psf is null;
        if (Array.Find(whole.Parent.BeamsValue, HasNone) is { } other)
        {
            throw new ArgumentException(
                $"no effective PSF is known for {other.Exposure.Instrument} {other.Grism}; give an image of the PSF"
            );
        }

        ChromaticPsf Of(Beam beam) =>
            new PsfOptions().Ladder(calibration, beam.DirectImage.DirectBand, beam.Disperser.Configuration);
        return Deblend.starAndHost(Of, at, whole);
    }
}
