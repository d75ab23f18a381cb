namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices
open System.Runtime.Intrinsics
open Grizli.Functional.Core.Lanes

/// The running integrals of spectra that share their wavelengths, so that a bin's mean takes two look-ups.
[<NoComparison; ReferenceEquality>]
type internal Antiderivative =
    {
        Wave: float[]
        /// 1 for a single spectrum; otherwise their number, padded.
        Width: int
        /// For each sample: the integrals up to it, the values, and half of the slopes; `Width` of each.
        Terms: float[]
        /// For each bucket of wavelength, the last sample before it. A bucket is a run of float64 bit patterns, so
        /// they are spaced about evenly in ln λ, and finding one takes no arithmetic.
        Index: int[]
        FirstKey: int64
        KeyShift: int
    }

module internal Antiderivative =
    let inline private key (wave: float) : int64 =
        BitConverter.DoubleToInt64Bits(if wave > 1.0 then wave else 1.0)

    [<MethodImpl(Hot)>]
    let create (spectra: Spectrum[]) : Antiderivative =
        let wave = spectra[0].Wave
        let width = if spectra.Length = 1 then 1 else padded spectra.Length
        let terms = Array.zeroCreate (3 * width * wave.Length)

        for lane in 0 .. spectra.Length - 1 do
            let values = spectra[lane].Values

            for i in 0 .. wave.Length - 2 do
                let at, step = 3 * width * i + lane, wave[i + 1] - wave[i]
                terms[at + width] <- values[i]

                terms[at + 2 * width] <-
                    if step > 0.0 then
                        0.5 * (values[i + 1] - values[i]) / step
                    else
                        0.0

                terms[at + 3 * width] <- terms[at] + 0.5 * (values[i] + values[i + 1]) * step

        let firstKey = key wave[0]
        let range = key wave[wave.Length - 1] - firstKey
        let mutable shift = 0

        while range >>> shift > 32L * int64 wave.Length do
            shift <- shift + 1

        let index = Array.zeroCreate (int (range >>> shift) + 1)
        let mutable i = 0

        for bucket in 0 .. index.Length - 1 do
            while i < wave.Length - 1 && (key wave[i + 1] - firstKey) >>> shift < int64 bucket do
                i <- i + 1

            index[bucket] <- i

        { Wave = wave
          Width = width
          Terms = terms
          Index = index
          FirstKey = firstKey
          KeyShift = shift }

    /// The last sample at or below a wavelength that the table holds.
    let inline private locate (table: Antiderivative) (x: float) : int =
        let wave = table.Wave
        let mutable i = table.Index[int ((key x - table.FirstKey) >>> table.KeyShift)]

        while i < wave.Length - 1 && wave[i + 1] <= x do
            i <- i + 1

        i

    let inline private clamp (table: Antiderivative) (x: float) : float =
        let low, high = table.Wave[0], table.Wave[table.Wave.Length - 1]

        if x < low then low
        elif x > high then high
        else x

    /// Adds each spectrum's mean over the bins `first` to `last` to f[bin · stride + slot …]. The spectra are stretched by
    /// 1 / `shrink`, keeping their integrals, and are zero beyond their samples. `f` has a lane count of spare room.
    [<MethodImpl(Hot)>]
    let addMeans
        (table: Antiderivative)
        (edges: float[])
        (shrink: float)
        (struct (first: int, last: int))
        (f: float[])
        (struct (stride: int, slot: int))
        : unit =
        let terms, width = table.Terms, table.Width
        need (last * stride + slot + width) f

        if width = 1 then
            let mutable before = 0.0

            for k in first .. last + 1 do
                let x = clamp table (edges[k] * shrink)
                let i = locate table x
                let t = x - table.Wave[i]
                let upTo = terms[3 * i] + t * (terms[3 * i + 1] + t * terms[3 * i + 2])

                if k > first && edges[k] > edges[k - 1] then
                    let at = (k - 1) * stride + slot
                    f[at] <- f[at] + (upTo - before) / (edges[k] - edges[k - 1])

                before <- upTo
        else
            let mutable earlier = 0
            let mutable earlierT = Vector512<float>.Zero

            let inline upTo (at: int) (t: Vector512<float>) =
                fma t (fma t (load terms (at + 2 * width)) (load terms (at + width))) (load terms at)

            for k in first .. last + 1 do
                let x = clamp table (edges[k] * shrink)
                let i = locate table x
                let t = Vector512.Create(x - table.Wave[i])

                if k > first && edges[k] > edges[k - 1] then
                    let perWidth = Vector512.Create(1.0 / (edges[k] - edges[k - 1]))

                    for lanes in 0 .. width / Count - 1 do
                        let lane = lanes * Count
                        let integral = upTo (3 * width * i + lane) t - upTo (earlier + lane) earlierT
                        addTo f ((k - 1) * stride + slot + lane) (integral * perWidth)

                earlier <- 3 * width * i
                earlierT <- t
