using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;

namespace Grizli.Functional;

/// <summary>A source of a field.</summary>
/// <param name="Id">The source's id in the segmentation map.</param>
/// <param name="Ra">Right ascension, in degrees.</param>
/// <param name="Dec">Declination, in degrees.</param>
/// <param name="Magnitude">The AB magnitude: the catalogue's, or else measured in the direct image.</param>
public readonly record struct FieldSource(long Id, double Ra, double Dec, double Magnitude)
{
    internal FieldSource(CatalogueEntry listed)
        : this(listed.SourceId, listed.Position.Ra, listed.Position.Dec, listed.Mag) { }

    /// <summary>The source's separation, in arcseconds, from a position in degrees.</summary>
    internal double SeparationFrom(double ra, double dec) => SkyPointModule.separation(new(ra, dec), new(Ra, Dec));
}

public sealed partial class GroupFLT
{
    internal GroupFLT(FieldExposure[] exposures, string name, Calibration calibration, FieldOptions options)
    {
        if (exposures.Length == 0)
        {
            throw new ArgumentException("a group needs at least one exposure");
        }

        if (
            exposures
                .GroupBy(exposure => SavedModel.NameOf(exposure.Chip))
                .FirstOrDefault(twins => twins.Count() > 1) is
            { } repeated
        )
        {
            throw new InputException(
                repeated.Last().Chip.Path,
                $"this exposure is in the group already, from {repeated.First().Chip.Path}"
            );
        }

        (Members, GroupName, Calibration, Options) = (exposures, name, calibration, options);
    }

    /// <summary>The prefix of the names of the group's products.</summary>
    public string GroupName { get; }

    /// <summary>The calibration that the group's grism configurations came from.</summary>
    public Calibration Calibration { get; }

    /// <summary>The group's exposures: one entry for each chip of each.</summary>
    public IReadOnlyList<GrismFLT> Exposures =>
        field ??= Array.ConvertAll(Members, member => new GrismFLT(member)).AsReadOnly();

    /// <summary>For each band, such as G141 or F115W, the number of its exposures.</summary>
    public IReadOnlyDictionary<string, int> Grisms =>
        Members.CountBy(member => member.Chip.Identity.Band).ToDictionary();

    /// <summary>
    /// For each band, and each position angle of the dispersion in whole degrees, the indices into
    /// <see cref="Exposures"/>.
    /// </summary>
    public IReadOnlyDictionary<string, IReadOnlyDictionary<double, IReadOnlyList<int>>> PositionAngles =>
        Enumerable
            .Range(0, Members.Length)
            .GroupBy(i => Members[i].Chip.Identity.Band)
            .ToDictionary(
                band => band.Key,
                IReadOnlyDictionary<double, IReadOnlyList<int>> (band) =>
                    band.GroupBy(i => Exposures[i].GetDispersionPA())
                        .ToDictionary(angle => angle.Key, IReadOnlyList<int> (angle) => [.. angle])
            );

    /// <summary>Every source that is in at least one exposure, by ascending id.</summary>
    public IReadOnlyList<FieldSource> Sources =>
        field ??= [
            .. WholeFirst(Members.SelectMany(member => member.Model.Thumbnails))
                .DistinctBy(source => source.Id)
                .Select(source => new FieldSource(source.Entry))
                .OrderBy(source => source.Id),
        ];

    /// <summary>Warnings about the group's inputs.</summary>
    public IReadOnlyList<FitWarning> Warnings => field ??= FitWarning.Wrap([.. LeftOut, .. FieldWarnings.Of(Members)]);

    internal FieldExposure[] Members { get; }

    internal FieldOptions Options { get; }

    /// <summary>The warnings about exposures that were given but are not among its members.</summary>
    private Warning[] LeftOut { get; init; } = [];

    /// <summary>Gives sources their initial spectra. Sources that the options do not select stay as they are.</summary>
    public GroupFLT WithFullModel(FullModelOptions? options = null) =>
        With(Members.Select(member => member.WithModel((options ?? new()).Apply(member.Model))));

    /// <summary>Adds one source to the model of every exposure, or replaces its spectrum: see <see cref="GrismFLT.WithSource"/>.</summary>
    public GroupFLT WithSource(long id, Spectrum? spectrum = null, bool isCgs = false, double? magnitude = null) =>
        With(
            Holding(id)
                .Select(exposure =>
                    exposure.Contains(id) ? exposure.WithSource(id, spectrum, isCgs, magnitude).Inner : exposure.Inner
                )
        );

    /// <summary>Takes one source out of the model of every exposure.</summary>
    public GroupFLT WithoutSource(long id) =>
        With(Holding(id).Select(exposure => exposure.Contains(id) ? exposure.WithoutSource(id).Inner : exposure.Inner));

    /// <summary>A copy of the group with a function applied to each exposure, in parallel.</summary>
    public GroupFLT WithExposures(Func<GrismFLT, GrismFLT> change) => With(Map(member => change(new(member)).Inner));

