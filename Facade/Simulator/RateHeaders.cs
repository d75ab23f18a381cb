using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using static System.FormattableString;

namespace Grizli.Functional;

/// <summary>Where a JWST detector lies in the telescope's frame, and how it is read.</summary>
/// <param name="Name">APERNAME.</param>
/// <param name="V2">V2_REF, in arcseconds.</param>
/// <param name="V3">V3_REF, in arcseconds.</param>
/// <param name="FastAxis">FASTAXIS.</param>
/// <param name="SlowAxis">SLOWAXIS.</param>
/// <param name="ReadPattern">READPATT.</param>
internal sealed record WebbAperture(string Name, double V2, double V3, int FastAxis, int SlowAxis, string ReadPattern)
{
    /// <summary>Whether CRDS's flat for a grism is all ones, so that the imaging flat must be asked for.</summary>
    public bool HasUnitGrismFlat { get; init; }

    public bool ReadsRows => Math.Abs(FastAxis) == 1;

    public string ExposureType(bool isGrism) => Name[..3] + (isGrism ? "_WFSS" : "_IMAGE");
}

/// <summary>The name and the headers of a simulated <c>rate</c> file, as MAST's have them.</summary>
internal sealed class RateHeaders(SimulatedDither dither, bool isGrism)
{
    /// <summary>A programme number that no real programme has.</summary>
    private const string Programme = "99999";

    private static readonly string[] RampSteps =
    [
        "DQINIT",
        "SATURA",
        "SUPERB",
        "REFPIX",
        "LINEAR",
        "DARK",
        "JUMP",
        "RAMP",
    ];

    /// <summary>The file's name without its suffix, such as <c>jw99999001001_03101_00002_nis</c>.</summary>
    public string Name =>
        Invariant($"jw{VisitId}_{Activity}_{dither.Dither + 1:00000}_{Camera.Detector.ToLowerInvariant()}");

    private Camera Camera => dither.Options.Camera;

    private WebbAperture Aperture => Camera.Aperture!;

    private string Observation => Invariant($"{dither.VisitIndex + 1:000}");

    private string VisitId => $"{Programme}{Observation}001";

    private string Activity => isGrism ? "03101" : "02101";

    /// <summary>A primary header without its zero point and angle, and with the archive's cards.</summary>
    public FitsHeader Primary(FitsHeader plain, double seconds)
    {
        var start = plain.GetDouble("EXPSTART")!.Value;
        var time = dither.StartTime(isGrism);
        return new([
            .. plain.Keep(keyword => keyword is not ("PHOTFLAM" or "PHOTPLAM" or "PA_V3" or "ROOTNAME")),
            new("FILENAME", $"{Name}_rate.fits"),
            new("DATAMODL", "ImageModel"),
            new("DATE-OBS", time.ToString("yyyy-MM-dd", CultureInfo.InvariantCulture)),
            new("TIME-OBS", time.ToString("HH:mm:ss.fff", CultureInfo.InvariantCulture)),
            new("OBS_ID", $"V{VisitId}P00000000{Activity}"),
            new("VISIT_ID", VisitId),
            new("PROGRAM", Programme),
            new("OBSERVTN", Observation),
            new("VISIT", "001"),
            new("EXPOSURE", Invariant($"{dither.Dither + 1}")),
            new("TARGPROP", dither.Options.Root),
            new("EXP_TYPE", Aperture.ExposureType(isGrism)),
            new("EXPMID", start + (seconds / 2 / 86400)),
            new("EXPEND", start + (seconds / 86400)),
            new("READPATT", Aperture.ReadPattern),
            new("NOUTPUTS", Camera.Amplifiers),
            new("NINTS", 1),
            new("NGROUPS", Camera.Flaws.Detector.Reads),
            new("EFFINTTM", seconds),
            new("DURATION", seconds),
            new("SUBARRAY", "FULL"),
            new("SUBSTRT1", 1),
            new("SUBSTRT2", 1),
            new("SUBSIZE1", Camera.Columns),
            new("SUBSIZE2", Camera.Rows),
            new("FASTAXIS", Aperture.FastAxis),
            new("SLOWAXIS", Aperture.SlowAxis),
            new("PATT_NUM", dither.Dither + 1),
            new("NUMDTHPT", dither.Visit.Dithers.Count),
            new("APERNAME", Aperture.Name),
            .. RampSteps.Select(step => new FitsCard($"S_{step}", "COMPLETE")),
        ]);
    }

    /// <summary>SCI's cards of position: the telescope's attitude, and a WCS without distortion.</summary>
    public FitsCard[] Attitude(Core.Wcs stated)
    {
        var (pixel, sky, cd) = (stated.Terms.ReferencePixel, stated.Terms.ReferenceSky, stated.Terms.Cd);
        var scale = Camera.PixelScale / 3600;
        var roll = (double.RadiansToDegrees(Math.Atan2(cd.XY, cd.YY)) + 360) % 360;
        return
        [
            new("RADESYS", "ICRS"),
            new("PA_V3", roll),
            new("PA_APER", roll),
            new("VA_SCALE", 1.0),
            new("WCSAXES", 2),
            new("CRPIX1", pixel.X + 1),
            new("CRPIX2", pixel.Y + 1),
            new("CRVAL1", sky.Ra),
            new("CRVAL2", sky.Dec),
            new("CTYPE1", "RA---TAN"),
            new("CTYPE2", "DEC--TAN"),
            new("CUNIT1", "deg"),
            new("CUNIT2", "deg"),
            new("CDELT1", scale),
            new("CDELT2", scale),
            new("PC1_1", cd.XX / scale),
            new("PC1_2", cd.XY / scale),
            new("PC2_1", cd.YX / scale),
            new("PC2_2", cd.YY / scale),
            new("V2_REF", Aperture.V2),
            new("V3_REF", Aperture.V3),
            new("VPARITY", -1),
            new("V3I_YANG", 0.0),
            new("RA_REF", sky.Ra),
            new("DEC_REF", sky.Dec),
            new("ROLL_REF", roll),
        ];
    }
}
