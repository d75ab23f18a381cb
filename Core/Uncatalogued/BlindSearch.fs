namespace Grizli.Functional.Core

open System

[<RequireQualifiedAccess>]
type internal SearchRules =
    {
        /// The least signal to noise, over all exposures, of a line that is centred on a catalogued source.
        Threshold: float
        /// The FWHM of the lines, in km/s.
        LineFwhm: float
    }

/// An emission line that a blind search found.
[<RequireQualifiedAccess; NoComparison>]
type internal BlindLine =
    {
        /// None if neither a second direction nor an owner places it. It then has no wavelength, flux or error: they are NaN.
        Place: SkyPoint option
        Wave: float
        /// erg/s/cm²
        Flux: float
        FluxError: float
        Height: float
        Owner: int64 option
        Owners: PossibleOwner[]
        IsCrossed: bool
        IsCentred: bool
        MayBeZeroth: bool
        Purity: float
        /// The index of an exposure whose stack shows it, and its spot there.
        Exposure: int
        Spot: PixelPoint
    }

[<RequireQualifiedAccess; NoComparison>]
type internal SearchResult =
    {
        /// The most significant first.
        Found: BlindLine[]
        /// What the same search finds in the negated residuals.
        Negated: BlindLine[]
        /// For each stack, its noise for a compact line, over the noise that the exposures' errors imply.
        NoiseRatios: float[]
    }

