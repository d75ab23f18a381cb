namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices
open System.Runtime.Intrinsics
open Grizli.Functional.Core.Lanes

/// The running integrals of spectra that share their wavelengths, so that a bin's mean takes two look-ups.
[<NoComparison; ReferenceEquality>]
type internal Antiderivative =
    {
        /// The wavelengths, and then infinity, which ends a search.
        Knots: float[]
        First: float
        Last: float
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

/// Where the edge of a bin lies in such a table.
[<Struct>]
type internal EdgePlace =
    {
        /// The first term of the last sample at or below it.
        Term: int
        /// Its distance from that sample.
        Beyond: float
        /// 1 / the width of the bin that it ends; zero if that has none.
        PerWidth: float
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

        { Knots = Array.append wave [| infinity |]
          First = wave[0]
          Last = Array.last wave
          Width = width
          Terms = terms
          Index = index
          FirstKey = firstKey
          KeyShift = shift }

    /// Finds each of the edges `first` to `last` among the samples. It is a pass of its own, and takes its first two
    /// steps without a branch, so that the processor can wait for the memory of many edges at once.
    [<MethodImpl(Hot)>]
    let private locate
        (table: Antiderivative)
        (edges: float[])
        (shrink: float)
        (first: int)
        (last: int)
        (places: EdgePlace[])
        =
        let knots = table.Knots

        for k in first..last do
            let x =
                Double.MinNative(Double.MaxNative(edges[k] * shrink, table.First), table.Last)

            let mutable i = table.Index[int ((key x - table.FirstKey) >>> table.KeyShift)]
            i <- i + int (Unsafe.BitCast<bool, byte>(knots[i + 1] <= x))
            i <- i + int (Unsafe.BitCast<bool, byte>(knots[i + 1] <= x))

            while knots[i + 1] <= x do
                i <- i + 1

            places[k] <-
                { Term = 3 * table.Width * i
                  Beyond = x - knots[i]
                  PerWidth =
                    if k > first && edges[k] > edges[k - 1] then
                        1.0 / (edges[k] - edges[k - 1])
                    else
                        0.0 }

    /// Adds each spectrum's mean over the bins `first` to `last` to f[bin · stride + slot …]. The spectra are stretched by
    /// 1 / `shrink`, keeping their integrals, and are zero beyond their samples. `f` has a lane count of spare room, and
    /// `places` is scratch, with an entry for each edge.
    [<MethodImpl(Hot)>]
    let addMeans
        (table: Antiderivative)
        (struct (edges: float[], places: EdgePlace[]))
        (shrink: float)
        (struct (first: int, last: int))
        (f: float[])
        (struct (stride: int, slot: int))
        : unit =
        let terms, width = table.Terms, table.Width
        need (last * stride + slot + width) f
        locate table edges shrink first (last + 1) places

        if width = 1 then
            let mutable before = 0.0

            for k in first .. last + 1 do
                let at, t = places[k].Term, places[k].Beyond
                let upTo = terms[at] + t * (terms[at + 1] + t * terms[at + 2])

                if k > first then
                    f[(k - 1) * stride + slot] <- f[(k - 1) * stride + slot] + (upTo - before) * places[k].PerWidth

                before <- upTo
        else
            for lanes in 0 .. width / Count - 1 do
                let lane = lanes * Count
                let mutable before = Vector512<float>.Zero

                for k in first .. last + 1 do
                    let at, t = places[k].Term + lane, Vector512.Create places[k].Beyond

                    let upTo =
                        fma t (fma t (load terms (at + 2 * width)) (load terms (at + width))) (load terms at)

                    if k > first then
                        addTo f ((k - 1) * stride + slot + lane) ((upTo - before) * Vector512.Create places[k].PerWidth)

                    before <- upTo
