/// Sorting by digits, which has no branch to mispredict. For thousands of pixels it is several times as fast.
module internal Grizli.Functional.Core.RadixSort

open System
open System.Runtime.InteropServices

/// A real's bits, changed so that they sort as an unsigned number.
let inline private key (bits: int) : int =
    bits ^^^ ((bits >>> 31) ||| Int32.MinValue)

let inline private digit (place: int) (bits: int) : int =
    256 * place + ((key bits >>> (8 * place)) &&& 255)

let private deal (place: int) (next: int[]) (from: Span<int>) (into: Span<int>) : unit =
    for bits in from do
        let bucket = digit place bits
        into[next[bucket]] <- bits
        next[bucket] <- next[bucket] + 1

/// Ascending. None may be NaN.
let sortInPlace (values: Span<float32>) : unit =
    let all = MemoryMarshal.Cast<float32, int> values
    let spare = Span(GC.AllocateUninitializedArray<int> values.Length)
    let next = Array.zeroCreate<int> (4 * 256)

    for bits in all do
        for place in 0..3 do
            next[digit place bits] <- next[digit place bits] + 1

    for place in 0..3 do
        let mutable start = 0

        for bucket in 256 * place .. 256 * place + 255 do
            let count = next[bucket]
            next[bucket] <- start
            start <- start + count

    deal 0 next all spare
    deal 1 next spare all
    deal 2 next all spare
    deal 3 next spare all
