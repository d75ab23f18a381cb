using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Instruments;

/// <summary>
/// All that depends on the instrument. Each has one record, in <c>Known/</c>, and other code asks it for a property
/// rather than testing a name. The defaults here are safe for any detector.
/// </summary>
internal sealed record InstrumentSpec
{
    // Names

    public required CameraKind Kind { get; init; }

    /// <summary>The instrument's name on the command line and in the list of published files.</summary>
    public required string Name { get; init; }

    /// <summary>Other names on the command line, besides those of its grisms and those in MAST.</summary>
    public string[] Aliases { get; init; } = [];

    /// <summary>MAST's <c>instrument_name</c>. None if the instrument cannot be queried.</summary>
    public string[] MastNames { get; init; } = [];

    // Headers

    public required Telescope Telescope { get; init; }

    /// <summary>The usual value of INSTRUME.</summary>
    public required string Instrume { get; init; }

    /// <summary>Other values of INSTRUME or TELESCOP that mean this instrument.</summary>
    public string[] InstrumeAliases { get; init; } = [];

    /// <summary>Where several channels share an INSTRUME, whether a header is of this one.</summary>
    public Func<HeaderNames, bool> IsChannel { get; init; } = _ => true;

    /// <summary>The usual values of DETECTOR in its grism exposures.</summary>
    public required string[] Detectors { get; init; }

    /// <summary>Where there are several detectors, gives a header's detector in its usual spelling, or empty.</summary>
    public Func<HeaderNames, string>? DetectorOf { get; init; }

    /// <summary>A header's module, where the optics are doubled.</summary>
    public Func<HeaderNames, string?> ModuleOf { get; init; } = _ => null;

    /// <summary>Why a header does not identify a single module; null if it does.</summary>
    public Func<FitsHeader, string?> ModuleConflict { get; init; } = _ => null;

    public string GrismKeyword { get; init; } = "FILTER";

    /// <summary>The keyword of the filter that a grism crosses. Null if its grisms cross none.</summary>
    public string? BandKeyword { get; init; }

    /// <summary>Whether the instrument's files hold the counts of a whole exposure, rather than count rates.</summary>
    public bool StoresTotals { get; init; }

    /// <summary>The end of an exposure's name, before <c>.fits</c>.</summary>
    public required string FileSuffix { get; init; }

    // Detector

    /// <summary>The pixels of one chip, before it is turned. Null if they are not known.</summary>
    public required (int Rows, int Columns)? ChipSize { get; init; }

    /// <summary>The CCDCHIP of each chip, in the order of a file's extensions.</summary>
    public int[] Chips { get; init; } = [1];

    /// <summary>Reference pixels at each edge, which exposures lack but flats may keep.</summary>
    public int ReferenceRim { get; init; }

    /// <summary>
    /// Whether the detector is a CCD, which is read once, so that its exposures keep all their cosmic rays.
    /// </summary>
    public bool IsCcd { get; init; }

    /// <summary>The bits of DQ that do not spoil a pixel.</summary>
    public required int HarmlessFlags { get; init; }

    // Optics

    public required GrismSpec[] Grisms { get; init; }

    /// <summary>See <see cref="ObservingMode.QuarterTurns"/>.</summary>
    public Func<ObservingMode, int> QuarterTurns { get; init; } = _ => 0;

    /// <summary>
    /// A grism's usual configurations under <c>CONF/</c>, the best first, from the mode and the direct image's filter.
    /// </summary>
    public required Func<ObservingMode, string?, string[]> Configurations { get; init; }

    /// <summary>Whether its configurations may lie in any folder under CONF, such as one for each version.</summary>
    public bool HasVersionFolders { get; init; }

    /// <summary>Whether the traces turn with the wheel's position, FWCPOS.</summary>
    public bool TracesFollowWheel { get; init; }

    /// <summary>Whether models are scaled by the calibration folder's map of pixel areas.</summary>
    public bool HasPixelAreaMap { get; init; }

    /// <summary>Whether the calibration folder can hold effective PSFs for its filters.</summary>
    public bool HasEffectivePsfs { get; init; }

    /// <summary>
    /// Whether a pick-off mirror ends close to the detector, so that distant sources have no spectra.
    /// </summary>
    public bool HasPickOffMirror { get; init; }

    /// <summary>
    /// The signal to noise that all the light of an order must have, as one line, for the joint refinement to fit it.
    /// </summary>
    public double LeastRefinedSignal { get; init; }