/// Searches a field's residuals for emission lines. The peaks of each stack are solved in turn, the highest first, and
/// each solution is subtracted from all stacks before the next, so that no light is used twice.
module internal BlindSearch =
    let defaults: SearchRules = { Threshold = 5.0; LineFwhm = 200.0 }

    /// The lowest threshold. Below it, noise fills the stacks with peaks.
    [<Literal>]
    let private LeastThreshold = 3.5

    /// What is added to the threshold for a line that is not centred on a catalogued source. Noise has some hundred
    /// times as many such places to try.
    [<Literal>]
    let private FreePlace = 1.0

    /// The lowest peak of one stack that is followed up.
    [<Literal>]
    let private LeastSeed = 3.0

    /// The half-light radii of the discs, in arcseconds.
    let private radii = [| 0.0; 0.08; 0.18; 0.33; 0.6 |]

    /// The discs with which whole stacks are filtered.
    let private scanned = [| 0; 2; 4 |]

    /// Lines within this many pixels of wavelength are one, if they have one owner.
    [<Literal>]
    let private SameWave = 3.0

    /// So they are if one has under this share of the other's flux, and lies within `PartReach` times the other's width.
    [<Literal>]
    let private PartShare = 0.35

    [<Literal>]
    let private PartReach = 4.0

    let private sourcesOf (models: FrameModel[]) (stack: ResidualStack) : StackSource[] =
        stack.Members
        |> Array.collect (fun index -> models[index].Thumbnails)
        |> Array.filter (fun thumbnail -> thumbnail.TotalFlux > 0.0)
        |> Array.distinctBy _.Id
        |> Array.map (fun thumbnail ->
            { StackSource.Thumbnail = thumbnail
              At = Wcs.toPixel stack.View.FrameWcs thumbnail.Entry.Position
              Picture = lazy (LineImage.ofThumbnail thumbnail) })

    /// The sky beyond the padded frame is taken to be covered as that frame's edge is.
    let private coverage (model: FrameModel) (planes: IPlanes) : PixelPoint -> bool =
        let padded = Padding.around model.Margin model.View.Bounds
        let isLit = Grid.map ((<>) 0.0f) (planes.BlottedImage padded).Flux

        fun at ->
            let row = Math.Clamp(int at.Y - padded.Row, 0, padded.Rows - 1)
            isLit[row, Math.Clamp(int at.X - padded.Column, 0, padded.Columns - 1)]

    let private prepare
        (work: Work)
        (rules: SearchRules)
        (models: FrameModel[])
        (planes: IPlanes, psfFwhm: float, leastSeed: float)
        (stack: ResidualStack)
        : SearchedStack * StackPeak[][] =
        let discs =
            radii
            |> Array.map (LineImage.ofDisc psfFwhm (Wcs.pixelScale stack.View.FrameWcs))

        let lineWidth = rules.LineFwhm / Lines.FwhmPerSigma / (AbSystem.LightSpeed * 1e-13)

        let sigma =
            lineWidth * stack.Spots.Middle
            / SpotMap.dispersion stack.Spots stack.Spots.Middle

        let widths =
            scanned
            |> Array.map (fun disc -> (LineImage.place sigma (PixelPoint(0.0, 0.0)) discs[disc]).Width)

        StackFilter.flattenInPlace work widths[1] stack

        let (noise, peaks), sources =
            StackFilter.scan leastSeed widths stack, sourcesOf models stack

        { Residuals = stack
          Noise = noise
          Discs = discs
          Sources = sources
          SourceById = readOnlyDict [ for source in sources -> source.Thumbnail.Id, source ]
          IsImaged = coverage models[stack.Members[0]] planes
          LineWidth = lineWidth },
        peaks

    /// Whether the direct image lacks the sky from which a zeroth order would fall on a seed.
    let private mayBeZeroth (seed: LineSeed) : bool =
        let view = seed.Home.Residuals.View

        view.Grism.Orders
        |> Array.exists (fun order ->
            if order.Name <> "B" then
                false
            else
                let lit = (Pointing.lit 0.5 view order).Dx

                let dx =
                    if lit.Length > 0 then
                        Array.average lit
                    else
                        float order.First + 0.5 * float order.Length

                let dy = (TraceLookup.traceFrom view order seed.Spot [| dx |]).Dy[0]
                not (seed.Home.IsImaged(PixelPoint(seed.Spot.X - dx, seed.Spot.Y - dy))))

    let private lineOf
        (isZeroth: bool)
        (flux: float, height: float)
        (seed: LineSeed)
        (solution: LineSolution)
        : BlindLine =
        let ifPlaced (value: float) =
            if solution.Place.IsSome then value else nan

        { Place = solution.Place
          Wave = ifPlaced solution.Wave
          Flux = ifPlaced flux
          FluxError = ifPlaced (flux / height)
          Height = height
          Owner = solution.Owner
          Owners = solution.Owners
          IsCrossed = solution.IsCrossed
          IsCentred = solution.IsCentred
          MayBeZeroth = isZeroth && not solution.IsCrossed
          Purity = nan
          Exposure = seed.Home.Residuals.Members[0]
          Spot = seed.Spot }

    /// Whether a solution is what the subtraction of an earlier line has left, such as a knot in its galaxy's outskirts.
    let private isPartOf (solution: LineSolution) (flux: float) (earlier: BlindLine, width: float) : bool =
        let own = solution.Sightings[0]

        let pixels =
            abs (earlier.Wave - solution.Wave)
            / SpotMap.dispersion own.Stack.Residuals.Spots solution.Wave

        match solution.Place, earlier.Place with
        | Some place, Some other when pixels < max SameWave (2.0 * own.Image.Width) ->
            (solution.Owner.IsSome && solution.Owner = earlier.Owner)
            || (flux < PartShare * earlier.Flux
                && SkyPoint.separation place other < PartReach * width)
        | _ -> false

    /// Searches copies of the stacks, with their residuals times a sign.
    let private searchSigned
        (work: Work)
        (rules: SearchRules)
        (leastSeed: float)
        (prepared: (SearchedStack * StackPeak[][])[])
        (sign: float)
        : BlindLine[] =
        let stacks =
            prepared
            |> Array.map (fun (stack, _) ->
                { stack with
                    Residuals = ResidualStack.signed (float32 sign) stack.Residuals })

        let seeds =
            [| for stack, (_, peaks) in Array.zip stacks prepared do
                   for disc, ofDisc in Array.zip scanned peaks do
                       for peak in ofDisc do
                           if sign * peak.Height > 0.0 then
                               LineSolution.measured
                                   { Home = stack
                                     Spot = peak.Spot
                                     Disc = disc
                                     Height = 0.0 } |]
            |> Array.sortByDescending _.Height

        // Each line that is kept, with the width of its image in arcseconds.
        let found = ResizeArray<BlindLine * float>()

        for start in seeds do
            work.Cancellation.ThrowIfCancellationRequested()

            if (LineSolution.measured start).Height > leastSeed then
                let seed = LineSolution.centred start
                let isZeroth = mayBeZeroth seed
                let solution = LineSolution.solve stacks isZeroth seed
                let lines, own = solution.Sightings, LineSolution.alone seed
                let plain = LineEvidence.readAll lines

                let least = rules.Threshold + (if solution.IsCentred then 0.0 else FreePlace)

                if plain.SignalToNoise >= least && LineEvidence.isConfirmed lines then
                    let reading = LineEvidence.combine (Array.map LineEvidence.readAmidScatter lines)
                    let fitting = LineEvidence.bestFitting solution.Wave lines
                    let flux = (LineEvidence.readAll fitting).Value

                    if
                        reading.SignalToNoise >= least
                        && not (Seq.exists (isPartOf solution flux) found)
                    then
                        let width =
                            fitting[0].Image.Width * Wcs.pixelScale seed.Home.Residuals.View.FrameWcs

                        found.Add((lineOf isZeroth (flux, reading.SignalToNoise) seed solution, width))

                    Array.iter (LineEvidence.subtractInPlace flux) fitting
                elif seed.Height >= rules.Threshold + FreePlace then
                    // A strong peak that is no line must not lend its light to another stack's peak.
                    LineEvidence.subtractInPlace (LineEvidence.read own).Value own

        [| for line, _ in found -> line |] |> Array.sortByDescending _.Height

    /// Noise falls on a source's centre less often than elsewhere, so each kind of line has its own purity.
    /// A line that its owners alone place may also be real, and yet none of theirs.
    let private withPurities (negated: BlindLine[]) (found: BlindLine[]) : BlindLine[] =
        let kindOf (line: BlindLine) = line.Place.IsSome, line.IsCentred

        [| for kind, lines in Array.groupBy kindOf found do
               let others = negated |> Array.filter (fun line -> kindOf line = kind)

               let purities =
                   Purity.ofDetections
                       (Array.map (fun (line: BlindLine) -> line.Height) lines)
                       (others |> Array.map _.Height)

               for line, purity in Array.zip lines purities do
                   let isOnOwners = line.Place.IsSome && not line.IsCrossed

                   let odds =
                       if isOnOwners then
                           line.Owners |> Array.sumBy _.Probability
                       else
                           1.0

                   { line with
                       Purity = purity * min 1.0 odds } |]
        |> Array.sortByDescending _.Height

    /// `psfFwhms` has the width of each exposure's PSF, in arcseconds.
    let run
        (work: Work)
        (rules: SearchRules)
        (models: FrameModel[])
        (planes: IPlanes[])
        (psfFwhms: float[])
        : SearchResult =
        Check.notNegative "the lines' width" rules.LineFwhm

        if not (rules.Threshold >= LeastThreshold && rules.Threshold < infinity) then
            Check.fail $"the least signal to noise must be {LeastThreshold} or more, not {rules.Threshold}"

        if rules.LineFwhm > 1e4 then
            Check.fail $"the lines' width must be at most 10000 km/s, not {rules.LineFwhm}"

        if
            models
            |> Array.countBy _.View.Identity.Band
            |> Array.forall (fun (_, count) -> count < 2)
        then
            Check.fail "a search needs two exposures of one band or more, as one cannot tell a line from a cosmic ray"

        let groups = ResidualStack.group models

        // If n stacks together reach the threshold, one of them reaches it over √n. A margin allows for the coarser
        // filter with which peaks are first found.
        let most =
            groups
            |> Array.countBy (fun members -> models[fst members[0]].View.Identity.Band)
            |> Array.map snd
            |> Array.max

        let leastSeed = max LeastSeed (0.9 * rules.Threshold / sqrt (float most))

        let prepared =
            [| for members in groups do
                   let first = fst members[0]

                   ResidualStack.create work models planes members
                   |> prepare work rules models (planes[first], psfFwhms[first], leastSeed) |]

        let both =
            Work.map work (searchSigned work rules leastSeed prepared) [| 1.0; -1.0 |]

        { Found = withPurities both[1] both[0]
          Negated = both[1]
          NoiseRatios = prepared |> Array.map (fun (stack, _) -> sqrt stack.Noise.Factors[0]) }
