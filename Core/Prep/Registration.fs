namespace Grizli.Functional.Core

open System
open System.Numerics
open MathNet.Numerics

/// A source that serves for alignment.
[<Struct; RequireQualifiedAccess>]
type internal AlignmentSource =
    {
        Sky: SkyPoint
        /// Arcseconds along each axis, or NaN.
        Error: float
        /// NaN if it is not known.
        Magnitude: float
        MagnitudeError: float
    }

/// A small correction to astrometry: a similarity transform about the reference pixel of a tangent plane with no
/// distortion, in that plane's pixels.
[<NoComparison; ReferenceEquality>]
type internal WcsCorrection = { Plane: Wcs; Move: Similarity }

/// A correction that brings sources onto their targets. Each residual is the target less the corrected source, in the
/// plane's pixels.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal RegistrationFit =
    { WcsCorrection: WcsCorrection
      Positions: Complex[]
      Residuals: Complex[] }

    member private fit.Along(axis: Complex -> float) : float =
        sqrt (
            Array.sumBy (fun residual -> pown (axis residual) 2) fit.Residuals
            / float (max 1 fit.Residuals.Length)
        )

    member fit.RmsX: float = fit.Along _.Real
    member fit.RmsY: float = fit.Along _.Imaginary
    /// The rms residual per axis, or 0 if there are no pairs.
    member fit.Rms: float = Double.Hypot(fit.RmsX, fit.RmsY) / sqrt 2.0

[<RequireQualifiedAccess>]
type internal RegistrationRules =
    {
        /// The largest shift, in pixels.
        Reach: float
        LeastPairs: int
        /// With so many pairs, rotation and scale are fitted too, if the pairs call for them.
        PairsToTurn: int
    }

module internal WcsCorrection =
    let identity: Similarity =
        { Mirrored = false
          Factor = Complex.One
          Shift = Complex.Zero }

    let none (plane: Wcs) : WcsCorrection = { Plane = plane; Move = identity }

    let toPlane (plane: Wcs) (sky: SkyPoint) : Complex =
        let pixel, origin = Wcs.toPixel plane sky, plane.Terms.ReferencePixel
        Complex(pixel.X - origin.X, pixel.Y - origin.Y)

    let sky (correction: WcsCorrection) (point: SkyPoint) : SkyPoint =
        let moved, origin =
            Similarity.apply correction.Move (toPlane correction.Plane point), correction.Plane.Terms.ReferencePixel

        Wcs.toSky correction.Plane (PixelPoint(moved.Real + origin.X, moved.Imaginary + origin.Y))

    let moveSources (correction: WcsCorrection) (sources: AlignmentSource[]) : AlignmentSource[] =
        sources
        |> Array.map (fun source ->
            { source with
                Sky = sky correction source.Sky })

    /// The composition of two corrections in the same plane: `first`, and then `second`.
    let after (first: WcsCorrection) (second: WcsCorrection) : WcsCorrection =
        { first with
            Move =
                { identity with
                    Factor = second.Move.Factor * first.Move.Factor
                    Shift = Similarity.apply second.Move first.Move.Shift } }

    /// A WCS with its own distortion, and the CRVAL and CD that put each ideal offset (u, v) where `skyOf` says.
    let reaim (skyOf: float -> float -> SkyPoint) (terms: WcsTerms) : Wcs =
        let centre, step = skyOf 0.0 0.0, 500.0
        let axes = SkyPoint.axes centre

        let slope (u: float) (v: float) =
            let seen (sign: float) =
                let d = axes.Times(SkyPoint.direction (skyOf (sign * u) (sign * v)))
                Complex(d.X / d.Z, d.Y / d.Z)

            (seen step - seen -step) * Double.RadiansToDegrees(0.5 / step)

        let alongX, alongY = slope 1.0 0.0, slope 0.0 1.0

        Wcs
            { terms with
                ReferenceSky = centre
                Cd = Matrix2(alongX.Real, alongY.Real, alongX.Imaginary, alongY.Imaginary)
                LonPole = 180.0 }

    let wcs (correction: WcsCorrection) (chip: Wcs) : Wcs =
        if correction.Move.Factor = Complex.One && correction.Move.Shift = Complex.Zero then
            chip
        else
            reaim
                (fun u v -> sky correction (SkyPoint.ofDirection (chip.Outward.Times(Direction(u, v, 1.0)))))
                chip.Terms

