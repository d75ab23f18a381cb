namespace Grizli.Functional.Core

open System.Numerics

/// A visit's sources, and the reference stars where they were on its date.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal FineVisit =
    {
        Sources: AlignmentSource[]
        /// The sources that are matched with those of other visits.
        Shared: AlignmentSource[]
        Stars: AlignmentSource[]
    }

/// One source as two visits see it, or one visit and the catalogue, for which `Second` is −1.
[<RequireQualifiedAccess; NoComparison>]
type internal TiePoint =
    {
        First: int
        Second: int
        Here: Complex
        There: Complex
        /// The variance of the difference, in square pixels.
        Variance: float
    }

/// Aligns all visits at once, with each other and with reference stars: a bundle adjustment. Iteratively reweighted
/// least squares finds each visit's similarity transform T that minimises
///     Σ over tie points of ln(1 + |T₂(there) − T₁(here)|² / (4 · variance))
module internal FineFit =
    /// North up, with pixels of a tenth of an arcsecond.
    let plane (centre: SkyPoint) : Wcs = Wcs.northUp centre 0.1 1 1

    let private moved (moves: Similarity[]) (visit: int) (point: Complex) =
        if visit < 0 then
            point
        else
            Similarity.apply moves[visit] point

    /// The residual of a tie point: its second position less its first, after the visits' transforms.
    let miss (moves: Similarity[]) (tie: TiePoint) : Complex =
        moved moves tie.Second tie.There - moved moves tie.First tie.Here

    let private ties (plane: Wcs) (starError: float) (visits: FineVisit[]) (moves: Similarity[]) : TiePoint[] =
        let between
            (arcseconds: float)
            (extra: float)
            (first: int, own: AlignmentSource[])
            (second: int, other: AlignmentSource[])
            =
            let toPlanes (sources: AlignmentSource[]) =
                sources |> Array.map (_.Sky >> WcsCorrection.toPlane plane)

            let here, there = toPlanes own, toPlanes other

            Registration.pairs
                (arcseconds / Wcs.pixelScale plane)
                (Array.map (moved moves first) here)
                (Array.map (moved moves second) there)
            |> Array.map (fun struct (i, j) ->
                { TiePoint.First = first
                  TiePoint.Second = second
                  TiePoint.Here = here[i]
                  TiePoint.There = there[j]
                  TiePoint.Variance =
                    Registration.variance plane own[i]
                    + Registration.variance plane other[j]
                    + pown (extra / Wcs.pixelScale plane) 2 })

        [| for v, visit in Array.indexed visits do
               yield! between 1.0 starError (v, visit.Sources) (-1, visit.Stars)

               for w in 0 .. v - 1 do
                   yield! between 0.5 0.0 (v, visit.Shared) (w, visits[w].Shared) |]

    /// One round of reweighted least squares, for Student's t with four degrees of freedom. A visit's unknowns are its
    /// shift and, if `turns`, its complex factor less 1. A weak prior of no change fixes whatever the tie points leave
    /// free.
    let private solve (turns: bool) (ties: TiePoint[]) (moves: Similarity[]) : Similarity[] =
        let size = 4 * moves.Length
        let g, h = Array.zeroCreate (size * size), Array.zeroCreate size

        let columns (sign: float) (visit: int) (point: Complex) =
            [ if visit >= 0 then
                  for k, slope in
                      List.indexed [ Complex.One; Complex.ImaginaryOne; point; point * Complex.ImaginaryOne ] do
                      if turns || k < 2 then
                          4 * visit + k, slope * sign ]

        for tie in ties do
            let weight = 1.0 / (4.0 * tie.Variance + pown (miss moves tie).Magnitude 2)
            let terms = columns 1.0 tie.First tie.Here @ columns -1.0 tie.Second tie.There

            for i, a in terms do
                h[i] <- h[i] + weight * (Complex.Conjugate a * (tie.There - tie.Here)).Real

                for j, b in terms do
                    g[i * size + j] <- g[i * size + j] + weight * (Complex.Conjugate a * b).Real

        for i in 0 .. size - 1 do
            g[i * size + i] <- g[i * size + i] + (if i % 4 < 2 then 1e-5 else 1e4)

        LeastSquares.unscaled g h
        |> Array.chunkBySize 4
        |> Array.map (fun x ->
            { WcsCorrection.identity with
                Shift = Complex(x[0], x[1])
                Factor = Complex(1.0 + x[2], x[3]) })

    /// The transform of each visit, and the tie points that were fitted. `starError` is added in quadrature to each
    /// reference star's error, in arcseconds.
    let fit (plane: Wcs) (turns: bool) (starError: float) (visits: FineVisit[]) : Similarity[] * TiePoint[] =
        Check.notNegative "the error of the reference stars" starError

        let round (moves: Similarity[], _) (_: int) =
            let found = ties plane starError visits moves
            List.fold (fun moves _ -> solve turns found moves) moves [ 1..10 ], found

        List.fold round (visits |> Array.map (fun _ -> WcsCorrection.identity), [||]) [ 1..2 ]
