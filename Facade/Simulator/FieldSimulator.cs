using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Simulator;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Formats.Tables;
using CoreWcs = Grizli.Functional.Core.Wcs;

namespace Grizli.Functional;

/// <summary>A made-up field whose truth is known, and its exposures. It never changes, so threads may share it.</summary>
public sealed class FieldSimulator
{
    /// <summary>A mosaic also holds the sources off the detector that put an order on it, if they are this bright.</summary>
    private const double CatchmentMagnitude = 24;

    private readonly SimulationOptions options;
    private readonly Shot[] shots;
    private readonly Body[] bodies;
    private readonly Dictionary<long, Body> byId;
    private readonly CoreWcs mosaic;
    private readonly string[] inputs;

    /// <summary>A field of the given sources.</summary>
    public FieldSimulator(IEnumerable<SimulatedSource> sources, SimulationOptions? options = null, PopulationOptions? population = null)
        : this([.. sources.Select(source => source.Wish)], [], options ?? new(), population ?? new())
    {
    }

    private FieldSimulator(Wish[]? wishes, string[] inputs, SimulationOptions options, PopulationOptions population)
    {
        if (options.Root.Length is 0 or > 60 || options.Root.Any(c => !char.IsAsciiLetterOrDigit(c) && c is not ('-' or '_' or '+' or '.')))
        {
            throw new ArgumentException($"the root must be up to 60 letters, digits and - _ + . but is '{options.Root}'");
        }

        Check.positive("the mosaic's exposure time", options.MosaicSeconds);
        (this.options, this.inputs) = (options = options with { Visits = [.. options.Visits] }, inputs);
        var centre = options.Centre is var (ra, dec) ? new(ra, dec) : wishes is [_, ..] ? Aim.middle([.. wishes.Select(wish => wish.Position)]) : new SkyPoint(150, 2);
        shots = Shot.Plan(options, centre);
        CoreWcs Enclose(Func<GrismView, PixelPoint[]> more) => Aim.enclose(
            options.MosaicScale ?? (0.8 * options.Camera.PixelScale),
            [.. Views.Select(view => Tuple.Create<CoreWcs, PixelPoint[]>(view.Wcs, [.. Aim.outline(view.Wcs), .. Observatory.catchment(CatchmentMagnitude, view), .. more(view)]))]);
        mosaic = Enclose(Observatory.paddedCorners);
        wishes ??= Population.scatter(options.Seed, population.Rules, Enclose(_ => []));
        Body[] Realise() => Population.realiseAll(
            Work(default), options.Seed, population.Rules, [.. population.Continua.Select(spectrum => spectrum.Inner)], shots[0].Band.Passband, wishes);
        bodies = inputs is [var catalogue, ..] ? Interop.Blaming(catalogue, Realise) : Realise();
        byId = bodies.ToDictionary(body => body.Id);
    }

    /// <summary>The sources, with all that was drawn filled in but their spectra: see <see cref="GetSpectrum"/>.</summary>
    public IReadOnlyList<SimulatedSource> Sources => field ??= [.. bodies.Select(body => new SimulatedSource(body.Id, body.Position.Ra, body.Position.Dec)
    {
        IsStar = body.IsStar,
        Magnitude = body.Magnitude,
        Redshift = body.Redshift,
        Lines = body.Lines.ToDictionary(line => line.Item1, line => line.Item2),
        HalfLightRadius = body.Profile.HalfLightRadius,
        SersicIndex = body.Profile.Index,
        AxisRatio = body.Profile.AxisRatio,
        Angle = body.Profile.Angle,
    })];

    /// <summary>The frames of the grism exposures: by visit, then by dither, then by chip.</summary>
    public IReadOnlyList<Wcs> Frames => field ??= [.. Views.Select(view => new Wcs(view.Wcs))];

    private GrismView[] Views => field ??= [.. shots.SelectMany(shot => shot.Chips)];

    /// <summary>Random galaxies and stars, over all the sky that the exposures see.</summary>
    public static FieldSimulator Random(SimulationOptions? options = null, PopulationOptions? population = null) => new(null, [], options ?? new(), population ?? new());

    /// <summary>The sources of a table, whose columns are listed in the manual.</summary>
    /// <exception cref="InputException">The table, or a spectrum that it names, cannot be used.</exception>
    public static FieldSimulator FromCatalog(string path, SimulationOptions? options = null, PopulationOptions? population = null)
    {
        var (wishes, files) = SceneTable.Read(path);
        return wishes.Length == 0 ? throw new InputException(path, "it has no sources") : new(wishes, files, options ?? new(), population ?? new());
    }

    /// <summary>A source's true observed f_λ, in erg/s/cm²/Å.</summary>
    public Spectrum GetSpectrum(long id) => new(Find(id).Between.Invoke(1).Invoke(1e6));