    /// <summary>A group of these exposures and another group's, under this group's name.</summary>
    /// <exception cref="InputException">The two groups have different segmentation maps.</exception>
    public GroupFLT Extend(GroupFLT other)
    {
        ArgumentNullException.ThrowIfNull(other);
        GroupFLT both = new([.. Members, .. other.Members], GroupName, Calibration, Options)
        {
            LeftOut = [.. LeftOut, .. other.LeftOut],
        };
        FieldChecks.RequireOneMap(both.Members);
        return both;
    }

    /// <summary>Fits the spectra of the sources to the exposures.</summary>
    /// <param name="options">By default, those of <c>grizli model</c>.</param>
    /// <param name="afterPass">Receives χ² per pixel after each pass.</param>
    /// <param name="progress">Receives the fraction done.</param>
    /// <param name="cancellation">Stops the fit within one exposure.</param>
    public GroupFLT RefineList(
        RefineOptions? options = null,
        Action<double>? afterPass = null,
        IProgress<double>? progress = null,
        CancellationToken cancellation = default
    )
    {
        options ??= new();
        var refined = Refined(options, afterPass, progress, isToBeSaved: false, cancellation);
        if (options.Passes > 0)
        {
            afterPass?.Invoke(refined.ComputeChi2PerPixel());
        }

        return refined;
    }

    /// <summary>
    /// As <see cref="RefineList"/>, without the last pass's χ². A model that is to be saved is dispersed over the padded frame
    /// at once.
    /// </summary>
    internal GroupFLT Refined(
        RefineOptions options,
        Action<double>? afterPass,
        IProgress<double>? progress,
        bool isToBeSaved,
        CancellationToken cancellation
    )
    {
        var before = Array.ConvertAll(Members, member => member.Model);
        var data = new FieldData(
            before,
            i => Members[i].Pixels.Value,
            Refinement.memoryBudget(Options.MaxMemory, Options.ImageMemory, Options.Threads, before)
        );
        var models = options.Apply(
            new Work(Options.Threads, cancellation, progress.ToOption()),
            data,
            Members.Min(member => ObservingMode.FromHeaders(member.Chip.Header).Spec.LeastRefinedSignal),
            afterPass ?? (_ => { })
        );
        var refined = With(Members.Zip(models, (member, model) => member.WithModel(model)));

        // Images that the cache drops before they are saved would be dispersed over the padded frame each time.
        var bytes = Members.Sum(member => 8L * member.Padded.Rows * member.Padded.Columns);
        return isToBeSaved && options.Passes > 0 && Members[0].Cache.HasRoom(bytes)
            ? With(refined.Members.Select(member => member.ToBeSaved()))
            : refined;
    }

    /// <summary>Fits the spectrum of one source, with the others as they stand. By default it gets a polynomial, in one pass.</summary>
    public GroupFLT Refine(long id, RefineOptions? options = null)
    {
        _ = Holding(id);
        return RefineList(
            (
                options
                ?? new()
                {
                    Method = RefineMethod.Polynomial,
                    Passes = 1,
                    MaxCoefficient = 2.5,
                }
            ) with
            {
                Ids = [id],
            }
        );
    }

    /// <summary>The mean of ((data − model) / error)² over the good pixels of all exposures; NaN if there are none.</summary>
    public double ComputeChi2PerPixel() =>
        FrameChi2Module.perPixel(Map(member => FrameChi2Module.measure(member.Pixels.Value, member.Image.Value)));

    /// <summary>A source's spectrum in each exposure that shows enough of it, with the model of all else as its contamination.</summary>
    /// <exception cref="ArgumentException">No exposure has the source.</exception>
    public IReadOnlyList<BeamCutout> GetBeams(long id, CutoutOptions? options = null) =>
        [.. Holding(id).Select(exposure => exposure.GetBeam(id, options)).OfType<BeamCutout>()];

    /// <summary>
    /// A source's beams as one <see cref="MultiBeam"/>, with the group's name and the source's position; null if it has
    /// no beam.
    /// </summary>
    public MultiBeam? Extract(long id, CutoutOptions? options = null, BeamOptions? masks = null)
    {
        if (GetBeams(id, options) is not [_, ..] beams)
        {
            return null;
        }

        var source = WholeFirst(Exposures.Select(exposure => exposure.Find(id)).OfType<Thumbnail>())
            .First()
            .Entry.Position;
        (double, double)? position = options?.Center ?? (source.Ra, source.Dec);
        masks ??= new();
        return new(
            masks.Prepare(
                TargetModule.create(GroupName, position.ToOption(), [], [.. beams.Select(beam => beam.Inner)])
            ),
            Calibration,
            masks
        );
    }

    /// <summary>
    /// The source nearest to a position, if there is one within <paramref name="radius"/> arcseconds.
    /// </summary>
    public FieldSource? FindSource(double ra, double dec, double radius = 2) =>
        Sources
            .Select(source => (Source: (FieldSource?)source, Distance: source.SeparationFrom(ra, dec)))
            .Where(near => near.Distance <= radius)
            .OrderBy(near => near.Distance)
            .FirstOrDefault()
            .Source;

