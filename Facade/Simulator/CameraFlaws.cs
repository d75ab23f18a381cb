using Grizli.Functional.Core;

namespace Grizli.Functional;

/// <summary>The sizes of a camera's <see cref="SimulatedEffects"/>. They are round numbers near the handbooks'.</summary>
/// <param name="Detector">What spoils the pixels.</param>
/// <param name="Spikes">The angle of each pair of diffraction spikes from the detector's +y axis, in degrees.</param>
/// <param name="GuideStarError">The rms error of a visit's pointing on each axis, in arcseconds.</param>
internal sealed record CameraFlaws(DetectorFlaws Detector, double[] Spikes, double GuideStarError)
{
    /// <summary>The rms error of a visit's position angle, in degrees.</summary>
    public const double RollError = 0.003;

    /// <summary>The rms error of each exposure's pointing within its visit, in arcseconds on each axis.</summary>
    public const double DitherError = 0.004;

    private static readonly PipelineFlags HubbleFlags = new(
        jump: 0,
        partlySaturated: 0,
        saturated: 256,
        hot: 16,
        dead: 4,
        blank: 0
    );

    /// <summary>WFC3/IR's, which the ideal camera and Roman's FITS files take too.</summary>
    public static CameraFlaws Infrared { get; } =
        new(
            new(
                hitRate: 5e-6,
                missedShare: 0.02,
                hitCharge: 400,
                snowballRate: 3e-10,
                snowballRadius: 4,
                stripeNoise: 0,
                fullWell: 78000,
                reads: 12,
                HubbleFlags
            ),
            Spikes: [45, 135],
            GuideStarError: 0.2
        );

    /// <summary>Those of Hubble's CCDs, whose pipeline removes no cosmic ray.</summary>
    public static CameraFlaws Ccd { get; } =
        Infrared with
        {
            Detector = new(
                hitRate: 3e-6,
                missedShare: 1,
                hitCharge: 2000,
                snowballRate: 0,
                snowballRadius: 0,
                stripeNoise: 0,
                fullWell: 75000,
                reads: 1,
                HubbleFlags
            ),
        };

    /// <summary>JWST's: 3.3 particles a cm² and a second on pixels of 18 µm, and a snowball in 20 s on a detector.</summary>
    public static CameraFlaws Webb { get; } =
        new(
            new(
                hitRate: 1.07e-5,
                missedShare: 0.02,
                hitCharge: 400,
                snowballRate: 1.2e-8,
                snowballRadius: 15,
                stripeNoise: 12,
                fullWell: 75000,
                reads: 10,
                new(
                    jump: (int)JwstQuality.JumpDetected,
                    partlySaturated: (int)JwstQuality.Saturated,
                    saturated: (int)(JwstQuality.Saturated | JwstQuality.DoNotUse),
                    hot: (int)(JwstQuality.Hot | JwstQuality.DoNotUse),
                    dead: (int)(JwstQuality.Dead | JwstQuality.DoNotUse),
                    blank: (int)JwstQuality.DoNotUse
                )
            ),
            Spikes: [0, 60, 120],
            GuideStarError: 0.1
        );

    /// <summary>
    /// Those of Roman's Level 2 files: JWST's particles, on pixels of 10 µm. The DQ bits that are simulated are the same
    /// for both telescopes. The 1/f noise is taken out with the reference pixels.
    /// </summary>
    public static CameraFlaws Roman { get; } =
        new(
            new(
                hitRate: 3.3e-6,
                missedShare: 0.02,
                hitCharge: 400,
                snowballRate: 3.7e-9,
                snowballRadius: 15,
                stripeNoise: 0,
                fullWell: 100000,
                reads: 8,
                Webb.Detector.Flags
            ),
            Spikes: [0, 60, 120],
            GuideStarError: 0.1
        );

    /// <summary>How much the sky through a grism rises from edge to edge, as a share of its level.</summary>
    public double SkyRamp { get; init; }
}