    /// <summary>Adds the noiseless count rates of all orders of one source to an array. Threads may do so at once, each to its own.</summary>
    /// <param name="id">The source.</param>
    /// <param name="frame">A place in <see cref="Frames"/>.</param>
    /// <param name="pixels">That frame's pixels, row after row.</param>
    public void Disperse(long id, int frame, float[] pixels)
    {
        ArgumentNullException.ThrowIfNull(pixels);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)frame, (uint)Views.Length, nameof(frame));
        Observatory.disperseInPlace(WorkModule.serial, options.Camera.Sensor, Views[frame], [Find(id)], pixels);
    }

    /// <summary>Writes the exposures, a mosaic for each band, the segmentation map, the catalogue and the truth.</summary>
    /// <param name="folder">Made if need be. Direct exposures go in <c>direct</c> within it.</param>
    /// <param name="overwrite">Whether files that exist may be replaced. An input never is.</param>
    /// <param name="progress">Told the fraction done.</param>
    /// <param name="cancellation">Leaves whole files only.</param>
    public SimulatedFiles Write(string folder, bool overwrite = false, IProgress<double>? progress = null, CancellationToken cancellation = default)
    {
        var (work, bands) = (Work(cancellation), shots.Select(shot => shot.Band).Distinct().ToArray());
        var withDirect = shots.Where(shot => shot.Visit.DirectSeconds > 0).ToArray();
        string Named(string ending) => Path.Combine(folder, $"{options.Root}-{ending}");
        var files = new SimulatedFiles(
            [.. shots.Select(shot => Path.Combine(folder, shot.FileName(isGrism: true)))],
            [.. withDirect.Select(shot => Path.Combine(folder, "direct", shot.FileName(isGrism: false)))],
            [.. bands.Select(band => Named($"{band.Name.ToLowerInvariant()}_drz_sci.fits"))],
            Named("ir_seg.fits"),
            Named("ir.cat.fits"),
            Named("truth.csv"));
        Action[] steps =
        [
            () => WriteSegments(work, bands[0], files),
            .. bands.Zip(files.Mosaics, (band, path) => (Action)(() => FitsFile.Write(path, [Mosaic(work, band)], overwrite: true))),
            .. shots.Zip(files.GrismExposures, (shot, path) => (Action)(() => FitsFile.Write(path, shot.Expose(work, bodies, isGrism: true), overwrite: true))),
            .. withDirect.Zip(files.DirectExposures, (shot, path) => (Action)(() => FitsFile.Write(path, shot.Expose(work, bodies, isGrism: false), overwrite: true))),
        ];
        Claim(files, overwrite);
        foreach (var (done, step) in steps.Index())
        {
            step();
            progress?.Report((done + 1.0) / steps.Length);
        }

        return files;
    }

    /// <summary>The numbers of sources and of exposures.</summary>
    public override string ToString() => FormattableString.Invariant($"{bodies.Length} sources in {shots.Length} grism exposures");

    private Work Work(CancellationToken cancellation) => new(options.Threads, cancellation, null);

    private Body Find(long id) => byId.GetValueOrDefault(id) ?? throw new ArgumentException($"the field has no source {id}");

    private void Claim(SimulatedFiles files, bool overwrite)
    {
        string[] all = [.. files.GrismExposures, .. files.DirectExposures, .. files.Mosaics, files.Segmentation, files.Catalog, files.Truth];
        foreach (var path in all.Where(File.Exists))
        {
            if (inputs.Select(RealPath.Of).Contains(RealPath.Of(path), RealPath.Comparer))
            {
                throw new IOException($"{path}: is an input, and is never replaced");
            }

            if (!overwrite)
            {
                throw new IOException($"{path}: exists already; move it, or give --overwrite");
            }
        }
    }

    private Reading MosaicReading(CameraBand band) => Observatory.forMosaic(
        WcsModule.pixelScale(mosaic), options.Camera.PixelScale, new(options.Camera.Sensor, options.MosaicSeconds, band.Sky, false, false, options.AddNoise ? options.Seed : null));

    private Hdu Mosaic(Work work, CameraBand band)
    {
        var rates = Observatory.direct(work, options.Camera.Sensor, band.Passband, band.Photflam, mosaic, bodies);
        var unit = options.Camera.Unit.Split('/')[0] + "/S";
        return Observatory.read(work, MosaicReading(band), band.Name, rates)
            .ToHdu(WcsHeader.Write(mosaic, new([.. Shot.Cards(options, band, null, options.MosaicSeconds), new("BUNIT", unit)])));
    }

    private void WriteSegments(Work work, CameraBand band, SimulatedFiles files)
    {
        var (map, inSegment) = Observatory.segment(work, MosaicReading(band), band.Passband, band.Photflam, mosaic, bodies);
        FitsFile.Write(files.Segmentation, [map.ToHdu(WcsHeader.Write(mosaic, new([ProductFolder.Signature])))], overwrite: true);
        TableFile.Write(files.Catalog, SceneTable.Catalogue(bodies, inSegment, mosaic), new() { Overwrite = true });
        TableFile.Write(files.Truth, SceneTable.Truth(bodies, inSegment), new() { Overwrite = true });
    }
}

/// <summary>The paths that a simulation wrote.</summary>
public sealed class SimulatedFiles
{
    internal SimulatedFiles(string[] grism, string[] direct, string[] mosaics, string segmentation, string catalog, string truth) =>
        (GrismExposures, DirectExposures, Mosaics, Segmentation, Catalog, Truth) = (grism, direct, mosaics, segmentation, catalog, truth);

    /// <summary>By visit, then by dither.</summary>
    public IReadOnlyList<string> GrismExposures { get; }

    /// <summary>Likewise.</summary>
    public IReadOnlyList<string> DirectExposures { get; }

    /// <summary>One for each band.</summary>
    public IReadOnlyList<string> Mosaics { get; }

    /// <summary>On the mosaics' grid.</summary>
    public string Segmentation { get; }

    /// <summary>The sources that have a segment.</summary>
    public string Catalog { get; }

    /// <summary>A table of every source's redshift, line fluxes and shape.</summary>
    public string Truth { get; }

    /// <summary>The number of exposures, and the truth's path.</summary>
    public override string ToString() => FormattableString.Invariant($"{GrismExposures.Count} grism exposures, with {Truth}");
}
