namespace Grizli.Functional.Formats.Instruments;

/// <summary>The conventions that an observatory's pipeline gives to the files of all its instruments.</summary>
internal sealed record Telescope
{
    public static Telescope Hubble { get; } =
        new()
        {
            Name = "HST",
            BadFlag = 4,
            CosmicRayFlag = 4096,
            ClearsCosmicRayFlag = true,
            Has32BitFlags = false,
        };

    public static Telescope Jwst { get; } =
        new()
        {
            Name = "JWST",
            CountsInDn = true,
            ExposureTimeKeyword = "EFFEXPTM",
            SubarrayKeyword = "SUBARRAY",
            BadFlag = (int)JwstQuality.DoNotUse,
            CosmicRayFlag = (int)(JwstQuality.DoNotUse | JwstQuality.Outlier),
            UsesJwstReferences = true,
        };

    /// <summary>Roman's conventions. No DQ bit but DO_NOT_USE is set here, and none is cleared.</summary>
    public static Telescope Roman { get; } =
        new()
        {
            Name = "ROMAN",
            BadFlag = (int)RomanQuality.DoNotUse,
            CosmicRayFlag = (int)RomanQuality.DoNotUse,
        };

    /// <summary>TELESCOP.</summary>
    public required string Name { get; init; }

    /// <summary>Whether pixels and sensitivities are in data numbers, rather than electrons.</summary>
    public bool CountsInDn { get; init; }

    public string ExposureTimeKeyword { get; init; } = "EXPTIME";

    /// <summary>The keyword that is FULL unless an exposure is a subarray, if there is one.</summary>
    public string? SubarrayKeyword { get; init; }

    /// <summary>The DQ that is given to a pixel that cannot be used.</summary>
    public required int BadFlag { get; init; }

    /// <summary>The DQ that is given to a cosmic ray.</summary>
    public required int CosmicRayFlag { get; init; }

    /// <summary>
    /// Whether <see cref="CosmicRayFlag"/> is cleared before our search, because the archive sets it from its own
    /// alignment.
    /// </summary>
    public bool ClearsCosmicRayFlag { get; init; }

    /// <summary>Whether DQ has 32 bits, rather than 16.</summary>
    public bool Has32BitFlags { get; init; } = true;

    /// <summary>Whether its distortion, specwcs, photom and background files are those of JWST's CRDS.</summary>
    public bool UsesJwstReferences { get; init; }

    /// <summary>BUNIT of count rates.</summary>
    public string RateUnit => CountsInDn ? "DN/s" : "ELECTRONS/S";
}
