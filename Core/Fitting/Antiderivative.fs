namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices
open System.Runtime.Intrinsics
open Grizli.Functional.Core.Lanes

/// Rebins templates by differencing their cumulative integrals. The mean of f over a bin from a to b is (F(b) − F(a)) /
/// (b − a), where F = ∫ f dλ is piecewise quadratic, so each bin takes two look-ups at any redshift. One table holds
/// several spectra that share their wavelengths.
[<NoComparison; ReferenceEquality>]
type internal Antiderivative =
    {
        /// The wavelengths, and then infinity, which ends a search.
        Knots: float[]
        First: float
        Last: float
        /// The number of spectra.
        Width: int
        /// For each sample: the integrals up to it, the values, and half of the slopes; `Width` of each. Then spare room.
        Terms: float[]
        /// For each bucket of wavelength, the last sample before it. A bucket is a run of float64 bit patterns, so
        /// they are spaced about evenly in ln λ, and finding one takes no arithmetic.
        Index: int[]
        FirstKey: int64
        KeyShift: int
    }

/// The wavelength bins of one observation, with one thread's scratch for locating their edges in an `Antiderivative`.
[<Sealed>]
type internal Binning(edges: float[], bluest: float, reddest: float) =
    /// Ascending, in the observed frame.
    member _.Edges: float[] = edges
    member _.Count: int = edges.Length - 1

    /// The wavelengths of the data. A template that does not reach into them takes no part.
    member _.Bluest: float = bluest
    member _.Reddest: float = reddest

    /// The inverse of each bin's width, or zero for a bin without width.
    member val PerWidth: float[] =
        Array.init (edges.Length - 1) (fun k ->
            if edges[k + 1] > edges[k] then
                1.0 / (edges[k + 1] - edges[k])
            else
                0.0)

    /// The last edge at or below a wavelength, or −1. Bins are nearly even, so it walks from a guess.
    member _.Find(wave: float) : int =
        let last = edges.Length - 1
        let guess = float last * (wave - edges[0]) / (edges[last] - edges[0])

        let mutable k =
            if guess >= float last then last
            elif guess > 0.0 then int guess
            else 0

        while k < last && edges[k + 1] <= wave do
            k <- k + 1

        while k >= 0 && edges[k] > wave do
            k <- k - 1

        k

    /// For each edge, the offset in `Antiderivative.Terms` of the last sample at or below it.
    member val Term: int[] = Array.zeroCreate edges.Length

    /// For each edge, its distance in Å from that sample.
    member val Beyond: float[] = Array.zeroCreate edges.Length

module internal Antiderivative =
    let inline private key (wave: float) : int64 =
        BitConverter.DoubleToInt64Bits(if wave > 1.0 then wave else 1.0)

    let create (spectra: Spectrum[]) : Antiderivative =
        let wave = spectra[0].WavelengthValue
        let width = spectra.Length
        let terms = Array.zeroCreate (3 * width * wave.Length + 2 * Count)

        for lane in 0 .. spectra.Length - 1 do
            let values = spectra[lane].FluxValue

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

    /// Finds each of the edges `first` to `last` among the samples. It is a pass of its own, and takes its first step
    /// without a branch, so that the processor can wait for the memory of many edges at once.
    let private locate (table: Antiderivative) (bins: Binning) (shrink: float) (first: int) (last: int) =
        let knots, index, edges, term, beyond =
            table.Knots, table.Index, bins.Edges, bins.Term, bins.Beyond

        let low, high, firstKey, shift, step =
            table.First, table.Last, table.FirstKey, table.KeyShift, 3 * table.Width

        for k in first..last do
            let x = Double.MinNative(Double.MaxNative(edges[k] * shrink, low), high)
            let mutable i = index[int ((key x - firstKey) >>> shift)]
            i <- i + int (Unsafe.BitCast<bool, byte>(peek knots (i + 1) <= x))

            while peek knots (i + 1) <= x do
                i <- i + 1

            term[k] <- step * i
            beyond[k] <- x - peek knots i

    let inline private upTo (terms: float[]) (width: int) (at: int) (t: Vector512<float>) : Vector512<float> =
        fma t (fma t (load terms (at + 2 * width)) (load terms (at + width))) (load terms at)

    /// Adds each spectrum's mean over the bins `first` to `last` to f[bin · stride + slot …]. The spectra are stretched by
    /// 1 / `shrink`, keeping their integrals, and are zero beyond their samples. `f` has a lane count of spare room.
    let addMeans
        (table: Antiderivative)
        (bins: Binning)
        (shrink: float)
        (struct (first: int, last: int))
        (f: float[])
        (struct (stride: int, slot: int))
        : unit =
        let terms, width, term, beyond, perWidth =
            table.Terms, table.Width, bins.Term, bins.Beyond, bins.PerWidth

        need (last * stride + slot + padded width) f
        locate table bins shrink first (last + 1)

        if width = 1 then
            let mutable before = 0.0

            for k in first .. last + 1 do
                let at, t = term[k], beyond[k]
                let now = terms[at] + t * (terms[at + 1] + t * terms[at + 2])

                if k > first then
                    f[(k - 1) * stride + slot] <- f[(k - 1) * stride + slot] + (now - before) * perWidth[k - 1]

                before <- now
        elif first <= last then
            // Two vectors a pass, since they share their lines of the cache. Lanes beyond the spectra hold other terms.
            for pair in 0 .. (width - 1) / (2 * Count) do
                let lane = 2 * Count * pair

                let keep, keepNext, hasNext =
                    firstLanes (width - lane), firstLanes (width - lane - Count), lane + Count < width

                let mutable before = upTo terms width (term[first] + lane) (splat beyond first)

                let mutable beforeNext =
                    upTo terms width (term[first] + lane + Count) (splat beyond first)

                for k in first..last do
                    let at, t, scale = peek term (k + 1) + lane, splat beyond (k + 1), splat perWidth k
                    let now, offset = upTo terms width at t, k * stride + slot + lane
                    store f offset (fma (now - before) (scale * keep) (load f offset))
                    before <- now

                    if hasNext then
                        let next = upTo terms width (at + Count) t
                        store f (offset + Count) (fma (next - beforeNext) (scale * keepNext) (load f (offset + Count)))
                        beforeNext <- next
