namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices
open System.Runtime.InteropServices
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
        /// The number of spectra, with any zeros that pad them.
        Width: int
        /// For each sample: the integrals up to it, the values, and half of the slopes; `Width` of each.
        Terms: float[]
        /// For each bucket of wavelength, the last sample before it. A bucket is a run of float64 bit patterns, so
        /// they are spaced about evenly in ln λ, and finding one takes no arithmetic.
        Index: int[]
        FirstKey: int64
        KeyShift: int
    }

/// The wavelength bins of one observation.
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

/// One edge of an `EdgeWalk`.
[<Struct; NoComparison; NoEquality>]
type internal EdgeStep =
    {
        /// The offset among the binned templates of the bin that begins at the edge.
        Row: int
        /// The offset in `Antiderivative.Terms` of the last sample at or below the edge.
        mutable Term: int
        /// The edge's distance in Å from that sample.
        mutable Beyond: float
        /// The inverse width of the bin that ends at the edge, or zero.
        PerWidth: float
    }

/// The bins' edges of one or more observations, in one ascending order, so that a table is walked once for all of them.
/// It belongs to one thread.
[<NoComparison; ReferenceEquality>]
type internal EdgeWalk =
    { Waves: float[]
      Steps: EdgeStep[]
      LastRow: int }

module internal EdgeWalk =
    let merge (a: EdgeWalk) (b: EdgeWalk) : EdgeWalk =
        let waves, steps = Curves.merge (a.Waves, a.Steps) (b.Waves, b.Steps)

        { Waves = waves
          Steps = steps
          LastRow = max a.LastRow b.LastRow }

module internal Antiderivative =
    let inline private key (wave: float) : int64 =
        BitConverter.DoubleToInt64Bits(Double.MaxNative(wave, 1.0))

    /// `width` is at least the number of spectra.
    let create (width: int) (spectra: Spectrum[]) : Antiderivative =
        let wave = spectra[0].WavelengthValue
        let terms = Array.zeroCreate (3 * width * wave.Length)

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
        let mutable closest = range

        for i in 1 .. wave.Length - 1 do
            closest <- Math.Min(closest, key wave[i] - key wave[i - 1])

        // A bucket should hold one sample at most, unless that takes too many buckets.
        while 2L <<< shift <= closest || range >>> shift > 32L * int64 wave.Length do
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

    /// Visits the wavelengths `waves[first .. last]`, times `shrink` and held within the table. `visit` gets each one's
    /// index, the last sample at or below it, and its distance in Å from that. The first step of the search takes no
    /// branch, so that the processor can work on many wavelengths at once.
    let inline private locate
        (table: Antiderivative)
        (waves: float[])
        (shrink: float)
        (struct (first: int, last: int))
        ([<InlineIfLambda>] visit: int -> int -> float -> unit)
        : unit =
        need (last + 1) waves
        let knots = &Quads.at table.Knots 0
        let index = &MemoryMarshal.GetArrayDataReference table.Index
        let edges = &Quads.at waves 0

        let low, high, firstKey, shift =
            table.First, table.Last, table.FirstKey, table.KeyShift

        for k in first..last do
            let x =
                Double.MinNative(Double.MaxNative(Unsafe.Add(&edges, k) * shrink, low), high)

            let mutable i =
                nativeint (Unsafe.Add(&index, nativeint ((key x - firstKey) >>> shift)))

            i <- i + nativeint (Unsafe.BitCast<bool, byte>(Unsafe.Add(&knots, i + 1n) <= x))

            while Unsafe.Add(&knots, i + 1n) <= x do
                i <- i + 1n

            visit k (int i) (x - Unsafe.Add(&knots, i))

    /// The means of a table's one spectrum over the bins `first` to `last`, in `means` from `at` on. One more entry is
    /// scratch. The spectrum is stretched by 1 / `shrink`, keeping its integral, and is zero beyond its samples.
    let meansOfOne
        (table: Antiderivative)
        (bins: Binning)
        (shrink: float)
        (struct (first: int, last: int))
        (struct (means: float[], at: int))
        : unit =
        let terms, perWidth, offset = table.Terms, bins.PerWidth, at - first

        locate table bins.Edges shrink (struct (first, last + 1)) (fun k i t ->
            let own = &Quads.at terms (3 * i)
            means[offset + k] <- own + t * (Unsafe.Add(&own, 1) + t * Unsafe.Add(&own, 2)))

        for k in first..last do
            means[offset + k] <- (means[offset + k + 1] - means[offset + k]) * perWidth[k]

    let private locateWalk (table: Antiderivative) (walk: EdgeWalk) (shrink: float) (first: int) (last: int) =
        let steps, stride = walk.Steps, 3 * table.Width

        locate table walk.Waves shrink (struct (first, last)) (fun k i t ->
            let step = &steps[k]
            step.Term <- stride * i
            step.Beyond <- t)

    /// Stores one quad of the integrals at `t` Å beyond a sample in a row, and turns the previous row into means.
    let inline private advance
        (integrals: byref<float>)
        (values: byref<float>)
        (slopes: byref<float>)
        (row: byref<float>)
        (previous: byref<float>)
        (t: Vector256<float>)
        (perWidth: Vector256<float>)
        (lane: int)
        : unit =
        let mean = Quads.fma t (Quads.load &slopes lane) (Quads.load &values lane)
        let now = Quads.fma t mean (Quads.load &integrals lane)
        Quads.store &previous lane ((now - Quads.load &previous lane) * perWidth)
        Quads.store &row lane now

    /// As `meansOfOne`, for a table whose width is a multiple of four, and for the bins between the edges `first` and
    /// `last` of a walk. They go in `f` from the column `slot` on. The row before an observation's bins and the row
    /// after them are scratch: each row holds the integrals up to its bin, until the bin's other edge comes.
    let means
        (table: Antiderivative)
        (walk: EdgeWalk)
        (shrink: float)
        (struct (first: int, last: int))
        (f: float[])
        (struct (stride: int, slot: int))
        : unit =
        let width = table.Width
        need (walk.LastRow + slot + width) f
        locateWalk table walk shrink first last

        Quads.eachPanel 0 width (fun column quads ->
            let terms = &Quads.at table.Terms column
            let rows = &Quads.at f (slot + column)
            let steps = &MemoryMarshal.GetArrayDataReference walk.Steps
            let across, back = nativeint width, nativeint -stride

            for k in first..last do
                let step = &Unsafe.Add(&steps, k)
                let integrals = &Unsafe.Add(&terms, step.Term)
                let values = &Unsafe.Add(&integrals, across)
                let slopes = &Unsafe.Add(&values, across)
                let row = &Unsafe.Add(&rows, step.Row)
                let previous = &Unsafe.Add(&row, back)
                let t, scale = Vector256.Create step.Beyond, Vector256.Create step.PerWidth
                advance &integrals &values &slopes &row &previous t scale 0

                if quads > 1 then
                    advance &integrals &values &slopes &row &previous t scale Quads.Count

                if quads > 2 then
                    advance &integrals &values &slopes &row &previous t scale (2 * Quads.Count))
