using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Instruments;

namespace Grizli.Functional;

/// <summary>Which camera, detector, grism and band took an image. Two spellings of one mode give equal records.</summary>
public sealed record ObservingMode
{
    private static readonly string[] ElementKeys = ["FILTER", "PUPIL", "FILTER1", "FILTER2", "OPT_ELEM"];

    private ObservingMode(string instrument) => Instrument = instrument;

    /// <summary>The camera.</summary>
    public CameraKind Camera { get; private init; }

    /// <summary>As its headers' INSTRUME usually has it: WFC3, ACS, NIRISS, NIRCAM, WFI or any other.</summary>
    public string Instrument { get; }

    /// <summary>IR, UVIS, WFC, NIS, NRCALONG, WFI01 and so on; empty if it is not known.</summary>
    public string Detector { get; private init; } = "";

    /// <summary>CCDCHIP, for a camera that has two; otherwise 1.</summary>
    public int Chip { get; private init; }

    /// <summary>NIRCam's A or B; otherwise null.</summary>
    public string? Module { get; private init; }

    /// <summary>Such as G141 or GR150C; null for a direct image.</summary>
    public string? Grism { get; private init; }

    /// <summary>The filter, such as F200W; null for a grism that crosses none.</summary>
    public string? Band { get; private init; }

    /// <summary>How many quarter turns, in the sense of numpy's rot90, bring the detector to the frame in which traces are given.</summary>
    public int QuarterTurns =>
        (Camera, Grism, Module) switch
        {
            (CameraKind.Niriss, "GR150C", _) or (CameraKind.Nircam, "GRISMR", "B") => 2,
            (CameraKind.Niriss, "GR150R", _) => 3,
            (CameraKind.Nircam, "GRISMC", _) => 1,
            _ => 0,
        };

    internal bool IsJwst => Camera is CameraKind.Niriss or CameraKind.Nircam;

    /// <summary>The pixels of one chip, before it is turned; null for an unknown camera.</summary>
    internal Window? Frame =>
        Camera switch
        {
            CameraKind.Wfc3Ir => WindowModule.ofSize(1014, 1014),
            CameraKind.Wfc3Uvis => WindowModule.ofSize(2051, 4096),
            CameraKind.AcsWfc => WindowModule.ofSize(2048, 4096),
            CameraKind.Niriss or CameraKind.Nircam => WindowModule.ofSize(2048, 2048),
            CameraKind.Roman => WindowModule.ofSize(4088, 4088),
            _ => null,
        };

    /// <summary>From the headers of an image, such as its SCI and its primary one. The first that has a keyword gives it.</summary>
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

        // In a beam, DETECTOR may be that of a direct image from the other module.
        return
            mode.Camera == CameraKind.Nircam
            && mode.Grism is not null
            && Text("MODULE")?.ToUpperInvariant() is "A" or "B"
            ? Parse(instrument, $"{mode.Grism} {mode.Band}", Text("MODULE"))
            : mode;
    }

    /// <summary>From names in any case.</summary>
    /// <param name="instrument">Such as NIRISS, WFC3/UVIS or Roman. If it is empty, a grism or a name like f200wn tells it.</param>
    /// <param name="elements">The filter and the grism in any order: F200W, f200wn-clear, GR150C-F115W.</param>
    /// <param name="detector">As in DETECTOR; for NIRCam the module will do.</param>
    /// <param name="chip">For a camera that has two.</param>
    public static ObservingMode Parse(string instrument, string elements, string? detector = null, int chip = 1)
    {
        ArgumentNullException.ThrowIfNull(instrument);
        ArgumentNullException.ThrowIfNull(elements);
        var named = Elements.Parse(elements);
        var parts = instrument.Trim().ToUpperInvariant().Split(['/', '-', '_', ' '], 2);
        var (name, unit) = (parts[0], detector?.Trim().ToUpperInvariant() ?? parts.ElementAtOrDefault(1) ?? "");
        var camera = CameraOf(name, unit, named);
        var side = name == "NIRCAMB" || unit is "B" || unit.StartsWith("NRCB", StringComparison.Ordinal) ? "B" : "A";
        (name, unit) = camera switch
        {
            CameraKind.Wfc3Ir => ("WFC3", "IR"),
            CameraKind.Wfc3Uvis => ("WFC3", "UVIS"),
            CameraKind.AcsWfc => ("ACS", "WFC"),
            CameraKind.Niriss => ("NIRISS", "NIS"),
            CameraKind.Nircam => (
                "NIRCAM",
                named.Grism is not null || unit.EndsWith('5') ? $"NRC{side}LONG"
                : unit.Length > 1 ? unit
                : ""
            ),
            CameraKind.Roman => (
                "WFI",
                int.TryParse(unit.AsSpan().TrimStart("WFISCADET"), CultureInfo.InvariantCulture, out var number)
                    ? FormattableString.Invariant($"WFI{number:00}")
                    : ""
            ),
            _ => (instrument.Trim().ToUpperInvariant(), unit),
        };
        return new(name)
        {
            Camera = camera,
            Detector = unit,
            Chip = camera is CameraKind.Wfc3Uvis or CameraKind.AcsWfc or CameraKind.Other ? chip : 1,
            Module = camera == CameraKind.Nircam ? side : null,
            Grism = named.Grism ?? (camera == CameraKind.Other && named.Band is null ? named.Unknown : null),
            Band = named.Band,
        };
    }

    /// <summary>Such as "NIRCAM/NRCALONG GRISMR F444W".</summary>
    public override string ToString() =>
        string.Join(
            ' ',
            new[]
            {
                Detector == "" ? Instrument : $"{Instrument}/{Detector}",
                Camera is CameraKind.Wfc3Uvis or CameraKind.AcsWfc ? FormattableString.Invariant($"chip {Chip}") : null,
                Grism,
                Band,
            }.OfType<string>()
        );

    /// <summary>The core's record of a grism exposure. Its band is what limits the wavelengths: on JWST the crossed filter.</summary>
    internal Exposure ToExposure(string name, double seconds) =>
        new(name, Instrument, Chip, Grism ?? Band ?? "", (IsJwst ? Band ?? "CLEARP" : Grism ?? Band) ?? "", seconds);

    private static CameraKind CameraOf(string name, string unit, Elements named) =>
        name switch
        {
            "WFC3" when named.Implied is CameraKind.Wfc3Ir or CameraKind.Wfc3Uvis => named.Implied,
            "WFC3" when unit.StartsWith("UV", StringComparison.Ordinal) => CameraKind.Wfc3Uvis,
            "WFC3" => unit == "IR" || named.Band is null or ['F', '0' or '1', ..]
                ? CameraKind.Wfc3Ir
                : CameraKind.Wfc3Uvis,
            "ACS" when unit is not ("HRC" or "SBC") => CameraKind.AcsWfc,
            "NIRISS" or "NIS" => CameraKind.Niriss,
            "NIRCAM" or "NIRCAMA" or "NIRCAMB" or "NRC" => CameraKind.Nircam,
            "WFI" or "ROMAN" or "WFIRST" => CameraKind.Roman,
            "" or "HST" or "JWST" => named.Implied,
            _ => CameraKind.Other,
        };
}
