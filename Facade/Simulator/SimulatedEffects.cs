namespace Grizli.Functional;

/// <summary>What makes real exposures hard, for the simulator to add. None changes the sources or the noise's draws.</summary>
[Flags]
public enum SimulatedEffects
{
    /// <summary>Clean frames, ready to model.</summary>
    None = 0,

    /// <summary>
    /// Files as an archive gives them, in a field's folder that <c>grizli run</c> takes. They keep their sky. JWST's
    /// leave their distortion and zero point to reference files, which are written too.
    /// </summary>
    Archive = 1 << 0,

    /// <summary>Cosmic rays: flagged where the observatory's pipeline would find them, and left in where not.</summary>
    CosmicRays = 1 << 1,

    /// <summary>Snowballs, with haloes that reach beyond their flags.</summary>
    Snowballs = 1 << 2,

    /// <summary>Hot and dead pixels. Some hot ones are not flagged.</summary>
    HotPixels = 1 << 3,

    /// <summary>JWST's 1/f noise.</summary>
    Stripes = 1 << 4,

    /// <summary>A flat field. It implies <see cref="Archive"/>.</summary>
    Flat = 1 << 5,

    /// <summary>A sky with structure, whose level varies. It implies <see cref="Archive"/>.</summary>
    Sky = 1 << 6,

    /// <summary>Pixels that reach the full well.</summary>
    Saturation = 1 << 7,

    /// <summary>The diffraction spikes of stars.</summary>
    Spikes = 1 << 8,

    /// <summary>Headers that miss the true pointing, for each visit and for each exposure.</summary>
    Pointing = 1 << 9,

    /// <summary>Line emission that does not follow the continuum's picture.</summary>
    LineMaps = 1 << 10,

    /// <summary>Every effect.</summary>
    All =
        Archive | CosmicRays | Snowballs | HotPixels | Stripes | Flat | Sky | Saturation | Spikes | Pointing | LineMaps,
}
