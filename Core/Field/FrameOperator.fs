namespace Grizli.Functional.Core

open System
open System.Runtime.CompilerServices

/// One streak, as a map from the integral of a source's unknown spectrum over each bin.
[<NoComparison; ReferenceEquality>]
type internal KnotStreak = { Binned: Streak; Intervals: int[] }

/// The streaks of one source in one exposure.
[<NoComparison; ReferenceEquality>]
type internal SourceTerm =
    { Owner: Unknown
      Streaks: KnotStreak[] }

/// The buffers of one thread.
[<Sealed>]
type internal FrameBuffers() =
    let mutable film = Film(Window.ofSize 0 0)

    member val Sums: float[] = [||] with get, set
    member val Ascending: float[] = [||] with get, set
    member val Bins: float[] = [||] with get, set

    /// With whatever was last left on it.
    member _.Film(bounds: Window) : Film =
        if film.Window <> bounds then
            film <- Film bounds

        film

    member this.Fit(term: SourceTerm) : unit =
        let mutable most = term.Owner.Nodes.Count

        for streak in term.Streaks do
            most <- max most streak.Intervals.Length

        if this.Sums.Length < most then
            this.Sums <- Array.zeroCreate (2 * most)
            this.Ascending <- Array.zeroCreate (2 * most)
            this.Bins <- Array.zeroCreate (2 * most)

