namespace Grizli.Functional;

/// <summary>The 32 bits of a JWST exposure's DQ, by the names that its pipeline gives them.</summary>
[Flags]
public enum JwstQuality
{
    /// <summary>A good pixel.</summary>
    None = 0,

    /// <summary>DO_NOT_USE: the pixel is bad.</summary>
    DoNotUse = 1 << 0,

    /// <summary>SATURATED during the exposure.</summary>
    Saturated = 1 << 1,

    /// <summary>JUMP_DET: a jump was found and left out of the slope.</summary>
    JumpDetected = 1 << 2,

    /// <summary>DROPOUT: data were lost on the way down.</summary>
    Dropout = 1 << 3,

    /// <summary>OUTLIER among the dithers.</summary>
    Outlier = 1 << 4,

    /// <summary>PERSISTENCE is high.</summary>
    Persistence = 1 << 5,

    /// <summary>AD_FLOOR: at the converter's lowest value.</summary>
    AdFloor = 1 << 6,

    /// <summary>CHARGELOSS: charge has migrated.</summary>
    ChargeLoss = 1 << 7,

    /// <summary>UNRELIABLE_ERROR.</summary>
    UnreliableError = 1 << 8,

    /// <summary>NON_SCIENCE: not on the exposed part.</summary>
    NonScience = 1 << 9,

    /// <summary>DEAD.</summary>
    Dead = 1 << 10,

    /// <summary>HOT.</summary>
    Hot = 1 << 11,

    /// <summary>WARM.</summary>
    Warm = 1 << 12,

    /// <summary>LOW_QE.</summary>
    LowQuantumEfficiency = 1 << 13,

    /// <summary>RC: charges like a capacitor.</summary>
    Rc = 1 << 14,

    /// <summary>TELEGRAPH: jumps between levels.</summary>
    Telegraph = 1 << 15,

    /// <summary>NONLINEAR.</summary>
    Nonlinear = 1 << 16,

    /// <summary>BAD_REF_PIXEL.</summary>
    BadReferencePixel = 1 << 17,

    /// <summary>NO_FLAT_FIELD.</summary>
    NoFlatField = 1 << 18,

    /// <summary>NO_GAIN_VALUE.</summary>
    NoGainValue = 1 << 19,

    /// <summary>NO_LIN_CORR.</summary>
    NoLinearityCorrection = 1 << 20,

    /// <summary>NO_SAT_CHECK.</summary>
    NoSaturationCheck = 1 << 21,

    /// <summary>UNRELIABLE_BIAS.</summary>
    UnreliableBias = 1 << 22,

    /// <summary>UNRELIABLE_DARK.</summary>
    UnreliableDark = 1 << 23,

    /// <summary>UNRELIABLE_SLOPE.</summary>
    UnreliableSlope = 1 << 24,

    /// <summary>UNRELIABLE_FLAT.</summary>
    UnreliableFlat = 1 << 25,

    /// <summary>OPEN: its charge goes to its neighbours.</summary>
    Open = 1 << 26,

    /// <summary>ADJ_OPEN: beside an open pixel.</summary>
    AdjacentOpen = 1 << 27,

    /// <summary>FLUX_ESTIMATED: filled in from its neighbours.</summary>
    FluxEstimated = 1 << 28,

    /// <summary>MSA_FAILED_OPEN, of NIRSpec.</summary>
    MsaFailedOpen = 1 << 29,

    /// <summary>OTHER_BAD_PIXEL.</summary>
    OtherBadPixel = 1 << 30,

    /// <summary>REFERENCE_PIXEL. It is the sign bit of an <see cref="int"/>.</summary>
    ReferencePixel = 1 << 31,
}
