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

    /// <summary>The arcseconds in a cell of the grid that bounds a random scene of Roman's pointings, which is vast.</summary>
    private const double PointingGridScale = 1;

    private readonly SimulationOptions options;
    private readonly SimulatedDither[] dithers;
    private readonly SyntheticSource[] synthetics;
    private readonly Dictionary<long, SyntheticSource> byId;
    private readonly CoreWcs? mosaic;
    private readonly string[] inputs;

    /// <summary>A field of the given sources.</summary>
    public FieldSimulator(
        IEnumerable<SimulatedSource> sources,
        SimulationOptions? options = null,
        PopulationOptions? population = null
    )
        : this([.. sources.Select(source => source.SourceRequest)], [], options ?? new(), population ?? new()) { }

    private FieldSimulator(
        SourceRequest[]? requests,
        string[] inputs,
        SimulationOptions options,
        PopulationOptions population
    )
    {
        if (
            options.Root.Length is 0 or > 60
            || options.Root.Any(c => !char.IsAsciiLetterOrDigit(c) && c is not ('-' or '_' or '+' or '.'))
        )
        {
            throw new ArgumentException(
                $"the root must be up to 60 letters, digits and - _ + . but is '{options.Root}'"
            );
        }

        Check.notNegative("the mosaic's exposure time", options.MosaicSeconds);
        (this.options, this.inputs) = (options = options with { Visits = [.. options.Visits] }, inputs);
        var centre =
            options.Centre is var (ra, dec) ? new(ra, dec)
            : requests is [_, ..] ? CameraGeometry.middle([.. requests.Select(request => request.Position)])
            : new SkyPoint(150, 2);
        dithers = SimulatedDither.Plan(options, centre);
        CoreWcs Enclose(double scale, Func<GrismView, PixelPoint[]> more) =>
            CameraGeometry.enclose(
                scale,
                [
                    .. Views.Select(view =>
                        Tuple.Create<CoreWcs, PixelPoint[]>(
                            view.Wcs,
                            [
                                .. CameraGeometry.outline(view.Wcs),
                                .. ImageSimulation.catchment(CatchmentMagnitude, view),
                                .. more(view),
                            ]
                        )
                    ),
                ]
            );
        var scale = options.MosaicScale ?? (0.8 * options.Camera.PixelScale);
        mosaic = options.MosaicSeconds > 0 ? Enclose(scale, ImageSimulation.paddedCorners) : null;
        requests ??= Population.scatter(
            options.Seed,
            population.Rules,
            Enclose(options.MakesAsdfFiles ? PointingGridScale : scale, _ => [])
        );
        SyntheticSource[] Realise() =>
            Population.realiseAll(
                Work(default),
                options.Seed,
                population.Rules,
                [.. population.Continua.Select(spectrum => spectrum.Inner)],
                dithers[0].Band.Passband,
                requests
            );
        synthetics = inputs is [var catalogue, ..] ? Interop.WithFileErrors(catalogue, Realise) : Realise();
        byId = synthetics.ToDictionary(synthetic => synthetic.Id);
    }

    /// <summary>
    /// The sources, with every randomly drawn property filled in except their spectra: see <see cref="GetSpectrum"/>.
    /// </summary>
    public IReadOnlyList<SimulatedSource> Sources =>
        field ??= [
            .. synthetics.Select(synthetic => new SimulatedSource(
                synthetic.Id,
                synthetic.Position.Ra,
                synthetic.Position.Dec
            )
            {
                IsStar = synthetic.IsStar,
                Magnitude = synthetic.Magnitude,
                Redshift = synthetic.Redshift,
                Lines = synthetic.Lines.ToDictionary(line => line.Item1, line => line.Item2),
                HalfLightRadius = synthetic.Profile.HalfLightRadius,
                SersicIndex = synthetic.Profile.Index,
                AxisRatio = synthetic.Profile.AxisRatio,
                Angle = synthetic.Profile.Angle,
            }),
        ];

    /// <summary>The frames of the grism exposures: by visit, then by dither, then by chip or detector.</summary>
    public IReadOnlyList<Wcs> Frames => field ??= [.. Views.Select(view => new Wcs(view.Wcs))];

    private GrismView[] Views => field ??= [.. dithers.SelectMany(dither => dither.Chips)];

    /// <summary>Random galaxies and stars, over all the sky that the exposures see.</summary>
    public static FieldSimulator Random(SimulationOptions? options = null, PopulationOptions? population = null) =>
        new(null, [], options ?? new(), population ?? new());

    /// <summary>The sources of a table, whose columns are listed in the manual.</summary>
    /// <exception cref="InputException">The table, or a spectrum that it names, cannot be used.</exception>
    public static FieldSimulator FromCatalog(
        string path,
        SimulationOptions? options = null,
        PopulationOptions? population = null
    )
    {
        var (requests, files) = SceneTable.Read(path);
        if (requests.Length == 0)
        {
            throw new InputException(path, "it has no sources");
        }

        return new(requests, files, options ?? new(), population ?? new());
    }

    /// <summary>A source's true observed f_λ, in erg/s/cm²/Å.</summary>
    public Spectrum GetSpectrum(long id) => new(Find(id).Between.Invoke(1).Invoke(1e6));

    /// <summary>Adds the noiseless count rates of all orders of one source to an array. Threads may do so at once, each to its own.</summary>
    /// <param name="id">The source.</param>
    /// <param name="frame">An index into <see cref="Frames"/>.</param>
    /// <param name="pixels">That frame's pixels, row after row.</param>
    public void Disperse(long id, int frame, float[] pixels)
    {
        ArgumentNullException.ThrowIfNull(pixels);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)frame, (uint)Views.Length, nameof(frame));
        ImageSimulation.disperseInPlace(
            WorkModule.serial,
            options.Camera.DetectorModel,
            Views[frame],
            dithers[frame / options.Camera.Chips.Count].Drawn([Find(id)]),
            pixels
        );
    }

    /// <summary>Writes the exposures, a mosaic for each band, the segmentation map, the catalogue and the truth.</summary>
    /// <param name="folder">
    /// The output folder, which is created if needed. Direct exposures go in <c>direct</c> within it. With
    /// <see cref="SimulatedEffects.Archive"/> all exposures go in <c>RAW</c>, and reference files in <c>References</c>.
    /// </param>
    /// <param name="overwrite">Whether files that exist may be replaced. An input never is.</param>
    /// <param name="progress">Receives the fraction done.</param>
    /// <param name="cancellation">Stops the work, leaving only complete files.</param>
    public SimulatedFiles Write(
        string folder,
        bool overwrite = false,
        IProgress<double>? progress = null,
        CancellationToken cancellation = default
    )
    {
        var work = Work(cancellation);
        CameraBand[] bands = mosaic is null ? [] : [.. dithers.Select(dither => dither.Band).Distinct()];
        var withDirect = dithers.Where(dither => dither.Visit.DirectSeconds > 0).ToArray();
        string Named(string ending) => Path.Combine(folder, $"{options.Root}-{ending}");
        var (grismFolder, directFolder) = options.IsArchival ? ("RAW", "RAW") : ("", "direct");
        var references = ReferenceFiles(Path.Combine(folder, "References"), withDirect);
        var files = new SimulatedFiles(
            [.. dithers.Select(dither => Path.Combine(folder, grismFolder, dither.FileName(isGrism: true)))],
            [.. withDirect.Select(dither => Path.Combine(folder, directFolder, dither.FileName(isGrism: false)))],
            [.. bands.Select(band => Named($"{band.Name.ToLowerInvariant()}_drz_sci.fits"))],
            mosaic is null ? "" : Named("ir_seg.fits"),
            mosaic is null ? "" : Named("ir.cat.fits"),
            Named("truth.csv")
        )
        {
            References = [.. references.Select(file => file.Path)],
        };
        Action[] steps =
        [
            () => WriteTruth(files.Truth, mosaic is null ? null : WriteSegments(work, mosaic, bands[0], files)),
            .. references.Select(file => (Action)(() => file.Write(file.Path))),
            .. bands.Zip(files.Mosaics, (band, path) =>
                (Action)(() => FitsFile.Write(path, [Mosaic(work, mosaic!, band)], overwrite: true))
            ),
            .. dithers.Zip(files.GrismExposures, (dither, path) =>
                (Action)(() => dither.Write(path, work, synthetics, isGrism: true))
            ),
            .. withDirect.Zip(files.DirectExposures, (dither, path) =>
                (Action)(() => dither.Write(path, work, synthetics, isGrism: false))
            ),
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
    public override string ToString() =>
        FormattableString.Invariant($"{synthetics.Length} sources in {dithers.Length} grism exposures");

    private Work Work(CancellationToken cancellation) => new(options.Threads, cancellation, null);

    private SyntheticSource Find(long id) =>
        byId.GetValueOrDefault(id) ?? throw new ArgumentException($"the field has no source {id}");

    /// <summary>The reference files that <c>rate</c> files need, and the table of which exposure takes which.</summary>
    private (string Path, Action<string> Write)[] ReferenceFiles(string folder, SimulatedDither[] withDirect)
    {
        if (!options.MakesRateFiles)
        {
            return [];
        }

        SimulatedReferences[] exposures =
        [
            .. dithers.Select(dither => new SimulatedReferences(dither, isGrism: true)),
            .. withDirect.Select(dither => new SimulatedReferences(dither, isGrism: false)),
        ];
        return
        [
            .. exposures
                .SelectMany(exposure => exposure.All)
                .DistinctBy(file => file.Name)
                .Select(file => (Path.Combine(folder, file.Name), file.Write)),
            (Path.Combine(folder, SimulatedReferences.ChoicesName), path =>
                SimulatedReferences.WriteChoices(path, exposures)
            ),
        ];
    }

    private void Claim(SimulatedFiles files, bool overwrite)
    {
        string[] all =
        [
            .. files.GrismExposures,
            .. files.DirectExposures,
            .. files.Mosaics,
            .. files.References,
            files.Segmentation,
            files.Catalog,
            files.Truth,
        ];
        foreach (var path in all.Where(File.Exists))
        {
            OutputFile.RefuseInput(path, inputs);
            if (!overwrite)
            {
                throw new IOException($"{path}: exists already; move it, or give --overwrite");
            }
        }
    }

    private Readout MosaicReading(CoreWcs mosaic, CameraBand band) =>
        ImageSimulation.forMosaic(
            WcsModule.pixelScale(mosaic),
            options.Camera.PixelScale,
            new(
                dithers.First(dither => dither.Band == band).Imager,
                options.MosaicSeconds,
                band.Sky,
                false,
                false,
                options.AddNoise ? options.Seed : null
            )
        );

    private Hdu Mosaic(Work work, CoreWcs mosaic, CameraBand band)
    {
        var rates = ImageSimulation.direct(
            work,
            MosaicReading(mosaic, band).DetectorModel,
            band.Passband,
            band.Photflam,
            mosaic,
            dithers[0].Drawn(synthetics)
        );
        var unit = options.Camera.Unit.Split('/')[0] + "/S";
        return ImageSimulation
            .read(work, MosaicReading(mosaic, band), band.Name, rates)
            .ToHdu(
                WcsHeader.Write(
                    mosaic,
                    new([.. SimulatedDither.Cards(options, band, null, options.MosaicSeconds), new("BUNIT", unit)])
                )
            );
    }

    /// <summary>Writes the segmentation map and the catalogue, and returns each source's share of light in its segment.</summary>
    private double[] WriteSegments(Work work, CoreWcs mosaic, CameraBand band, SimulatedFiles files)
    {
        var (map, inSegment) = ImageSimulation.segment(
            work,
            MosaicReading(mosaic, band),
            band.Passband,
            band.Photflam,
            mosaic,
            synthetics
        );
        FitsFile.Write(
            files.Segmentation,
            [map.ToHdu(WcsHeader.Write(mosaic, new([ProductFolder.Signature])))],
            overwrite: true
        );
        TableFile.Write(files.Catalog, SceneTable.Catalogue(synthetics, inSegment, mosaic), new() { Overwrite = true });
        return inSegment;
    }

    private void WriteTruth(string path, double[]? inSegment) =>
        TableFile.Write(path, SceneTable.Truth(synthetics, inSegment), new() { Overwrite = true });
}

/// <summary>The paths that a simulation wrote.</summary>
public sealed class SimulatedFiles
{
    internal SimulatedFiles(
        string[] grism,
        string[] direct,
        string[] mosaics,
        string segmentation,
        string catalog,
        string truth
    ) =>
        (GrismExposures, DirectExposures, Mosaics, Segmentation, Catalog, Truth) = (
            grism,
            direct,
            mosaics,
            segmentation,
            catalog,
            truth
        );

    /// <summary>The paths of the grism exposures, by visit, then by dither.</summary>
    public IReadOnlyList<string> GrismExposures { get; }

    /// <summary>The paths of the direct exposures, by visit, then by dither.</summary>
    public IReadOnlyList<string> DirectExposures { get; }

    /// <summary>The paths of the mosaics, one for each band.</summary>
    public IReadOnlyList<string> Mosaics { get; }

    /// <summary>The path of the segmentation map, which is on the mosaics' grid. Empty if there is no mosaic.</summary>
    public string Segmentation { get; }

    /// <summary>The path of the catalogue of the sources that have a segment. Empty if there is no mosaic.</summary>
    public string Catalog { get; }

    /// <summary>The path of a table of every source's redshift, line fluxes and shape.</summary>
    public string Truth { get; }

    /// <summary>
    /// The paths of the reference files of JWST exposures that are as the archive gives them, and of the table that
    /// says which exposure takes which.
    /// </summary>
    public IReadOnlyList<string> References { get; internal init; } = [];

    /// <summary>The number of exposures, and the truth's path.</summary>
    public override string ToString() =>
        FormattableString.Invariant($"{GrismExposures.Count} grism exposures, with {Truth}");
}
