using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Roman;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Formats.Units;

namespace Grizli.Functional.Pipeline.Prep;

/// <summary>What the headers of a raw exposure say.</summary>
/// <param name="Path">The exposure's file.</param>
/// <param name="Mode">The observing mode of the first chip.</param>
/// <param name="Target">TARGNAME.</param>
/// <param name="Programme">The programme code in the archive's file name; empty for any other name.</param>
/// <param name="VisitId">The visit code in the archive's file name; empty for any other name.</param>
/// <param name="Angle">The position angle: PA_V3, or for Roman and without that card, that of the chip's y axis.</param>
/// <param name="Start">The start time as a modified Julian date, or 0.</param>
/// <param name="Seconds">The exposure time.</param>
/// <param name="Outline">The footprint on the sky, from the header's own WCS.</param>
internal sealed partial record ExposureInfo(
    string Path,
    ObservingMode Mode,
    string Target,
    string Programme,
    string VisitId,
    double Angle,
    double Start,
    double Seconds,
    Outline Outline
)
{
    /// <summary>WCSNAME: the name of the active astrometric solution, or empty.</summary>
    public string WcsName { get; init; } = "";

    /// <summary>Hubble's EXPFLAG in capitals, or empty.</summary>
    public string ExposureFlag { get; init; } = "";

    /// <summary>Whether any pixel of any chip can be used.</summary>
    public bool HasGoodPixel { get; init; } = true;

    /// <summary>Whether it is a Level 2 file of Roman. Each of its visits has one optical element, and its own guide stars.</summary>
    public bool IsRomanLevel2 { get; init; }

    /// <summary>Whether romancal has left the cosmic rays out of its ramps' slopes.</summary>
    public bool IsFreeOfCosmicRays { get; init; }

    /// <summary>Whether it is a direct exposure that romancal has given no photometry.</summary>
    public bool LacksZeroPoint { get; init; }

    /// <summary>Whether romancal has aligned it to Gaia.</summary>
    public bool IsAligned { get; init; }

    /// <summary>The file name of the preprocessed copy, which is plain FITS.</summary>
    public string Name =>
        System.IO.Path.GetExtension(Path) switch
        {
            ".asdf" => $"{FieldLayout.Stem(Path)}_{Mode.Spec.FileSuffix}.fits",
            ".gz" => System.IO.Path.GetFileNameWithoutExtension(Path),
            _ => System.IO.Path.GetFileName(Path),
        };

    /// <summary>
    /// The filter label in visit names: the filter, or both of JWST's wheels, preceded for NIRCam by the detector.
    /// </summary>
    public string Filter => Mode.Spec.VisitLabel(Mode);

    public static ExposureInfo Read(string path)
    {
        using var file = FitsFile.Open(path);
        var (primary, chips) = (file[0].Header, ChipHdus.Sciences(file));
        double? Number(string key) => primary.GetDouble(key) ?? chips[0].Header.GetDouble(key);
        Core.Wcs[] frames = [.. chips.Select(chip => WcsHeader.Read(chip.Header, file))];
        var isRoman = RomanCards.IsExposure(primary);
        var name =
            isRoman && primary.Label("VISIT_ID") is { } visit
                ? ArchiveName().Match($"r{visit}_")
                : ArchiveName().Match(System.IO.Path.GetFileName(path));
        var mode = ObservingMode.FromHeaders(primary, chips[0].Header);
        return new(
            path,
            mode,
            primary.Label("TARGNAME") ?? "",
            name.Groups["programme"].Value,
            name.Groups["visit"].Value,
            (isRoman ? null : Number("PA_V3")) ?? WcsModule.positionAngle(frames[0]),
            Number("EXPSTART") ?? 0,
            Number("EXPTIME") ?? Number("EFFEXPTM") ?? 0,
            ChipImageModule.outline(frames)
        )
        {
            IsRomanLevel2 = isRoman,
            IsFreeOfCosmicRays = isRoman && RomanCards.IsComplete(primary, RomanCards.RampFitKey),
            LacksZeroPoint = ImageZeroPoint.LacksRomanZeroPoint(ExposureFile.Merge(chips[0].Header, primary)),
            IsAligned = isRoman && RomanCards.IsComplete(primary, RomanCards.TweakregKey),
            WcsName = chips[0].Header.Label("WCSNAME") ?? "",
            ExposureFlag = primary.Label("EXPFLAG")?.ToUpperInvariant() ?? "",
            HasGoodPixel = chips.Zip(frames).Any(chip => new RawChip(file, chip.First, mode).HasGoodPixel(chip.Second)),
        };
    }

    /// <summary>Arcseconds between the two pointings.</summary>
    public double Distance(ExposureInfo other) => SkyPointModule.separation(Outline.Centre, other.Outline.Centre);

    public bool SharesAngle(ExposureInfo other) => Math.Abs(Math.IEEERemainder(Angle - other.Angle, 360)) <= 0.5;

    [GeneratedRegex(
        @"^([ij](?<programme>[a-z0-9]{3})(?<visit>[a-z0-9]{2})[a-z0-9]{3}|jw(?<programme>\d{5})(?<visit>\d{3})\d{3}|r(?<programme>\d{5})(?<visit>\d{14}))_"
    )]
    private static partial Regex ArchiveName();
}

/// <summary>Exposures with the same filter, position angle and guide star, in time order.</summary>
internal sealed record Visit(string Name, IReadOnlyList<ExposureInfo> Exposures)
{
    public ExposureInfo First => Exposures[0];

    public bool IsGrism => First.Mode.Grism is not null;

    /// <summary>Whether the observatory's pipeline has aligned every exposure.</summary>
    public bool IsAligned => Exposures.All(exposure => exposure.IsAligned);

    public Outline Outline => OutlineModule.union([.. Exposures.Select(exposure => exposure.Outline)]);

    /// <summary>The name of the visit's mosaic, without <c>_sci.fits</c>.</summary>
    public string Drizzled => Name + (First.Name.EndsWith("_flc.fits", StringComparison.Ordinal) ? "_drc" : "_drz");
}

/// <summary>
/// The unit of preprocessing: a direct visit and the grism visits that take its astrometry. Either may be missing.
/// </summary>
internal sealed record VisitGroup(Visit? Direct, IReadOnlyList<Visit> Grisms)
{
    public IEnumerable<Visit> Visits => Direct is null ? Grisms : Grisms.Prepend(Direct);

    public string Name => Visits.First().Name;

    /// <summary>The raw files.</summary>
    public IEnumerable<string> Paths => Visits.SelectMany(visit => visit.Exposures).Select(exposure => exposure.Path);
}

/// <summary>A field's exposures, in the order in which they are to be preprocessed.</summary>
internal sealed record VisitPlan(IReadOnlyList<VisitGroup> Groups, IReadOnlyList<string> Warnings)
{
    public IEnumerable<Visit> Visits => Groups.SelectMany(group => group.Visits);

    public IEnumerable<(Visit Direct, Visit Grism)> Pairs =>
        Groups
            .Where(group => group.Direct is not null)
            .SelectMany(group => group.Grisms.Select(grism => (group.Direct!, grism)));
}
