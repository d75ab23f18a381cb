namespace Grizli.Functional.Core

open System
open System.Runtime.Intrinsics
open Grizli.Functional.Core.Reals

/// A layer of a streak. Its gains are padded with zeros to whole vectors.
[<Struct; NoComparison; NoEquality>]
type internal KnotLayer =
    {
        /// Where its first bin puts the source's picture on the frame.
        FirstBox: Window
        StartBin: int
        BinCount: int
        PerIntegral: float32[]
    }

/// One streak, as a map from the integral of a source's unknown spectrum over each bin.
[<NoComparison; ReferenceEquality>]
type internal KnotOrder =
    {
        EdgePositions: KnotPosition[]
        /// Each bin's place among the edges.
        EdgeRank: int[]
        KnotLayers: KnotLayer[]
    }

/// The entries of the vector of all sources that one source's streaks on one exposure depend on.
[<Struct>]
type internal KnotReach = { FirstEntry: int; Entries: int }

/// The streaks of one source in one exposure.
[<NoComparison; ReferenceEquality>]
type internal SourceTerm =
    {
        Owner: SourceBlock
        Reach: KnotReach
        /// The source's box.
        Outline: Window
        /// The share of its light in each pixel of that, padded to whole vectors.
        PixelShares: float32[]
        KnotOrders: KnotOrder[]
    }

