/// Least-significant-digit radix sort of float32, a byte at a time. It has no branch to mispredict, so for thousands of
/// pixels it is several times as fast as a comparison sort.
module internal Grizli.Functional.Core.RadixSort

open System
open System.Runtime.InteropServices

/// A real's bits, changed so that they sort as an unsigned number.
let inline private key (bits: int) : int =
    bits ^^^ ((bits >>> 31) ||| Int32.MinValue)

let inline private digit (byteIndex: int) (bits: int) : int =
    256 * byteIndex + ((key bits >>> (8 * byteIndex)) &&& 255)

let private scatter (byteIndex: int) (next: int[]) (from: Span<int>) (into: Span<int>) : unit =
    for bits in from do
        let bucket = digit byteIndex bits
        into[next[bucket]] <- bits
        next[bucket] <- next[bucket] + 1

/// Sorts in ascending order. No value may be NaN.
let sortInPlace (values: Span<float32>) : unit =
    let all = MemoryMarshal.Cast<float32, int> values
    let spare = Span(GC.AllocateUninitializedArray<int> values.Length)
    let next = Array.zeroCreate<int> (4 * 256)

    for bits in all do
        for byteIndex in 0..3 do
            next[digit byteIndex bits] <- next[digit byteIndex bits] + 1

    for byteIndex in 0..3 do
        let mutable start = 0

        for bucket in 256 * byteIndex .. 256 * byteIndex + 255 do
            let count = next[bucket]
            next[bucket] <- start
            start <- start + count

    scatter 0 next all spare
    scatter 1 next spare all
    scatter 2 next all spare
    scatter 3 next spare all
