namespace Grizli.Functional;

/// <summary>An instrument, and its channel where it has several.</summary>
public enum CameraKind
{
    /// <summary>Any other camera. Its configuration must be named explicitly.</summary>
    Other,

    /// <summary>Hubble's WFC3/IR: G102 and G141.</summary>
    Wfc3Ir,

    /// <summary>Hubble's WFC3/UVIS: G280, on two chips.</summary>
    Wfc3Uvis,

    /// <summary>Hubble's ACS/WFC: G800L, on two chips.</summary>
    AcsWfc,

    /// <summary>JWST's NIRISS: GR150C and GR150R.</summary>
    Niriss,

    /// <summary>JWST's NIRCam: GRISMR and GRISMC, in modules A and B.</summary>
    Nircam,

    /// <summary>Roman's Wide Field Instrument.</summary>
    Roman,
}