/// A, which takes the knots of all refined sources to the pixels of one exposure. It is never stored as a matrix. What
/// comes back through Aᵀ has the knots of this exposure's sources alone, one source after another.
module internal FrameOperator =
    [<MethodImpl(Lanes.Hot)>]
    let private onKnots (owner: Unknown) (streak: Streak) : KnotStreak =
        let spread, edges, rank = streak.Operator, streak.BinEdges, streak.BinRank
        let scale = owner.Unit / spread.Stamp.Total

        let perIntegral (layer: Layer) =
            let gains = Array.copy layer.Gains

            for i in 0 .. gains.Length - 1 do
                let place = rank[layer.FirstBin + i]
                let width = edges[place + 1] - edges[place]
                gains[i] <- if width > 0.0 then gains[i] * scale / width else 0.0

            { layer with Gains = gains }

        { Intervals = owner.Nodes.Locate edges
          Binned =
            { streak with
                Operator =
                    { spread with
                        Layers = Array.map perIntegral spread.Layers } } }

    let term (pointing: Pointing) (thumbnail: Thumbnail) (owner: Unknown) : SourceTerm =
        { Owner = owner
          Streaks = Streak.all pointing thumbnail |> Array.map (onKnots owner) }

    /// The χ² of a streak of unit spectrum against pixels of unit error, but for the blur across its rows.
    [<MethodImpl(Lanes.Hot)>]
    let private strength (streak: KnotStreak) : float =
        let spread, edges = streak.Binned.Operator, streak.Binned.BinEdges
        let mutable sum = 0.0

        for layer in spread.Layers do
            for i in 0 .. layer.Gains.Length - 1 do
                let place = streak.Binned.BinRank[layer.FirstBin + i]
                let gain = layer.Gains[i] * (edges[place + 1] - edges[place])
                sum <- sum + gain * gain

        sum * spread.Stamp.Total * spread.Stamp.Total / float spread.Stamp.Box.Rows

    /// A source's bright streaks, and those that are both under 3 σ in all and far fainter than its brightest.
    let split (error: float) (term: SourceTerm) : SourceTerm * SourceTerm =
        let rated = term.Streaks |> Array.map (fun streak -> streak, strength streak)

        let least =
            min (9.0 * error * error) (0.1 * Array.fold max 0.0 (Array.map snd rated))

        let bright, faint =
            rated |> Array.partition (fun (_, strength) -> strength >= least)

        { term with
            Streaks = Array.map fst bright },
        { term with
            Streaks = Array.map fst faint }

    /// The term, or the same without its streaks if all of its values are zero.
    let ifLit (values: float[]) (term: SourceTerm) : SourceTerm =
        if MemoryExtensions.ContainsAnyExcept(ReadOnlySpan(values, term.Owner.Start, term.Owner.Nodes.Count), 0.0) then
            term
        else
            { term with Streaks = [||] }

    /// About: the stamp, the layers, and two gains, an edge, a rank and an interval for each bin.
    let bytes (terms: SourceTerm[]) : int64 =
        terms
        |> Array.sumBy (fun term ->
            term.Streaks
            |> Array.sumBy (fun streak ->
                let spread = streak.Binned.Operator

                500L
                + 8L * spread.Stamp.Light.LongLength
                + 72L * spread.Layers.LongLength
                + 32L * streak.Intervals.LongLength))

    /// film += A · values
    [<MethodImpl(Lanes.Hot)>]
    let apply (space: FrameBuffers) (terms: SourceTerm[]) (values: float[]) (film: Film) : unit =
        for term in terms do
            space.Fit term

            let knots, start, ascending, bins =
                term.Owner.Nodes, term.Owner.Start, space.Ascending, space.Bins

            knots.Accumulate(values, start, space.Sums)

            for streak in term.Streaks do
                let rank = streak.Binned.BinRank
                knots.Integrate(values, start, space.Sums, streak.Binned.BinEdges, streak.Intervals, ascending)

                for k in 0 .. rank.Length - 1 do
                    bins[k] <- ascending[rank[k]]

                film.Add(streak.Binned.Operator, bins)

    /// Takes to the knots whatever `toBins` leaves in the workspace's bins.
    [<MethodImpl(Lanes.Hot)>]
    let private gather (space: FrameBuffers) (terms: SourceTerm[]) (toBins: Streak -> unit) : float[] =
        let result = Array.zeroCreate (terms |> Array.sumBy _.Owner.Nodes.Count)
        let mutable start = 0

        for term in terms do
            space.Fit term
            let knots, ascending, bins = term.Owner.Nodes, space.Ascending, space.Bins
            Array.Clear(space.Sums, 0, knots.Count)

            for streak in term.Streaks do
                let rank = streak.Binned.BinRank
                toBins streak.Binned
                Array.Clear(ascending, 0, streak.Intervals.Length)

                for k in 0 .. rank.Length - 1 do
                    ascending[rank[k]] <- bins[k]

                knots.Scatter(ascending, streak.Binned.BinEdges, streak.Intervals, result, start, space.Sums)

            knots.Distribute(space.Sums, result, start)
            start <- start + knots.Count

        result

    /// Aᵀ · film
    let adjoint (space: FrameBuffers) (terms: SourceTerm[]) (film: Film) : float[] =
        gather space terms (fun streak -> film.Project(streak.Operator, space.Bins))

    /// Each pixel's light times that of its whole row, which the trace's fraction blurs into the rows beside it.
    [<MethodImpl(Lanes.Hot)>]
    let private timesRows (stamp: Stamp) : float[] =
        let width, light = stamp.Box.Columns, Array.zeroCreate stamp.Light.Length
        let rows = Array.zeroCreate<float> (stamp.Box.Rows + 2)

        for j in 0 .. stamp.Box.Rows - 1 do
            let mutable sum = 0.0

            for cell in j * width .. (j + 1) * width - 1 do
                light[cell] <- Double.MaxNative(0.0, stamp.Light[cell])
                sum <- sum + light[cell]

            rows[j + 1] <- sum

        for j in 0 .. stamp.Box.Rows - 1 do
            let blurred = (rows[j] + 4.0 * rows[j + 1] + rows[j + 2]) / 6.0

            for cell in j * width .. (j + 1) * width - 1 do
                light[cell] <- light[cell] * blurred

        light

    /// Nearly the row sums of each source's own block of Aᵀ W A, for the weights on the film.
    let information (space: FrameBuffers) (terms: SourceTerm[]) (weights: Film) : float[] =
        gather space terms (fun streak ->
            let spread, bins, gain = streak.Operator, space.Bins, space.Ascending
            let picture = timesRows spread.Stamp

            let layers =
                spread.Layers |> Array.map (fun layer -> { layer with Picture = picture })

            weights.Project({ spread with Layers = layers }, bins)
            Array.Clear(gain, 0, spread.Bins)

            for layer in spread.Layers do
                for i in 0 .. layer.Gains.Length - 1 do
                    gain[layer.FirstBin + i] <- gain[layer.FirstBin + i] + layer.Gains[i]

            for k in 0 .. spread.Bins - 1 do
                let place = streak.BinRank[k]
                bins[k] <- bins[k] * gain[k] * (streak.BinEdges[place + 1] - streak.BinEdges[place]))

    /// Adds what `adjoint` or `information` gave to the vector of all sources.
    [<MethodImpl(Lanes.Hot)>]
    let addBack (owners: Unknown[]) (part: float[]) (whole: float[]) : unit =
        let mutable start = 0

        for owner in owners do
            for j in 0 .. owner.Nodes.Count - 1 do
                whole[owner.Start + j] <- whole[owner.Start + j] + part[start + j]

            start <- start + owner.Nodes.Count
