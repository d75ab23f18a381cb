using Grizli.Functional.Core;

namespace Grizli.Functional;

public sealed partial class MultiBeam
{
    /// <summary>One object from its beams. An exposure that comes twice counts once.</summary>
    /// <param name="beams">The object's beams: at least one.</param>
    /// <param name="calibration">Where the default templates are. By default, the environment's.</param>
    /// <param name="options">How all of the beams are masked.</param>
    public MultiBeam(IEnumerable<BeamCutout> beams, Calibration? calibration = null, BeamOptions? options = null)
        : this(
            (options ?? new()).Prepare(Grism.target(beams.Select(beam => beam.Inner))),
            calibration ?? Calibration.FromEnvironment(),
            options ?? new()
        ) { }

    internal MultiBeam(Target target, Calibration calibration, BeamOptions options)
        : base(target, calibration, options) { }

    /// <summary>All of the object's beams, including any that a fit drops.</summary>
    public IReadOnlyList<BeamCutout> Beams =>
        field ??= Array.ConvertAll(Target.BeamsValue, beam => new BeamCutout(beam, Options)).AsReadOnly();

    /// <summary>
    /// For each band, such as G141 or F115W, the number of its beams and their total exposure time in seconds.
    /// </summary>
    public IReadOnlyDictionary<string, (int Count, double Seconds)> Exposures =>
        TargetModule.exposures(Target).ToDictionary(band => band.Item1, band => (band.Item2, band.Item3));

    /// <summary>An object of these beams and another object's, under this one's name and options.</summary>
    public MultiBeam Extend(MultiBeam other)
    {
        ArgumentNullException.ThrowIfNull(other);
        return Rebuild(Options.Prepare(TargetModule.combine([Target, other.Target])), Options);
    }

    /// <summary>
    /// As <see cref="Extend"/>, for the same galaxy from another reduction. Its beams take this object's id, and their WCS is
    /// moved so that the two positions agree.
    /// </summary>
    /// <exception cref="ArgumentException">The two lie over <paramref name="radius"/> arcseconds apart, or one has no position.</exception>
    public MultiBeam ExtendMatched(MultiBeam other, double radius)
    {
        ArgumentNullException.ThrowIfNull(other);
        Rematch.requireWithin(radius, Target, other.Target);
        return Extend(other.Rebuild(Rematch.onto(Target, other.Target), other.Options));
    }

    /// <summary>The same object, with each beam changed.</summary>
    public MultiBeam WithBeams(Func<BeamCutout, BeamCutout> change) =>
        Rebuild(TargetModule.withBeams([.. Beams.Select(beam => change(beam).Inner)], Target), Options);

    /// <summary>The same object with other count rates: an image for each of <see cref="Beams"/>, in order.</summary>
    /// <exception cref="ArgumentException">The number of images, or the shape of one, is not that of the beams.</exception>
    public MultiBeam WithScience(IEnumerable<Image<float>> science)
    {
        Image<float>[] images = [.. science];
        if (images.Length != Beams.Count)
        {
            throw new ArgumentException($"there are {images.Length} science images for {Beams.Count} beams");
        }

        Beam[] changed = [.. Beams.Zip(images, (beam, image) => beam.WithScience(image).Inner)];
        return Rebuild(TargetModule.withBeams(changed, Target), Options);
    }

    /// <summary>The two-dimensional spectrum of the source in each beam.</summary>
    public IReadOnlyList<Image<double>> ComputeModel(ModelOptions? options = null) =>
        [.. Beams.Select(beam => beam.ComputeModel(options))];

    internal override MultiBeam Rebuild(Target target, BeamOptions options) => new(target, Calibration, options);
}