/// What one thread needs for one source, in double or in single precision.
[<Sealed>]
type internal TermBuffers<'T>() =
    member val Pieces: Piece[] = [||] with get, set
    member val AtEdges: float[] = [||] with get, set
    member val Bins: 'T[] = [||] with get, set
    member val Scratch: 'T[] = [||] with get, set
    member val Shares: 'T[] = [||] with get, set

    /// Makes room for a term, fetches it from memory, and fills `Shares`.
    member this.Take(term: SourceTerm) : unit =
        let stored, columns = term.PixelShares, term.Outline.Columns
        let mutable most = term.Owner.Nodes.Count

        for dispersed in term.KnotOrders do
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

        if this.Shares.Length < stored.Length then
            this.Shares <- Array.zeroCreate (2 * stored.Length)

        let shares = this.Shares
        let mutable cell = 0

        while cell < stored.Length do
            store shares cell (loadSingles<'T> stored cell)
            cell <- cell + Vector512<'T>.Count

/// A, which takes the knots of all refined sources to the pixels of one exposure. It is never stored as a matrix. Rows of
/// pixels are padded to whole vectors. What comes back through Aᵀ is a part: the reach of one term after another.
module internal FrameOperator =
    let private onKnots (owner: SourceBlock) (dispersed: DispersedOrder) : KnotOrder =
        let places, rank = owner.Nodes.Locate dispersed.BinEdges, dispersed.BinRank

        let perIntegral (layer: Layer) =
            let gains = Array.zeroCreate (padded<float32> layer.Gains.Length)

            for i in 0 .. layer.Gains.Length - 1 do
                let width = owner.Nodes.Width(places, rank[layer.FirstBin + i])

                gains[i] <-
                    if width > 0.0 then
                        float32 (layer.Gains[i] * owner.Unit / width)
                    else
                        0.0f

            { FirstBox = Window.move layer.Shift layer.FirstBin dispersed.Operator.Stamp.Box
              StartBin = layer.FirstBin
              BinCount = layer.Gains.Length
              PerIntegral = gains }

        { EdgePositions = places
          EdgeRank = rank
          KnotLayers = Array.map perIntegral dispersed.Operator.Layers }

    let term (pointing: Pointing) (thumbnail: Thumbnail) (owner: SourceBlock) : SourceTerm =
        let shares, scale =
            Array.zeroCreate (padded<float32> thumbnail.Stored.Length), 1.0 / thumbnail.TotalFlux

        for cell in 0 .. thumbnail.Stored.Length - 1 do
            shares[cell] <- float32 (scale * float thumbnail.Stored[cell])

        let streaks = DispersedOrder.all pointing thumbnail |> Array.map (onKnots owner)
        let mutable first, last = owner.Nodes.Count, 0

        for dispersed in streaks do
            first <- min first dispersed.EdgePositions[0].Interval
            last <- max last (dispersed.EdgePositions[dispersed.EdgePositions.Length - 1].Interval + 1)

        { Owner = owner
          Outline = thumbnail.Extent
          PixelShares = shares
          Reach =
            { FirstEntry = owner.Start + first
              Entries = max 0 (last - first + 1) }
          KnotOrders = streaks }

    /// The χ² of a streak of unit spectrum against pixels of unit error, but for the blur across its rows.
    let private strength (term: SourceTerm) (dispersed: KnotOrder) : float =
        let mutable sum = 0.0

        for layer in dispersed.KnotLayers do
            for i in 0 .. layer.BinCount - 1 do
                let width =
                    term.Owner.Nodes.Width(dispersed.EdgePositions, dispersed.EdgeRank[layer.StartBin + i])

                let gain = float layer.PerIntegral[i] * width
                sum <- sum + gain * gain

        sum / float term.Outline.Rows

    /// A source's bright streaks, and those that are both under 3 σ in all and far fainter than its brightest.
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

    /// The term, or the same without its streaks if all of its source's values are zero.
    let ifLit (values: float[]) (term: SourceTerm) : SourceTerm =
        if MemoryExtensions.ContainsAnyExcept(ReadOnlySpan(values, term.Owner.Start, term.Owner.Nodes.Count), 0.0) then
            term
        else
            { term with KnotOrders = [||] }

    /// About: the picture, the layers, and two gains, a place and a rank for each bin.
    let bytes (terms: SourceTerm[]) : int64 =
        let ofStreak (dispersed: KnotOrder) =
            150L
            + 90L * dispersed.KnotLayers.LongLength
            + 20L * dispersed.EdgePositions.LongLength

        terms
        |> Array.sumBy (fun term -> 300L + 4L * term.PixelShares.LongLength + Array.sumBy ofStreak term.KnotOrders)

    let blankPart (terms: SourceTerm[]) : float[] =
        Array.zeroCreate (terms |> Array.sumBy _.Reach.Entries)

    /// pixels += A · values
    let apply (space: TermBuffers<'T>) (terms: SourceTerm[]) (values: float[]) (bounds: Window) (pixels: 'T[]) : unit =
        for term in terms do
            if term.KnotOrders.Length > 0 then
                space.Take term
                let reach, bins, scratch = term.Reach, space.Bins, space.Scratch
                let margin = RowConvolution.margin term.Outline.Columns
                let own = ReadOnlySpan(values, reach.FirstEntry, reach.Entries)
                term.Owner.Nodes.Accumulate(reach.FirstEntry - term.Owner.Start, own, space.Pieces)

                for dispersed in term.KnotOrders do
                    Knots.integrate space.Pieces dispersed.EdgePositions dispersed.EdgeRank space.AtEdges bins

                    for layer in dispersed.KnotLayers do
                        let mutable n = 0

                        while n < layer.BinCount do
                            store
                                scratch
                                (margin + n)
                                (loadSingles<'T> layer.PerIntegral n * load bins (layer.StartBin + n))

                            n <- n + Vector512<'T>.Count

                        RowConvolution.add space.Shares layer.FirstBox layer.BinCount scratch bounds pixels

    /// Leaves Dᵀ · pixels in the bins.
    let private project (space: TermBuffers<'T>) (dispersed: KnotOrder) (bounds: Window) (pixels: 'T[]) : unit =
        let bins, scratch = space.Bins, space.Scratch
        Span(bins, 0, dispersed.EdgeRank.Length + MostLanes).Clear()

        for layer in dispersed.KnotLayers do
            RowConvolution.project space.Shares layer.FirstBox layer.BinCount scratch bounds pixels
            let mutable n = 0

            while n < layer.BinCount do
                let at = layer.StartBin + n
                store bins at (fma (loadSingles<'T> layer.PerIntegral n) (load scratch n) (load bins at))
                n <- n + Vector512<'T>.Count

    /// Takes to the knots whatever `toBins` leaves in the bins, once `begins` has been told of the term.
    let inline private gather
        (space: TermBuffers<'T>)
        (terms: SourceTerm[])
        ([<InlineIfLambda>] begins: SourceTerm -> unit)
        ([<InlineIfLambda>] toBins: SourceTerm -> KnotOrder -> unit)
        (part: float[])
        : unit =
        let mutable start = 0

        for term in terms do
            let first, count = term.Reach.FirstEntry - term.Owner.Start, term.Reach.Entries

            if term.KnotOrders.Length = 0 then
                Span(part, start, count).Clear()
            else
                space.Take term
                begins term
                Span(space.Pieces, first, count).Clear()

                for dispersed in term.KnotOrders do
                    toBins term dispersed
                    Knots.scatter space.Bins dispersed.EdgePositions dispersed.EdgeRank space.AtEdges space.Pieces

                term.Owner.Nodes.Distribute(first, space.Pieces, Span(part, start, count))

            start <- start + count

    /// part = Aᵀ · pixels
    let adjoint (space: TermBuffers<'T>) (terms: SourceTerm[]) (bounds: Window) (pixels: 'T[]) (part: float[]) : unit =
        gather space terms ignore (fun _ dispersed -> project space dispersed bounds pixels) part

    /// Multiplies each pixel's light by that of its whole row, which the trace's fraction blurs into the rows beside it.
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
    let private timesRatesInPlace (space: TermBuffers<float32>) (knots: Knots) (dispersed: KnotOrder) : unit =
        let bins, gains = space.Bins, space.Scratch
        Span(gains, 0, dispersed.EdgeRank.Length).Clear()

        for layer in dispersed.KnotLayers do
            for i in 0 .. layer.BinCount - 1 do
                gains[layer.StartBin + i] <- gains[layer.StartBin + i] + layer.PerIntegral[i]

        for k in 0 .. dispersed.EdgeRank.Length - 1 do
            bins[k] <-
                bins[k]
                * gains[k]
                * float32 (knots.Width(dispersed.EdgePositions, dispersed.EdgeRank[k]))

    /// Nearly the row sums of each source's own block of Aᵀ W A.
    let information
        (space: TermBuffers<float32>)
        (terms: SourceTerm[])
        (bounds: Window)
        (weights: float32[])
        (part: float[])
        : unit =
        gather
            space
            terms
            (fun term -> timesRowsInPlace term.Outline space.Shares)
            (fun term dispersed ->
                project space dispersed bounds weights
                timesRatesInPlace space term.Owner.Nodes dispersed)
            part

    /// Adds a part to the vector of all sources.
    let addBack (reaches: KnotReach[]) (part: float[]) (whole: float[]) : unit =
        let mutable start = 0

        for reach in reaches do
            let own = Span(whole, reach.FirstEntry, reach.Entries)

            for j in 0 .. own.Length - 1 do
                own[j] <- own[j] + part[start + j]

            start <- start + reach.Entries
