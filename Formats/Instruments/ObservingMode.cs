using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Instruments;

namespace Grizli.Functional;

/// <summary>
/// Which camera, detector, grism and band took an image. Two spellings of one mode give equal records.
/// </summary>
public sealed record ObservingMode
{
    /// <summary>The keyword that marks an exposure of Roman whose spectra run along y, as the observatory delivers them.</summary>
    internal const string ScienceFrameKey = "SCIFRAME";

    private static readonly string[] ElementKeys = ["FILTER", "PUPIL", "FILTER1", "FILTER2", "OPT_ELEM"];

    private ObservingMode(string instrument) => Instrument = instrument;

    /// <summary>The camera.</summary>
    public CameraKind Camera { get; private init; }

    /// <summary>The instrument, as INSTRUME usually has it: WFC3, ACS, NIRISS, NIRCAM, WFI or any other.</summary>
    public string Instrument { get; }

    /// <summary>The detector: IR, UVIS, WFC, NIS, NRCALONG, WFI01 and so on; empty if it is not known.</summary>
    public string Detector { get; private init; } = "";

    /// <summary>CCDCHIP, for a camera that has two; otherwise 1.</summary>
    public int Chip { get; private init; }

    /// <summary>NIRCam's module, A or B; otherwise null.</summary>
    public string? Module { get; private init; }

    /// <summary>The grism, such as G141 or GR150C; null for a direct image.</summary>
    public string? Grism { get; private init; }

    /// <summary>The filter, such as F200W; null for a grism that crosses none.</summary>
    public string? Band { get; private init; }

    /// <summary>
    /// How many quarter turns, in the sense of numpy's rot90, bring the detector to the frame in which traces are
    /// given.
    /// </summary>
    public int QuarterTurns => Spec.QuarterTurns(this);

    /// <summary>Whether Roman's spectra run along y. Its older simulations have them along x.</summary>
    internal bool IsScienceFrame { get; private init; }

    /// <summary>The instrument's record.</summary>
    internal InstrumentSpec Spec => InstrumentTable.Of(Camera) ?? UnknownInstrument.For(Instrument, Detector);

    /// <summary>The record of its grism; null for a direct image, or for a grism that no instrument lists.</summary>
    internal GrismSpec? GrismSpec => InstrumentTable.Grism(Grism);

    internal Telescope Telescope => Spec.Telescope;

    /// <summary>The pixels of one chip, before it is turned; null for an unknown camera.</summary>
    internal Window? Frame => Spec.ChipSize is var (rows, columns) ? WindowModule.ofSize(rows, columns) : null;

    /// <summary>
    /// Reads the mode from an image's headers, such as SCI and the primary one. The first header with a keyword wins.
    /// </summary>
    public static ObservingMode FromHeaders(params FitsHeader[] headers)
    {
        ArgumentNullException.ThrowIfNull(headers);
        string? Text(string key) =>
            headers.Select(header => header.Label(key)).FirstOrDefault(text => !string.IsNullOrEmpty(text));
        var instrument = Text("INSTRUME") ?? Text("TELESCOP") ?? "";
        var mode = Parse(
            instrument,
            string.Join(' ', ElementKeys.Select(Text)),
            Text("DETECTOR") ?? Text("MODULE"),
            int.TryParse(Text("CCDCHIP"), CultureInfo.InvariantCulture, out var chip) ? chip : 1
        );

        if (mode.Camera == CameraKind.Roman && headers.Any(header => header.Contains(ScienceFrameKey)))
        {
            return mode.InScienceFrame();
        }

        // In a beam, DETECTOR may be that of a direct image from the other module.
        return mode.Module is not null && mode.Grism is not null && Text("MODULE")?.ToUpperInvariant() is "A" or "B"
            ? Parse(instrument, $"{mode.Grism} {mode.Band}", Text("MODULE"))
            : mode;
    }

    /// <summary>Parses a mode from names, in upper or lower case.</summary>
    /// <param name="instrument">Such as NIRISS, WFC3/UVIS or Roman. If it is empty, a grism or a name like f200wn tells it.</param>
    /// <param name="elements">The filter and the grism in any order: F200W, f200wn-clear, GR150C-F115W.</param>
    /// <param name="detector">As in DETECTOR; for NIRCam the module will do.</param>
    /// <param name="chip">CCDCHIP, for a camera that has two chips.</param>
    public static ObservingMode Parse(string instrument, string elements, string? detector = null, int chip = 1)
    {
        ArgumentNullException.ThrowIfNull(instrument);
        ArgumentNullException.ThrowIfNull(elements);
        var named = Elements.Parse(elements);
        var parts = instrument.Trim().ToUpperInvariant().Split(['/', '-', '_', ' '], 2);
        var unit = detector?.Trim().ToUpperInvariant() ?? parts.ElementAtOrDefault(1) ?? "";
        var names = new HeaderNames(parts[0], unit, named);
        if (InstrumentTable.Recognise(names) is not { } spec)
        {
            return new(instrument.Trim().ToUpperInvariant())
            {
                Camera = CameraKind.Other,
                Detector = unit,
                Chip = chip,
                Grism = named.Grism ?? (named.Band is null ? named.Unknown : null),
                Band = named.Band,
            };
        }

        return new(spec.Instrume)
        {
            Camera = spec.Kind,
            Detector = spec.DetectorOf?.Invoke(names) ?? spec.Detectors[0],
            Chip = spec.Chips.Length > 1 ? chip : 1,
            Module = spec.ModuleOf(names),
            Grism = named.Grism,
            Band = named.Band,
        };
    }

    /// <summary>The mode as text, such as "NIRCAM/NRCALONG GRISMR F444W".</summary>
    public override string ToString() =>
        string.Join(
            ' ',
            new[]
            {
                Detector == "" ? Instrument : $"{Instrument}/{Detector}",
                Spec.Chips.Length > 1 ? FormattableString.Invariant($"chip {Chip}") : null,
                Grism,
                Band,
            }.OfType<string>()
        );

    internal ObservingMode InScienceFrame() => this with { IsScienceFrame = true };

    /// <summary>
    /// The core's record of a grism exposure. Its band is what limits the wavelengths: on JWST the crossed filter.
    /// </summary>
    internal Exposure ToExposure(string name, double seconds)
    {
        var element = Grism ?? Band ?? "";
        var band = Spec.CrossesFilter ? Band ?? "CLEARP" : element;
        var fitDefaults = Spec.Grism(Grism)?.FitDefaults ?? Spec.FitDefaults;
        return new(name, Instrument, Chip, element, band, seconds, fitDefaults, GrismSpec?.PsfBands ?? []);
    }
}