/// Astrometric registration of two lists of sources that nearly agree. A vote among the offsets of all pairs finds the
/// shift, or failing that a match of triangles. Weighted least squares with clipping then fits target = factor · source
/// + shift, with positions as complex numbers.
module internal Registration =
    /// The AB magnitude of one count a second.
    let zeroPoint (photflam: float) (pivot: float) : float =
        -2.5
        * log10 (photflam / fst (FluxUnit.toFlam (FluxUnit.Janskys 3631.0) pivot 1.0 0.0))

    /// The sources of an image with no sky, the brightest first, but for those on an edge or sharper than any star.
    let detectSources
        (threshold: float)
        (zeroPoint: float)
        (wcs: Wcs)
        (detectionImage: DetectionImage)
        : AlignmentSource[] =
        let rules =
            { Detection.defaults with
                Threshold = threshold
                Clean = 0.0 }

        let isWhole (source: DetectedSource) =
            let around = [ -1; 1; -detectionImage.Columns; detectionImage.Columns; 0 ]

            around
            |> List.forall (fun step -> detectionImage.Noise[source.FilteredPeakCell + step] > 0.0f)

        Detection.find Work.serial rules detectionImage
        |> Array.filter (fun source ->
            not source.IsCut
            && source.Flux > 5.0 * source.FluxError
            && float detectionImage.Values[source.PeakCell] < 0.7 * source.Flux
            && isWhole source)
        |> Array.sortByDescending _.Flux
        |> Array.truncate 3000
        |> Array.map (fun source ->
            { Sky = Wcs.toSky wcs (Apertures.centroid (Apertures.whole detectionImage) source)
              Error = Wcs.pixelScale wcs * sqrt (0.5 * (source.Error.XX + source.Error.YY))
              Magnitude = zeroPoint - 2.5 * log10 source.Flux
              MagnitudeError = 2.5 / log 10.0 * source.FluxError / source.Flux })

    let ofChip (threshold: float) (chip: ChipImage) : AlignmentSource[] =
        let bad, noise = ChipImage.badPixels chip, float32 (ChipImage.noise chip)

        detectSources
            threshold
            nan
            chip.Wcs
            (DetectionImage(chip.Rates, Boxes.like bad (fun i -> if bad.Cells[i] then 0.0f else noise)))

    let ofMosaic
        (threshold: float)
        (zeroPoint: float)
        (wcs: Wcs)
        (image: Grid<float32>)
        (weight: Grid<float32>)
        : AlignmentSource[] =
        detectSources
            threshold
            zeroPoint
            wcs
            (DetectionImage(image, Boxes.like weight (fun i -> 1.0f / sqrt weight.Cells[i])))

    /// Each source with the nearest target within a radius, where no other source is nearer to that target.
    let pairs (radius: float) (sources: Complex[]) (targets: Complex[]) : struct (int * int)[] =
        let near =
            Neighbours(KdTree.create targets.Length (fun j -> targets[j].Real, targets[j].Imaginary, 0.0), 1)

        [| for i in 0 .. sources.Length - 1 do
               near.Find(sources[i].Real, sources[i].Imaginary, 0.0)

               if near.Labels[0] >= 0 && near.Squares[0] <= radius * radius then
                   near.Squares[0], i, near.Labels[0] |]
        |> Array.sort
        |> Array.distinctBy (fun (_, _, j) -> j)
        |> Array.map (fun (_, i, j) -> struct (i, j))

    /// How far, in pixels, a pair's offset may be from the common one.
    [<Literal>]
    let private MatchRadius = 2.0

    /// The offset that most pairs share. None unless so many votes would arise by chance, at this or any smaller
    /// offset, with a probability under 0.1%. The offsets are in pixels, and must include all of up to `wide` along
    /// each axis, whose number gives the density of chance pairs.
    let commonOffset (reach: float) (wide: float) (pairOffsets: Complex seq) : Complex option =
        let offsets =
            pairOffsets
            |> Seq.filter (fun offset -> abs offset.Real <= wide && abs offset.Imaginary <= wide)
            |> Array.ofSeq

        let cell (offset: Complex) =
            struct (int (floor (offset.Real / MatchRadius)), int (floor (offset.Imaginary / MatchRadius)))

        let cells = offsets |> Array.groupBy cell |> dict

        let around (offset: Complex) =
            let struct (x, y) = cell offset

            [| for j in y - 1 .. y + 1 do
                   for i in x - 1 .. x + 1 do
                       match cells.TryGetValue(struct (i, j)) with
                       | true, others ->
                           yield! others |> Array.filter (fun other -> (other - offset).Magnitude <= MatchRadius)
                       | _ -> () |]

        let expected =
            float offsets.Length * Math.PI * MatchRadius * MatchRadius / (4.0 * wide * wide)

        // The probability of so many votes by chance (Poisson), not counting the offset's own. The number of trials
        // grows with the area within the offset.
        let chance (offset: Complex) =
            let votes = (around offset).Length
            let trials = 1.0 + expected * pown (offset.Magnitude / MatchRadius) 2

            (if votes < 2 then
                 1.0
             else
                 trials * SpecialFunctions.GammaLowerRegularized(float (votes - 1), expected)),
            -votes

        match offsets |> Array.filter (fun offset -> offset.Magnitude <= reach) with
        | [||] -> None
        | candidates ->
            let best = Array.minBy chance candidates
            let voters = around best

            if fst (chance best) < 1e-3 then
                Some(Array.reduce (+) voters / float voters.Length)
            else
                None

    let private vote (reach: float) (sources: Complex[]) (targets: Complex[]) : Complex option =
        Array.truncate 400 sources
        |> Seq.collect (fun source -> targets |> Array.map (fun target -> target - source))
        |> commonOffset reach (max reach 50.0)

    /// Weighted least squares: a shift, with a rotation and a scale if `turns`.
    let private solve (turns: bool) (points: (Complex * Complex * float)[]) : Similarity =
        let total = points |> Array.sumBy (fun (_, _, w) -> w)

        let sum (term: Complex * Complex * float -> Complex) =
            points |> Array.map term |> Array.reduce (+)

        let source, target =
            sum (fun (s, _, w) -> s * w) / total, sum (fun (_, t, w) -> t * w) / total

        let scatterAboutMean =
            points |> Array.sumBy (fun (s, _, w) -> w * pown (s - source).Magnitude 2)

        let cross = sum (fun (s, t, w) -> (t - target) * Complex.Conjugate(s - source) * w)

        let factor =
            if turns && scatterAboutMean > 0.0 then
                cross / scatterAboutMean
            else
                Complex.One

        { WcsCorrection.identity with
            Factor = factor
            Shift = target - factor * source }

    /// A rotation and a scale that are only noise would misplace the corners, so they are kept only if they pass an F
    /// test at about 0.1%.
    let private solveWithFTest (points: (Complex * Complex * float)[]) : Similarity =
        let squares (move: Similarity) =
            points
            |> Array.sumBy (fun (s, t, w) -> w * pown (t - Similarity.apply move s).Magnitude 2)

        let shifted, turned = solve false points, solve true points
        let scatter = squares turned / float (max 1 (2 * points.Length - 4))

        if squares shifted - squares turned > 14.0 * scatter then
            turned
        else
            shifted

    let private describe (plane: Wcs) (move: Similarity) (points: (Complex * Complex * float)[]) : RegistrationFit =
        { WcsCorrection = { Plane = plane; Move = move }
          Positions = points |> Array.map (fun (_, t, _) -> t)
          Residuals = points |> Array.map (fun (s, t, _) -> t - Similarity.apply move s) }

    /// The variance of a source's position, in square pixels, with a floor of a thirtieth of a pixel on its error.
    let variance (plane: Wcs) (source: AlignmentSource) : float =
        1e-3
        + (if source.Error > 0.0 then
               pown (source.Error / Wcs.pixelScale plane) 2
           else
               0.0)

    /// Refines a first match by six rounds of pairing, clipping and fitting.
    let private refineMatch
        (rules: RegistrationRules)
        plane
        (sources: AlignmentSource[])
        (targets: AlignmentSource[])
        (first: Similarity)
        =
        let sourcePoints, targetPoints =
            sources |> Array.map (_.Sky >> WcsCorrection.toPlane plane),
            targets |> Array.map (_.Sky >> WcsCorrection.toPlane plane)

        let round (move: Similarity, _) (_: int) =
            let points =
                pairs (1.5 * MatchRadius) (Array.map (Similarity.apply move) sourcePoints) targetPoints
                |> Array.map (fun struct (i, j) ->
                    sourcePoints[i], targetPoints[j], 1.0 / (variance plane sources[i] + variance plane targets[j]))

            let residual (s: Complex, t: Complex, w: float) =
                (t - Similarity.apply move s).Magnitude * sqrt w

            if points.Length = 0 then
                move, points
            else
                // Three medians of a round Gaussian are 3.5 σ.
                let limit =
                    3.0
                    * max 1.0 (Statistics.ArrayStatistics.MedianInplace(Array.map residual points))

                let kept = points |> Array.filter (fun point -> residual point <= limit)

                (if kept.Length >= rules.PairsToTurn then
                     solveWithFTest kept
                 else
                     solve false kept),
                kept

        let move, kept = List.fold round (first, [||]) [ 1..6 ]

        if kept.Length >= max 1 rules.LeastPairs then
            Some(describe plane move kept)
        else
            None

    /// Registers sources to targets by the commonest offset, or failing that by triangles, which also find a rotation.
    /// The sources must come brightest first.
    let find
        (rules: RegistrationRules)
        (plane: Wcs)
        (sources: AlignmentSource[])
        (targets: AlignmentSource[])
        : RegistrationFit option =
        Check.positive "the largest shift" rules.Reach

        let pattern (sources: AlignmentSource[]) =
            sources |> Array.map (_.Sky >> WcsCorrection.toPlane plane)

        let sourcePoints, targetPoints = pattern sources, pattern targets

        let byTriangles () =
            let triangles =
                { PatternMatch.defaults with
                    AllowMirror = false
                    Pad = rules.Reach }

            let magnitudes = targets |> Array.map _.Magnitude

            PatternMatch.find
                triangles
                { Points = sourcePoints
                  Magnitudes = Some(Array.init sourcePoints.Length float) }
                { Points = PatternMatch.crop triangles sourcePoints targetPoints
                  Magnitudes =
                    if Array.exists Double.IsFinite magnitudes then
                        Some magnitudes
                    else
                        None }
            |> Option.map _.Map
            |> Option.filter (fun move ->
                abs (Similarity.scale move - 1.0) < 0.01 && move.Shift.Magnitude <= rules.Reach)

        vote rules.Reach sourcePoints targetPoints
        |> Option.map (fun shift ->
            { WcsCorrection.identity with
                Shift = shift })
        |> Option.orElseWith (fun () ->
            if
                rules.PairsToTurn < Int32.MaxValue
                && min sourcePoints.Length targetPoints.Length >= 4
            then
                byTriangles ()
            else
                None)
        |> Option.bind (refineMatch rules plane sources targets)

    /// The fit to points that are known to be pairs. Three or more give a rotation and a scale too.
    let ofPairs (plane: Wcs) (sources: SkyPoint[]) (targets: SkyPoint[]) : RegistrationFit =
        Check.positive "the number of matched points" (float sources.Length)

        let points =
            Array.map2 (fun s t -> WcsCorrection.toPlane plane s, WcsCorrection.toPlane plane t, 1.0) sources targets

        for s, t, _ in points do
            Check.finite "each matched position, within 90 degrees of the visit," (s + t).Magnitude

        describe plane (solve (points.Length >= 3) points) points

    /// The shift of each exposure onto the first that has enough sources; None where there is no match. Each adds the sources
    /// that it alone sees to those that the next is matched with.
    let shifts (rules: RegistrationRules) (plane: Wcs) (exposures: AlignmentSource[][]) : RegistrationFit option[] =
        let add (known: AlignmentSource[]) (own: AlignmentSource[]) =
            if known.Length = 0 && own.Length >= rules.LeastPairs then
                Some(describe plane WcsCorrection.identity [||]), own
            else
                match find rules plane own known with
                | None -> None, known
                | Some fit ->
                    let moved, toPlanes =
                        WcsCorrection.moveSources fit.WcsCorrection own,
                        Array.map (fun (source: AlignmentSource) -> WcsCorrection.toPlane plane source.Sky)

                    let seen =
                        pairs (2.0 * MatchRadius) (toPlanes moved) (toPlanes known)
                        |> Array.map (fun struct (i, _) -> i)
                        |> set

                    Some fit,
                    [| yield! known
                       for i in 0 .. own.Length - 1 do
                           if not (seen.Contains i) then
                               moved[i] |]

        Array.mapFold add [||] exposures |> fst
