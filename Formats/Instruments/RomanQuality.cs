namespace Grizli.Functional.Formats.Instruments;

/// <summary>The bits of Roman's DQ that matter here, by romancal's names. Every other bit spoils a pixel.</summary>
[Flags]
internal enum RomanQuality
{
    None = 0,

    DoNotUse = 1 << 0,

    /// <summary>JUMP_DET: a cosmic ray was found, and left out of the ramp's slope.</summary>
    JumpDetected = 1 << 2,

    /// <summary>GW_AFFECTED_DATA: in the columns of the guide window. The window itself is DO_NOT_USE too.</summary>
    GuideWindowAffected = 1 << 4,

    /// <summary>WARM: it has more dark current than most, which is subtracted.</summary>
    Warm = 1 << 12,

    Harmless = JumpDetected | GuideWindowAffected | Warm,
}
