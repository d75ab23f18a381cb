namespace Grizli.Functional.Pipeline;

/// <summary>An outside service. Each has a usual address, which <see cref="ArchiveOptions.Addresses"/> or a variable replaces.</summary>
public enum Service
{
    /// <summary>MAST, for observations and exposures. <c>$GRIZLI_MAST_URL</c>.</summary>
    Mast,

    /// <summary>Hubble's reference files. <c>$GRIZLI_HST_CRDS_URL</c>.</summary>
    HstCrds,

    /// <summary>JWST's reference files, and the choice among them. <c>$GRIZLI_JWST_CRDS_URL</c>.</summary>
    JwstCrds,

    /// <summary>WFC3/IR's persistence products. <c>$GRIZLI_PERSISTENCE_URL</c>.</summary>
    Persistence,

    /// <summary>VizieR's TAP service, for catalogues. <c>$GRIZLI_TAP_URL</c>.</summary>
    Tap,

    /// <summary>IRSA's dust maps. <c>$GRIZLI_DUST_URL</c>.</summary>
    Dust,

    /// <summary>Files in GitHub repositories, where most calibration is published. <c>$GRIZLI_GITHUB_URL</c>.</summary>
    GitHub,

    /// <summary>A second source of effective PSFs. <c>$GRIZLI_PSF_URL</c>.</summary>
    Psf,

    /// <summary>Zenodo, for NIRISS's newer configurations. <c>$GRIZLI_ZENODO_URL</c>.</summary>
    Zenodo,

    /// <summary>
    /// A served copy of a calibration folder, which is then the only source of calibration files. It has no default
    /// address. <c>$GRIZLI_MIRROR_URL</c>.
    /// </summary>
    Mirror,
}
