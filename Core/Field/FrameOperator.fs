namespace Grizli.Functional.Core

open System
open System.Numerics
open Grizli.Functional.Core.Reals

/// One layer of a dispersed order (see `Layer`). Its gains are padded with zeros to whole SIMD vectors.
[<Struct; NoComparison; NoEquality>]
type internal KnotLayer =
    {
        /// Where its first bin puts the source's picture on the frame.
        FirstBox: Window
        StartBin: int
        BinCount: int
        PerIntegral: float32[]
        /// The fraction of the source's light in each pixel of that picture.
        Shares: float32[]
    }

/// One dispersed order, as a linear map from the integral of a source's spline over each bin to pixels.
[<NoComparison; ReferenceEquality>]
type internal KnotOrder =
    {
        EdgePositions: KnotPosition[]
        /// Each bin's index among the edges.
        EdgeRank: int[]
        KnotLayers: KnotLayer[]
        /// The size of its layers' pictures.
        PictureBox: Window
        /// One of those pictures, which stands for all in the preconditioner.
        UsualShares: float32[]
    }

/// The range of the solution vector on which one source's orders in one exposure depend.
[<Struct>]
type internal KnotReach = { FirstEntry: int; Entries: int }

/// All dispersed orders of one source in one exposure.
[<NoComparison; ReferenceEquality>]
type internal SourceTerm =
    {
        Owner: SourceBlock
        Reach: KnotReach
        /// The number of pixels in all of the source's pictures.
        PictureCells: int
        KnotOrders: KnotOrder[]
    }

/// One thread's scratch arrays for dispersing one source.
[<Sealed>]
type internal TermBuffers() =
    member val Pieces: Piece[] = [||] with get, set
    member val AtEdges: float[] = [||] with get, set
    member val Bins: float32[] = [||] with get, set
    member val Scratch: float32[] = [||] with get, set
    member val Shares: float32[] = [||] with get, set

    /// Grows the arrays to fit a term, prefetches the term into the processor's cache.
    member this.Take(term: SourceTerm) : unit =
        let mutable most, columns, cells = term.Owner.Nodes.Count, 0, 0

        for dispersed in term.KnotOrders do
            columns <- Math.Max(columns, dispersed.PictureBox.Columns)
            cells <- Math.Max(cells, dispersed.UsualShares.Length)
            most <- Math.Max(most, dispersed.EdgePositions.Length)
            warm dispersed.EdgePositions 0 dispersed.EdgePositions.Length
            warm dispersed.EdgeRank 0 dispersed.EdgeRank.Length

            for layer in dispersed.KnotLayers do
                warm layer.PerIntegral 0 layer.BinCount

        if this.Pieces.Length < most then
            this.Pieces <- Array.zeroCreate (2 * most)
            this.AtEdges <- Array.zeroCreate (2 * most)
            this.Bins <- Array.zeroCreate (2 * most + MostLanes)

        if this.Scratch.Length < RowConvolution.scratchLength columns most then
            this.Scratch <- Array.zeroCreate (2 * RowConvolution.scratchLength columns most)

        if this.Shares.Length < cells then
            this.Shares <- Array.zeroCreate (2 * cells)