    /// <summary>The name of the pick-off mirror's mask under <c>CONF/</c>, if one is published.</summary>
    public Func<ObservingMode, string?> PickOffMask { get; init; } = _ => null;

    /// <summary>Whether a <c>photom</c> table without a unit may be per Å, rather than per pixel.</summary>
    public bool PhotomMayBePerAngstrom { get; init; }

    /// <summary>Whether its IDCTAB gives x along +V2 and y along −V3, half a turn from WFC3's.</summary>
    public bool IsIdcHalfTurned { get; init; }

    // Preprocessing

    /// <summary>
    /// The calibration steps for each exposure, in order. Sky, alignment and cosmic rays follow for all instruments.
    /// </summary>
    public CalibrationStep[] CalibrationSteps { get; init; } = [];

    /// <summary>
    /// The EXP_TYPE under which CRDS is asked for a grism exposure's flat, with the grism out of the beam, because its
    /// flats for the grisms are all ones. Null if those are real.
    /// </summary>
    public string? GrismFlatType { get; init; }

    /// <summary>An image of more bad pixels, in <c>iref</c>.</summary>
    public string? BadPixelFile { get; init; }

    /// <summary>FASTAXIS where a header lacks it. Null if the detector's 1/f stripes are not removed.</summary>
    public int? FastAxis { get; init; }

    /// <summary>Whether the mean of each column is taken out of a grism exposure, after its master sky.</summary>
    public bool SubtractsColumnAverage { get; init; }

    /// <summary>Whether master skies are published for its grisms, so that a missing one deserves a warning.</summary>
    public bool HasMasterSkies { get; init; } = true;

    /// <summary>Whether the spectra are so long that a field's cover most of a frame, and leave little clean sky.</summary>
    public bool HasLongSpectra { get; init; }

    /// <summary>The end of a visit's name.</summary>
    public Func<ObservingMode, string> VisitLabel { get; init; } = mode => mode.Grism ?? mode.Band ?? "CLEAR";

    // Mosaics

    /// <summary>Whether a pointing's mosaic outgrows the memory, so that it is drizzled and searched in parts.</summary>
    public bool HasWideField { get; init; }

    /// <summary>Whether the instrument's mosaics count as optical. Its filters are then named in nanometres.</summary>
    public bool IsOptical { get; init; }

    /// <summary>
    /// What follows the filter in a mosaic's name, as in Python grizli, where cameras share a filter's name.
    /// </summary>
    public string MosaicSuffix { get; init; } = "";

    /// <summary>
    /// The letter in <see cref="MosaicSuffix"/> that identifies this camera, such as the N of F200WN.
    /// </summary>
    public string? FilterLetter { get; init; }

    /// <summary>
    /// The prefix of the instrument's columns in the encircled-energy table. Null if it has none there.
    /// </summary>
    public string? GrowthColumn { get; init; }

    // Fits

    /// <summary>
    /// From the file names of a configuration and of its first-order sensitivity: what goes wrong if that curve dates
    /// from before launch. Null for a curve that was measured in flight.
    /// </summary>
    public Func<string, string, string?> PrelaunchError { get; init; } = (_, _) => null;

    /// <summary>The default fit settings. The instrument's beams carry them into the core.</summary>
    public required InstrumentDefaults FitDefaults { get; init; }

    /// <summary>Whether a crossed filter, and not the grism, sets the range of wavelength.</summary>
    public bool CrossesFilter => BandKeyword is not null;

    /// <summary>BUNIT of its exposures.</summary>
    public string FileUnit => StoresTotals ? Telescope.RateUnit.Split('/')[0] : Telescope.RateUnit;

    /// <summary>Finds one of this instrument's grisms by name, or null.</summary>
    public GrismSpec? Grism(string? name) => Array.Find(Grisms, grism => grism.Name == name);

    /// <summary>The cards that name a band, and a grism unless the exposure is direct.</summary>
    public FitsCard[] WheelCards(string band, string? grism)
    {
        if (BandKeyword is null)
        {
            return [new(GrismKeyword, grism ?? band)];
        }

        FitsCard[] cards = [new(GrismKeyword, grism ?? "CLEAR"), new(BandKeyword, band)];
        return [.. cards.OrderBy(card => card.Keyword, StringComparer.Ordinal)];
    }
}

/// <summary>The names that a header or a user gives, in capitals, before the instrument is known.</summary>
internal sealed record HeaderNames(string Instrume, string Detector, Elements Elements);
