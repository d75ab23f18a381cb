namespace Grizli.Functional.Core

open System
open MathNet.Numerics.Distributions

/// The DQ bits that an observatory's pipeline sets. Zero where it sets none.
[<RequireQualifiedAccess>]
type internal PipelineFlags =
    {
        /// A cosmic ray was found, and left out of the ramp's slope.
        Jump: int
        /// The pixel saturated, but earlier reads give its slope.
        PartlySaturated: int
        Saturated: int
        Hot: int
        Dead: int
        /// A pixel with any of these bits holds NaN.
        Blank: int
    }

/// The sizes of what spoils a detector's frames.
[<RequireQualifiedAccess>]
type internal DetectorFlaws =
    {
        /// Cosmic rays in a pixel and a second.
        HitRate: float
        /// The share of them that the pipeline leaves in the frame, unflagged.
        MissedShare: float
        /// The median charge of such a hit, in electrons.
        HitCharge: float
        /// Snowballs in a pixel and a second.
        SnowballRate: float
        /// The radius of the largest snowball's saturated core, in pixels.
        SnowballRadius: float
        /// The rms of the 1/f noise, in electrons an exposure.
        StripeNoise: float
        /// Electrons.
        FullWell: float
        /// The reads in a ramp; 1 for a CCD.
        Reads: int
        Flags: PipelineFlags
    }

/// What one event does to one pixel.
[<Struct; RequireQualifiedAccess>]
type internal Blemish =
    {
        Cell: int
        /// The charge that stays in the frame.
        Electrons: float
        Flags: int
        /// Whether reads were dropped from the ramp, which makes its slope noisier.
        IsRampCut: bool
    }

/// Cosmic rays, snowballs and bad pixels, as a calibrated frame shows them.
module internal Blemishes =
    /// The share of a pixel's charge that its capacitance puts in each of its four neighbours.
    [<Literal>]
    let private Coupling = 0.01

    /// A Poisson number of events at random pixels. `spoil` takes an event's column and row.
    let private events (rate: float) (frame: Window) (random: Random) (spoil: int -> int -> Blemish[]) : Blemish[] =
        let expected = rate * float frame.Rows * float frame.Columns

        Array.init
            (if expected > 0.0 then
                 Poisson.Sample(random, expected)
             else
                 0)
            (fun _ -> spoil (random.Next frame.Columns) (random.Next frame.Rows))
        |> Array.concat

    /// A blemish at a column and a row, or none off the frame.
    let private at (frame: Window) (x: int, y: int) (electrons: float, flags: int, isRampCut: bool) : Blemish[] =
        if x >= 0 && x < frame.Columns && y >= 0 && y < frame.Rows then
            [| { Cell = y * frame.Columns + x
                 Electrons = electrons
                 Flags = flags
                 IsRampCut = isRampCut } |]
        else
            [||]

    let private neighbours (x: int, y: int) : (int * int)[] =
        [| x - 1, y; x + 1, y; x, y - 1; x, y + 1 |]

    /// Straight tracks, two pixels long on average. A hit that the pipeline finds leaves flags on its track and beside
    /// it, and no charge. One that it misses leaves charge, and no flags.
    let cosmicRays (flaws: DetectorFlaws) (seconds: float) (frame: Window) (random: Random) : Blemish[] =
        events (flaws.HitRate * seconds) frame random (fun x y ->
            let length = 1 + int (Exponential.Sample(random, 0.7))
            let struct (sine, cosine) = SkyPoint.sinCos (RandomStreams.between 0.0 360.0 random)
            let charge = flaws.HitCharge * RandomStreams.scatter 0.45 random / float length

            let onTrack, beside =
                if RandomStreams.chance flaws.MissedShare random then
                    (0.84 * charge, 0, false), (0.04 * charge, 0, false)
                else
                    (0.0, flaws.Flags.Jump, true), (0.0, flaws.Flags.Jump, true)

            [| for step in 0 .. length - 1 do
                   let pixel =
                       x + int (round (float step * cosine)), y + int (round (float step * sine))

                   yield! at frame pixel onTrack

                   for neighbour in neighbours pixel do
                       yield! at frame neighbour beside |])

    /// Round events with dN/dr ∝ r⁻³ from a core of 2 pixels' radius. The core is flagged as saturated, and twice its
    /// radius as a jump. The halo, 100 electrons at the core's edge, falls by e in each radius and is not removed.
    let snowballs (flaws: DetectorFlaws) (seconds: float) (frame: Window) (random: Random) : Blemish[] =
        events (flaws.SnowballRate * seconds) frame random (fun x y ->
            let core = min flaws.SnowballRadius (2.0 / sqrt (1.0 - random.NextDouble()))
            let reach = int (8.0 * core)

            [| for j in -reach .. reach do
                   for i in -reach .. reach do
                       let radii = Double.Hypot(float i, float j) / core

                       let flags =
                           (if radii <= 1.0 then flaws.Flags.PartlySaturated else 0)
                           ||| (if radii <= 2.0 then flaws.Flags.Jump else 0)

                       yield! at frame (x + i, y + j) (100.0 * exp (1.0 - max 1.0 radii), flags, radii <= 2.0) |])

    /// Hot and dead pixels. The detector's stream gives their places and dark currents, and the exposure's varies each
    /// current by a fifth. 0.3% of the pixels are known to be hot, 0.2% to be dead, and 0.03% are hot and not flagged.
    let badPixels
        (flags: PipelineFlags)
        (seconds: float)
        (frame: Window)
        (detector: Random, exposure: Random)
        : Blemish[] =
        let hot (flag: int) (x: int) (y: int) =
            let current = 0.05 * 400.0 ** pown (detector.NextDouble()) 2
            let charge = current * seconds * RandomStreams.scatter 0.08 exposure

            [| yield! at frame (x, y) (charge, flag, false)

               for neighbour in neighbours (x, y) do
                   yield! at frame neighbour (Coupling * charge, 0, false) |]

        Array.concat
            [ events 3e-3 frame detector (hot flags.Hot)
              events 3e-4 frame detector (hot 0)
              events 2e-3 frame detector (fun x y -> at frame (x, y) (0.0, flags.Dead, false)) ]

    /// Flags the reference pixels, which lie in a rim of the given width.
    let rim (width: int) (flags: int) (frame: Window) : Blemish[] =
        [| for y in 0 .. frame.Rows - 1 do
               for x in 0 .. frame.Columns - 1 do
                   if min (min x (frame.Columns - 1 - x)) (min y (frame.Rows - 1 - y)) < width then
                       yield! at frame (x, y) (0.0, flags, false) |]