/// The matrix-free forward operator A of one exposure, and its adjoint. A takes the spline values x of all refined
/// sources to pixels:
///     A x = Σ over sources and orders of D · (the mean of the source's spline over each wavelength bin)
/// where D is the order's `DispersionOperator`. Pixels are in single precision, in rows that are padded to whole SIMD
/// vectors. Aᵀ returns a compact
/// vector (`part`), which holds each term's `Reach` in turn; `addBack` adds it to the full vector.
module internal FrameOperator =
    let private onKnots (owner: SourceBlock) (sharesOf: float[] -> float32[]) (dispersed: DispersedOrder) : KnotOrder =
        let positions, rank = owner.Nodes.Locate dispersed.BinEdges, dispersed.BinRank

        let perIntegral (layer: Layer) =
            let gains = Array.zeroCreate (padded<float32> layer.Gains.Length)

            for i in 0 .. layer.Gains.Length - 1 do
                let width = owner.Nodes.Width(positions, rank[layer.FirstBin + i])

                gains[i] <-
                    if width > 0.0 then
                        float32 (layer.Gains[i] * owner.Unit / width)
                    else
                        0.0f

            { FirstBox = Window.move layer.Shift layer.FirstBin dispersed.Operator.Stamp.Box
              StartBin = layer.FirstBin
              BinCount = layer.Gains.Length
              PerIntegral = gains
              Shares = sharesOf layer.Picture }

        { EdgePositions = positions
          EdgeRank = rank
          KnotLayers = Array.map perIntegral dispersed.Operator.Layers
          PictureBox = dispersed.Operator.Stamp.Box
          UsualShares = sharesOf dispersed.Operator.Stamp.Light }

    let term (pointing: Pointing) (thumbnail: Thumbnail) (owner: SourceBlock) : SourceTerm =
        let known, scale =
            Collections.Generic.Dictionary<float[], float32[]>(HashIdentity.Reference), 1.0 / thumbnail.TotalFlux

        // Many layers have the same picture, and so share one copy.
        let sharesOf (picture: float[]) =
            if not (known.ContainsKey picture) then
                known[picture] <- picture |> Array.map (fun light -> float32 (scale * light))

            known[picture]

        let orders =
            DispersedOrder.all pointing thumbnail |> Array.map (onKnots owner sharesOf)

        let mutable first, last = owner.Nodes.Count, 0

        for dispersed in orders do
            first <- min first dispersed.EdgePositions[0].Interval
            last <- max last (dispersed.EdgePositions[dispersed.EdgePositions.Length - 1].Interval + 1)

        { Owner = owner
          PictureCells = known.Values |> Seq.sumBy _.Length
          Reach =
            { FirstEntry = owner.Start + first
              Entries = max 0 (last - first + 1) }
          KnotOrders = orders }

    /// The approximate χ² of an order with a unit spectrum, for pixels of unit error. Its light is taken to be spread
    /// evenly over the source's rows.
    let private strength (term: SourceTerm) (dispersed: KnotOrder) : float =
        let mutable sum = 0.0

        for layer in dispersed.KnotLayers do
            for i in 0 .. layer.BinCount - 1 do
                let width =
                    term.Owner.Nodes.Width(dispersed.EdgePositions, dispersed.EdgeRank[layer.StartBin + i])

                let gain = float layer.PerIntegral[i] * width
                sum <- sum + gain * gain

        sum / float dispersed.PictureBox.Rows

    /// Splits a term into its bright orders and its faint ones. A faint order is under 3 σ in total, and has under a
    /// tenth of the χ² of the source's brightest.
    let split (error: float) (term: SourceTerm) : SourceTerm * SourceTerm =
        let rated =
            term.KnotOrders
            |> Array.map (fun dispersed -> dispersed, strength term dispersed)

        let least =
            min (9.0 * error * error) (0.1 * Array.fold max 0.0 (Array.map snd rated))

        let bright, faint =
            rated |> Array.partition (fun (_, strength) -> strength >= least)

        { term with
            KnotOrders = Array.map fst bright },
        { term with
            KnotOrders = Array.map fst faint }

    /// Drops a term's orders if all of its source's values are zero, which saves dispersing them.
    let ifLit (values: float[]) (term: SourceTerm) : SourceTerm =
        if MemoryExtensions.ContainsAnyExcept(ReadOnlySpan(values, term.Owner.Start, term.Owner.Nodes.Count), 0.0) then
            term
        else
            { term with KnotOrders = [||] }

    /// The approximate memory of some terms: the pictures, the layers with their gains, and a position and a rank for
    /// each bin.
    let bytes (terms: SourceTerm[]) : int64 =
        let ofOrder (dispersed: KnotOrder) =
            150L
            + (dispersed.KnotLayers
               |> Array.sumBy (fun layer -> 98L + 4L * int64 layer.BinCount))
            + 12L * dispersed.EdgePositions.LongLength

        terms
        |> Array.sumBy (fun term -> 300L + 4L * int64 term.PictureCells + Array.sumBy ofOrder term.KnotOrders)

    let blankPart (terms: SourceTerm[]) : float[] =
        Array.zeroCreate (terms |> Array.sumBy _.Reach.Entries)

    /// Adds a layer whose weights are in `scratch`, without the zeros at their ends. A line alone lights few bins.
    let private addLit (layer: KnotLayer) (scratch: float32[]) (bounds: Window) (pixels: float32[]) : unit =
        let weights =
            Span(scratch, RowConvolution.margin layer.FirstBox.Columns, layer.BinCount)

        let mutable first, last = 0, weights.Length - 1

        while first <= last && weights[first] = 0.0f do
            first <- first + 1

        while last > first && weights[last] = 0.0f do
            last <- last - 1

        if first <= last then
            if first > 0 then
                weights.Slice(first).CopyTo weights

            RowConvolution.add
                layer.Shares
                (Window.move 0 first layer.FirstBox)
                (last - first + 1)
                scratch
                bounds
                pixels

    /// pixels += A · values
    let apply
        (buffers: TermBuffers)
        (terms: SourceTerm[])
        (values: float[])
        (bounds: Window)
        (pixels: float32[])
        : unit =
        for term in terms do
            if term.KnotOrders.Length > 0 then
                buffers.Take term
                let reach, bins, scratch = term.Reach, buffers.Bins, buffers.Scratch
                let own = ReadOnlySpan(values, reach.FirstEntry, reach.Entries)
                term.Owner.Nodes.Accumulate(reach.FirstEntry - term.Owner.Start, own, buffers.Pieces)

                for dispersed in term.KnotOrders do
                    Knots.integrate buffers.Pieces dispersed.EdgePositions dispersed.EdgeRank buffers.AtEdges bins
                    let margin = RowConvolution.margin dispersed.PictureBox.Columns

                    for layer in dispersed.KnotLayers do
                        let mutable n = 0

                        while n < layer.BinCount do
                            let weights = loadNative layer.PerIntegral n * loadNative bins (layer.StartBin + n)
                            storeNative scratch (margin + n) weights
                            n <- n + Vector<float32>.Count

                        addLit layer scratch bounds pixels

    /// Leaves Dᵀ · pixels in the bins. A given picture takes the place of each layer's own.
    let private project
        (buffers: TermBuffers)
        (picture: float32[] voption)
        (dispersed: KnotOrder)
        (bounds: Window)
        (pixels: float32[])
        : unit =
        let bins, scratch = buffers.Bins, buffers.Scratch
        Span(bins, 0, dispersed.EdgeRank.Length + MostLanes).Clear()

        for layer in dispersed.KnotLayers do
            let shares = defaultValueArg picture layer.Shares
            RowConvolution.project shares layer.FirstBox layer.BinCount scratch bounds pixels
            let mutable n = 0

            while n < layer.BinCount do
                let at = layer.StartBin + n
                storeNative bins at (loadNative layer.PerIntegral n * loadNative scratch n + loadNative bins at)
                n <- n + Vector<float32>.Count

    /// The last step of the adjoint, from bins to knots. For each order it calls `toBins`, which must fill the bins.
    let inline private gather
        (buffers: TermBuffers)
        (terms: SourceTerm[])
        ([<InlineIfLambda>] toBins: SourceTerm -> KnotOrder -> unit)
        (part: float[])
        : unit =
        let mutable start = 0

        for term in terms do
            let first, count = term.Reach.FirstEntry - term.Owner.Start, term.Reach.Entries

            if term.KnotOrders.Length = 0 then
                Span(part, start, count).Clear()
            else
                buffers.Take term
                Span(buffers.Pieces, first, count).Clear()

                for dispersed in term.KnotOrders do
                    toBins term dispersed
                    Knots.scatter buffers.Bins dispersed.EdgePositions dispersed.EdgeRank buffers.AtEdges buffers.Pieces

                term.Owner.Nodes.Distribute(first, buffers.Pieces, Span(part, start, count))

            start <- start + count

    /// part = Aᵀ · pixels
    let adjoint
        (buffers: TermBuffers)
        (terms: SourceTerm[])
        (bounds: Window)
        (pixels: float32[])
        (part: float[])
        : unit =
        gather buffers terms (fun _ dispersed -> project buffers ValueNone dispersed bounds pixels) part

    /// Multiplies each pixel's light by the sum over its row. The row sums are smoothed by (1, 4, 1) / 6, since a trace
    /// at a fractional row shares light between neighbouring rows.
    let private timesRowsInPlace (box: Window) (light: float32[]) : unit =
        let width, rows = box.Columns, Array.zeroCreate<float32> (box.Rows + 2)

        for j in 0 .. box.Rows - 1 do
            let mutable sum = 0.0f

            for cell in j * width .. (j + 1) * width - 1 do
                light[cell] <- Single.MaxNative(0.0f, light[cell])
                sum <- sum + light[cell]

            rows[j + 1] <- sum

        for j in 0 .. box.Rows - 1 do
            let blurred = (rows[j] + 4.0f * rows[j + 1] + rows[j + 2]) / 6.0f

            for cell in j * width .. (j + 1) * width - 1 do
                light[cell] <- light[cell] * blurred

    /// Multiplies each bin by its count rate for a unit spectrum.
    let private timesRatesInPlace (buffers: TermBuffers) (knots: Knots) (dispersed: KnotOrder) : unit =
        let bins, gains = buffers.Bins, buffers.Scratch
        Span(gains, 0, dispersed.EdgeRank.Length).Clear()

        for layer in dispersed.KnotLayers do
            for i in 0 .. layer.BinCount - 1 do
                gains[layer.StartBin + i] <- gains[layer.StartBin + i] + layer.PerIntegral[i]

        for k in 0 .. dispersed.EdgeRank.Length - 1 do
            bins[k] <-
                bins[k]
                * gains[k]
                * float32 (knots.Width(dispersed.EdgePositions, dispersed.EdgeRank[k]))

    /// Approximates the row sums of each source's own block of AᵀWA, for the preconditioner.
    let information
        (buffers: TermBuffers)
        (terms: SourceTerm[])
        (bounds: Window)
        (weights: float32[])
        (part: float[])
        : unit =
        gather
            buffers
            terms
            (fun term dispersed ->
                dispersed.UsualShares.CopyTo(buffers.Shares, 0)
                timesRowsInPlace dispersed.PictureBox buffers.Shares
                project buffers (ValueSome buffers.Shares) dispersed bounds weights
                timesRatesInPlace buffers term.Owner.Nodes dispersed)
            part

    /// Adds the compact result of `adjoint` or `information` to the vector of all sources.
    let addBack (reaches: KnotReach[]) (part: float[]) (whole: float[]) : unit =
        let mutable start = 0

        for reach in reaches do
            Kernels.addScaled reach.Entries 1.0 (struct (part, start)) whole reach.FirstEntry
            start <- start + reach.Entries
