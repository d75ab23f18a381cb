/// Seeded properties, and the comparisons that they share.
[<AutoOpen>]
module internal Properties.Law

open Expecto
open FsCheck.FSharp

/// A property that is tried on the same `cases` values in every run.
let lawOver cases name generator (holds: 'T -> unit) =
    let config =
        { FsCheckConfig.defaultConfig with
            maxTest = cases
            replay = Some(1742UL, 161UL, None) }

    testPropertyWithConfig config name (Prop.forAll (Arb.fromGen generator) holds)

let law name generator holds = lawOver 100 name generator holds

let between (low: float) (high: float) =
    Gen.choose (0, 1_000_000)
    |> Gen.map (fun step -> low + (high - low) * float step / 1e6)

let near (tolerance: float) (expected: float) (actual: float) =
    if not (abs (actual - expected) <= tolerance) then
        failtestf "expected %.17g within %g, but got %.17g" expected tolerance actual

/// Equal within a fraction of the largest expected value.
let nearAll fraction (expected: float[]) (actual: float[]) =
    let largest = expected |> Array.fold (fun most value -> max most (abs value)) 0.0
    Array.iter2 (near (fraction * largest)) expected actual

let atMost (limit: float) (actual: float) =
    if not (actual <= limit) then
        failtestf "expected at most %.17g, but got %.17g" limit actual

/// The same bits, so that not even the sign of a zero differs.
let identical (expected: float[]) (actual: float[]) =
    let bits = Array.map System.BitConverter.DoubleToInt64Bits
    Expect.sequenceEqual (bits actual) (bits expected) "the bits differ"

let dot (a: float[]) (b: float[]) = Array.map2 (*) a b |> Array.sum

let either = Gen.elements [ false; true ]

/// From `fewest` to `most` values.
let several fewest most (generator: FsCheck.Gen<'T>) =
    Gen.choose (fewest, most)
    |> Gen.bind (fun count -> Gen.arrayOfLength count generator)

/// A source of random numbers, for a law that needs one for each pixel.
let seeds = Gen.choose (1, 1_000_000)
