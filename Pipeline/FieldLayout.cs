using System.Globalization;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline.Archives;
using Grizli.Functional.Pipeline.Calibrations;

namespace Grizli.Functional.Pipeline;

/// <summary>A field's folder: where a query and a fetch leave things, and where later stages find them with no network.</summary>
internal sealed class FieldLayout(string folder)
{
    public const string EbvKey = "MW_EBV";

    private static readonly string[] ExposureEndings =
    [
        "_flt.fits",
        "_flc.fits",
        "_rate.fits",
        "_flt.fits.gz",
        "_flc.fits.gz",
        "_rate.fits.gz",
        "_cal.asdf",
    ];

    public string Folder { get; } = Path.TrimEndingDirectorySeparator(folder);

    /// <summary>The folder's name, which starts the names of its products.</summary>
    public string Root { get; } = Path.GetFileName(Path.TrimEndingDirectorySeparator(Path.GetFullPath(folder)));

    public string Raw => Path.Combine(Folder, "RAW");

    public string Persistence => Path.Combine(Folder, "Persistence");

    public string Prep => Path.Combine(Folder, "Prep");

    public string Extractions => Path.Combine(Folder, "Extractions");

    /// <summary>
    /// The folder for reference stars, and for reference files when the calibration folder is read-only.
    /// </summary>
    public string References => Path.Combine(Folder, "References");

    public string Footprint => Path.Combine(Folder, $"{Root}_footprint.fits");

    public string FootprintFigure => Path.ChangeExtension(Footprint, ".png");

    /// <summary>
    /// The table of CRDS's choices for the JWST exposures: <c>exposure</c>, <c>type</c>, <c>file</c> and
    /// <c>context</c>.
    /// </summary>
    public string Choices => Path.Combine(References, "crds.ecsv");

    /// <summary>
    /// The path of the footprint table, if any: the one named after the field, else the only one in a renamed folder,
    /// else one beside the folder, where Python grizli keeps it.
    /// </summary>
    public string? FoundFootprint =>
        File.Exists(Footprint) ? Footprint
        : Directory.Exists(Folder) && Directory.GetFiles(Folder, "*_footprint.fits") is [var only] ? only
        : Path.GetFullPath(Path.Combine(Folder, "..", Path.GetFileName(Footprint))) is var beside && File.Exists(beside)
            ? beside
        : null;

    /// <summary>The footprint table's Galactic E(B−V), if there is one.</summary>
    public double? Ebv =>
        FoundFootprint is { } path
        && TableFile.Read(path).Metadata.GetValueOrDefault(EbvKey) is (double or long) and var value
            ? Convert.ToDouble(value, CultureInfo.InvariantCulture)
            : null;

    /// <summary>The calibrated exposures of <c>RAW</c>, in order.</summary>
    public string[] Exposures => ExposuresIn(Raw);

    public static string[] ExposuresIn(string folder) =>
        !Directory.Exists(folder)
            ? []
            :
            [
                .. Directory
                    .GetFiles(folder)
                    .Where(path =>
                        !Path.GetFileName(path).StartsWith('.')
                        && ExposureEndings.Any(ending => path.EndsWith(ending, StringComparison.Ordinal))
                    )
                    .Order(StringComparer.Ordinal),
            ];

    /// <summary>An exposure's root name, such as <c>ib6o23rsq</c> for <c>RAW/ib6o23rsq_flt.fits.gz</c>.</summary>
    public static string Stem(string exposure) =>
        Path.GetFileName(exposure) is var name && name.LastIndexOf('_') is > 0 and var end
            ? name[..end]
            : Path.GetFileName(exposure);

    public void Create() =>
        Array.ForEach([Raw, Persistence, Prep, Extractions], path => Directory.CreateDirectory(path));

    public string PersistenceOf(string exposure) => Path.Combine(Persistence, $"{Stem(exposure)}_persist.fits");

    /// <summary>The path of a catalogue's star table. A null catalogue means the user's own table.</summary>
    public string StarsOf(StarCatalogue? catalogue) =>
        Path.Combine(References, $"stars-{catalogue?.ToString().ToLowerInvariant() ?? "local"}.fits");

    /// <summary>
    /// The user's own reference stars, or else the first fetched catalogue that has enough stars. Null if there is
    /// none.
    /// </summary>
    public ReferenceStars? Stars(IEnumerable<StarCatalogue> order, int least = 3) =>
        File.Exists(StarsOf(null))
            ? ReferenceStars.Read(StarsOf(null))
            : order
                .Select(catalogue => StarsOf(catalogue))
                .Where(File.Exists)
                .Select(path => ReferenceStars.Read(path))
                .FirstOrDefault(stars => stars.Count >= least);

    public IEnumerable<string> Places(Calibration calibration, ReferenceName name) =>
        name.Places(calibration).Append(Path.Combine(References, name.Name));

    /// <summary>The reference file of an exposure, if it is at hand.</summary>
    /// <param name="calibration">The calibration folder, which is searched first.</param>
    /// <param name="exposure">The exposure's name or path.</param>
    /// <param name="primary">The exposure's primary header.</param>
    /// <param name="type">Hubble's keyword, such as <c>IDCTAB</c>, or JWST's type, such as <c>distortion</c>.</param>
    public string? Reference(Calibration calibration, string exposure, FitsHeader primary, string type) =>
        ReferenceOf(exposure, primary, type) is { } name ? Places(calibration, name).FirstOrDefault(File.Exists) : null;

    /// <summary>The name of that file, whether or not it is at hand.</summary>
    public ReferenceName? ReferenceOf(string exposure, FitsHeader primary, string type) =>
        ExposureReferences.Given(CrdsChoice.Read(Choices), Stem(exposure), primary, type);
}