    /// <summary>Writes <c>exposure.01.GrismFLT.fits</c> for each exposure and chip, and returns the paths.</summary>
    /// <param name="folder">The output folder, which is created if needed.</param>
    /// <param name="overwrite">
    /// Whether to replace files that another program wrote. This library's files are always replaced, and inputs never.
    /// </param>
    public IReadOnlyList<string> SaveFullData(string folder, bool overwrite = false)
    {
        var paths = ClaimSavedModels(folder, overwrite);
        return Ordered.MapAll([.. paths.Zip(Members)], Options.Threads, file =>
        {
            FitsFile.Write(file.First, file.Second.ToHdus(GroupName), overwrite: true);
            return file.First;
        });
    }

    /// <summary>The name, and the exposures of each band.</summary>
    public override string ToString() =>
        $"{GroupName}: {string.Join(", ", Grisms.Select(band => $"{band.Value} × {band.Key}"))}";

    /// <summary>Loads the exposures of one field, and checks them. Those that Python grizli saved have no source modelled.</summary>
    internal static GroupFLT Read(
        IEnumerable<string> paths,
        Calibration calibration,
        FieldOptions options,
        IProgress<double>? progress = null,
        CancellationToken cancellation = default
    )
    {
        var group = ReadFields(paths, calibration, options, progress, cancellation);
        FieldChecks.RequireOneMap(group.Members);
        return group;
    }

    /// <summary>
    /// Loads exposures that may be of several fields, and so does not require a single segmentation map.
    /// </summary>
    internal static GroupFLT ReadFields(
        IEnumerable<string> paths,
        Calibration calibration,
        FieldOptions options,
        IProgress<double>? progress = null,
        CancellationToken cancellation = default
    )
    {
        string[] files = [.. paths];
        if (options.DirectFiles.Count > 0 && options.DirectFiles.Count != files.Length)
        {
            throw new ArgumentException(
                $"there are {options.DirectFiles.Count} direct exposures for {files.Length} grism exposures"
            );
        }

        var loader = new FieldLoader(calibration, options);
        FieldExposure[] members =
        [
            .. Ordered
                .MapAll(
                    [.. files.Index()],
                    options.Threads,
                    file => loader.Read(file.Item, options.DirectFiles.ElementAtOrDefault(file.Index)),
                    progress,
                    cancellation
                )
                .SelectMany(chips => chips),
        ];

        // One chip that is asked for by its number needs no data: it may serve as the blank frame of a simulation.
        (members, var leftOut) =
            options.Extension is not null && members.Length == 1 ? (members, []) : FieldChecks.WithoutDead(members);
        var name = options.GroupName
            ?? members.Select(member => member.Root).FirstOrDefault(root => root is not null)
            ?? "group";
        return new(members, name, calibration, options) { LeftOut = leftOut };
    }

    /// <summary>Notes that the spectra of the exposures that Python grizli saved are fitted again.</summary>
    internal GroupFLT Adopting() =>
        With(
            Members.Select(member =>
                !member.IsForeign
                    ? member
                    : member with
                    {
                        IsForeign = false,
                        Remarks =
                        [
                            .. member.Remarks,
                            WarningModule.refitted(
                                "Python grizli keeps its spectra in a pickle, which is never read, so they are fitted again"
                            ),
                        ],
                    }
            )
        );

    /// <summary>Models the exposures that Python grizli saved, if there are any, and refines the field.</summary>
    internal GroupFLT Refitted(CancellationToken cancellation = default) =>
        !Array.Exists(Members, member => member.IsForeign)
            ? this
            : With(
                    Members.Select(member =>
                        member.IsForeign ? member.WithModel(new FullModelOptions().Apply(member.Model)) : member
                    )
                )
                .Adopting()
                .RefineList(cancellation: cancellation);

    internal string[] ClaimSavedModels(string folder, bool overwrite)
    {
        var products = new ProductFolder(folder, overwrite, Members.SelectMany(member => member.Inputs).Distinct());
        return Array.ConvertAll(Members, member => products.Claim(SavedModel.NameOf(member.Chip)));
    }

    internal GroupFLT With(IEnumerable<FieldExposure> members) =>
        new([.. members], GroupName, Calibration, Options) { LeftOut = LeftOut };

    internal T[] Map<T>(Func<FieldExposure, T> compute) => Ordered.MapAll(Members, Options.Threads, compute);

    /// <summary>
    /// Puts uncut thumbnails first: a source is best measured in an exposure whose padded frame does not cut it.
    /// </summary>
    private static IEnumerable<Thumbnail> WholeFirst(IEnumerable<Thumbnail> sources) =>
        sources.Where(source => !source.IsCut).Concat(sources.Where(source => source.IsCut));

    /// <summary>All exposures. Throws if none of them has the source.</summary>
    private IReadOnlyList<GrismFLT> Holding(long id)
    {
        if (!Exposures.Any(exposure => exposure.Contains(id)))
        {
            throw new ArgumentException($"no exposure of {GroupName} has source {id}");
        }

        return Exposures;
    }
}
