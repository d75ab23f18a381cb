namespace Grizli.Functional.Core

open System

/// A source of the catalogue that could own a line.
[<RequireQualifiedAccess>]
type internal PossibleOwner =
    {
        OwnerId: int64
        /// The wavelength that the line then has, in Å.
        OwnerWave: float
        Probability: float
    }

/// The best account of a peak in one stack.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal LineSolution =
    {
        /// None if neither a second direction nor an owner places the line. The wavelength is then arbitrary.
        Place: SkyPoint option
        Wave: float
        Owner: int64 option
        /// The most probable first.
        Owners: PossibleOwner[]
        /// Whether a second direction of dispersion shows the line.
        IsCrossed: bool
        /// Whether it was measured at its owner's centre, and not at a place that the data chose.
        IsCentred: bool
        /// The first is in the peak's own stack.
        Sightings: LineSighting[]
    }

/// A peak of one stack, with the spot and the disc that match it best.
[<RequireQualifiedAccess; NoComparison; ReferenceEquality>]
type internal LineSeed =
    { Home: SearchedStack
      Spot: PixelPoint
      Disc: int
      Height: float }

/// Solves for the position and the wavelength of a peak. One stack confines its source to a track on the sky, with a
/// wavelength at each point. Every point of the track, and every catalogued source on it, is an account of the peak with
///     evidence = prior · exp(s² / 2)
/// where s is the signal to noise that all stacks give to that account. The priors are numbers of lines in an e-fold of flux.
module internal LineSolution =
    /// The lines in a square arcsecond that have no source in the catalogue: about a twentieth of all.
    [<Literal>]
    let private UnownedDensity = 6e-4

    /// The same where the direct image does not cover the sky, so that no line has such a source.
    [<Literal>]
    let private UnseenDensity = 1.2e-2

    /// The same for zeroth orders of sources that the direct image does not cover, which pass for such lines.
    [<Literal>]
    let private UnseenZerothDensity = 4e-3

    /// The lines that a source has in a band.
    [<Literal>]
    let private LinesInBand = 1.5

    /// The share of them that come from a knot, and so do not have the source's shape.
    [<Literal>]
    let private KnotShare = 0.25

    /// The prior on a line's equivalent width over its wavelength is log-normal, about 80 Å at Hα.
    [<Literal>]
    let private UsualWidth = 0.012

    [<Literal>]
    let private WidthScatter = 1.4

    /// Shapes and traces are known only so well. So accounts are compared as if no peak were above this many σ.
    [<Literal>]
    let private MostSigmas = 12.0

    /// The chance that a spot of another stack holds unrelated light of the line's flux, within its error.
    [<Literal>]
    let private ChanceLight = 1e-4

    /// A stack is a second direction if the spot moves in it by this many pixels for each pixel of the track.
    [<Literal>]
    let private LeastLever = 0.15

    /// The signal to noise at which second directions show a line.
    [<Literal>]
    let private CrossingSigmas = 2.5

    /// A solved line is put at its owner's position if that position has this share of its signal to noise.
    [<Literal>]
    let private OwnerShare = 0.8

    /// Owners that are less probable than this are not listed.
    [<Literal>]
    let private LeastListed = 0.01

    /// Coordinate search for a maximum, with steps that halve twice.
    let private climb (steps: float[]) (height: float[] -> float) (start: float[]) : float[] =
        let mutable best, most = start, height start

        for scale in [ 1.0; 1.0; 0.5; 0.25 ] do
            for axis in 0 .. steps.Length - 1 do
                for sign in [ 1.0; -1.0 ] do
                    let trial = Array.updateAt axis (best[axis] + sign * scale * steps[axis]) best
                    let value = height trial

                    if value > most then
                        best <- trial
                        most <- value

        best

    let private ownSighting (seed: LineSeed) (wave: float) : LineSighting =
        LineEvidence.at seed.Home seed.Home.Discs[seed.Disc] wave seed.Spot

    /// A peak as its own stack shows it, at the middle of the band.
    let alone (seed: LineSeed) : LineSighting =
        ownSighting seed seed.Home.Residuals.Spots.Middle

    let measured (seed: LineSeed) : LineSeed =
        { seed with
            Height = (LineEvidence.read (alone seed)).SignalToNoise }

    /// Finds the spot and the disc that match a peak best.
    let centred (seed: LineSeed) : LineSeed =
        let sized (start: LineSeed) =
            Array.init seed.Home.Discs.Length (fun disc -> measured { start with Disc = disc })
            |> Array.maxBy _.Height

        let first = sized seed
        let step = 0.4 * (alone first).Image.Width

        let moved (at: float[]) =
            measured
                { first with
                    Spot = PixelPoint(at[0], at[1]) }

        climb [| step; step |] (fun at -> (moved at).Height) [| seed.Spot.X; seed.Spot.Y |]
        |> moved
        |> sized

    /// Another stack that may show a seed's line.
    [<NoComparison; ReferenceEquality>]
    type private Witness =
        { Other: SearchedStack
          FromHome: PixelMap
          IsCrossing: bool }

    let private sourceAt (seed: LineSeed) (wave: float) : PixelPoint =
        SpotMap.sourceOf seed.Home.Residuals.Spots wave seed.Spot

    let private witnesses (stacks: SearchedStack[]) (seed: LineSeed) : Witness[] =
        let home = seed.Home.Residuals

        [| for other in stacks do
               let spots = other.Residuals.Spots

               let low, high =
                   max spots.Bluest home.Spots.Bluest, min spots.Reddest home.Spots.Reddest

               if other <> seed.Home && low < high then
                   let map = PixelMap.between home.View.FrameWcs other.Residuals.View.FrameWcs
                   let blue, red = sourceAt seed low, sourceAt seed high
                   let first, last = map.Apply(blue.X, blue.Y), map.Apply(red.X, red.Y)

                   if first.IsFinite && last.IsFinite then
                       let start, finish = SpotMap.spotOf spots low first, SpotMap.spotOf spots high last
                       let travel = Offset.distance start finish

                       if
                           Pointing.isWithin
                               (Padding.around
                                   { Above = int travel
                                     Beside = int travel }
                                   other.Residuals.Box)
                               start
                       then
                           { Other = other
                             FromHome = map
                             IsCrossing = travel > LeastLever * Offset.distance blue red } |]

    /// The line of a disc, in the seed's stack and in every other that shows it.
    let private ofDisc (others: Witness[]) (seed: LineSeed) (wave: float) : LineSighting[] =
        let source = sourceAt seed wave

        [| ownSighting seed wave
           for witness in others do
               match LineEvidence.spotIn witness.Other wave (witness.FromHome.Apply(source.X, source.Y)) with
               | Some spot -> LineEvidence.at witness.Other witness.Other.Discs[seed.Disc] wave spot
               | None -> () |]

    /// The line of a catalogued source, with a disc or else with that source's own picture. It has no sightings if the
    /// seed's stack does not show it.
    let private ofSource
        (others: Witness[])
        (seed: LineSeed)
        (disc: int option)
        (source: StackSource)
        (wave: float)
        : LineSighting[] =
        let inStack (stack: SearchedStack) (at: PixelPoint) =
            let picture =
                match stack.SourceById.TryGetValue source.Thumbnail.Id with
                | true, own when disc.IsNone -> own.Picture.Value
                | _ -> stack.Discs[defaultArg disc seed.Disc]

            LineEvidence.spotIn stack wave at
            |> Option.map (LineEvidence.at stack picture wave)

        match inStack seed.Home source.At with
        | None -> [||]
        | Some own ->
            others
            |> Array.choose (fun witness -> inStack witness.Other (witness.FromHome.Apply(source.At.X, source.At.Y)))
            |> Array.append [| own |]

    /// One point of a seed's track.
    [<NoComparison>]
    type private TrackPoint =
        {
            TrackWave: float
            TrackSource: PixelPoint
            /// The first is of the seed's stack.
            Readings: FluxReading[]
        }

    /// The track, in steps of so many pixels. For speed, the disc is moved by whole pixels in the other stacks.
    let private track (others: Witness[]) (seed: LineSeed) (step: float) : TrackPoint[] =
        let spots, own = seed.Home.Residuals.Spots, alone seed
        let ownReading = LineEvidence.read own

        let patterns =
            others
            |> Array.map (fun witness ->
                let stack = witness.Other

                witness,
                LineEvidence.at stack stack.Discs[seed.Disc] stack.Residuals.Spots.Middle (PixelPoint(0.0, 0.0)))

        let pointAt (wave: float) =
            let source, ratio =
                sourceAt seed wave, Spectrum.valueAt spots.Response wave / own.Gain

            let readings: FluxReading[] =
                [| { Value = (if ratio > 0.0 then ownReading.Value / ratio else 0.0)
                     Precision = ownReading.Precision * ratio * ratio }
                   for witness, pattern in patterns do
                       match LineEvidence.spotIn witness.Other wave (witness.FromHome.Apply(source.X, source.Y)) with
                       | Some spot ->
                           LineEvidence.read
                               { pattern with
                                   Image = LineImage.nearest spot pattern.Image
                                   Gain = Spectrum.valueAt witness.Other.Residuals.Spots.Response wave }
                       | None -> () |]

            { TrackWave = wave
              TrackSource = source
              Readings = readings }

        spots.Bluest
        |> Array.unfold (fun wave ->
            if wave <= spots.Reddest then
                Some(pointAt wave, wave + step * SpotMap.dispersion spots wave)
            else
                None)

    /// The share of a source's light in the pixel at a position.
    let private lightAt (source: StackSource) (at: PixelPoint) : float =
        let thumbnail = source.Thumbnail
        let box = thumbnail.Extent

        let own =
            PixelPoint(at.X - source.At.X + thumbnail.At.X, at.Y - source.At.Y + thumbnail.At.Y)

        if Pointing.isWithin box own then
            let row, column =
                int (floor (own.Y + 0.5)) - box.Row, int (floor (own.X + 0.5)) - box.Column

            max 0.0 (float thumbnail.Stored[row * box.Columns + column] / thumbnail.TotalFlux)
        else
            0.0

    /// The sources that the track passes over, each with the wavelength at which its centre has the seed's column.
    let private sourcesOn (points: TrackPoint[]) (seed: LineSeed) : (StackSource * float)[] =
        let sorted = points |> Array.sortBy _.TrackSource.X

        let columns, rows =
            sorted |> Array.map _.TrackSource.X, sorted |> Array.map _.TrackSource.Y

        let waves = sorted |> Array.map _.TrackWave

        [| for source in seed.Home.Sources do
               let x, reach = source.At.X, 2.0 + 0.5 * float source.Thumbnail.Extent.Rows

               if
                   x >= columns[0]
                   && x <= Array.last columns
                   && abs (Curves.interpolate columns rows x - source.At.Y) < reach
               then
                   source, Curves.interpolate columns waves x |]

    /// The lines that a source has in an e-fold about a flux.
    let private linesOf (source: StackSource) (wave: float) (flux: float) : float =
        let width = max 1e-30 flux / source.Thumbnail.TotalFlux / wave

        LinesInBand
        * MathNet.Numerics.Distributions.Normal.PDF(log UsualWidth, WidthScatter, log width)

    /// A catalogued source's account of a peak. Its evidence is a logarithm.
    [<NoComparison; ReferenceEquality>]
    type private Claim =
        {
            Claimant: StackSource
            ClaimWave: float
            Whole: LineSighting[]
            /// Of a line with the source's shape.
            OfWhole: float
            /// Of that, or of a line from a knot in the source.
            OfAny: float
        }

    /// `mayBeZeroth` says that the direct image lacks the sky from which a zeroth order would fall on the seed.
    let solve (stacks: SearchedStack[]) (mayBeZeroth: bool) (seed: LineSeed) : LineSolution =
        let others, home, width =
            witnesses stacks seed, seed.Home.Residuals, (alone seed).Image.Width

        let step = max 0.5 (0.4 * width)
        let points = track others seed step
        let sources = sourcesOn points seed

        let inAngstroms (pixels: float) (wave: float) =
            pixels * SpotMap.dispersion home.Spots wave

        let heightOf (lines: LineSighting[]) =
            (LineEvidence.readAll lines).SignalToNoise

        let temper = 1.0 + pown (seed.Height / MostSigmas) 2

        // What the other stacks show may be other light by chance. So however bright it is, it adds only so much.
        let logLikelihood (readings: FluxReading[]) =
            let halfChi2 (some: FluxReading[]) =
                0.5 * pown (max 0.0 (LineEvidence.combine some).SignalToNoise) 2 / temper

            halfChi2 readings - Curves.logAdd 0.0 (log ChanceLight + halfChi2 readings[1..])

        // The pixels, on one axis, within which the seed's centre is known.
        let blur = sqrt (4.0 * Math.PI * temper) * width / seed.Height

        let likelihoods = points |> Array.map (_.Readings >> logLikelihood)

        let ofPoints (density: TrackPoint -> float) =
            (points, likelihoods)
            ||> Array.map2 (fun point likelihood ->
                log (1e-300 + density point * step * blur * blur / home.Spots.Length)
                + likelihood)

        let ofKnots (source: StackSource) (point: TrackPoint) =
            match lightAt source point.TrackSource with
            | 0.0 -> 0.0
            | light ->
                KnotShare
                * light
                * linesOf source point.TrackWave (LineEvidence.combine point.Readings).Value

        let claimOf (source: StackSource, start: float) =
            let linesAt (wave: float[]) =
                ofSource others seed None source wave[0]

            let wave =
                if heightOf (linesAt [| start |]) > 0.5 * seed.Height then
                    climb [| inAngstroms step start |] (linesAt >> heightOf) [| start |]
                else
                    [| start |]

            let lines = linesAt wave
            let readings = Array.map LineEvidence.read lines

            let whole =
                log (
                    1e-300
                    + linesOf source wave[0] (LineEvidence.combine readings).Value * blur
                      / home.Spots.Length
                )
                + logLikelihood readings

            { Claimant = source
              ClaimWave = wave[0]
              Whole = lines
              OfWhole = whole
              OfAny = Curves.logAdd whole (Curves.logSum (ofPoints (ofKnots source))) }

        let claims =
            sources
            |> Array.map claimOf
            |> Array.filter (fun claim -> claim.Whole.Length > 0)
            |> Array.sortByDescending _.OfAny

        let unowned (point: TrackPoint) =
            let ofLines =
                if seed.Home.IsImaged point.TrackSource then
                    UnownedDensity
                else
                    UnseenDensity

            pown (Wcs.pixelScale home.View.FrameWcs) 2
            * (if mayBeZeroth then
                   ofLines + UnseenZerothDensity
               else
                   ofLines)

        let ofUnowned = Curves.logSum (ofPoints unowned)

        let total =
            Curves.logSum (Array.append [| ofUnowned |] (claims |> Array.map _.OfAny))

        // The best point of the track, whoever owns it, and the evidence of its surroundings.
        let anywhere =
            ofPoints (fun point ->
                unowned point
                + (sources |> Array.sumBy (fun (source, _) -> ofKnots source point)))

        let top, reach = Curves.indexOfMax anywhere, int (ceil (2.0 * width / step))

        let ofTop =
            Curves.logSum anywhere[max 0 (top - reach) .. min (anywhere.Length - 1) (top + reach)]

        let isCrossed (lines: LineSighting[]) =
            let isCrossing (line: LineSighting) =
                others
                |> Array.exists (fun witness -> witness.IsCrossing && witness.Other = line.Stack)

            let crossing = Array.filter isCrossing lines
            heightOf crossing >= CrossingSigmas && not (LineEvidence.isOnSlope crossing)

        let solution
            (place: SkyPoint option)
            (wave: float)
            (owner: int64 option)
            (lines: LineSighting[])
            : LineSolution =
            { Place = place
              Wave = wave
              Owner = owner
              Owners =
                [| for claim in claims do
                       if exp (claim.OfAny - total) >= LeastListed then
                           { PossibleOwner.OwnerId = claim.Claimant.Thumbnail.Id
                             OwnerWave = claim.ClaimWave
                             Probability = exp (claim.OfAny - total) } |]
              IsCrossed = place.IsSome && isCrossed lines
              IsCentred = false
              Sightings = lines }

        let atOwner (claim: Claim) (lines: LineSighting[]) =
            let entry = claim.Claimant.Thumbnail.Entry
            solution (Some entry.Position) claim.ClaimWave (Some entry.SourceId) lines

        // The line at the owner's centre, if it is nearly as significant there as `elsewhere`.
        let ifCentred (claim: Claim) (elsewhere: LineSighting[]) =
            let ofDiscs =
                Array.init seed.Home.Discs.Length (fun disc ->
                    ofSource others seed (Some disc) claim.Claimant claim.ClaimWave)
                |> Array.maxBy heightOf

            let lines = Array.maxBy heightOf [| claim.Whole; ofDiscs |]

            if heightOf lines >= OwnerShare * heightOf elsewhere then
                Some
                    { atOwner claim lines with
                        IsCentred = true }
            else
                None

        let ofCrossing () =
            let moved (at: float[]) =
                { seed with
                    Spot = PixelPoint(at[0], at[1]) }

            let start = points[top].TrackWave

            let best =
                [| seed.Spot.X; seed.Spot.Y; start |]
                |> climb [| 0.5 * step; 0.5 * step; inAngstroms step start |] (fun at ->
                    heightOf (ofDisc others (moved at) at[2]))

            let source = sourceAt (moved best) best[2]

            let lines =
                Array.init seed.Home.Discs.Length (fun disc -> ofDisc others { moved best with Disc = disc } best[2])
                |> Array.maxBy heightOf

            let host =
                claims |> Array.tryFind (fun claim -> lightAt claim.Claimant source > 0.0)

            match host |> Option.bind (fun claim -> ifCentred claim lines) with
            | Some centred -> centred
            | None ->
                let owner = host |> Option.map _.Claimant.Thumbnail.Id
                solution (Some(Wcs.toSky home.View.FrameWcs source)) best[2] owner lines

        let atTop = ofDisc others seed points[top].TrackWave

        match Array.tryHead claims with
        | _ when ofTop > total + log 0.5 && isCrossed atTop -> ofCrossing ()
        | Some claim when claim.OfAny > ofUnowned ->
            let asKnot = ofDisc others seed claim.ClaimWave
            ifCentred claim asKnot |> Option.defaultValue (atOwner claim asKnot)
        | _ -> solution None points[top].TrackWave None atTop
