namespace Grizli.Functional.Formats.Exposures;

/// <summary>The values of Hubble's EXPFLAG, which says whether an exposure went as planned.</summary>
internal static class ExposureFlag
{
    /// <summary>These values concern only the exposure time.</summary>
    public static bool DoubtsTime(string flag) => flag is "EXTENDED" or "PREDICTED" or "UNCERTAIN";

    /// <summary>Whether the exposure was disturbed, and so may have lost guiding.</summary>
    public static bool IsDisturbed(string flag) => flag is not ("" or "NORMAL") && !DoubtsTime(flag);
}
