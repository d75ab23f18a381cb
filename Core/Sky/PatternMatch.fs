namespace Grizli.Functional.Core

open System
open System.Numerics
open MathNet.Numerics

type internal PatternRules =
    {
        /// How far a pair may lie apart, in the sources' units.
        Tolerance: float
        SideRatio: float
        /// Triangles that are tried for each one of the sources.
        Candidates: int
        LeastPairs: int
        /// Pairs beyond this many times the typical residual are dropped.
        Clip: float
        /// Triangles are made of at most this many sources for each target, the brightest.
        DensityRatio: float
        AllowMirror: bool
        /// How far outside the sources' bounds a target may lie, where both are in pixels.
        Pad: float
    }

/// Points, and their magnitudes if those are known. A point with a NaN is passed over.
[<NoComparison; ReferenceEquality>]
type internal Pattern =
    { Points: Complex[]
      Magnitudes: float[] option }

[<NoComparison; ReferenceEquality>]
type internal PatternFit =
    {
        Map: Similarity
        /// Rows of a source and its target, in the sources' order.
        Pairs: struct (int * int)[]
        /// The target less the mapped source.
        Residuals: Complex[]
        Rms: float
    }

/// Finds the similarity transform between two lists of points, by triangle matching (after Groth 1986, AJ 91, 1244).
/// Each pair of similar triangles proposes a transform, which is accepted only if it pairs far more of the other points
/// than chance would.
module internal PatternMatch =
    let defaults: PatternRules =
        { Tolerance = 2.0
          SideRatio = 0.99
          Candidates = 10
          LeastPairs = 4
          Clip = 3.0
          DensityRatio = 10.0
          AllowMirror = true
          Pad = 100.0 }

    /// Proposals that are tried at each depth. Some hundreds are enough for lists that do match.
    [<Literal>]
    let private MostTrials = 50_000

    /// A proposal is first tried on so many sources around its triangle.
    [<Literal>]
    let private Nearby = 16

    /// The number of neighbours from which the local density of targets is estimated.
    [<Literal>]
    let private Crowd = 4

    /// One-to-one pairs for some of the sources, and how many of them chance would give at the targets' density there.
    let private pairUp rules (sources: Complex[]) (near: Neighbours) (map: Similarity) (rows: int[]) =
        let reach = (rules.Tolerance * Similarity.scale map) ** 2.0
        let hits = ResizeArray()
        let mutable expected = 0.0

        for row in rows do
            let mapped = Similarity.apply map sources[row]
            near.Find(mapped.Real, mapped.Imaginary, 0.0)
            expected <- expected + min 1.0 (float Crowd * reach / near.Squares[Crowd - 1])

            if near.Squares[0] <= reach then
                hits.Add(struct (near.Squares[0], row, near.Labels[0]))

        hits.Sort()
        let taken = Collections.Generic.HashSet()

        [| for struct (_, row, target) in hits do
               if taken.Add target then
                   struct (row, target) |],
        expected

    /// The Poisson chance of so many pairs, beyond the three that any proposal has.
    let private chance (pairs: struct (int * int)[], expected: float) =
        if pairs.Length > 3 && expected > 0.0 then
            SpecialFunctions.GammaLowerRegularized(float (pairs.Length - 3), expected)
        else
            1.0

    /// Works outwards from the triangle and refits as it goes, since a small triangle fixes the far field badly.
    let private confirm rules (sources: Complex[]) targets (around: Neighbours) near trials (source, target) =
        let mirrored = source.Clockwise <> target.Clockwise
        let fit = Similarity.fit mirrored sources targets
        let corner = sources[source.A]

        let rec grow (order: int[]) count map =
            let found = pairUp rules sources near map (Array.truncate count order)

            if chance found > 1e-3 then
                None
            elif count < order.Length then
                grow order (3 * count) (fit (fst found))
            elif chance found * float trials < 1e-4 then
                Some(fit (fst found))
            else
                None

        if mirrored && not rules.AllowMirror then
            None
        else
            around.Find(corner.Real, corner.Imaginary, 0.0)

            let first = fit [| source.A, target.A; source.B, target.B; source.C, target.C |]

            let local =
                around.Labels
                |> Array.filter (fun row -> row >= 0)
                |> pairUp rules sources near first

            if chance local > 1e-2 then
                None
            else
                let order =
                    Array.init sources.Length id
                    |> Array.sortBy (fun row -> Complex.Abs(sources[row] - corner))

                grow order (2 * Nearby) (fit (fst local))

    let private search rules (sources: Complex[]) (targets: Complex[]) =
        let around = Neighbours(Triangles.tree sources, Nearby)
        let near = Neighbours(Triangles.tree targets, Crowd)

        Triangles.alike
            rules.Candidates
            (Triangles.among rules.SideRatio sources)
            (Triangles.among rules.SideRatio targets)
        |> Seq.truncate MostTrials
        |> Seq.indexed
        |> Seq.tryPick (fun (trial, proposal) -> confirm rules sources targets around near (trial + 1) proposal)

    /// Pairs up the whole lists, drops the outliers and refits, until the pairs stay the same.
    let private polish rules (sources: Complex[]) (targets: Complex[]) (rows: int[]) (first: Similarity) =
        let near = Neighbours(Triangles.tree targets, Crowd)

        let residual map (struct (i, j)) =
            targets[j] - Similarity.apply map sources[i]

        let rec settle rounds previous map =
            let all = fst (pairUp rules sources near map rows)
            let misses = all |> Array.map (residual map >> Complex.Abs)

            // The median of a round Gaussian's radius is sqrt(ln 2) of its rms. Few pairs do not tell the scatter.
            let limit =
                if all.Length < 10 then
                    infinity
                else
                    rules.Clip * misses[all.Length / 2] / sqrt (log 2.0)
                    + 1e-6 * rules.Tolerance * Similarity.scale map

            let pairs =
                all
                |> Array.take (misses |> Array.sumBy (fun miss -> if miss <= limit then 1 else 0))
                |> Array.sort

            let refitted = Similarity.fit map.Mirrored sources targets pairs

            if pairs.Length < rules.LeastPairs then
                None
            elif rounds > 0 && pairs <> previous then
                settle (rounds - 1) pairs refitted
            else
                let residuals = Array.map (residual refitted) pairs

                Some
                    { Map = refitted
                      Pairs = pairs
                      Residuals = residuals
                      Rms = residuals |> Array.averageBy (fun miss -> miss.Magnitude ** 2.0) |> sqrt }

        settle 20 [||] first

    /// The rows with a finite position, the brightest first.
    let private ranked (pattern: Pattern) =
        let known =
            Array.init pattern.Points.Length id
            |> Array.filter (fun row -> Complex.IsFinite pattern.Points[row])

        match pattern.Magnitudes with
        | Some magnitudes ->
            known
            |> Array.sortBy (fun row -> struct (Double.IsNaN magnitudes[row], magnitudes[row], row))
        | None -> known

    /// The targets, with NaN for those that lie more than the pad outside the sources' bounds.
    let crop (rules: PatternRules) (sources: Complex[]) (targets: Complex[]) : Complex[] =
        Check.notNegative "the pad" rules.Pad
        let known = Array.filter Complex.IsFinite sources

        let inside (part: Complex -> float) =
            let values = Array.map part known
            let low, high = Array.fold min infinity values, Array.fold max -infinity values
            fun point -> part point >= low - rules.Pad && part point <= high + rules.Pad

        let alongX, alongY = inside _.Real, inside _.Imaginary

        targets
        |> Array.map (fun point -> if alongX point && alongY point then point else Complex.NaN)

    /// None if the lists have no pattern in common. The brightest are tried first, then twice as many, and so on.
    let find (rules: PatternRules) (sources: Pattern) (targets: Pattern) : PatternFit option =
        Check.positive "the tolerance" rules.Tolerance
        Check.positive "the ratio of sides" rules.SideRatio
        Check.positive "the number of candidates" (float rules.Candidates)
        Check.positive "the least number of pairs" (float rules.LeastPairs)
        Check.positive "the clip" rules.Clip
        Check.positive "the ratio of densities" rules.DensityRatio
        let sourceRows, targetRows = ranked sources, ranked targets

        let depths (pattern: Pattern) most =
            fun depth ->
                if pattern.Magnitudes.IsSome then
                    min depth most
                else
                    Int32.MaxValue

        let sourceDepth =
            depths sources (int (min 2e9 (rules.DensityRatio * float targetRows.Length)))

        let targetDepth = depths targets Int32.MaxValue

        let brightest (pattern: Pattern) rows count =
            rows |> Array.truncate count |> Array.map (Array.get pattern.Points)

        if min sourceRows.Length targetRows.Length < Crowd then
            None
        else
            Seq.init 26 (fun step -> 30 <<< step)
            |> Seq.map (fun depth ->
                min sourceRows.Length (sourceDepth depth), min targetRows.Length (targetDepth depth))
            |> Seq.distinct
            |> Seq.tryPick (fun (some, others) ->
                search rules (brightest sources sourceRows some) (brightest targets targetRows others)
                |> Option.bind (polish rules sources.Points targets.Points sourceRows))
