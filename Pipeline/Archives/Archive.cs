using Grizli.Functional.Formats.Instruments;
using Grizli.Functional.Pipeline.Archives;
using Grizli.Functional.Pipeline.Calibrations;
using Grizli.Functional.Pipeline.Web;

namespace Grizli.Functional.Pipeline;

/// <summary>The outside services: observations, calibration, catalogues and dust. Nothing else in the library uses the network.</summary>
public sealed class Archive
{
    /// <summary>
    /// Uses the services' default addresses, except where the options or the environment override them.
    /// </summary>
    public Archive(ArchiveOptions? options = null)
    {
        Options = options ?? new();
        Options.Validate();
    }

    /// <summary>The addresses and network settings in use.</summary>
    public ArchiveOptions Options { get; }

    /// <summary>The observations that a query finds, grouped into fields, in the order of their names.</summary>
    /// <exception cref="ServiceException">MAST failed. A failure of the dust service only leaves a field without its E(B−V).</exception>
    public IReadOnlyList<ArchiveField> Query(ArchiveQuery query)
    {
        ArgumentNullException.ThrowIfNull(query);
        query.Validate();
        return Use(web => new FieldSearch(web, query).Run());
    }

    /// <summary>Downloads what a field lacks: exposures, their reference files and persistence products, and reference stars.</summary>
    /// <param name="field">The folder that <see cref="ArchiveField.Save"/> made, or one with exposures in its <c>RAW</c>.</param>
    /// <param name="calibration">
    /// Receives the reference files. If it is read-only, they go in the field's folder.
    /// </param>
    /// <param name="options">What to fetch.</param>
    /// <returns>A report for each file. A failed download is reported, not thrown.</returns>
    /// <exception cref="ServiceException">MAST did not list the exposures.</exception>
    public IReadOnlyList<FileReport> Fetch(string field, Calibration calibration, FetchOptions? options = null)
    {
        ArgumentException.ThrowIfNullOrEmpty(field);
        ArgumentNullException.ThrowIfNull(calibration);
        return Use(web => new FieldFetch(web, new(field), calibration, options ?? new()).Run());
    }

    /// <summary>
    /// The state of each calibration file of some instruments, and where it is published. Uses no network.
    /// </summary>
    /// <param name="calibration">The calibration folder.</param>
    /// <param name="instruments">The instruments to check; by default, all.</param>
    public IReadOnlyList<FileReport> CheckCalibration(
        Calibration calibration,
        IEnumerable<CameraKind>? instruments = null
    )
    {
        ArgumentNullException.ThrowIfNull(calibration);
        return CalibrationFetch.Check(Options, calibration, PublishedFile.For(instruments ?? CameraNames.All));
    }

    /// <summary>
    /// Downloads the calibration files that a folder lacks. A <see cref="Calibration"/> remembers which files were
    /// missing, so make a new one afterwards.
    /// </summary>
    /// <param name="calibration">The folder, which is made if need be.</param>
    /// <param name="instruments">
    /// The instruments whose files are wanted. Templates and filters come with any of them.
    /// </param>
    /// <param name="withOptional">False to leave out what a fit can do without: skies, flats, PSFs, stars, the IGM and rarer filters.</param>
    /// <param name="progress">Receives a report as each file arrives.</param>
    /// <returns>A report for each file. A failed download is reported, not thrown.</returns>
    public IReadOnlyList<FileReport> FetchCalibration(
        Calibration calibration,
        IEnumerable<CameraKind> instruments,
        bool withOptional = true,
        IProgress<FileReport>? progress = null
    )
    {
        ArgumentNullException.ThrowIfNull(calibration);
        ArgumentNullException.ThrowIfNull(instruments);
        return Use(web =>
            new CalibrationFetch(
                web,
                calibration,
                Array.FindAll(PublishedFile.For(instruments), file => withOptional || file.IsRequired),
                progress
            ).Run()
        );
    }

    /// <summary>The sources of a catalogue within a circle.</summary>
    /// <exception cref="ServiceException">The service failed.</exception>
    public ReferenceStars GetReferenceStars(StarCatalogue catalogue, SkyCone cone) =>
        Use(web => VizierTable.Of(catalogue).Stars(web, cone));

    /// <summary>The Galactic E(B−V) at a position in degrees, on the scale of Schlafly and Finkbeiner (2011).</summary>
    /// <exception cref="ServiceException">The service failed.</exception>
    public double GetEbv(double ra, double dec)
    {
        new SkyCone(ra, dec, 1).Validate();
        return Use(web => Dust.Ebv(web, ra, dec));
    }

    internal T Use<T>(Func<WebSession, T> task)
    {
        using var web = new WebSession(Options);
        return task(web);
    }
}
