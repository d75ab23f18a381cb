/// Random numbers in independent streams, so that a result depends on neither the order of the work nor the threads.
module internal Grizli.Functional.Core.RandomStreams

open System
open MathNet.Numerics.Distributions
open MathNet.Numerics.Random

/// The stream of one item of one purpose. The three are mixed by SplitMix64's finaliser (Steele, Lea and Flood 2014).
let stream (seed: int) (purpose: string) (item: int64) : Random =
    let mix (state: uint64) (value: uint64) =
        let a = state + value + 0x9E3779B97F4A7C15UL
        let b = (a ^^^ (a >>> 30)) * 0xBF58476D1CE4E5B9UL
        let c = (b ^^^ (b >>> 27)) * 0x94D049BB133111EBUL
        c ^^^ (c >>> 31)

    let named = purpose |> Seq.map uint64 |> Seq.fold mix (mix 0UL (uint64 seed))
    Xoshiro256StarStar(int (mix named (uint64 item)), false)

let between (low: float) (high: float) (random: Random) : float =
    low + (high - low) * random.NextDouble()

let normal (mean: float) (sigma: float) (random: Random) : float =
    mean + sigma * Normal.Sample(random, 0.0, 1.0)

/// A factor whose median is 1, with a scatter in powers of ten.
let scatter (dex: float) (random: Random) : float = 10.0 ** normal 0.0 dex random

let chance (probability: float) (random: Random) : bool = random.NextDouble() < probability
