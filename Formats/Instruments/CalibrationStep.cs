namespace Grizli.Functional.Formats.Instruments;

/// <summary>A step of preprocessing that one exposure goes through by itself, if its instrument lists it.</summary>
internal enum CalibrationStep
{
    /// <summary>SIP terms from Hubble's IDCTAB, for a header that has none.</summary>
    IdcDistortion,

    /// <summary>Adds <see cref="InstrumentSpec.BadPixelFile"/> to DQ.</summary>
    ExtraBadPixels,

    /// <summary>Masks what STScI's persistence product of the exposure shows.</summary>
    Persistence,

    /// <summary>Replaces a grism exposure's PFLTFILE with <see cref="GrismSpec.GreyFlat"/>.</summary>
    GreyFlat,

    /// <summary>Writes EXPTIME, for a header that has the time under another keyword.</summary>
    ExposureTime,

    /// <summary>SIP terms from JWST's distortion file, for a header that has none.</summary>
    JwstDistortion,

    /// <summary>Divides by JWST's flat, unless its pipeline has done so.</summary>
    JwstFlat,

    /// <summary>Gives a direct exposure its PHOTFLAM from JWST's photom table.</summary>
    JwstPhotometry,

    /// <summary>Flags snowballs and hot pixels.</summary>
    JwstArtefacts,

    /// <summary>Warns if the header may miss a dither.</summary>
    JwstPointing,

    /// <summary>Flags the pixels along the edge of NIRCam's detector.</summary>
    NircamEdge,

    /// <summary>Subtracts NIRCam's wisps from a direct exposure, if there is a template.</summary>
    NircamWisps,

    /// <summary>Multiplies a spectrum of Roman that is in DN/s by its gain.</summary>
    RomanGain,

    /// <summary>Warns of a direct exposure that romancal did not flat-field.</summary>
    RomanFlat,
}
